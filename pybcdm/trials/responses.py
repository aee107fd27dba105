"""Each row's rating and RT, with the codes for no response and the words that label a scale's points."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybcdm.trials import refusals
from pybcdm.trials.cells import as_text, factorized
from pybcdm.trials.numbers import numbers_or_nan, parse_number, read_numbers
from pybcdm.trials.options import UNITS_PER_SECOND, Columns
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, listed, shown

_POINT = r"(?P<number>[-+]?[0-9]+(?:[.,][0-9]+)?) ?%?"
_WORDS = r"(?=[^0-9]*[^\W\d_])[^0-9]+?"
_LABELLED = (
    re.compile(rf"\(?{_POINT}((?=[\W_]){_WORDS})?"),  # 0 Not at all
    re.compile(rf"{_WORDS}(?<=[\W_]){_POINT}\W*"),  # Not at all (0), and Very bad -3
)
_LONGEST_LABEL = 200
_SAYS_MISSING = re.compile(
    r"time|miss|skip|slow|late|none|respon|answer|know|applic|refus|error|fail|abort|^n/?a|^nan|^null"
)


@dataclass(frozen=True)
class ResponseReader:
    study: Study
    columns: Columns
    scale: tuple[float, float]
    rt_unit: str
    decimal: str | None
    codes: list[Any]  # for no response

    @property
    def small_columns(self) -> list[str]:
        """Those in which 1,234 cannot be over a thousand."""
        return [self.columns.rating] * (max(map(abs, self.scale)) < 1000) + [self.columns.rt] * (
            self.rt_unit == "s"
        )

    def read(self, selected: np.ndarray) -> tuple[np.ndarray, np.ndarray, list[str]]:
        """Each row's rating, its RT in seconds, and notes."""
        points = self._labelled_points(selected)
        rating = self._numbers(self.columns.rating, selected, points)
        rt = self._numbers(self.columns.rt, selected, {}) / UNITS_PER_SECOND[self.rt_unit]
        refusals.check_responses_present(rating[selected], rt[selected], self.columns)
        refusals.check_ratings_on_scale(self.study, rating, selected, self.scale, self.columns.rating)
        refusals.check_rt_unit(rt[selected & ~np.isnan(rating)], self.rt_unit, self.columns.rt)
        # Only rounding noise can be past the ends by now.
        rating = np.where(selected, np.clip(rating, *self.scale), rating)
        taken = [text for text in points if not self._is_code(text) and re.search(r"[^\W\d_]", text)]
        notes = [
            f"Column {shown(self.columns.rating)} labels some ratings ({listed(taken, 3)}), which were read as their "
            "numbers; list one in `missing_values` only if it means no response."
        ] * bool(taken)
        if self.codes:
            notes += self._lost_rating_notes(
                selected & np.isnan(rating) & ~np.isnan(rt), rating[selected], points
            )
            notes += self._lost_rt_notes(selected & ~np.isnan(rating) & np.isnan(rt), rt[selected])
        return rating, rt, notes

    def _numbers(self, column: str, selected: np.ndarray, points: dict[str, float]) -> np.ndarray:
        return read_numbers(
            self.study,
            column,
            selected,
            decimal=self.decimal,
            missing_values=self.codes,
            thousands_possible=column not in self.small_columns,
            spelt=points,
        )

    def _is_code(self, text: str) -> bool:
        return text.casefold() in {as_text(code).casefold() for code in self.codes}

    def _labelled_points(self, selected: np.ndarray) -> dict[str, float]:
        """Cells such as "0 Not at all" or "Fully 100%", and their numbers.

        Other text may hold a number by chance, so an end or the middle of the scale must be among them.
        """
        cells = self.study.column(self.columns.rating)
        if cells.dtype.kind in "iuf":
            return {}
        texts = (text.replace("−", "-") for text in map(as_text, factorized(cells[selected])[1]))
        points = {text: number for text in texts if (number := _number_in_label(text)) is not None}
        is_anchored = {*self.scale, sum(self.scale) / 2} & set(points.values())
        return points if is_anchored or all(text.endswith("%") for text in points) else {}

    def _lost_rating_notes(self, lost: np.ndarray, rating: np.ndarray, points: dict[str, float]) -> list[str]:
        """`lost` marks the rows that have an RT and no rating."""
        low, high = self.scale
        codes, distinct = factorized(self.study.column(self.columns.rating))
        lacks_an_end = not {low, high} <= set(np.unique(rating))

        def may_be_real(text: str) -> bool:
            number = points.get(text.replace("−", "-"), parse_number(text, None))
            if number is not None:
                return low <= number <= high
            return lacks_an_end and self._is_code(text) and not _SAYS_MISSING.search(text.casefold())

        doubtful = [
            code for code in np.unique(codes[lost & (codes >= 0)]) if may_be_real(as_text(distinct[code]))
        ]
        return [
            f"`missing_values` set aside {counted((lost & np.isin(codes, doubtful)).sum(), 'trial')} whose rating may "
            f"be real ({listed(map(as_text, distinct[doubtful]), 3)}); if that is a point of the scale, take it out "
            "of the list, and write a label as its number."
        ] * bool(doubtful)

    def _lost_rt_notes(self, lost: np.ndarray, rt: np.ndarray) -> list[str]:
        """`lost` marks the rows that have a rating and no RT. A code of 999 is also a fair RT in milliseconds."""
        written = numbers_or_nan(self.study, self.columns.rt)
        seconds = written / UNITS_PER_SECOND[self.rt_unit]
        doubtful = lost & (seconds >= np.nanmin(rt)) & (seconds <= np.nanmax(rt))
        return [
            f"`missing_values` set aside {counted(doubtful.sum(), 'trial')} whose RT may be real "
            f"({listed(np.unique(written[doubtful]).tolist(), 3)}); if the code is the ratings' alone, "
            "empty those ratings instead."
        ] * bool(doubtful.any())


def _number_in_label(text: str) -> float | None:
    """The one number that stands before or after some words. None for a bare number, and for nested values."""
    if len(text) > _LONGEST_LABEL or text.startswith(("{", "[")) or parse_number(text, None) is not None:
        return None
    plain = " ".join(re.sub(r"<[^<>]*>", " ", text).split())
    found = next(filter(None, (shape.fullmatch(plain) for shape in _LABELLED)), None)
    return parse_number(found["number"], None) if found else None
