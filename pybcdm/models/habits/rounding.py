"""Rounding: a share of a person's decisions is reported as the nearest round number."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pybcdm.arrays import Array, owners_of
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import store, total
from pybcdm.errors import InputError
from pybcdm.models.design import Responses, nearest_points
from pybcdm.models.habits.declaration import (
    JOINT,
    LANES,
    MARGINAL,
    VIEW,
    HabitDensity,
    HabitParameter,
    OptionalHabit,
    Slider,
    load,
    repeat,
)
from pybcdm.models.habits.shares import from_log_odds
from pybcdm.models.kernels.noise import trial_uniforms
from pybcdm.models.prior_options import is_number

MAX_UNITS = 3
# Of each unit's log odds against no rounding: most people do not round, and some nearly always do.
_LOG_ODDS_MEAN = -4.0
_LOG_ODDS_SD = 3.0
_STREAM = 3  # of a cell's random numbers


@lean
def _mix(values: Array, _terms: Array, _first: int, n_trials: int, before: Array, after: Array) -> None:
    """joint ← (1 - Σ shares) · joint + Σ_units share · the joint density of the unit's wider bin"""
    for trial in range(0, n_trials, LANES):
        joint = load(before, JOINT + trial)
        mixed = joint
        for unit in range(len(values)):
            mixed += (load(before, (unit + 1) * VIEW + trial) - joint) * values[unit]
        store(after, JOINT + trial, mixed)
        store(after, MARGINAL + trial, load(before, MARGINAL + trial))


@lean
def _pull_back(
    values: Array,
    _terms: Array,
    _first: int,
    n_trials: int,
    before: Array,
    grad_densities: Array,
    grad_values: Array,
) -> None:
    unrounded = 1.0
    for unit in range(len(values)):
        grad_share = repeat(0)
        wider = (unit + 1) * VIEW
        for trial in range(0, n_trials, LANES):
            grad_joint = load(grad_densities, JOINT + trial)
            grad_share += grad_joint * (load(before, wider + trial) - load(before, JOINT + trial))
            store(grad_densities, wider + trial, grad_joint * values[unit])
        grad_values[unit] += total(grad_share)
        unrounded -= values[unit]
    for trial in range(JOINT, JOINT + n_trials, LANES):
        store(grad_densities, trial, load(grad_densities, trial) * unrounded)


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    for unit in range(len(values)):
        values[unit] = _LOG_ODDS_MEAN + _LOG_ODDS_SD * normal[unit]
    from_log_odds(values, len(values), _LOG_ODDS_SD, jacobian)


def multiples(unit: float, scale: tuple[float, float]) -> Array:
    """Where the unit's multiples lie on [0, 1]."""
    numbers = np.arange(math.ceil(scale[0] / unit - 1e-9), math.floor(scale[1] / unit + 1e-9) + 1)
    return np.clip((numbers * unit - scale[0]) / (scale[1] - scale[0]), 0, 1)


@dataclass(frozen=True)
class Rounding(OptionalHabit):
    """`units` are on the user's `scale`. Values are the shares rounded to a multiple of each."""

    units: tuple[float, ...]
    scale: tuple[float, float]

    kind = "rounding"
    turn = 10
    reads_marginal = False
    density = HabitDensity(_mix, _pull_back, _link)
    flag: ClassVar = {
        "metavar": "UNIT",
        "nargs": "+",
        "type": float,
        "help": "to whose multiples people round, as 5 10",
    }

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "Rounding":
        return cls.checked(option, slider.scale, slider.points)

    @property
    def option(self) -> list[float]:
        return list(self.units)

    @classmethod
    def checked(cls, units: Any, scale: tuple[float, float], points: int) -> "Rounding":
        if units is None:
            return cls((), scale)
        given = list(units) if isinstance(units, Iterable) else [units]
        span = scale[1] - scale[0]
        least = 2 * span / (points - 1)
        most = span / 2
        if not all(is_number(unit) and least - 1e-9 * span <= unit <= most for unit in given):
            raise InputError(
                f"`rounding` must be units from {least:g} (two scale points) to {most:g}, not {units!r}."
            )
        if len(given) > MAX_UNITS or len(set(given)) < len(given):
            raise InputError(f"Give at most {MAX_UNITS} different units in `rounding`.")
        return cls(tuple(sorted(map(float, given))), scale)

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        return tuple(
            HabitParameter(
                f"round_{unit:g}", f"share of ratings rounded to the nearest {unit:g}", is_rare=True
            )
            for unit in self.units
        )

    @property
    def share_names(self) -> tuple[str, ...]:
        return self.names

    def terms(self, responses: Responses) -> Array:
        return np.empty((0, len(responses.rt)))

    def wider_bins(self, responses: Responses) -> Array:
        """For each unit, the decisions that would be rounded to the rating: none, unless it is a multiple."""
        bins = np.zeros((len(self.units), 2, responses.points))
        for unit_bins, unit in zip(bins, self.units, strict=True):
            marks = multiples(unit, self.scale)
            edges = np.concatenate([[0], (marks[:-1] + marks[1:]) / 2, [1]])
            unit_bins[:, nearest_points(marks, responses.points)] = edges[:-1], edges[1:]
        return bins[..., responses.point]

    def describe(self) -> str:
        return (
            "A share of each participant's decisions could be rounded to the nearest "
            f"{' or '.join(f'{unit:g}' for unit in self.units)}. The prior on the log odds of that was normal, "
            f"with mean {_LOG_ODDS_MEAN:g} and SD {_LOG_ODDS_SD:g}."
        )

    def to_record(self) -> dict[str, Any]:
        return {"units": self.units}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "Rounding":
        return cls(tuple(record["units"]), scale)

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        design = responses.design
        rating = responses.rating.copy()
        unit_draw, tie_draw = trial_uniforms(seeds, design.first_trial, _STREAM, 2)
        chosen = (values.cumsum(axis=1)[owners_of(design.counts)] <= unit_draw[:, None]).sum(axis=1)
        for index, unit in enumerate(self.units):
            marks = multiples(unit, self.scale)
            moved = (chosen == index) & ~np.isnan(rating)
            # A model with a grid decides on points halfway between two multiples, which go either way.
            nearest = np.searchsorted(
                (marks[:-1] + marks[1:]) / 2, rating[moved] + 1e-5 * (tie_draw[moved] - 0.5)
            )
            if responses.points:
                marks = nearest_points(marks, responses.points) / (responses.points - 1)
            rating[moved] = marks[nearest]
        return replace(responses, rating=rating)
