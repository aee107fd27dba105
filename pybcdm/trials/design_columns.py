"""The user's own columns of conditions and covariates, beside a result's tables."""

import numpy as np
import pandas as pd

from pybcdm.seeds import label_text
from pybcdm.trials.container import Trials
from pybcdm.trials.covariates import CONDITION, Predictor
from pybcdm.trials.ledger import labels_at


def with_design(table: pd.DataFrame, trials: Trials) -> pd.DataFrame:
    """Append each column that has one value for a row's participant, or for their condition.

    A row without a condition gets the participant's own columns only.
    """
    person = _positions(table["participant"], trials.participants)
    width = len(trials.conditions)
    condition = _positions(table[CONDITION], trials.conditions) if CONDITION in table else None
    further = {}
    for name, column in design_columns(trials).items():
        if (codes := _one_each(column, trials.person_index)) is not None:
            codes = codes[person]
        elif condition is None:
            continue
        elif (codes := _one_each(column, trials.person_index * width + trials.condition_index)) is not None:
            codes = np.where(condition < 0, -1, codes[person * width + condition])
        else:
            continue
        further[f"{name}_covariate" if name in table else name] = labels_at(column.levels, codes)
    return pd.concat([table.reset_index(drop=True), pd.DataFrame(further)], axis=1)


def design_columns(trials: Trials) -> dict[str, Predictor]:
    """The condition under its own name, or the columns that were crossed for it; and the covariates."""
    names = [*trials.columns.condition, *trials.covariates]
    known = trials.predictors()
    return {
        name: known[name]
        for name in names
        if name in known and (name != CONDITION or name in trials.covariates)
    }


def _one_each(column: Predictor, owners: np.ndarray) -> np.ndarray | None:
    """Each owner's level, if none has two. A score that stands on one of their rows only is still theirs."""
    known = column.codes >= 0
    codes = np.full(owners.max() + 1, -1)
    codes[owners[known]] = column.codes[known]
    return codes if (codes[owners[known]] == column.codes[known]).all() else None


def _positions(labels: pd.Series, levels: pd.Index) -> np.ndarray:
    codes, distinct = pd.factorize(labels)
    places = {label_text(level): place for place, level in enumerate(levels)}
    found = (
        levels.get_indexer(distinct)
        if len(places) < len(levels)
        else [places[label_text(each)] for each in distinct]
    )
    return np.append(np.asarray(found, np.int64), -1)[codes]
