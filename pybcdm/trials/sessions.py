"""Whose rows are whose, where one file holds several sessions."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pybcdm.trials.cells import MISSING_WORDS, as_text, factorized, spread
from pybcdm.trials.matching import IDS, TRIAL_COUNTER, is_named_like
from pybcdm.trials.options import SESSION
from pybcdm.trials.study import Study
from pybcdm.trials.table import FILE_ID, Table
from pybcdm.trials.wording import listed, shown

# A column with fewer trials for each value counts rows or items.
_FEWEST_TRIALS_EACH = 3


def with_ids_carried(study: Study, is_trial: np.ndarray, is_header: np.ndarray) -> Study:
    """Give an id that a session states only once to its other rows."""
    for column in study.participant:
        study = _with_carried(study, column, is_trial, is_header)
    return study


def _with_carried(study: Study, column: str, is_trial: np.ndarray, is_header: np.ndarray) -> Study:
    tables = list(study.tables)
    notes = []
    for place, (table, rows) in enumerate(study.parts()):
        if column not in table.cells:
            continue
        ids = np.where(is_header[rows], -1, _codes(table.cells[column]))
        if (ids[is_trial[rows]] >= 0).sum() * 2 >= is_trial[rows].sum():
            continue
        sources = _within_sessions(ids, _sessions(table, is_header[rows]), is_trial[rows])
        if sources is None and (sources := _downwards(ids, is_trial[rows])) is not None:
            sizes = np.unique(sources[is_trial[rows]], return_counts=True)[1]
            notes += [
                f"Each id in column {shown(column)} of {table.name} stands on one row only, and was given to the rows "
                f"below it; check that {sizes.min():,} to {sizes.max():,} trials a participant is right."
            ] * (len(sizes) > 1)
        if sources is not None:
            carried = table.cells[column].take(np.where(sources < 0, np.arange(len(ids)), sources))
            tables[place] = replace(table, cells={**table.cells, column: carried.reset_index(drop=True)})
    return replace(study, tables=tables, notes=[*study.notes, *notes[:1]])


def pooling_notes(
    study: Study, kept: np.ndarray, is_header: np.ndarray, conditions: tuple[str, ...]
) -> list[str]:
    """For a study without `participant`. The rows of a survey are people already."""
    for table, rows in study.parts():
        if FILE_ID in table.cells and table.cells[FILE_ID].nunique() > 1:
            continue
        if sign := _sign_of_ids(table, kept[rows], conditions) or _sign_of_sessions(
            table, kept[rows], is_header[rows]
        ):
            return [
                f"`participant` is not given, so all trials of {table.name} count as one person's. But {sign}"
            ]
    return []


def _sign_of_ids(table: Table, kept: np.ndarray, conditions: tuple[str, ...]) -> str:
    for name in (name for name in table.cells if is_named_like(name, IDS) and name not in conditions):
        codes = _codes(table.cells[name])
        is_counted = (codes >= 0) & (kept if (codes[kept] >= 0).any() else True)
        firsts = np.flatnonzero(is_counted)[np.unique(codes[is_counted], return_index=True)[1]]
        if 1 < len(firsts) <= kept.sum() / _FEWEST_TRIALS_EACH:
            examples = listed(table.cells[name].take(firsts), 3)
            return f"column {shown(name)} looks like ids ({examples}); if so, give it as `participant`."
    return ""


def _sign_of_sessions(table: Table, kept: np.ndarray, is_header: np.ndarray) -> str:
    count = len(np.unique(_sessions(table, is_header)[kept]))
    remedy = "name the column of their ids"
    if table.sessions is not None and count > 1:
        return f"it holds {count:,} lists of trials; if those are different people's, {remedy}, or {shown(SESSION)}."
    for name in (name for name in table.cells if is_named_like(name, TRIAL_COUNTER)):
        count = max(count, (pd.to_numeric(table.cells[name].astype(str), errors="coerce") == 0).sum())
    return f"it holds {count:,} sessions; if those are different people's, {remedy}." * (
        count > 1 and bool(kept.any())
    )


def _sessions(table: Table, is_header: np.ndarray) -> np.ndarray:
    return is_header.cumsum() if table.sessions is None else table.sessions


def _codes(cells: pd.Series) -> np.ndarray:
    """Equal for equal text, and -1 where there is none."""
    codes, distinct = factorized(cells)
    texts = [
        None if (text := as_text(each)).casefold() in {"", *MISSING_WORDS} else text for each in distinct
    ]
    return spread(pd.factorize(np.array(texts, object))[0], codes, -1)


def _within_sessions(ids: np.ndarray, sessions: np.ndarray, is_trial: np.ndarray) -> np.ndarray | None:
    """For each row, the row with its session's one id, or -1. None if the file does not mark off such sessions."""
    stated = pd.Series(np.arange(len(ids)))[(ids >= 0) & (sessions >= 0)]
    counts = pd.Series(ids[stated]).groupby(sessions[stated]).nunique()
    if len(np.unique(sessions)) < 2 or not np.isin(sessions[is_trial], counts.index).any():
        return None
    firsts = stated.groupby(sessions[stated]).first()[counts == 1]
    return firsts.reindex(sessions, fill_value=-1).to_numpy()


def _downwards(ids: np.ndarray, is_trial: np.ndarray) -> np.ndarray | None:
    """The same from the nearest id above; None unless each id stands once, and no trial comes before the first."""
    stated = np.flatnonzero(ids >= 0)
    if len(stated) == 0 or len(np.unique(ids[stated])) < len(stated):
        return None
    if len(stated) == 1:
        return np.full(len(ids), stated[0])
    return (
        None
        if is_trial[: stated[0]].any()
        else np.maximum.accumulate(np.where(ids >= 0, np.arange(len(ids)), -1))
    )
