"""Anchoring: a share of the ratings falls in a narrow bump at a landmark of the slider.

Such a trial keeps the RT that it would have had. Each condition has its own share for each anchor, since
people click the end that suits the stimulus.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.models.design import FINEST_POINTS, Responses
from pybcdm.models.kernels.noise import compiled, uniform
from pybcdm.models.prior_options import is_number

EXACT_SHARE = "anchor_exact"
MAX_ANCHORS = 11
# A rating that misses its anchor falls off exponentially, with this share of the scale as its length.
BUMP_WIDTH = 0.015
# The log odds of each anchor against no anchor are normal: a median share of 3%, and room for nearly all.
_LOG_ODDS_MEAN, _LOG_ODDS_SD = -3.5, 2.0


@dataclass(frozen=True)
class Anchors:
    """`places` are on the user's `scale`. Values are [..., names]: each anchor's share, then EXACT_SHARE."""

    places: tuple[float, ...]
    scale: tuple[float, float]

    @classmethod
    def checked(cls, places: Any, scale: tuple[float, float]) -> "Anchors":
        if places is None:
            return cls((), scale)
        given = list(places) if isinstance(places, Iterable) else [places]
        if not all(is_number(place) and scale[0] <= place <= scale[1] for place in given):
            raise InputError(
                f"`anchors` must be ratings on the scale, {scale[0]:g} to {scale[1]:g}, not {places!r}."
            )
        anchors = cls(tuple(sorted(map(float, given))), scale)
        if len(given) > MAX_ANCHORS or (np.diff(anchors.positions) < 0.0499).any():
            raise InputError(f"Give at most {MAX_ANCHORS} `anchors`, a twentieth of the scale or more apart.")
        return anchors

    def __len__(self) -> int:
        return len(self.places)

    @property
    def positions(self) -> Array:
        return (np.array(self.places) - self.scale[0]) / (self.scale[1] - self.scale[0])

    @property
    def meanings(self) -> dict[str, str]:
        shares = {
            f"anchor_{place:g}": f"share of ratings placed at or beside {place:g}" for place in self.places
        }
        exact = {EXACT_SHARE: "share of the anchored ratings that are put exactly on the anchor"}
        return shares | exact if shares else {}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.meanings)

    def bumps(self, points: int) -> Array:
        """[2, anchors, points]: the probability of each scale point when aimed at exactly, and when near."""
        distance = np.abs(np.linspace(0, 1, points) - self.positions[:, None])
        distance -= distance.min(axis=1, keepdims=True)
        weights = np.stack([distance < 1e-9, np.exp(-distance / BUMP_WIDTH)])
        return weights / weights.sum(axis=-1, keepdims=True)

    def to_natural(self, normal: Array) -> Array:
        """From values that are independent standard normals under the prior."""
        odds = np.exp(np.minimum(_LOG_ODDS_MEAN + _LOG_ODDS_SD * normal[..., :-1], 30))
        return np.concatenate(
            [odds / (1 + odds.sum(axis=-1, keepdims=True)), ndtr(normal[..., -1:])], axis=-1
        )

    def pull_back(self, normal: Array, natural: Array, gradient: Array) -> Array:
        """Turn a gradient by the natural values into one by the normal values."""
        shares, by_share = natural[..., :-1], gradient[..., :-1]
        by_odds = _LOG_ODDS_SD * shares * (by_share - (shares * by_share).sum(axis=-1, keepdims=True))
        by_exact = gradient[..., -1:] * np.exp(-0.5 * normal[..., -1:] ** 2) / np.sqrt(2 * np.pi)
        return np.concatenate([by_odds, by_exact], axis=-1)

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        """Move ratings to the anchors, for values [cells, names] and a seed for each cell."""
        if not self.places:
            return responses
        design, rating = responses.design, responses.rating.copy()
        cumulative = self.bumps(int(design.points[0]) or FINEST_POINTS).cumsum(axis=-1)
        _move(rating, design.first_trial, np.ascontiguousarray(values, np.float64), cumulative, seeds)
        return Responses(design, responses.rt, rating)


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
