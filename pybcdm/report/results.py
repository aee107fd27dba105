"""Run an analysis: compare, fit both models, and set the fits against each other."""

import warnings
from dataclasses import dataclass, field, replace

import pandas as pd

from pybcdm.checks.loo import Loo, check_same_trials
from pybcdm.errors import DataError, DataWarning, InputError
from pybcdm.inference.comparison import classify
from pybcdm.networks.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.networks.habits.known import KnownHabits, are_known
from pybcdm.report.earlier import Earlier
from pybcdm.report.plan import Plan
from pybcdm.report.population import Population, describe_population
from pybcdm.results.comparison import Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.fit_comparisons import compare_loo, delta_gof
from pybcdm.results.multilevel import Multilevel
from pybcdm.sampling.pareto import FEWEST_DRAWS
from pybcdm.trials import Trials
from pybcdm.trials.value_labels import named


@dataclass(eq=False, repr=False)
class Results:
    """What could not be had is None, and `notes` says why. `fits` is empty in a report of multilevel fits alone."""

    trials: Trials
    fits: dict[str, Fit]
    comparison: Comparison | None = None
    delta_gof: pd.DataFrame | None = None
    loo: pd.DataFrame | None = None
    loos: dict[str, Loo] = field(default_factory=dict)
    population: Population = field(default_factory=Population)
    shows_comparison: bool = True
    notes: list[str] = field(default_factory=list)

    @property
    def studies(self) -> dict[str, Multilevel]:
        return self.population.studies

    @property
    def parts(self) -> dict[str, Fit | Multilevel | Comparison]:
        studies = {f"{model}_multilevel": study for model, study in self.studies.items()}
        return {**self.fits, **studies, **({COMPARISON: self.comparison} if self.comparison else {})}

    @property
    def reported(self) -> dict[str, Fit | Multilevel | Comparison]:
        """The parts that the page is about."""
        return {
            name: part for name, part in self.parts.items() if name != COMPARISON or self.shows_comparison
        }

    def caution(self, text: str) -> None:
        """For what holds of most studies, and so deserves no warning."""
        self.notes.append(text)

    def note(self, text: str) -> None:
        self.caution(text)
        warnings.warn(text, DataWarning, stacklevel=2)


def run_plan(earlier: Earlier, plan: Plan, prior_odds: float, with_single_fits: bool = True) -> Results:
    """Without single fits the ensemble still runs, since it is quick, but the report leaves it out."""
    trials = earlier.trials
    results = Results(trials, {}, shows_comparison=with_single_fits or earlier.comparison is not None)
    habits = next(iter(plan.fits.values())).habits
    notes = list(plan.notes)
    try:  # first, since it checks its own options
        results.comparison = earlier.comparison or classify(
            trials, plan.ensemble, habits, prior_odds, plan.seed
        )
    except DataError as refusal:
        notes.insert(
            0, f"There are no model probabilities, since the ensemble does not take this design. {refusal}"
        )
    if with_single_fits:
        for note in results.comparison.notes if results.comparison and not earlier.comparison else ():
            warnings.warn(note, DataWarning, stacklevel=2)
        for note in notes:
            results.note(note)
        results.fits = {
            model: earlier.fits.get(model) or request.run() for model, request in plan.fits.items()
        }
    studies = {model: request.run(plan.effort) for model, request in plan.studies.items()} | earlier.studies
    results.population = describe_population(studies, results.note)
    if results.comparison and results.fits:
        _note_what_the_ensemble_ignores(results, results.comparison, plan.ensemble)
    return results


def for_readers(results: Results) -> Results:
    """With names in place of coded values, and with the fits set against each other."""
    shown = replace(results, trials=named(results.trials), notes=[*results.notes])
    if results.trials.value_labels:
        shown.fits = {model: replace(fit, trials=named(fit.trials)) for model, fit in results.fits.items()}
        for model, fit in shown.fits.items():
            # Seeds follow the labels, and the report's flags must be those of the fit.
            vars(fit)["replicate_seeds"] = results.fits[model].replicate_seeds
        if results.comparison:
            shown.comparison = replace(results.comparison, trials=named(results.comparison.trials))
    if shown.fits:
        _contrast_fits(shown)
    return shown


def _note_what_the_ensemble_ignores(results: Results, comparison: Comparison, ensemble: Bundle) -> None:
    """An earlier comparison may be another ensemble's, whose priors are then taken for the shipped one's."""
    if comparison.networks != ensemble.identity:
        ensemble = open_bundle(COMPARISON, habits=bool(comparison.habits))
    fits = results.fits
    if other := [name.upper() for name, each in fits.items() if each.prior not in ensemble.network_priors]:
        results.caution(
            f"The ensemble was trained with other priors than those fitted here for the {' and '.join(other)}. "
            "Its probabilities compare the models that it was trained on, not these fits."
        )
    habits = next(iter(fits.values())).habits
    if habits and not (are_known(habits) and comparison.habits == KnownHabits.among(habits).in_words):
        results.caution(
            "The ensemble does not allow for all the habits that were fitted here. Its probabilities can be strong "
            "and wrong for people who have those. Prefer LOO, which allows for them."
        )


def _contrast_fits(results: Results) -> None:
    first, second = results.fits.values()
    try:
        check_same_trials(first.trials, second.trials)
    except InputError:
        results.note("There is no ΔGOF or LOO, since the two models' networks kept different trials.")
        return
    results.delta_gof = delta_gof(first, second)
    if "amortized" in (first.method, second.method):
        if first.method != second.method:
            results.note("There is no LOO, since it needs a learned likelihood for both models.")
    elif first.values.shape[1] < FEWEST_DRAWS:
        results.note(f"There is no LOO, since it needs {FEWEST_DRAWS} `draws` at the very least.")
    else:
        results.loos = {model: fit.loo() for model, fit in results.fits.items()}
        names = {"first": first.model, "second": second.model}
        table = compare_loo(first, second).replace({"preferred": names})
        results.loo = table.rename(columns={f"elpd_{place}": f"elpd_{name}" for place, name in names.items()})
