"""Which rows are slider trials: the `where` option and its guard for jsPsych exports."""

from typing import Any

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.cells import as_text, as_value, bare, factorized, folded, plainly, spread
from pybcdm.trials.options import JSPSYCH_TYPE
from pybcdm.trials.study import Study
from pybcdm.trials.wording import listed, shown


def matching_rows(study: Study, column: str, values: list[Any], option: str = "where") -> np.ndarray:
    """Rows that hold one of the values. The command line gives text, so "2" also finds 2 and 2.0."""
    codes, distinct = factorized(study.column(column))
    texts = [as_text(cell) for cell in distinct] + ([""] if (codes < 0).any() else [])
    matches: set[str] = set()
    for value in values:
        wanted = as_text(value)
        same = {text for text in texts if as_value(text) == as_value(wanted)}
        # Where a file has both spellings, such as versions 1.1 and 1.10, text finds only its own.
        exact = {text for text in same if plainly(text) == plainly(wanted)}
        found = exact if isinstance(value, str) and exact and _decimal(wanted) else same
        if not found:
            raise DataError(
                f"No row has {shown(value)} in column {shown(column)}; "
                f"`{option}` can choose from {listed(sorted(set(texts)), 12)}."
            )
        matches |= found
    return spread([text in matches for text in texts[: len(distinct)]], codes, "" in matches)


def near_misses(study: Study, filters: dict[str, list[Any]]) -> dict[str, list[str]]:
    """By column, the values that were not chosen and look like one that was."""
    found = {}
    for column, values in filters.items():
        wanted = {as_text(value) for value in values if isinstance(as_value(as_text(value)), str)}
        texts = {as_text(cell) for cell in factorized(study.column(column))[1]} if wanted else set()
        forms = set(map(bare, wanted))
        if alike := sorted(text for text in texts - wanted if bare(text) in forms):
            found[column] = alike
    return found


def near_miss_notes(study: Study, filters: dict[str, list[Any]]) -> list[str]:
    return [
        f"`where` left out the rows with {listed(alike)} in column {shown(column)}, which looks like a "
        "value that it keeps; list both if they mean the same."
        for column, alike in near_misses(study, filters).items()
    ]


def _decimal(text: str) -> bool:
    return isinstance(as_value(text), float)


def repeated_headers(study: Study, rating: str, rt: str) -> np.ndarray:
    """Rows that say the header again, as in files that were joined end to end."""
    repeated = np.ones(len(study.rows), dtype=bool)
    for column in (rating, rt):
        cells = study.column(column)
        if cells.dtype.kind in "iuf" or not repeated.any():
            return np.zeros_like(repeated)
        codes, distinct = factorized(cells[repeated])
        title = folded(column)
        repeated[repeated.copy()] = spread([folded(cell) == title for cell in distinct], codes, False)
    return repeated


def check_one_trial_type(study: Study, is_trial: np.ndarray) -> None:
    """A jsPsych button press is saved as 0, 1, ... in the same column, and would pass for a rating."""
    if not any(JSPSYCH_TYPE in table.cells for table in study.tables):
        return
    types = sorted({as_text(cell) for cell in factorized(study.column(JSPSYCH_TYPE)[is_trial])[1]})
    sliders = [name for name in types if "slider" in name]
    if sliders and any(name.endswith("-response") and name not in sliders for name in types):
        raise DataError(
            f"Column {shown(JSPSYCH_TYPE)} shows that the responses come from several kinds of trial "
            f"({listed(types)}); use `where` to keep {JSPSYCH_TYPE} {shown(sliders[0])}."
        )
