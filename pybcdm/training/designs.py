"""The distribution of study designs that the networks meet in training: all within the limits, the usual
ones most often."""

import numpy as np

from pybcdm.arrays import Array, offsets_of, owners_of
from pybcdm.models.design import Design
from pybcdm.networks.limits import DesignLimits
from pybcdm.trials.limits import DEFAULT_RT_RANGE


def draw_designs(limits: DesignLimits, people: int, rng: np.random.Generator) -> Design:
    conditions = _draw_counts(limits.conditions, people, rng, usual=3.5, spread=0.85, evenly=0.1)
    largest = _draw_counts(limits.trials, people, rng, usual=40, spread=0.85, evenly=0.2)
    fewest = -(-limits.min_trials_per_person // conditions)
    largest = np.maximum(largest, fewest)

    kind = rng.random(people)
    log_imbalance = np.select([kind < 0.25, kind < 0.7], [0.0, 0.3], rng.exponential(1.5, people))
    log_imbalance = np.minimum(log_imbalance, np.log(largest / limits.trials[0]))
    person = owners_of(conditions)
    counts = np.rint(largest[person] * np.exp(-log_imbalance[person] * rng.random(len(person))))
    too_few = np.add.reduceat(counts, offsets_of(conditions)[:-1]) < limits.min_trials_per_person
    counts = np.where(too_few[person], np.maximum(counts, fewest[person]), counts).astype(np.int64)

    low, high = limits.lower_cut
    lower = np.select(
        [rng.random(people) < 0.65, rng.random(people) < 0.15],
        [np.clip(DEFAULT_RT_RANGE[0], low, high), low],
        low + (high - low) * rng.random(people) ** 1.5,
    )
    upper = np.where(
        rng.random(people) < 0.35, limits.upper_cut[1], _log_uniform(limits.upper_cut, people, rng)
    )
    coarse = np.rint(_log_uniform((limits.points[0] - 0.49, limits.points[1] + 0.49), people, rng))
    points = np.where(rng.random(people) < 0.55, limits.points[1], coarse).astype(np.int64)
    return Design(conditions, counts, np.stack([lower, upper], axis=1), points)


def _draw_counts(
    bounds: tuple[int, int], size: int, rng: np.random.Generator, usual: float, spread: float, evenly: float
) -> Array:
    """Log-normal about the usual count, except for a share that covers the whole range."""
    counts = np.arange(bounds[0], bounds[1] + 1)
    typical = np.exp(-0.5 * (np.log(counts / usual) / spread) ** 2) / counts
    broad = counts**-0.8
    return rng.choice(counts, size, p=(1 - evenly) * typical / typical.sum() + evenly * broad / broad.sum())


def _log_uniform(bounds: tuple[float, float], size: int, rng: np.random.Generator) -> Array:
    return bounds[0] * (bounds[1] / bounds[0]) ** rng.random(size)
