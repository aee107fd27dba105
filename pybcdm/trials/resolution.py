"""The step of the rating scale: checked when given, read from the ratings when not."""

import math
from typing import Any

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.limits import COARSE_POINTS, MAX_POINTS, MIN_POINTS
from pybcdm.trials.options import as_number
from pybcdm.trials.wording import counted, shown

_FINEST_SEARCH = 1000  # intervals
_CONTINUOUS_ABOVE = 10_000  # intervals
_CHANCE = 1e-5  # A grid is believed when ratings on a finer scale would fit it less often than this.


def noise(scale: tuple[float, float]) -> float:
    """How far a rating may be off from having passed through single precision."""
    return 5e-7 * max(abs(scale[0]), abs(scale[1]))


def scale_points(step: float, scale: tuple[float, float]) -> int:
    return min(round((scale[1] - scale[0]) / step) + 1, MAX_POINTS) if step else MAX_POINTS


def checked_step(step: Any, scale: tuple[float, float]) -> float | None:
    """The step as an exact part of the scale, so that 16.67 stands for a sixth of 100."""
    if step is None:
        return None
    span = scale[1] - scale[0]
    size = as_number(step)
    if not 0 <= size <= span:
        raise DataError(f"`step` must be from 0 (continuous) to the scale's length, not {shown(step)}.")
    if size == 0 or span / size > _CONTINUOUS_ABOVE:
        return 0.0
    intervals = round(span / size)
    if abs(span / size - intervals) > 0.15 and intervals < MAX_POINTS:
        raise DataError(
            f"`step` {size:g} does not divide `scale` {scale[0]:g} to {scale[1]:g} evenly; "
            "give the distance between two neighbouring scale points."
        )
    return span / intervals


def settle_step(
    ratings: np.ndarray, scale: tuple[float, float], given: float | None, column: str
) -> tuple[float, list[str]]:
    """The step, and notes on it. A scale with too few points is refused."""
    grid = _Ratings(ratings, scale)
    step, notes = grid.read_step() if given is None else (given, grid.off_step_notes(given))
    points = scale_points(step, scale)
    found = (
        f"The ratings in column {shown(column)} lie on a scale of {points} points (step {step:g})"
        if given is None
        else f"`step` {step:g} makes a scale of {points} points"
    )
    if points < MIN_POINTS:
        raise DataError(
            f"{found}, and the models need at least {MIN_POINTS}; use an ordinal model, "
            "or correct `scale` and `step` if the slider was finer."
        )
    if points < COARSE_POINTS:
        notes.append(f"{found}; with fewer than {COARSE_POINTS}, expect less precise estimates.")
    return step, notes


class _Ratings:
    """The distinct ratings, and the grids that they could lie on."""

    def __init__(self, ratings: np.ndarray, scale: tuple[float, float]) -> None:
        values, self.counts = np.unique(ratings, return_counts=True)
        self.span = scale[1] - scale[0]
        self.noise = noise(scale)
        self.offsets = values - scale[0]
        self.inner = (self.offsets > self.noise) & (self.offsets < self.span - self.noise)
        self.unit = self._last_digit(values)

    def _last_digit(self, values: np.ndarray) -> float:
        """The power of ten that the ratings are written in, a hundredth of the scale at most; or 0."""
        power = math.floor(math.log10(self.span / (MAX_POINTS - 1)) + 1e-9)
        while (unit := 10.0**power) > 10 * self.noise:
            if _on_grid(values[self.inner], unit, self.noise).all():
                return unit
            power -= 1
        return 0.0

    def _fits(self, intervals: int, rounded: bool = False) -> np.ndarray:
        slack = self.unit / 2 if rounded else 0.0
        return _on_grid(self.offsets, self.span / intervals, self.noise + slack)

    def _points_used(self, intervals: int) -> int:
        on_grid = self.offsets[self._fits(intervals, rounded=True)]
        return len(np.unique(np.round(on_grid * intervals / self.span)))

    def _believed(self, intervals: int, rounded: bool) -> bool:
        used = self._points_used(intervals)
        if intervals < MIN_POINTS - 1 and used == intervals + 1 and self.counts.sum() >= 10 * used:
            return True
        # A few favourite values, such as 25 and 75, do not make a scale.
        if used < 3 or (intervals < MIN_POINTS - 1 and used <= (intervals + 1) / 2):
            return False
        share = (intervals - 1) * max(self.unit, 2 * self.noise) / self.span
        # People repeat themselves, so a value counts twice at most. Rounded grids are many, and
        # some would fit by luck, so there it counts once.
        evidence = np.minimum(self.counts[self.inner], 1 if rounded else 2).sum()
        return bool(min(share, 1.0) ** evidence < _CHANCE)

    def _coarsest(self, rounded: bool) -> int | None:
        most = min(MAX_POINTS, int(self.span / self.unit / 3)) if rounded else _FINEST_SEARCH
        # Single precision gives one scale point a few spellings.
        if len(self.offsets) > 20 * most:
            return None
        return next((k for k in range(1, most + 1) if self._fits(k, rounded).all()), None)

    def _lies_near(self, intervals: int) -> bool:
        """Whether each rating is close to a point of its own, with most points used."""
        places = self.offsets * intervals / self.span
        points = np.unique(np.round(places))
        return bool(
            np.abs(places - np.round(places)).max() <= 0.25
            and len(places) == len(points) > 0.75 * (intervals + 1)
        )

    def read_step(self) -> tuple[float, list[str]]:
        """Some programs round a scale's points unevenly, as 0, 4, 10, 14 for steps of 5, so that it seems finer."""
        step, notes = self._exact_step()
        seeming = scale_points(step, (0, self.span))
        used = len(self.offsets)
        if min(used / seeming, 1) ** (self.counts.sum() - used) >= _CHANCE or self.counts.sum() < 2 * used:
            return step, notes
        coarse = next((k for k in range(3, int(0.6 * seeming)) if self._lies_near(k)), None)
        if coarse is None:
            return step, notes
        found = f"The ratings take only {used} values, which lie near a scale of {coarse + 1} points"
        if coarse + 1 < MIN_POINTS:
            return step, [
                f"{found}; if the slider had only those, use an ordinal model, and else give `step`."
            ]
        return self.span / coarse, [
            f"{found}, so they were taken for those, rounded unevenly; give `step` if the slider was finer."
        ]

    def _exact_step(self) -> tuple[float, list[str]]:
        exact = self._coarsest(rounded=False)
        rounded = self._coarsest(rounded=True) if self.unit else None
        if rounded and rounded != exact and self._believed(rounded, rounded=True):
            return self.span / rounded, []
        if exact and self._believed(exact, rounded=False):
            return self.span / exact, self._stray_notes(exact)
        intervals = self.span / self.unit if self.unit else math.inf
        whole = intervals <= _CONTINUOUS_ABOVE and abs(intervals - round(intervals)) < 1e-6
        step = self.unit if whole else 0.0
        if exact and exact < MAX_POINTS - 1:
            return step, [
                f"With only {counted(len(self.offsets), 'different rating')} the scale's step cannot be "
                "told, so a fine scale was assumed; "
                f"give `step` if the slider had fewer than {MAX_POINTS} points."
            ]
        return step, self._stray_notes(MAX_POINTS)

    def _stray_notes(self, intervals: int) -> list[str]:
        """A few ratings off the grid, such as imputed ones, would hide a coarse scale."""
        inner = self.counts[self.inner].sum()
        if inner < 50 or np.sort(self.counts[self.inner])[-25:].sum() < 0.95 * inner:
            return []
        for coarse in range(3, min(intervals, 26)):
            strays = self.counts[~self._fits(coarse, rounded=True)].sum()
            if 0 < strays <= 0.05 * inner and self._points_used(coarse) > 0.75 * (coarse + 1):
                return [
                    f"All but {counted(strays, 'rating')} lie on a scale of {coarse + 1} points; "
                    f"if the slider had only those, set `step` to {self.span / coarse:g}."
                ]
        return []

    def off_step_notes(self, step: float) -> list[str]:
        intervals = round(self.span / step) if step else MAX_POINTS
        if intervals >= MAX_POINTS - 1:
            return []
        strays = self.counts[~self._fits(intervals, rounded=True)].sum()
        if not strays or self._lies_near(intervals):
            return []
        return [
            f"`step` {step:g} leaves {counted(strays, 'rating')} between the scale's points, "
            "to be fitted as the nearest point; check `step` and `scale`."
        ]


def _on_grid(values: np.ndarray, step: float, tolerance: float) -> np.ndarray:
    return np.abs(values - step * np.round(values / step)) <= tolerance
