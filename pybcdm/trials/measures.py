"""Covariates that are numbers: what 1,200 means in each file, and which values are codes for missing."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.cells import as_text, factorized, spread
from pybcdm.trials.numbers import EITHER_WAY, cell_content, marks_shown, missing_words, parse_number, widened
from pybcdm.trials.study import Study
from pybcdm.trials.table import Table
from pybcdm.trials.wording import counted, listed, shown

_USUAL_CODES = (-9999, -999, -99, -98, -97, -88, -77, -66, -9, -8, -7, 99, 777, 888, 999, 9999, 99999)
_DROPPED = "taken to mean missing, as among the ratings; if it is a value, give an empty `missing_labels`"
_KEPT = (
    "kept as a number; if it is a code for missing, empty those cells, or list it in `missing_labels` "
    "unless a participant or a condition has that label"
)
_FRACTION = re.compile(r"-?[0-9]+([.,])[0-9]+")


@dataclass(frozen=True)
class MeasureReader:
    study: Study
    is_trial: np.ndarray
    decimal: str | None
    missing_labels: Sequence[Any] | None
    missing_values: Sequence[Any]
    small_columns: Sequence[str]  # in which 1,234 cannot be over a thousand

    def read(self, name: str) -> tuple[np.ndarray, list[str]] | None:
        """A number or NaN for each row of the study, and notes. None if a trial has text there."""
        joined = self.study.joined.get(name)
        used = joined.used_by(self.is_trial) if joined else self.is_trial
        if (found := self._numbers(self.study.origin(name), name, used)) is None:
            return None
        values, notes = found
        values = spread(values, joined.rows, np.nan) if joined else values
        values = np.where(self.is_trial & np.isfinite(values), values + 0.0, np.nan)
        values[np.isin(values, _as_numbers(self.missing_labels or ()))] = np.nan
        if self.missing_labels == []:  # which confirms that every value is meant
            return values, notes
        values, code_notes = self._without_codes(name, values)
        return values, notes + code_notes

    def _numbers(self, source: Study, name: str, used: np.ndarray) -> tuple[np.ndarray, list[str]] | None:
        cells = source.column(name)
        if cells.dtype.kind in "iuf":
            return widened(cells), []
        codes, distinct = factorized(cells)
        codes = np.where(used, codes, -1)
        spellings = distinct.tolist()
        worded = [code for code in self.missing_values if not _as_numbers([code])]
        words = missing_words([*(self.missing_labels or ()), *worded])
        contents = {code: cell_content(spellings[code], words) for code in np.unique(codes[codes >= 0])}
        texts = {code: each for code, each in contents.items() if isinstance(each, str)}
        numbers = contents | {code: parse_number(text, None) for code, text in texts.items()}
        if None in numbers.values():
            return None
        values = spread([numbers.get(code, np.nan) for code in range(len(distinct))], codes, np.nan)
        is_doubtful = np.isin(codes, [code for code, text in texts.items() if EITHER_WAY.fullmatch(text)])
        unsettled = np.zeros(len(codes), bool)
        everywhere = marks_shown(texts.values())
        for table, rows in source.parts():
            if not len(doubtful := rows.start + np.flatnonzero(is_doubtful[rows])):
                continue
            own = marks_shown(texts[code] for code in np.unique(codes[rows]) if code in texts)
            mark = _only(own) or self.decimal or _only(self._marks_beside(table)) or _only(everywhere)
            unsettled[doubtful] = mark is None
            met, places = np.unique(codes[doubtful], return_inverse=True)
            values[doubtful] = np.array([parse_number(texts[code], mark) for code in met])[places]
        return values, [
            _judge_unsettled(source, name, unsettled, list(texts.values()))
        ] if unsettled.any() else []

    def _marks_beside(self, table: Table) -> set[str]:
        """The decimal marks of a file's fractions: its RTs and ratings, or any column of a joined table."""
        is_own = any(name in table.cells for name in self.small_columns)
        return {
            found[1]
            for name, cells in table.cells.items()
            if name in self.small_columns or not is_own
            for cell in factorized(cells)[1]
            if isinstance(cell, str)
            and (found := _FRACTION.fullmatch(cell.strip()))
            and (name in self.small_columns or not EITHER_WAY.fullmatch(found[0]))
        }

    def _without_codes(self, name: str, values: np.ndarray) -> tuple[np.ndarray, list[str]]:
        """A code of the ratings may be a real value here, as -1 is, unless it lies far from the others."""
        given = _as_numbers(self.missing_values)
        distinct = np.unique(values[~np.isnan(values)])
        suspects = distinct[np.isin(distinct, [*given, *_USUAL_CODES])]
        rest = np.setdiff1d(distinct, suspects)
        is_far = np.zeros(len(suspects), bool)
        if len(rest) > 1:
            is_far = (suspects < rest[0] - np.ptp(rest)) | (suspects > rest[-1] + np.ptp(rest))
            is_far |= (suspects <= -7) & (rest[0] >= 0)
        is_given = np.isin(suspects, given)
        dropped = suspects[is_given & is_far]
        notes = [
            f"Column {shown(name)} holds {listed(codes.tolist())} on "
            f"{counted(np.isin(values, codes).sum(), 'trial')}, {verdict}."
            for codes, verdict in ((dropped, _DROPPED), (suspects[is_given ^ is_far], _KEPT))
            if len(codes)
        ]
        return np.where(np.isin(values, dropped), np.nan, values), notes


def _judge_unsettled(source: Study, name: str, unsettled: np.ndarray, written: list[str]) -> str:
    """The note on cells such as 1.234 that nothing settles. Beside whole numbers, or all round, they are refused."""
    doubtful = [text for text in written if EITHER_WAY.fullmatch(text)]
    doubt = (
        f"In column {shown(name)}, {shown(doubtful[0])} may have a decimal mark or a thousands separator "
        f"({source.place(unsettled)})"
    )
    if len(doubtful) < len(written) or all(text.endswith("0") for text in doubtful):
        raise DataError(f"{doubt}; set `decimal` to '.' or ','.")
    return f"{doubt}, and was read with a decimal mark; set `decimal` to '.' or ',' to settle it."


def _only(marks: set[str]) -> str | None:
    return next(iter(marks)) if len(marks) == 1 else None


def _as_numbers(codes: Sequence[Any]) -> list[float]:
    return [number for code in codes if (number := parse_number(as_text(code), None)) is not None]
