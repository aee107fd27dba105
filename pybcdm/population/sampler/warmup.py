"""Bring a chain from a rough start to the posterior, and learn its metrics on the way."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.errors import DataError
from pybcdm.models.declaration import NON_DECISION_TIME
from pybcdm.population.formulas import INTERCEPT, PARTICIPANT
from pybcdm.population.priors import standardised
from pybcdm.population.sampler.chain import Chain, NonCentredTarget
from pybcdm.population.sampler.levels import energies
from pybcdm.sampling.gaussians import matrix_power

_CLIMBS = 4
_NEWTON_STEPS = 7
_LATE = 0.85
_CLEARLY_HIGHER = 0.5
# Each window's iterations, and how often in it the curvature is measured. The last only tunes the steps.
_WINDOWS = ((15, 1), (25, 2), (40, 3), (60, 4), (30, 0))
WARM_UP = sum(length for length, _ in _WINDOWS)
# In the standard deviations of the present metric.
_PROBE = 0.3


def warm_up(chain: Chain) -> Iterator[int]:
    """Yields the number of iterations done, often enough to be interrupted."""
    _start(chain)
    for _ in range(_CLIMBS):
        for index in range(len(chain.levels)):
            _climb(chain, index)
            chain.slide(index)
            yield 0
    done = 0
    for length, looks in _WINDOWS:
        if done == _WINDOWS[0][0]:
            yield from (done for _ in _try_late_starts(chain))
        seen: list[list[Array]] = [[] for _ in chain.levels]
        sums = [np.zeros((2, *each.pull.shape)) for each in chain.levels]
        for iteration in range(length):
            chain.iterate(
                1.5 / np.sqrt(iteration + 3 + 20 * (looks == 0)), with_population=done > _WINDOWS[0][0]
            )
            done += 1
            yield done
            if looks and iteration >= length // 3:
                for index, own in enumerate(sums):
                    own += _position_and_slope(chain, index)
                    if (length - 1 - iteration) % (2 * length // (3 * looks) + 1) == 0:
                        seen[index].append(_curvature(chain, index))
        if looks:
            for index, (levels, own) in enumerate(zip(chain.levels, sums, strict=True)):
                chain.set_curvature(
                    index, _bent_upwards(np.mean(seen[index], axis=0), levels.precision, False)
                )
                position, slope = own / (length - length // 3)
                levels.pull = slope + np.einsum("ljk,lk->lj", levels.curvature, position)
            yield from (
                done for _ in _learn_population_metric(chain, done > sum(each for each, _ in _WINDOWS[:2]))
            )


def _start(chain: Chain) -> None:
    """Near the prior's centre, with the direction from a regression of the ratings, and `ter` below most RTs."""
    problem = chain.problem
    log_likelihood = chain.problem.log_likelihood
    model = log_likelihood.scales.prior.model
    responses = log_likelihood.responses
    chain.effects[:] = problem.prior.mean
    for scale, block in zip(log_likelihood.scales.each, problem.design.fixed, strict=True):
        if scale.name == model.direction:
            target = responses.rating * model.rating_span
        elif scale.name == NON_DECISION_TIME.name:
            target = np.full(len(responses.rt), scale.to_link(0.6 * np.quantile(responses.rt, 0.02)))
        else:
            target = np.full(
                len(responses.rt), scale.centre + 0.05 * scale.span * chain.rng.standard_normal()
            )
        matrix = block.basis.fitted_matrix[log_likelihood.trials] @ standardised(block)[0]
        chain.effects[block.place] = np.linalg.lstsq(matrix, target, rcond=None)[0]
    chain.refresh()
    if not np.isfinite(chain.point.gradient).all():
        raise DataError(
            "The likelihood is not finite for these trials. Check `rt_unit`, `rt_range` and `priors`."
        )


def _position_and_slope(chain: Chain, index: int) -> Array:
    return np.array(
        [chain.of_levels(index) + chain.shift(index), chain.of_levels(index, chain.point.gradient)]
    )


def _curvature(chain: Chain, index: int) -> Array:
    """Each level's likelihood's, from gradients a short way off along each of its metric's axes."""
    here = chain.point
    factors = np.triu(chain.factor(index, chain.levels[index].precision))
    axes = np.linalg.inv(factors)
    slopes = chain.of_levels(index, here.gradient)
    changes = np.empty(factors.shape)
    for axis in range(factors.shape[1]):
        chain.point = here.copy()
        probe = _PROBE * chain.rng.choice([-1, 1])
        chain.of_levels(index)[:] += probe * axes[..., axis]
        chain.refresh()
        changes[..., axis] = (slopes - chain.of_levels(index, chain.point.gradient)) / probe
    chain.point = here
    # Made symmetric along those axes, where a stiff direction's error does not swamp a soft one.
    whitened = axes.transpose(0, 2, 1) @ np.nan_to_num(changes, posinf=0, neginf=0)
    return factors.transpose(0, 2, 1) @ (whitened + whitened.transpose(0, 2, 1)) @ factors / 2


def _bent_upwards(curvature: Array, precision: Array, mirrored: bool) -> Array:
    """Without negative curvature: it is dropped, or `mirrored` to keep a climb's steps short."""
    root = np.linalg.cholesky(precision)
    inverse = np.linalg.inv(root)
    values, vectors = np.linalg.eigh(inverse @ curvature @ inverse.T)
    axes = root @ vectors
    return (axes * (np.abs(values) if mirrored else np.maximum(values, 0))[:, None]) @ axes.transpose(0, 2, 1)


def _climb(chain: Chain, index: int, held: int | None = None) -> None:
    """Newton's steps for all levels at once, each with a length of its own. One effect may be `held` still."""
    levels = chain.levels[index]
    chain.set_curvature(index, _bent_upwards(_curvature(chain, index), levels.precision, True))
    stiffness = np.diag(1e9 * (np.arange(len(levels.precision)) == held))
    covariances = np.linalg.inv(levels.curvature + levels.precision + stiffness)
    lengths = np.full(len(levels.steps), 0.5)
    for _ in range(_NEWTON_STEPS):
        before = _depths(chain, index)
        start = chain.of_levels(index).copy()
        slopes = chain.of_levels(index, chain.point.gradient) - start @ levels.precision
        moves = np.einsum("ljk,lk->lj", covariances, slopes)
        reach = np.abs(moves * np.sqrt(levels.precision.diagonal())).max(axis=1)
        chain.of_levels(index)[:] += np.minimum(lengths, 1 / np.maximum(reach, 1e-9))[:, None] * moves
        chain.refresh()
        better = _depths(chain, index) < before
        chain.of_levels(index)[~better] = start[~better]
        chain.refresh()
        lengths = np.where(
            better, np.minimum(1.5 * lengths, 1.5), 0.3 * np.minimum(lengths, 1 / np.maximum(reach, 1))
        )


def _depths(chain: Chain, index: int) -> Array:
    own = chain.of_levels(index)
    of_trial = chain.problem.members[index].of_trial
    return energies(chain.point.pointwise, of_trial, own, chain.levels[index].precision, np.zeros(own.shape))


def _try_late_starts(chain: Chain) -> Iterator[None]:
    """A slow person may be cautious or have a long `ter`, and a chain hardly crosses from one peak to the other.
    So each climbs both from where they are and from a `ter` just under their quickest RTs, and takes the higher."""
    log_likelihood = chain.problem.log_likelihood
    people = chain.problem.design.groupings[:1]
    for block in (block for each in people if each.name == PARTICIPANT for block in each.blocks):
        scale = log_likelihood.scales.each[block.parameter]
        levels = chain.levels[0]
        if scale.name != NON_DECISION_TIME.name or INTERCEPT not in block.basis.terms:
            continue
        here = chain.of_levels(0).copy()
        curvature = levels.curvature
        place = block.place.start
        quickest = (
            pd.Series(log_likelihood.responses.rt).groupby(chain.problem.members[0].of_trial).quantile(0.03)
        )
        late = np.array([scale.to_link(_LATE * each) for each in quickest]) - chain.shift(0)[:, place]
        depths = []
        for ter in (here[:, place], late):
            chain.of_levels(0)[:] = here
            chain.of_levels(0)[:, place] = ter
            chain.refresh()
            for held in (place, place, place, None, None):
                _climb(chain, 0, held)
                yield
            depths.append(_depths(chain, 0))
        stays = ~(depths[1] < depths[0] - _CLEARLY_HIGHER)
        chain.of_levels(0)[stays] = here[stays]
        chain.set_curvature(0, np.where(stays[:, None, None], curvature, levels.curvature))
        chain.refresh()


def _learn_population_metric(chain: Chain, blended: bool) -> Iterator[None]:
    """From the curvature along the present metric's axes; `blended` with that metric once it is worth it."""
    here = chain.point.copy()
    carried = NonCentredTarget(chain)
    rows = []
    for axis in chain.root.T:
        probe = _PROBE * chain.rng.choice([-1, 1])
        with np.errstate(all="ignore"):
            rows.append(
                (carried.at_start[1] - carried.move_to(carried.start + probe * axis)[1]) @ chain.root / probe
            )
        yield
    chain.point = here
    whitened = np.nan_to_num(rows, posinf=0, neginf=0)
    whitened = matrix_power((whitened + whitened.T) @ (whitened + whitened.T) / 4, 0.5)
    whitened = 0.6 * whitened + 0.4 * np.eye(len(whitened)) if blended else whitened
    least = block_diag(
        chain.problem.effects_prior[1], *(np.diag(each.least_precision) for each in chain.problem.transforms)
    )
    widest = np.linalg.inv(np.linalg.cholesky(least)).T
    relative = np.linalg.solve(chain.root, widest)
    chain.root = widest @ matrix_power(relative.T @ whitened @ relative, -0.5, least=1)
