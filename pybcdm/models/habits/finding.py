"""Find a study's anchors and round numbers from its ratings alone, so that every model gets the same ones.

A pile is a stretch of scale points that holds more ratings than the points beside it, for the study as a
whole or for one person. Finding one that is no habit costs little: each person's share of it is estimated.
"""

import numpy as np
from scipy.special import xlogy

from pybcdm.arrays import Array
from pybcdm.models.design import nearest_points
from pybcdm.models.habits.anchors import MAX_ANCHORS, NEAREST_ANCHORS
from pybcdm.models.habits.rounding import MAX_UNITS, multiples
from pybcdm.models.layout import Layout

LANDMARKS = (0.0, 0.5, 1.0)
# How far from a landmark a rating still counts, as a share of the scale: exactly on it, or beside it.
REACHES = (0.0, 0.01, 0.03)
# The z-score and the surplus, as a share of all ratings, that make a pile: for the study, and for one person.
_STUDY = (3.5, 0.003)
_PERSON = (4.5, 0.05)
# How many times as dense as its sides a pile must be. A narrow peak of the decisions may lie anywhere.
_AT_LANDMARK = 1.5
_ELSEWHERE = 2.5
_ON_MULTIPLES = 1.25
# On a coarser scale, one point can hold a condition's whole peak.
FEWEST_POINTS_TO_ROUND = 21
_MOST_MULTIPLES = 50


def point_counts(layout: Layout) -> Array:
    """[people, points]: how often each person used each scale point."""
    trials = layout.trials
    index = trials.person_index * trials.points + layout.responses.point
    return np.bincount(index, minlength=layout.design.people * trials.points).reshape(-1, trials.points)


def find_habits(layout: Layout) -> tuple[list[float], list[float]]:
    """The anchors and the units of rounding, on the user's scale."""
    counts = point_counts(layout)
    low, high = layout.trials.scale
    rows = np.vstack([counts.sum(axis=0), counts])
    is_fine = layout.trials.points >= FEWEST_POINTS_TO_ROUND
    places = [
        place
        for place in LANDMARKS
        if any(
            _is_pile(rows, *_tallies(rows, *zone), _AT_LANDMARK)
            for zone in _zones_about(place, counts.shape[1])
        )
    ]
    units = _round_units(rows, (low, high), places) if is_fine else []
    for place in _lone_piles(rows[0], [multiples(unit, (low, high)) for unit in units]) if is_fine else []:
        if len(places) < MAX_ANCHORS and all(abs(place - other) >= NEAREST_ANCHORS for other in places):
            places.append(place)
    # Six digits name the parameters, and keep dust such as 56.99999999999999 out of them.
    return [float(np.clip(float(f"{low + (high - low) * place:.6g}"), low, high)) for place in places], units


def landmark_scores(counts: Array) -> Array:
    """For each person, the z-score of their plainest pile at the landmarks, one by one or together."""
    zones = np.array([_zones_about(place, counts.shape[1]) for place in LANDMARKS])
    every = np.concatenate([*zones, zones.any(axis=0)])
    return np.max([_score(*_tallies(counts, *zone)) for zone in every], axis=0)


def distances(places: Array | float, points: int) -> Array:
    """[..., points]: how much further each scale point is from a place than the nearest one."""
    distance = np.abs(np.linspace(0, 1, points) - np.expand_dims(places, -1))
    return distance - distance.min(axis=-1, keepdims=True)


def _zones_about(place: float, points: int) -> list[tuple[Array, Array]]:
    """For each reach, the points inside and those beside them."""
    distance = distances(place, points) - 1e-9
    step = 1 / (points - 1)
    return [
        (distance <= reach, (distance > reach) & (distance <= reach + max(2 * reach + 0.02, step)))
        for reach in REACHES
    ]


def _tallies(rows: Array, inside: Array, beside: Array) -> tuple[Array, Array, float]:
    """Each row's counts inside and beside, and the share of both that an even density would put inside."""
    return rows @ inside, rows @ beside, inside.sum() / (inside.sum() + beside.sum())


def _score(within: Array, outside: Array, chance: float) -> Array:
    both = np.maximum(within + outside, 1)
    deviance = xlogy(within, within / (both * chance)) + xlogy(outside, outside / (both * (1 - chance)))
    return np.sign(within - both * chance) * np.sqrt(2 * np.maximum(deviance, 0))


def _is_pile(rows: Array, within: Array, outside: Array, chance: float, ratio: float) -> bool:
    """The first of the `rows` of counts is the study's, and any others are single people's."""
    least_score, least_share = np.array([_STUDY, _PERSON])[np.minimum(np.arange(len(rows)), 1)].T
    expected = outside * chance / (1 - chance)
    is_large = (within > ratio * expected) & (within - expected > least_share * rows.sum(axis=1))
    return bool((is_large & (_score(within, outside, chance) > least_score)).any())


def _sides(points: Array, peers: Array) -> tuple[Array, Array]:
    """The nearest of the sorted `peers` below each point, and above it; the other one where a side has none."""
    below = np.searchsorted(peers, points, "left") - 1
    above = np.searchsorted(peers, points, "right")
    return peers[np.where(below < 0, above, below)], peers[np.where(above == len(peers), below, above)]


def _round_units(rows: Array, scale: tuple[float, float], places: list[float]) -> list[float]:
    """Each is judged on the multiples that no coarser one has, against neighbours that a finer one favours."""
    points = rows.shape[1]
    span = scale[1] - scale[0]
    power = 10.0 ** np.floor(np.log10(span))
    candidates = [float(f"{power * factor:.6g}") for factor in (0.05, 0.1, 0.25, 0.5, 1)]
    marks = {
        unit: nearest_points(multiples(unit, scale), points)
        for unit in candidates
        if 4 <= span / unit <= min(_MOST_MULTIPLES, (points - 1) / 2)
    }
    anchored: Array = distances(np.array(LANDMARKS), points).min(axis=0) < 1e-9
    anchored |= distances(np.array(places), points).min(axis=0, initial=1) < REACHES[-1] + 1e-9
    units: list[float] = []
    for unit, every in marks.items():
        coarser = [mark for other in marks if other > unit for mark in marks[other]]
        unclaimed = np.setdiff1d(every[~anchored[every]], coarser)
        finer = [marks[other] for other in units if np.isin(every, marks[other]).all()]
        if len(unclaimed) < 2:
            continue
        below, above = _sides(unclaimed, finer[-1] if finer else np.arange(points))
        within = rows[:, unclaimed]
        outside = rows[:, below] + rows[:, above]
        # One favourite number is no rounding, so each row's is left out.
        rest = np.arange(len(unclaimed)) != (2 * within - outside).argmax(axis=1)[:, None]
        if _is_pile(rows, (within * rest).sum(axis=1), (outside * rest).sum(axis=1), 1 / 3, _ON_MULTIPLES):
            units.append(unit)
    return units[:MAX_UNITS]


def _lone_piles(counts: Array, marks: list[Array]) -> list[float]:
    """Single points that stand out, as a slider's start does; the largest first. `marks` are the round numbers."""
    roundness = np.zeros(len(counts))
    found = []
    for rank, each in enumerate(marks, start=1):
        roundness[nearest_points(each, len(counts))] = rank
    for point in 1 + np.argsort(-counts[1:-1], kind="stable"):
        sides = _sides(np.array([point]), np.flatnonzero(roundness >= roundness[point]))
        if all(_is_pile(counts[None], counts[[point]], counts[side], 0.5, _ELSEWHERE) for side in sides):
            found.append(point / (len(counts) - 1))
    return found
