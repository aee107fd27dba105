"""Anchoring: a share of the ratings falls in a narrow bump at a landmark of the slider.

Such a trial keeps the RT that it would have had. Each condition has its own share for each anchor, since
people click the end that suits the stimulus. Here the bump is the same for everyone, as in the fits of
release 0.1.0 and in simulations without widths; `anchor_bells` gives each person their own.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, lean, lean_inlined
from pybcdm.compiling.vectors import add_to, store, total
from pybcdm.errors import InputError
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import (
    JOINT,
    LANES,
    MARGINAL,
    HabitDensity,
    HabitParameter,
    OptionalHabit,
    load,
    repeat,
)
from pybcdm.models.habits.shares import from_log_odds, uniform_share
from pybcdm.models.kernels.noise import uniform
from pybcdm.models.prior_options import is_number
from pybcdm.trials.limits import MAX_POINTS

EXACT_SHARE = "anchor_exact"
MAX_ANCHORS = 11
NEAREST_ANCHORS = 0.0499
# A rating that misses its anchor falls off exponentially, with this share of the scale as its length.
BUMP_WIDTH = 0.015
# The log odds of each anchor against no anchor are normal: a median share of 3%, and room for nearly all.
_LOG_ODDS_MEAN = -3.5
_LOG_ODDS_SD = 2.0
# Positions this far along a cell's stream of random numbers are used by nothing else.
_STREAM_START = 1 << 40

Kind = TypeVar("Kind", bound="Anchors")


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """joint ← (1 - Σ shares) · joint + marginal · Σ_anchors share · (exact · p_exact + (1 - exact) · p_near)"""
    exact = values[-1]
    for trial in range(0, n_trials, LANES):
        joint = load(before, JOINT + trial)
        marginal = load(before, MARGINAL + trial)
        bump = repeat(0)
        unanchored = 1.0
        for anchor in range(len(values) - 1):
            p_exact, p_near = _bump_terms(terms, anchor, first + trial)
            bump += (p_exact * exact + p_near * (1 - exact)) * values[anchor]
            unanchored -= values[anchor]
        store(after, JOINT + trial, joint * unanchored + marginal * bump)
        store(after, MARGINAL + trial, marginal)


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_densities: Array,
    grad_values: Array,
) -> None:
    exact = values[-1]
    grad_exact = repeat(0)
    unanchored = 1.0
    for anchor in range(len(values) - 1):
        grad_share = repeat(0)
        for trial in range(0, n_trials, LANES):
            p_exact, p_near = _bump_terms(terms, anchor, first + trial)
            grad_joint = load(grad_densities, JOINT + trial)
            bump = p_exact * exact + p_near * (1 - exact)
            grad_bump = grad_joint * load(before, MARGINAL + trial)
            grad_share += grad_bump * bump - grad_joint * load(before, JOINT + trial)
            grad_exact += grad_bump * (p_exact - p_near) * values[anchor]
            add_to(grad_densities, MARGINAL + trial, grad_joint * bump * values[anchor])
        grad_values[anchor] += total(grad_share)
        unanchored -= values[anchor]
    grad_values[-1] += total(grad_exact)
    for trial in range(JOINT, JOINT + n_trials, LANES):
        store(grad_densities, trial, load(grad_densities, trial) * unanchored)


@lean_inlined
def _bump_terms(terms: Array, anchor: int, trial: int) -> tuple[Any, Any]:
    """The ratings' probabilities if aimed exactly at the anchor, and if near it."""
    p_exact = load(terms, 2 * anchor * terms.shape[1] + trial)
    p_near = load(terms, (2 * anchor + 1) * terms.shape[1] + trial)
    return p_exact, p_near


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    n_anchors = len(values) - 1
    exact = n_anchors  # the exact share's column
    jacobian[:] = 0
    for anchor in range(n_anchors):
        values[anchor] = _LOG_ODDS_MEAN + _LOG_ODDS_SD * normal[anchor]
    from_log_odds(values, n_anchors, _LOG_ODDS_SD, jacobian)
    values[exact], jacobian[exact, exact] = uniform_share(normal[exact])


@dataclass(frozen=True)
class Anchors(OptionalHabit):
    """`places` are on the user's `scale`. Values are [..., names]: each anchor's share, then EXACT_SHARE."""

    places: tuple[float, ...]
    scale: tuple[float, float]

    kind = "anchors"
    turn = 50
    density = HabitDensity(_mix, _pull_back, _link)

    @classmethod
    def checked(cls: type[Kind], places: Any, scale: tuple[float, float]) -> Kind:
        if places is None:
            return cls((), scale)
        given = list(places) if isinstance(places, Iterable) else [places]
        if not all(is_number(place) and scale[0] <= place <= scale[1] for place in given):
            raise InputError(
                f"`anchors` must be ratings on the scale, {scale[0]:g} to {scale[1]:g}, or 'auto', not {places!r}."
            )
        anchors = cls(tuple(sorted(map(float, given))), scale)
        if len(given) > MAX_ANCHORS or (np.diff(anchors.positions) < NEAREST_ANCHORS).any():
            raise InputError(f"Give at most {MAX_ANCHORS} `anchors`, a twentieth of the scale or more apart.")
        return anchors

    def __len__(self) -> int:
        return len(self.places)

    @property
    def positions(self) -> Array:
        return (np.array(self.places) - self.scale[0]) / (self.scale[1] - self.scale[0])

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        shares = [
            HabitParameter(
                f"anchor_{place:g}",
                f"share of ratings placed at or beside {place:g}",
                by_condition=True,
                sd_between_people=2.2,
            )
            for place in self.places
        ]
        exact = HabitParameter(
            EXACT_SHARE, "share of the anchored ratings that are put exactly on the anchor", is_shape=True
        )
        return (*shares, exact) if shares else ()

    @property
    def share_names(self) -> tuple[str, ...]:
        return self.names[: len(self)]

    def bumps(self, points: int) -> Array:
        """[2, anchors, points]: the probability of each scale point when aimed at exactly, and when near."""
        distance = np.abs(np.linspace(0, 1, points) - self.positions[:, None])
        distance -= distance.min(axis=1, keepdims=True)
        weights = np.stack([distance < 1e-9, np.exp(-distance / BUMP_WIDTH)])
        return weights / weights.sum(axis=-1, keepdims=True)

    def terms(self, responses: Responses) -> Array:
        """For each anchor, the rating's probability when aimed at exactly, and when near."""
        return self.bumps(responses.points).transpose(1, 0, 2).reshape(2 * len(self), -1)[:, responses.point]

    def describe(self) -> str:
        return (
            "In each condition, a share of the ratings could fall on or beside each of the anchors "
            f"{', '.join(f'{place:g}' for place in self.places)} (an exponential bump with a length of "
            f"{100 * BUMP_WIDTH:g}% of the scale). The prior was normal on each anchor's log odds, and uniform "
            "on the share placed exactly."
        )

    def to_record(self) -> dict[str, Any]:
        return {"places": self.places}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "Anchors":
        return cls(tuple(record["places"]), scale)

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        """Move ratings to the anchors, for values [cells, names] and a seed for each cell."""
        if not self.places:
            return responses
        design = responses.design
        rating = responses.rating.copy()
        cumulative = self.bumps(responses.points or MAX_POINTS).cumsum(axis=-1)
        _move(rating, design.first_trial, np.ascontiguousarray(values, np.float64), cumulative, seeds)
        return replace(responses, rating=rating)


@compiled
def _move(rating: Array, first_trial: Array, values: Array, cumulative: Array, seeds: Array) -> None:
    """Move ratings in place. `cumulative` is `Anchors.bumps`, summed along the scale."""
    last_point = cumulative.shape[2] - 1
    for cell in range(len(seeds)):
        shares = np.cumsum(values[cell, :-1])
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            position = _STREAM_START + 3 * (trial - first_trial[cell])
            anchor = np.searchsorted(shares, uniform(seeds[cell], position), "right")
            if anchor < len(shares) and not np.isnan(rating[trial]):
                is_near = uniform(seeds[cell], position + 1) >= values[cell, -1]
                bump = cumulative[int(is_near), anchor]
                point = np.searchsorted(bump, uniform(seeds[cell], position + 2), "right")
                rating[trial] = min(point, last_point) / last_point
