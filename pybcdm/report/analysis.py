"""`analyse`: the whole workflow, from trials to a folder with a report."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pybcdm.arguments import checked_flag
from pybcdm.errors import InputError, each_warning_once
from pybcdm.files import PathLike
from pybcdm.inference.fitting import Request
from pybcdm.models.habits.choice import HabitOptions, habit_arguments, is_auto
from pybcdm.printable import printable
from pybcdm.report.destination import results_folder
from pybcdm.report.earlier import Earlier, earlier_results
from pybcdm.report.effects import convergence_cautions
from pybcdm.report.findings import findings_of
from pybcdm.report.page import render
from pybcdm.report.plan import Plan, given_trials, make_plan
from pybcdm.report.population_words import methods
from pybcdm.report.result_files import FILES, write_tables
from pybcdm.report.results import for_readers, run_plan
from pybcdm.results.comparison import Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel

REPORT = "report.html"


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `analyse` made.

    Attributes:
        fits: Of single people, by the model's name. Where the report has none, one is fitted when it is first named.
        comparison: None if the ensemble does not take the design.
        report: The path of report.html. The tables and saved results lie beside it.
        findings: The sentences that the report leads with.
        notes: What the analysis left out, or warns of.
        studies: The multilevel results by the model's name, if there were formulas.
        methods: A paragraph on those, for a paper.
    """

    fits: dict[str, Fit]
    comparison: Comparison | None
    report: Path
    findings: tuple[str, ...]
    notes: tuple[str, ...]
    studies: dict[str, Multilevel] = field(default_factory=dict)
    methods: str = ""

    @printable
    def __repr__(self) -> str:
        return "\n".join(
            [*self.findings, *(f"Note: {note}" for note in self.notes), f"Report: {self.report}"]
        )


class _FitsOnRequest(dict[str, Fit]):
    def __init__(self, fits: Mapping[str, Fit], requests: Mapping[str, Request]) -> None:
        super().__init__(fits)
        self._requests = requests

    def __missing__(self, model: str) -> Fit:
        return self.setdefault(model, self._requests[model].run())


def analyse(
    trials: Any,
    out: PathLike,
    *,
    method: str = "auto",
    draws: int = 1000,
    seed: int | None = 1,
    networks: PathLike | Sequence[PathLike] | None = None,
    habits: bool | None = None,
    priors: Mapping[str, Any] | str | None = None,
    anchors: Sequence[float] | str | None = "auto",
    rounding: Sequence[float] | float | None = None,
    practice: bool | None = None,
    formulas: str | Sequence[str] | None = None,
    rivals: bool = True,
    prior_odds: float = 1.0,
    overwrite: bool = False,
    single_fits: bool | None = None,
    **loading: Any,
) -> Analysis:
    """Fit the HCDM and the BDDM, compare and check them, and write a report with its tables.

    Args:
        trials: From `load_trials`; or a data frame, file, folder or glob, with that function's options. Or
            earlier results, one or a list: they are used as they are, and a missing single fit is made alike.
        out: The folder for report.html, the tables and the saved results.
        method: As in `fit`. Under "auto", networks without a learned likelihood give amortized draws.
        draws: As in `fit`.
        seed: As in `fit`.
        networks: A bundle's folder, a folder of bundles, or a list of these. The shipped ones do the rest.
        habits: True allows for them as in `fit`, by any method. False gives the article's analysis. By default
            they are allowed for where the study shows any, unless the method is "amortized".
        priors: As in `fit`. Each entry goes to the models that have that parameter. Left out, they are
            wide where `anchors` "auto" leads to any habit, and else the article's.
        anchors: As in `fit`. None gives the article's analysis, unless `habits` is True.
        rounding: As in `fit`.
        practice: As in `fit`. By default it is on when the trials have an order, except in the article's analysis.
        formulas: As in `multilevel`. Both models are then fitted with them, and the report is about those
            fits. A formula for a parameter of one model goes to that model alone.
        rivals: As in `multilevel`, for the fits with `formulas`.
        prior_odds: As in `compare`.
        overwrite: Replace the results of an earlier analysis in `out`.
        single_fits: Whether a report of multilevel fits also fits each person alone, under both models. By default
            it does only if such a fit is among the earlier results.
        **loading: The options of `load_trials`, when `trials` is a source; and any further habit.

    Raises:
        InputError: The data or the options cannot be used. Nothing is written then.
    """
    with results_folder(out, (REPORT, *FILES), overwrite) as folder, each_warning_once():
        options = {"method": method, "draws": draws, "priors": priors, "habits": habits, "anchors": anchors}
        options |= {"rounding": rounding, "practice": practice, "formulas": formulas, "rivals": rivals}
        earlier, plan = planned(trials, seed=seed, networks=networks, **options, **loading)
        results = run_plan(earlier, plan, prior_odds, _has_single_fits(single_fits, earlier, plan))
        shown = for_readers(results)
        write_tables(shown, folder)
        for name, part in results.parts.items():
            part.save(folder / f"{name}.bcdm")
        (folder / REPORT).write_text(render(shown), encoding="utf-8", errors="replace")
    report = Path(out).expanduser().resolve() / REPORT
    return Analysis(
        fits=_FitsOnRequest(results.fits, plan.fits),
        comparison=results.comparison,
        report=report,
        findings=tuple(findings_of(shown)),
        notes=(*convergence_cautions(results.studies), *shown.notes),
        studies=results.studies,
        methods=methods(results.population) if results.studies else "",
    )


def planned(
    source: Any,
    *,
    method: Any,
    draws: Any,
    seed: Any,
    networks: Any,
    priors: Any,
    habits: Any,
    anchors: Any,
    formulas: Any = None,
    rivals: Any = True,
    **loading: Any,
) -> tuple[Earlier, Plan]:
    """The arguments are those of `analyse`."""
    further = {name: loading.pop(name) for name in habit_arguments() if name in loading}
    all_habits = habits is not None and checked_flag(habits, "habits")
    if habits is not None and not all_habits and is_auto(anchors):
        anchors = None
    asked = HabitOptions.given(anchors, **further)
    options: dict[str, Any] = {"method": method, "draws": draws, "priors": priors}
    if earlier := earlier_results(source):
        _check_unused(
            (options | {"habits": habits} | asked.arguments if earlier.fits else {})
            | ({"rivals": rivals} if earlier.studies else {}),
            loading,
            formulas if earlier.studies else None,
        )
    earlier = earlier or Earlier(given_trials(source, loading, formulas), {}, {}, None)
    options |= {"seed": seed, "habits": asked, "all_habits": all_habits, **earlier.fitting_options()}
    return earlier, make_plan(earlier.trials, networks=networks, formulas=formulas, rivals=rivals, **options)


def _has_single_fits(single_fits: Any, earlier: Earlier, plan: Plan) -> bool:
    is_needed = bool(earlier.fits) or not (earlier.studies or plan.studies)
    if single_fits is not None and not checked_flag(single_fits, "single_fits") and is_needed:
        raise InputError(
            "`single_fits` can be False only for a report of multilevel fits alone. Leave it out."
        )
    return is_needed or bool(single_fits)


def _check_unused(options: Mapping[str, Any], loading: Mapping[str, Any], formulas: Any) -> None:
    defaults = {name: argument.default for name, argument in inspect.signature(analyse).parameters.items()}
    changed = [name for name, value in options.items() if repr(value) != repr(defaults.get(name))]
    for name in (*changed, *loading, *["formulas"] * bool(formulas)):
        raise InputError(
            f"`{name}` cannot change results that are fitted already. Leave it out, or give the trials."
        )
