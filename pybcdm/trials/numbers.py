"""Ratings and response times from cells, however the numbers were spelt."""

import math
import numbers
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.cells import MISSING_WORDS, as_text, factorized, spread, tidy
from pybcdm.trials.nested import nested_names
from pybcdm.trials.study import Study
from pybcdm.trials.wording import listed, shown

_OTHER_MARK = {".": ",", ",": "."}
_NUMBER = re.compile(r"[+-]?(([0-9]+\.?[0-9]*|\.[0-9]+)(e[+-]?[0-9]+)?|inf|infinity)", re.IGNORECASE)
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9][0-9]{{0,2}}([{other}\s'’][0-9]{{3}})+([{mark}][0-9]*)?")
    for mark, other in _OTHER_MARK.items()
}
EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_EMPTY = MISSING_WORDS | {"", "[]"}  # PsychoPy writes [] for no response.


def read_numbers(
    study: Study,
    column: str,
    selected: np.ndarray,
    *,
    decimal: str | None,
    missing_values: Sequence[Any],
    thousands_possible: bool,
    spelt: Mapping[str, float] | None = None,
) -> np.ndarray:
    """A column as floats, NaN where missing. Text is an error only in the selected rows.

    `thousands_possible` says whether 1,234 could be more than a thousand in this column. `spelt` has the numbers
    that some texts stand for.
    """
    if joined := study.joined.get(column):
        options: dict[str, Any] = {"missing_values": missing_values, "thousands_possible": thousands_possible}
        # A joined table has its own decimal mark, so the option only settles what the table cannot.
        mark = decimal if thousands_possible else None
        own = read_numbers(joined.source, column, joined.used_by(selected), decimal=mark, **options)
        return spread(own, joined.rows, np.nan)
    cells = study.column(column)
    if cells.dtype.kind in "iuf":
        values = widened(cells)
    else:
        codes, distinct = factorized(cells)
        words = missing_words(missing_values)
        texts = [cell_content(cell, words) for cell in distinct.tolist()]
        if spelt:
            texts = [spelt.get(text, text) if isinstance(text, str) else text for text in texts]
        values = np.full(len(cells), np.nan)
        # Each file has its own decimal mark, but only a large number can be read both ways.
        marks: list[str | None] = [decimal] * len(study.tables)
        if decimal is None and thousands_possible:
            marks = _decimal_marks(study, column, texts, np.where(selected, codes, -1))
        wrong = np.zeros(len(cells), dtype=bool)
        for mark in set(marks):
            rows = np.array([other == mark for other in marks])[study.table_index]
            parsed = [parse_number(text, mark) if isinstance(text, str) else text for text in texts]
            wrong[rows] = spread([number is None for number in parsed], codes[rows], False)
            values[rows] = spread([np.nan if n is None else n for n in parsed], codes[rows], np.nan)
        wrong &= selected
        inner = nested_names([column], zip(distinct[pd.unique(codes[wrong])][:100]))
        if inner and np.isnan(values[selected]).all():
            raise DataError(
                f"Column {shown(column)} holds nested values; name one of them, as {listed(inner, 3)}."
            )
        if wrong.any():
            raise DataError(
                f"Column {shown(column)} holds text among its numbers "
                f"({listed(distinct[pd.unique(codes[wrong])], 3)}) in {study.place(wrong)}; write a scale's "
                "label as its number, list what means no response in `missing_values`, "
                "or pick the slider's rows with `where`."
                + (" Check `decimal` too." if decimal else "")
                + (f" For a nested value, name it as {shown(inner[0])}." if inner else "")
            )
    codes_for_missing = [parse_number(as_text(value), None) for value in missing_values]
    values[np.isin(values, [code for code in codes_for_missing if code is not None])] = np.nan
    return values + 0.0  # Turns -0.0 into 0.0, so that equal trials have equal bytes.


def numbers_or_nan(study: Study, column: str) -> np.ndarray:
    """For a column that is only looked at, in which text is no error."""
    unjudged = np.zeros(len(study.rows), bool)
    return read_numbers(study, column, unjudged, decimal=None, missing_values=[], thousands_possible=False)


def missing_words(codes: Iterable[Any]) -> frozenset[str]:
    return _EMPTY | {as_text(code).casefold() for code in codes}


def marks_shown(texts: Iterable[float | str]) -> set[str]:
    """The decimal marks of those cells that can be read in one way only."""
    readings = (
        [mark for mark in ".," if parse_number(text, mark) is not None]
        for text in texts
        if isinstance(text, str)
    )
    return {marks[0] for marks in readings if len(marks) == 1}


def widened(cells: pd.Series) -> np.ndarray:
    if cells.dtype.kind == "f" and getattr(cells.dtype, "itemsize", 8) < 8:
        # Through text, a float32 0.1 stays 0.1 and so stays on the same side of a cut.
        return cells.to_numpy(dtype=np.float32, na_value=np.nan).astype(str).astype(float)
    return cells.to_numpy(dtype=float, na_value=np.nan, copy=True)


def cell_content(cell: Any, words: frozenset[str]) -> float | str:
    if not isinstance(cell, str) and isinstance(cell, numbers.Real) and not isinstance(cell, bool):
        return float(cell)
    text = tidy(str(cell))
    return math.nan if text.casefold() in words else text.replace("−", "-")


def parse_number(text: str, mark: str | None) -> float | None:
    """The number that `text` spells with this decimal mark; with no mark, a lone comma or point is it."""
    if mark != "," and _NUMBER.fullmatch(text):
        return float(text)
    if mark != "." and "." not in text and _NUMBER.fullmatch(pointed := text.replace(",", ".")):
        return float(pointed)
    for candidate in mark or ".,":
        if _GROUPED[candidate].fullmatch(text):
            return float(re.sub(rf"[^-0-9{candidate}]", "", text).replace(",", "."))
    return None


def _decimal_marks(
    study: Study, column: str, texts: list[float | str], codes: np.ndarray
) -> list[str | None]:
    """For each file, the decimal mark that settles cells such as 1,234; None if it has no such cells."""
    marks: list[str | None] = []
    for start, end in zip(study.starts, study.starts[1:], strict=False):
        used = {i: text for i in np.unique(codes[start:end]) if i >= 0 and isinstance(text := texts[i], str)}
        doubtful = [i for i, text in used.items() if EITHER_WAY.fullmatch(text)]
        if not doubtful:
            marks.append(None)
            continue
        possible = marks_shown(used.values())
        if len(possible) != 1:
            rows = np.zeros(len(codes), dtype=bool)
            rows[start:end] = np.isin(codes[start:end], doubtful)
            raise DataError(
                f"In column {shown(column)}, {shown(used[doubtful[0]])} may have a decimal mark or a "
                f"thousands separator ({study.place(rows)}); check `rt_unit` and `scale`, "
                "then set `decimal` to '.' or ','."
            )
        marks.append(possible.pop())
    return marks
