"""What the networks that know habits see: version 2 of the features. The people share a scale and their habits.

A cell is described by version 1's features, once first estimates of practice and of anchoring are taken out of its
trials; then by what was taken out. Each pile of each cell has features of its own.

Bundles are trained on these exact numbers, and those of `pace` and `unmixing`.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.design import Responses, nearest_points
from pybcdm.models.habits.anchor_bells import CONDITION_SD, LOG_ODDS_MEAN
from pybcdm.models.habits.finding import LANDMARKS, distances
from pybcdm.models.habits.rounding import multiples
from pybcdm.models.priors import Prior
from pybcdm.networks.features import FEATURE_COUNT, describe_cells
from pybcdm.networks.habits.known import KnownHabits
from pybcdm.networks.habits.pace import PACE_FEATURES, Pace, pace_of
from pybcdm.networks.habits.unmixing import Unmixed, unmix, without_anchoring
from pybcdm.networks.inputs import inputs_about

HABIT_FEATURE_VERSION = 2

# The outer edges of the zones about an anchor, on either side, as shares of the scale.
_ZONE_EDGES = (0.015, 0.025, 0.045, 0.085)
_ZONES = 1 + 2 * len(_ZONE_EDGES)
_NEAR_ZONES = _ZONES - 2
_KNOTS = 11
HABIT_FEATURE_COUNT = FEATURE_COUNT + PACE_FEATURES + 2 * _KNOTS + (2 * _ZONES + 1) + 12
PILE_FEATURE_COUNT = 4 * _ZONES + 16


@dataclass(frozen=True)
class Described:
    """Some people's trials, and all that the networks are shown of them."""

    responses: Responses
    habits: KnownHabits

    @cached_property
    def pace(self) -> Pace:
        practice = self.habits.practice
        return pace_of(self.responses, None if practice is None else practice.terms(self.responses)[0])

    @cached_property
    def unmixed(self) -> Unmixed:
        return unmix(self.responses, self.habits.anchors)

    @cached_property
    def cells(self) -> tuple[Array, Array]:
        """Features [cells, HABIT_FEATURE_COUNT], and landmarks as in `describe_cells`."""
        rating = without_anchoring(self.responses, self.unmixed.free)
        plain, landmarks = describe_cells(replace(self.responses, rt=self.pace.rt, rating=rating))
        features = np.hstack([plain, self.pace.features, *self._slider_features()], dtype=np.float32)
        return features, landmarks

    def posterior_inputs(self, prior: Prior) -> dict[str, Array]:
        """As in `networks.inputs`, with columns for FURTHER_SHARED after the prior's shared ones."""
        inputs = inputs_about(prior, *self.cells)
        person = self.responses.design.person_of_cell
        further = {
            "guess": [self.pace.score[person], np.zeros(len(person))],
            "width": [self.pace.error[person], np.ones(len(person))],
        }
        at = [len(prior.shared)] * 2
        return inputs | {
            name: np.insert(inputs[name], at, np.transpose(each), 1) for name, each in further.items()
        }

    def pile_inputs(self) -> dict[str, Array]:
        """features: [cells, piles, PILE_FEATURE_COUNT].
        counts: [cells, piles, 2 * 2] what the count of its bumps, and that of all ratings near it, say of an anchor's
            log odds. Each has a value and a log precision, in SDs of a condition from the prior's mean.
        """
        unmixed = self.unmixed
        design = self.responses.design
        points = self.responses.points
        zones = _pile_zones(self.habits, points)
        shape = (len(design.counts), self.habits.n_piles, -1)
        observed = (unmixed.counts @ zones).reshape(shape)
        expected = (unmixed.expected @ zones).reshape(shape)
        no_units = [(0, 0), (0, len(self.habits.rounding.units)), (0, 0)]
        anchored = np.pad(unmixed.anchored.transpose(0, 2, 1), no_units)
        n_free = (design.counts - anchored.sum(axis=(1, 2))).clip(0)[:, None, None]
        tallies = [
            (observed, expected, anchored),
            tuple(self._person_totals(each) for each in (observed, expected, anchored)),
        ]
        parts = [np.log(design.counts)[:, None, None], np.log1p(n_free), np.log(points)]
        parts += [np.log(design.conditions[design.person_of_cell])[:, None, None], self._pile_kinds()]
        for seen, smooth, bumps in tallies:
            parts += [np.log1p(seen), np.log((seen + 0.5) / (smooth + 0.5)), np.log(bumps + 0.3)]
        near = observed[..., :_NEAR_ZONES].sum(axis=2, keepdims=True)
        counts = [
            *_as_log_odds(anchored.sum(axis=2, keepdims=True), n_free),
            *_as_log_odds(near, design.counts[:, None, None] - near),
        ]
        columns = [
            np.broadcast_to(part, (*shape[:2], *(np.shape(part)[-1:] or [1]))) for part in parts + counts
        ]
        features = np.concatenate(columns, axis=-1, dtype=np.float32)
        return {"features": features, "counts": features[..., -len(counts) :]}

    def near_shares(self) -> Array:
        """[people, piles] the share of the ratings in the zones nearest each."""
        design = self.responses.design
        zones = _pile_zones(self.habits, self.responses.points).reshape(-1, self.habits.n_piles, _ZONES)
        totals = np.add.reduceat(self.unmixed.counts, design.first_cell[:-1])
        return totals @ zones[..., :_NEAR_ZONES].sum(axis=2) / totals.sum(axis=1, keepdims=True)

    def _pile_kinds(self) -> Array:
        """[piles, 4]: whether it is a unit, and its size; an anchor's place, and whether that is an end."""
        rounding = self.habits.rounding
        anchors = [
            (0, 0, place - 0.5, min(place, 1 - place) < 1e-6) for place in self.habits.anchors.positions
        ]
        units = [(1, np.log(unit / np.ptp(rounding.scale)), 0, 0) for unit in rounding.units]
        return np.array([*anchors, *units], np.float64)

    def _slider_features(self) -> list[Array]:
        """The ratings as they were given, and what was taken for anchored or may be rounded."""
        unmixed = self.unmixed
        points = self.responses.points
        n_trials = self.responses.design.counts[:, None]
        places = np.linspace(0, 1, points)
        shares = unmixed.counts / n_trials
        taken = shares * (1 - unmixed.free)
        n_free = (unmixed.counts * unmixed.free).sum(axis=1)
        mean = shares @ places
        variance = np.maximum(shares @ places**2 - mean**2, 0)
        by_bump = unmixed.anchored.sum(axis=2)
        anchors = _knots(self.habits.anchors.positions).sum(axis=0)
        on_multiples, chance, largest_unit = self._rounding()
        scalars = [
            np.log(n_free + 0.5),
            np.sqrt(taken.sum(axis=1)),
            mean,
            np.log(variance + 1e-5) / 2,
            *np.log1p(by_bump).T,
            *np.log1p(self._person_totals(by_bump)).T,
            np.full(len(mean), len(self.habits.anchors) > 0),
            on_multiples,
            np.full(len(mean), chance),
            np.full(len(mean), largest_unit),
        ]
        return [
            np.sqrt(taken @ _knots(places)),
            np.tile(anchors, (len(mean), 1)),
            np.sqrt(shares @ _landmark_zones(points)),
            np.transpose(scalars),
        ]

    def _rounding(self) -> tuple[Array, float, float]:
        """For the largest unit: each cell's person's share of decisions on its multiples, chance's, and its size."""
        rounding = self.habits.rounding
        decisions = self._person_totals(self.unmixed.counts * self.unmixed.free)
        if not rounding.units:
            return np.zeros(len(decisions)), 0.0, 0.0
        points = self.responses.points
        marks = np.unique(nearest_points(multiples(rounding.units[-1], rounding.scale), points))
        share = decisions[:, marks].sum(axis=1) / (decisions.sum(axis=1) + 1)
        return share, len(marks) / points, rounding.units[-1] / np.ptp(rounding.scale)

    def _person_totals(self, by_cell: Array) -> Array:
        """For each cell, the sum over its person's."""
        design = self.responses.design
        return np.add.reduceat(by_cell, design.first_cell[:-1])[design.person_of_cell]


def _as_log_odds(taken: Array, left: Array) -> tuple[Array, Array]:
    taken = taken + 0.15
    left = left + 0.5
    log_odds = (np.log(taken / left) - LOG_ODDS_MEAN) / CONDITION_SD
    return log_odds, np.log(CONDITION_SD**2 * taken * left / (taken + left))


def _knots(places: Array) -> Array:
    """[places, _KNOTS] a soft histogram's weights."""
    return np.maximum(1 - np.abs(places[:, None] * (_KNOTS - 1) - np.arange(_KNOTS)), 0)


def _zones_about(place: float, points: int) -> Array:
    """[points, _ZONES]: the nearest point, then each zone below and above. On a coarse scale, one point a zone."""
    distance = distances(place, points)
    rank = np.rint(distance * (points - 1))
    ring = np.minimum(np.searchsorted(_ZONE_EDGES, distance) + 1, rank)
    zone = np.where(rank == 0, 0, 2 * ring - (np.linspace(0, 1, points) < place))
    return (zone[:, None] == np.arange(_ZONES)).astype(np.float64)


@lru_cache(maxsize=128)
def _landmark_zones(points: int) -> Array:
    """Those about the ends and the middle, less the ones beyond the ends."""
    low, middle, high = (_zones_about(place, points) for place in LANDMARKS)
    return np.hstack([low[:, ::2], middle, high[:, :1], high[:, 1::2]])


@lru_cache(maxsize=16)
def _pile_zones(habits: KnownHabits, points: int) -> Array:
    """[points, piles * _ZONES]. A unit's zones leave the anchors' points out.

    They are its multiples that no other unit has, those that a larger one has, those that only smaller ones have
    too, the other units' multiples, and the remaining points.
    """
    anchors = [_zones_about(place, points) for place in habits.anchors.positions]
    is_free = sum((zones[:, 0] for zones in anchors), np.zeros(points)) == 0
    rounding = habits.rounding
    is_multiple = np.zeros((len(rounding.units), points), bool)
    for row, unit in zip(is_multiple, rounding.units, strict=True):
        row[nearest_points(multiples(unit, rounding.scale), points)] = True
    units = []
    for index, own in enumerate(is_multiple):
        smaller = is_multiple[:index].any(axis=0)
        larger = is_multiple[index + 1 :].any(axis=0)
        zone = np.select([own & larger, own & smaller, own, smaller | larger], [1, 2, 0, 3], 4)
        units.append((zone[:, None] == np.arange(_ZONES)) & is_free[:, None])
    return np.hstack([*anchors, *units], dtype=np.float64)
