"""The order of a person's trials, from the rows' own order or from columns of numbers or times."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.cells import factorized, spread
from pybcdm.trials.container import Trials
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.sources import Study
from pybcdm.trials.wording import listed, shown

_FEWEST_TO_LOOK_SORTED = 12


def trial_numbers(
    study: Study,
    columns: Sequence[str],
    person: np.ndarray,
    is_trial: np.ndarray,
    kept: np.ndarray,
    decimal: Any,
) -> np.ndarray:
    """Each row's number among its person's trials, from 1. Those outside the RT window count, since they were done."""
    keys = pd.DataFrame({name: _sort_key(study, name, kept, decimal) for name in columns}, range(len(person)))
    is_placed = keys.notna().all(axis=1).to_numpy()
    if (kept & ~is_placed).any():
        raise DataError(
            f"`order` ({listed(columns)}) is missing in {study.place(kept & ~is_placed)}; "
            "fill it in, or take the rows' own order with `order` True."
        )
    rows = np.flatnonzero(is_trial & is_placed & (person >= 0))
    rows = rows[np.lexsort([*keys.to_numpy(float)[rows].T[::-1], person[rows]])]
    if columns:
        _refuse_ties(study, columns, keys, person, kept)
    numbers = np.zeros(len(person), np.int64)
    numbers[rows] = pd.Series(rows).groupby(person[rows]).cumcount().to_numpy() + 1
    return numbers


def order_notes(trials: Trials) -> list[str]:
    """Rows that were sorted after the session would pass for practice, or hide it."""
    if trials.order is None or trials.columns.order:
        return []
    in_turn = np.lexsort([trials.order, trials.person_index])
    person = trials.person_index[in_turn]
    condition = trials.condition_index[in_turn]
    same_person = np.diff(person) == 0
    same_cell = same_person & (np.diff(condition) == 0)
    for name, values in (("RT", trials.rt), ("rating", trials.rating)):
        steps = np.sign(np.diff(values[in_turn])[same_cell])
        if np.count_nonzero(steps) >= _FEWEST_TO_LOOK_SORTED and abs(steps.sum()) == np.count_nonzero(steps):
            raise DataError(
                f"The rows are sorted by {name}, so `order` must name the column of trial numbers."
            )
    changes = (same_person & ~same_cell).sum()
    cells = len(np.unique(person * len(trials.conditions) + condition))
    if 0 < changes == cells - len(trials.participants) and same_cell.sum() >= _FEWEST_TO_LOOK_SORTED:
        return [
            "Each participant's rows run one condition after another. Unless the trials were done in such blocks, "
            "`order` must name the column of trial numbers."
        ]
    return []


def _sort_key(study: Study, name: str, kept: np.ndarray, decimal: Any) -> np.ndarray:
    cells = study.column(name)
    try:
        return read_numbers(study, name, kept, decimal=decimal, missing_values=[], thousands_possible=False)
    except DataError:
        codes, distinct = factorized(cells)
    if cells.dtype.kind != "m" and not getattr(cells.dtype, "ordered", False):
        # Only the year-first form: 01/02 could be in either month.
        distinct = pd.to_datetime(distinct.astype(object), format="ISO8601", errors="coerce", utc=True)
    unknown = kept & spread(distinct.isna(), codes, False)
    if unknown.any():
        raise DataError(
            f"Column {shown(name)} (`order`) holds {shown(cells[unknown].iloc[0])} in {study.place(unknown)}; "
            "it needs numbers, or times such as 2025-03-01 14:05:09."
        )
    return spread(np.where(distinct.isna(), np.nan, distinct.factorize(sort=True)[0]), codes, np.nan)


def _refuse_ties(
    study: Study, columns: Sequence[str], keys: pd.DataFrame, person: np.ndarray, kept: np.ndarray
) -> None:
    tied = np.zeros(len(person), bool)
    tied[kept] = pd.DataFrame(np.column_stack([person, keys.to_numpy(float)])[kept]).duplicated()
    if tied.any():
        raise DataError(
            f"`order` ({listed(columns)}) repeats within a participant, in {study.place(tied)}; if it starts anew "
            "in each block or session, name that column first, or take the rows' own order with `order` True."
        )
