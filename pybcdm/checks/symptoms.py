"""Statistics, one value for each participant, that rise when a fit should not be trusted."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.predictive import PredictiveCheck
from pybcdm.likelihood.vouching import weigh
from pybcdm.models.declaration import GUESS_SHARE
from pybcdm.models.priors import flatten
from pybcdm.parallel import map_in_threads
from pybcdm.sampling import valleys
from pybcdm.trials.wording import shown

# How far from a landmark a rating still counts, as a share of the scale: exactly on it, or beside it.
_REACHES = (0.0, 0.01, 0.03)
_FEWEST_WEIGHED, _MOST_WEIGHED = 100, 500


def misfit(check: PredictiveCheck) -> Array:
    """How many standard deviations the log GOF lies above those of the fit's own replicates."""
    own = np.log(check.replicate_gof + 1e-9)
    observed = np.log(check.summary()["gof_total"].to_numpy() + 1e-9)
    # With few replicates their spread is itself unsure; it is seldom below this.
    return (observed - own.mean(axis=1)) / np.maximum(own.std(axis=1, ddof=1), 0.3 / np.sqrt(len(own.T) - 1))


def clusters(check: PredictiveCheck) -> tuple[Array, Array]:
    """The surplus of ratings at the landmarks over the replicates': as a z-score, and as a share of all.

    Both come from the zone, about one landmark or all three, where the surplus is the most surprising.
    """
    design, points = check.fit.layout.design, check.fit.trials.points
    distance = np.abs(np.linspace(0, 1, points) - np.array([[0], [0.5], [1]]))
    distance -= distance.min(axis=1, keepdims=True)
    near = distance <= np.reshape(_REACHES, (-1, 1, 1)) + 1e-9
    zones = (
        np.concatenate([near, near.any(axis=1, keepdims=True)], axis=1).reshape(-1, points).T.astype(np.int32)
    )
    counts = np.add.reduceat(check.observed_points * design.counts[:, None], design.first_cell[:-1])
    observed, replicated = counts @ zones, check.point_counts @ zones
    # Square roots give small counts an even variance.
    roots = np.sqrt(replicated + 0.375)
    scores = (np.sqrt(observed + 0.375) - roots.mean(axis=1)) / np.maximum(roots.std(axis=1, ddof=1), 0.35)
    share = (observed - replicated.mean(axis=1)) / counts.sum(axis=1, keepdims=True)
    scores = np.where(share >= 0.03, scores, np.minimum(scores, 1))
    worst = scores.argmax(axis=1)[:, None]
    return np.take_along_axis(scores, worst, 1)[:, 0], np.take_along_axis(share, worst, 1)[:, 0]


def nearest_bounds(fit: Draws) -> tuple[Array, list[str]]:
    """The least distance of a posterior mean from a bound that it leans on, as a share of the prior's range.

    Also that parameter and bound, in words. An end of the model's own domain, as 0 is for `z2`, cuts
    nothing off and does not count. The distance is 1 where nothing leans on a bound.
    """
    prior, design = fit.prior, fit.layout.design
    ends = [
        (prior.free.index(parameter.name), side, f"{parameter.name} at its {word} bound")
        for parameter in prior.model.parameters
        if parameter.name in prior.free and parameter != GUESS_SHARE
        for side, word in enumerate(("lower", "upper"))
        if not np.isclose(prior.bounds(parameter.name)[side], parameter.domain[side])
    ]
    distances, words = np.ones(design.people), [""] * design.people
    for person in range(design.people):
        values = fit.values[design.cells_at(person), :, : len(prior.model.names)]
        quantiles = prior.quantiles(values.astype(np.float64))
        means, sds = quantiles.mean(axis=1), quantiles.std(axis=1)
        for column, side, word in ends:
            gap = np.abs(means[:, column] - side)
            # A density that still rises at the bound has its mean within about 1.3 sd of it.
            leaning = np.where(gap < 1.4 * sds[:, column], gap, 1).min()
            # Each further condition is a further chance of a true value beside the bound.
            leaning *= len(gap) if prior.free[column] in prior.varying else 1
            if leaning < distances[person]:
                distances[person], words[person] = leaning, word
    return distances, words


def separate_peaks(fit: Draws, people: Array) -> tuple[Array, list[str]]:
    """The share of a person's draws in the smaller of two separate peaks, and the value that shows them, in words.

    The share is 0 with one peak, and NaN for people not asked for or with too few draws.
    """
    layout, shared = fit.layout, fit.shared
    shares, words = np.full(layout.design.people, np.nan), [""] * layout.design.people

    def look(person: int) -> None:
        cells = layout.design.cells_at(person)
        columns = fit.columns(cells)
        keys = [
            (name, cell) for name, own in columns.items() for cell in range(1 if name in shared else len(own))
        ]
        found = valleys.smaller_peak(np.array([columns[name][cell] for name, cell in keys]))
        (name, cell), shares[person] = keys[found.argmax()], found.max()
        condition = fit.trials.conditions[layout.condition_of_cell[cells][cell]]
        words[person] = name if name in shared else f"{name} in condition {shown(condition)}"

    if fit.values.shape[1] >= valleys.FEWEST_DRAWS:
        list(map_in_threads(look, people.tolist(), "Looking for separate peaks"))
    return shares, words


def likelihood_shift(fit: Draws, people: Array, log_density: Array) -> Array:
    """The root mean square of how far importance weights move amortized means, in posterior sds, for `people`.

    `log_density` [everyone, draws] is the network's. NaN without a likelihood or with too few draws to weigh.
    """
    if fit.likelihood is None or fit.values.shape[1] < _FEWEST_WEIGHED:
        return np.full(len(people), np.nan)

    def measure(person: int) -> float:
        values = fit.person_values(person)[:_MOST_WEIGHED].astype(np.float64)
        normal = flatten(fit.prior.to_normal(values), len(fit.prior.shared))
        return weigh(fit.scorer(person), values, normal, log_density[person, :_MOST_WEIGHED]).typical_shift

    return np.array(list(map_in_threads(measure, people.tolist(), "Consulting the likelihood")))
