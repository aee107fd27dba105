"""What an R object carries beside its bytes, so that it prints, summarises and plots without Python."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.checks.draws import Draws
from pybcdm.errors import DataWarning, NotEstimableError
from pybcdm.population.questions import asked_formulas, questions_of, reported_value
from pybcdm.r_bridge import tables
from pybcdm.r_bridge.live import Item
from pybcdm.r_bridge.wording import in_r_terms
from pybcdm.results.comparison import Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel
from pybcdm.seeds import label_text
from pybcdm.trials import Trials
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.value_labels import named


def contents(item: Item) -> dict[str, Any]:
    trials = tables.trials_of(item)
    found: dict[str, Any] = {
        "description": in_r_terms(repr(named(item) if isinstance(item, Trials) else item)),
        "condition_columns": pd.Series(trials.columns.condition, dtype="string"),
        "predictors": pd.Series(list(trials.predictors())),
        "observations": len(trials),
        "exclusions": trials.exclusions(),
    }
    if isinstance(item, Trials):
        return found | {"trials": item.to_frame(), "cells": tables.table(item, "cells")}
    if isinstance(item, Comparison):
        return found | {name: tables.table(item, name) for name in ("summary", "members")}
    if isinstance(item, Fit):
        return found | _of_people(item, item.summary()) | _draws_of_people(item)
    return found | _of_people(item, item.estimates_by_condition(0.95)) | _of_population(item)


def _of_people(result: Fit | Multilevel, estimates: pd.DataFrame) -> dict[str, Any]:
    """`rows` is [cells, parameters]: where the estimates have each, from 1."""
    trials = result.trials
    design = result.layout.design
    names = list(result.meanings)
    rows = np.empty((len(design.counts), len(names)))
    for column, name in enumerate(names):
        positions = np.flatnonzero(estimates["parameter"] == name) + 1
        rows[:, column] = positions[design.person_of_cell] if name in result.shared else positions
    is_checked = not (isinstance(result, Multilevel) and result.prior_only)
    return {
        "estimates": with_design(estimates, trials),
        "cells": with_design(result.layout.labels(), trials),
        "rows": rows,
        "parameters": pd.Series(names),
        "roles": dict(result.prior.model.roles),
        "role_values": dict(result.prior.model.role_values),
        "chains": result.chains,
        "diagnostics": tables.table(result, "diagnostics") if is_checked else None,
        "people": result.people() if is_checked else None,
    }


def _draws_of_people(fit: Draws) -> dict[str, Any]:
    """[draws, variables], each shared parameter once a person. Each parameter's run in the order of their rows."""
    design = fit.layout.design
    labels = fit.layout.labels()
    first = design.first_cell[:-1]
    person, condition = (
        np.array([_index_text(label) for label in labels[role]], object)
        for role in ("participant", "condition")
    )
    names = []
    parts = []
    for name, values in fit.columns().items():
        is_shared = name in fit.shared
        names += [f"{name}[{index}]" for index in (person[first] if is_shared else person + "," + condition)]
        parts.append(values[first] if is_shared else values)
    return {"draws": np.concatenate(parts).T, "variables": pd.Series(names)}


def _of_population(study: Multilevel) -> dict[str, Any]:
    draws = study.draws().iloc[:, 2:]
    profiles: dict[str, Any] = {}
    for formula in asked_formulas(study.completed, study.asked, study.prior.model):
        value = reported_value(study.prior.model, formula.parameter)
        for column, within, _ in questions_of(formula, study.design.predictors):
            with suppress(NotEstimableError), warnings.catch_warnings():  # nobody has asked for it yet
                warnings.simplefilter("ignore", DataWarning)
                profiles[str(len(profiles))] = tables.profile(study, value, column, list(within))
    return {
        "summary": study.summary(),
        "participants": tables.participants(study, 0.95),
        "draws": draws.to_numpy(),
        "variables": pd.Series(draws.columns),
        "asked": pd.Series(study.asked, dtype="string"),
        "converged": study.converged,
        "profiles": profiles,
    }


def _index_text(label: Any) -> str:
    # The posterior package reads commas and brackets as the structure of a name.
    return label_text(label).translate(str.maketrans(",[]", ";()"))
