"""What R can ask for, by name. Each operation returns values that `wire.encode` takes."""

from collections.abc import Callable
from typing import Any

import pandas as pd

import pybcdm
from pybcdm.arguments import checked_choice
from pybcdm.checks.loo import note_blind_spots
from pybcdm.checks.missed import has_deadline
from pybcdm.files import checksum
from pybcdm.models.habits.choice import habit_arguments
from pybcdm.models.registry import get_model
from pybcdm.population.names import as_texts, columns_to_keep
from pybcdm.population.updating import for_model, updated
from pybcdm.r_bridge import live, planning, tables
from pybcdm.r_bridge.contents import contents
from pybcdm.r_bridge.wording import in_r_terms
from pybcdm.results.fit import warn_if_amortized
from pybcdm.results.level_tables import deviations_table
from pybcdm.results.own_effects import with_own_effects
from pybcdm.results.verdicts import unit_of
from pybcdm.seeds import label_text
from pybcdm.trials import options as trial_options
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.joins import also_reading, read_lookups
from pybcdm.trials.matching import locate_columns, outer_column, telltale_columns
from pybcdm.trials.options import as_list
from pybcdm.trials.table import DATA_FRAME
from pybcdm.trials.value_labels import with_value_labels


def stored(item: live.Item) -> dict[str, Any]:
    """The fields of the R object."""
    key, content = live.keep(item)
    trials = item if isinstance(item, pybcdm.Trials) else item.trials
    fields = {"scale": trials.scale, "points": trials.points, "rt_range": trials.rt_range}
    notes = trials.notes
    if not isinstance(item, pybcdm.Trials):
        fields |= {"seed": item.seed, "networks": item.networks["checksum"]}
        notes += item.notes
    if isinstance(item, pybcdm.Fit):
        fields |= {"model": item.model, "method": item.method, "draws": item.values.shape[1]}
    if isinstance(item, pybcdm.Multilevel):
        fields |= {
            "model": item.model,
            "draws": item.draw_count,
            "formulas": _sentences(tuple(item.formulas)),
        }
    return {**fields, "notes": _sentences(notes), "key": key, "bytes": content, "contents": contents(item)}


def _sentences(messages: tuple[str, ...]) -> pd.Series:
    return pd.Series([in_r_terms(message) for message in messages], dtype="string")


def find_columns(header: Any, roles: dict[str, Any], where: Any, reverse: Any, join: Any) -> dict[str, Any]:
    """Positions, from 1, of the columns that loading will read, so that R converts no others."""
    columns = trial_options.checked_columns(**roles, reverse=trial_options.checked_where(reverse, "reverse"))
    filters = trial_options.checked_where(where)
    reading = trial_options.checked_reading(columns, filters, trial_options.has_order(roles["order"]))
    reading = also_reading(reading, read_lookups(join, reading))
    titles = [str(name) for name in as_list(header)]
    found = locate_columns(titles, reading, DATA_FRAME)
    positions: dict[str | None, int] = {name: position + 1 for name, position in found.items()}
    wanted = pd.Series(list(positions.values()), dtype="int64")
    # A nested value's type is not that of the column around it.
    positions = {name: each for name, each in positions.items() if not outer_column(name or "", titles)}
    return {
        "wanted": wanted,
        "telltales": pd.Series(list(telltale_columns(titles, reading).values()), dtype="int64") + 1,
        "rt": positions.get(columns.rt),
        "participant": positions.get(columns.id_column),
        "condition": positions.get(columns.condition[0]) if len(columns.condition) == 1 else None,
        "others": {
            name: positions[name]
            for name in (*columns.ids, *columns.condition, *columns.covariates)
            if name in positions
        },
    }


def read(path: str) -> dict[str, Any]:
    result = pybcdm.load(path)
    return {"kind": type(result).__name__.lower(), "fields": stored(result)}


def load_trials(value_labels: Any, **options: Any) -> dict[str, Any]:
    trials = pybcdm.load_trials(**options)
    if value_labels:
        labels = {
            column: dict(
                zip(map(label_text, as_list(coding["codes"])), as_list(coding["names"]), strict=True)
            )
            for column, coding in value_labels.items()
        }
        trials = with_value_labels(trials, trials.value_labels | labels)
    roles = {
        "participant": (trials.columns.ids, trials.ledger.participants),
        "condition": (trials.columns.condition, trials.ledger.conditions),
    }
    crossed = {role: labels for role, (names, labels) in roles.items() if len(names) > 1}
    return {"trials": stored(trials), "crossed": crossed}


def analyse(**options: Any) -> dict[str, Any]:
    analysis = pybcdm.analyse(**options)
    return {
        "report": str(analysis.report),
        "findings": _sentences(analysis.findings),
        "notes": _sentences(analysis.notes),
        "methods": analysis.methods.replace("with pybcdm", "with the R package bcdm"),
        "fits": {model: stored(fit) for model, fit in analysis.fits.items()},
        "studies": {model: stored(study) for model, study in analysis.studies.items()},
        "comparison": None if analysis.comparison is None else stored(analysis.comparison),
    }


def report_fit(source: Any, model: Any, **options: Any) -> dict[str, Any]:
    """The single fit that a report with those options would have had."""
    from pybcdm.report.analysis import planned  # matplotlib is slow to import

    _, plan = planned(tables.trials_of(source), **options)
    return stored(plan.fits[checked_choice(model, "model", tuple(plan.fits))].run())


def check(fit: pybcdm.Fit | pybcdm.Multilevel, replicates: int, by: Any = None) -> dict[str, Any]:
    result = fit.check(replicates)
    found = {"summary": result.summary(), "cells": result.cells(), "quantiles": result.quantiles()}
    found = {name: with_design(table, fit.trials) for name, table in found.items()}
    found |= {"ratings": result.ratings()} | (
        {} if fit.trials.order is None else {"session": result.session()}
    )
    found |= {"effects": result.effects()} | ({"missed": result.missed()} if has_deadline(fit.trials) else {})
    return {**found, **({} if by is None else {"by": result.by(by)}), "description": repr(result)}


def validate(**options: Any) -> dict[str, Any]:
    result = pybcdm.validate(**options)
    names = ["estimates"] if isinstance(result, pybcdm.Recovery) else ["calibration", "confusion"]
    found = {name: getattr(result, name)() for name in ("summary", *names)}
    if isinstance(result, pybcdm.Recovery):
        found["ranks"] = tables.rank_curves(found["estimates"])
    return {**found, "design": result.design, "seed": options["seed"], "description": repr(result)}


def loo_inputs(fit: pybcdm.Fit, participant: Any) -> dict[str, Any]:
    """`digest` lets the loo package notice fits of different trials."""
    values = fit.log_likelihood(participant)
    trials = tables.table(fit, "trials", participant)
    warn_if_amortized(fit)
    digest = checksum(trials[["rt", "rating"]].to_numpy().tobytes())
    return {"values": values, "chains": fit.chains, "digest": digest}


def compare_loo(first: pybcdm.Fit, second: pybcdm.Fit, total: bool = False) -> pd.DataFrame:
    result = pybcdm.compare_loo(first, second, total)
    for fit in (first, second):
        warn_if_amortized(fit)  # Python warns only the first time, when it computes.
    return result if total else with_design(result, first.trials)


def update_formulas(study: pybcdm.Multilevel, given: Any, changes: Any) -> pd.Series:
    texts = updated(as_texts(given), as_texts(changes), study.completed, study.trials, study.prior.model)
    return pd.Series(texts, dtype="string")


def carry_over(formulas: Any, priors: Any, old: str, new: str) -> dict[str, pd.Series]:
    """To another model. `priors` has only the names."""
    texts, names = for_model(as_texts(formulas), as_texts(priors), get_model(old), get_model(new))
    return {"formulas": pd.Series(texts, dtype="string"), "priors": pd.Series(names, dtype="string")}


def explanations(study: pybcdm.Multilevel, by: Any, level: float) -> dict[str, Any]:
    table = study.explanations(by, level)
    return {
        "table": pd.DataFrame(table),
        "sentences": _sentences(table.sentences),
        "step": table.step,
        "units": {name: unit_of(name) for name in table["explanation"]},
    }


def own_effects(study: pybcdm.Multilevel, **options: Any) -> dict[str, pd.DataFrame]:
    return dict(zip(("population", "people"), with_own_effects(study.effects, **options), strict=True))


def ranef(study: pybcdm.Multilevel, group: str, level: float) -> pd.DataFrame:
    return deviations_table(study.trials, study.design, study.posterior.kept, group, level, with_cells=False)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "find_columns": find_columns,
    "load_trials": load_trials,
    "fit": lambda **options: stored(pybcdm.fit(**options)),
    "compare": lambda **options: stored(pybcdm.compare(**options)),
    "multilevel": lambda **options: stored(pybcdm.multilevel(**options)),
    "multilevel_table": lambda study, table, **options: getattr(study, table)(**options),
    "formula_columns": lambda formulas: pd.Series(columns_to_keep(formulas), dtype="string"),
    "update_formulas": update_formulas,
    "carry_over": carry_over,
    "explanations": explanations,
    "ranef": ranef,
    "own_effects": own_effects,
    "power": planning.power,
    "new_studies": planning.new_studies,
    "predict": planning.predict,
    "describe_plan": lambda source: repr(planning.planner(source)),
    "habit_arguments": lambda: pd.Series(habit_arguments()),
    "loo_blind_spots": note_blind_spots,
    "simulate": pybcdm.simulate,
    "analyse": analyse,
    "report_fit": report_fit,
    "validate": validate,
    "check": check,
    "delta_gof": lambda hcdm, bddm: with_design(pybcdm.delta_gof(hcdm, bddm), hcdm.trials),
    "log_likelihood": lambda fit, participant: fit.log_likelihood(participant),
    "loo_inputs": loo_inputs,
    "compare_loo": compare_loo,
    "table": tables.table,
    "contents": contents,
    "read": read,
    "profile": tables.profile,
    "predictors": lambda study, parameter: study.effects.predictors_of(parameter),
    "grid_draws": lambda study, parameter, grid: study.effects.draws_at(parameter, grid),
}
