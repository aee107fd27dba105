"""What the chains learn of each level in a window of the warm-up, and how they pool it.

They share each level's normal approximation, whose H_j and g_j are then far less noisy. They also compare where the
level lies in each of them, which shows what no single chain can: that it mixes slowly, or sits on a peak with next to
no mass. Once the warm-up is over, the chains are independent.
"""

import math
from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.hessians import with_eigenvalues
from pybcdm.population.sampler.secants import Secants

_USUAL_SHARE = 0.1
_BATCHES = 3
# Curvature under this share of the prior's is mostly noise, or that of rare steep places. Left in, it would hold the
# levels still as the population moves along a ridge.
_FAINT_CURVATURE = 0.25
# In log mass. The estimates' errors are about 2, so a peak that is left hardly ever has a share of 1%.
_FAR_LIGHTER = 8.0
# A level is slow if the batches' means hold this share of the variance of one of its effects. At most so many are.
_SLOW_RATIO = 0.4
_MOST_SLOW = 1 / 8


class LevelRecord:
    """One chain's sums for one grouping, over `n_draws`. A level's position is t_j = b_j + A_j β.

    Attributes:
        position, gradient: [levels, size] the means of t_j, and of the log likelihood's gradient by it.
        energy: [levels] the mean of the negative log posterior of b_j.
        batch_means: [batches, levels, size] of t_j less the mean over the levels, whose slow moves are not its own.
        mean_square: [levels, size] of the same.
        precision: A usual Q.
        hessians: [levels, size, size] the H_j, once it is closed.
        log_masses: [levels] Laplace's estimate for the peak that each lies on, less a constant, once it is closed.
    """

    hessians: Array
    log_masses: Array

    def __init__(self, chain: Chain, index: int, n_draws: int) -> None:
        self.chain = chain
        self.index = index
        self.batch_of = np.arange(n_draws) * _BATCHES // n_draws
        self.n_seen = 0
        shape = chain.of_levels(index).shape
        self.position = np.zeros(shape)
        self.gradient = np.zeros(shape)
        self.energy = np.zeros(shape[0])
        self.batch_means = np.zeros((_BATCHES, *shape))
        self.mean_square = np.zeros(shape)
        levels = chain.levels[index]
        # An SD that happens to be near 0 would hide the likelihood's curvature in that of the prior.
        usual_covariance = np.linalg.inv(chain.problem.prior.covariance_priors[index].usual_precision())
        covariance = (1 - _USUAL_SHARE) * np.linalg.inv(levels.precision) + _USUAL_SHARE * usual_covariance
        self.precision = np.linalg.inv(covariance)
        chain.secants[index] = Secants(levels.hessians, self.precision)

    def observe(self) -> None:
        chain = self.chain
        n_draws = len(self.batch_of)
        batch = self.batch_of[self.n_seen]
        self.n_seen += 1
        position = chain.of_levels(self.index) + chain.shift(self.index)
        centred = position - position.mean(axis=0)
        self.position += position / n_draws
        self.gradient += chain.grad_levels(self.index) / n_draws
        self.energy += chain.potential_energies(self.index) / n_draws
        self.batch_means[batch] += centred / np.count_nonzero(self.batch_of == batch)
        self.mean_square += centred**2 / n_draws

    def close(self) -> None:
        """log mass = -energy - log(|H + Q| / |Q|) / 2"""
        self.hessians = self.chain.secants.pop(self.index).hessians()
        log_ratio = (
            np.linalg.slogdet(self.hessians + self.precision)[1] - np.linalg.slogdet(self.precision)[1]
        )
        self.log_masses = -self.energy - log_ratio / 2


def adopt(records: Sequence[LevelRecord], compares: bool) -> None:
    """Give every chain one grouping's pooled approximation, with g_j = mean(gradient) + H_j mean(t_j).

    If it `compares` them, a level on a far lighter peak than in another chain goes there, and the slow are marked.
    """
    index = records[0].index
    log_masses = np.array([record.log_masses for record in records])
    # Levels that share their trials have no likelihood of their own to compare.
    compares = compares and not records[0].chain.problem.members[index].share_cells()
    is_light = compares & (log_masses < log_masses.max(axis=0) - _FAR_LIGHTER)
    weights = ~is_light / (~is_light).sum(axis=0)

    def pooled(arrays: list[Array]) -> Array:
        return np.einsum("cl,cl...->l...", weights, arrays)

    hessians = with_eigenvalues(
        pooled([record.hessians for record in records]),
        np.linalg.inv(np.mean([np.linalg.inv(record.precision) for record in records], axis=0)),
        lambda eigenvalues: np.maximum(eigenvalues - _FAINT_CURVATURE, 0),
    )
    position = pooled([record.position for record in records])
    linear_terms = pooled([record.gradient for record in records]) + np.einsum(
        "ljk,lk->lj", hessians, position
    )
    chains = [record.chain for record in records]
    _move(chains, index, is_light, heaviest=log_masses.argmax(axis=0))
    is_slow = compares & slowest(variance_ratios(records))
    for chain in chains:
        chain.set_approximation(index, hessians, linear_terms)
        chain.levels[index].is_slow = is_slow


def variance_ratios(records: Sequence[LevelRecord]) -> Array:
    """[levels] the largest share of an effect's variance that lies between the batches of all chains."""
    batch_means = np.concatenate([record.batch_means for record in records])
    variance = np.mean([record.mean_square for record in records], axis=0) - batch_means.mean(axis=0) ** 2
    return (batch_means.var(axis=0) / np.maximum(variance, np.finfo(float).tiny)).max(axis=1)


def slowest(ratios: Array) -> Array:
    """[levels] a mask."""
    ranks = np.argsort(np.argsort(-ratios))
    return (ratios > _SLOW_RATIO) & (ranks < math.ceil(_MOST_SLOW * len(ratios)))


def _move(chains: list[Chain], index: int, is_moved: Array, heaviest: Array) -> None:
    """The levels in `is_moved` [chains, levels] take their position from the chain that is `heaviest` [levels]."""
    positions = np.array([chain.of_levels(index) + chain.shift(index) for chain in chains])
    targets = positions[heaviest, np.arange(len(heaviest))]
    for chain, moved in zip(chains, is_moved, strict=True):
        if moved.any():
            chain.of_levels(index)[moved] = (targets - chain.shift(index))[moved]
            chain.refresh()
