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

Kind = TypeVar("Kind", bound="Anchors")


@lean
def _mix(values: Array, terms: Array, first: int, count: int, before: Array, after: Array) -> None:
    exact = values[-1]
    for trial in range(0, count, LANES):
        joint = load(before, JOINT + trial)
        marginal = load(before, MARGINAL + trial)
        bump = repeat(0)
        unanchored = 1.0
        for anchor in range(len(values) - 1):
            on, near = _bump_terms(terms, anchor, first + trial)
            bump += (on * exact + near * (1 - exact)) * values[anchor]
            unanchored -= values[anchor]
        store(after, JOINT + trial, joint * unanchored + marginal * bump)
        store(after, MARGINAL + trial, marginal)


@lean
def _pull_back(
    values: Array, terms: Array, first: int, count: int, before: Array, by_densities: Array, by_values: Array
) -> None:
    exact = values[-1]
    by_exact = repeat(0)
    unanchored = 1.0
    for anchor in range(len(values) - 1):
        by_share = repeat(0)
        for trial in range(0, count, LANES):
            on, near = _bump_terms(terms, anchor, first + trial)
            by_joint = load(by_densities, JOINT + trial)
            bump = on * exact + near * (1 - exact)
            by_bump = by_joint * load(before, MARGINAL + trial)
            by_share += by_bump * bump - by_joint * load(before, JOINT + trial)
            by_exact += by_bump * (on - near) * values[anchor]
            add_to(by_densities, MARGINAL + trial, by_joint * bump * values[anchor])
        by_values[anchor] += total(by_share)
        unanchored -= values[anchor]
    by_values[-1] += total(by_exact)
    for trial in range(JOINT, JOINT + count, LANES):
        store(by_densities, trial, load(by_densities, trial) * unanchored)


@lean_inlined
def _bump_terms(terms: Array, anchor: int, trial: int) -> tuple[Any, Any]:
    return load(terms, 2 * anchor * terms.shape[1] + trial), load(
        terms, (2 * anchor + 1) * terms.shape[1] + trial
    )


@lean
def _link(_constants: Array, normal: Array, values: Array, slopes: Array) -> None:
    exact = len(values) - 1
    slopes[:] = 0
    for anchor in range(exact):
        values[anchor] = _LOG_ODDS_MEAN + _LOG_ODDS_SD * normal[anchor]
    from_log_odds(values, exact, _LOG_ODDS_SD, slopes)
    values[exact], slopes[exact, exact] = uniform_share(normal[exact])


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
                True,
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
    last_point = cumulative.shape[2] - 1
    for cell in range(len(seeds)):
        shares = np.cumsum(values[cell, :-1])
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            # Positions this far along the cell's stream are used by nothing else.
            position = (1 << 40) + 3 * (trial - first_trial[cell])
            anchor = np.searchsorted(shares, uniform(seeds[cell], position), "right")
            if anchor < len(shares) and not np.isnan(rating[trial]):
                bump = cumulative[int(uniform(seeds[cell], position + 1) >= values[cell, -1]), anchor]
                point = np.searchsorted(bump, uniform(seeds[cell], position + 2), "right")
                rating[trial] = min(point, last_point) / last_point
