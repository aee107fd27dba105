"""A value's mean over the population, for each posterior draw.

For rows r with weights w_r, and the value f of the link values:

    mean = Σ_r w_r E f(η_r),    η_r ~ N(X_r β, Σ_groupings Z_r Σ Z_r'),

where the expectation is over new participants and items. It is taken by randomised quasi-Monte Carlo. Each batch of
draws has fresh points, so their error averages out of an estimate and stays in its interval. All averages share the
points, so it largely cancels in a contrast. The part of f that is linear in η is exact.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from pybcdm.arrays import Array
from pybcdm.population.design import Block, PopulationDesign
from pybcdm.population.posterior import Snapshot
from pybcdm.population.settings import Rows
from pybcdm.population.values import POINTS, Value
from pybcdm.seeds import generator

_BATCHES = 40
_SOBOL_BITS = 30


@dataclass(frozen=True)
class Average:
    """For a value that depends on d link values.

    Attributes:
        draws: [draws] in natural units.
        mean_rows: For each of the d, Σ_r w_r X_r.
        gradient: [draws, d] the mean slope of the value in each, if it was asked for.
    """

    draws: Array
    mean_rows: list[Array]
    gradient: Array

    def halfway_to(self, other: "Average") -> "Average":
        return Average(
            draws=(self.draws + other.draws) / 2,
            mean_rows=[(one + two) / 2 for one, two in zip(self.mean_rows, other.mean_rows, strict=True)],
            gradient=(self.gradient + other.gradient) / 2,
        )


class Averager:
    """For one value, and the `kept` draws."""

    def __init__(self, design: PopulationDesign, value: Value, kept: Snapshot) -> None:
        self.design = design
        self.value = value
        self.kept = kept
        self.fixed = [design.fixed[index] for index in value.parameters]
        self._random = [
            [block for block in grouping.blocks if block.parameter in value.parameters]
            for grouping in design.groupings
        ]

    def is_estimable(self, rows: Rows) -> bool:
        random = [block for blocks in self._random for block in blocks if not _is_nested(block)]
        n_rows = len(rows.weights)
        return all(
            block.basis.is_estimable(rows.predictors, n_rows).all() for block in (*self.fixed, *random)
        )

    def average(self, rows: Rows, with_gradient: bool = False, ranked_as: Rows | None = None) -> Average:
        """With `ranked_as`, the points fall on the same rows as they do there, as a finite difference needs."""
        n_draws = len(self.kept.effects)
        if not self.fixed:
            return Average(self.value.at_needed(np.empty((n_draws, 0))), [], np.empty((n_draws, 0)))
        matrices = [_matrix(block, rows) for block in self.fixed]
        mean_rows = [rows.weights @ matrix for matrix in matrices]
        random_matrices = [[_matrix(block, rows) for block in blocks] for blocks in self._random]
        ranking = self._ranking(ranked_as or rows)
        cumulative = rows.weights[ranking].cumsum()
        draws = np.empty(n_draws)
        gradient = np.full((n_draws, len(self.fixed)), np.nan)
        for number, batch in enumerate(np.array_split(np.arange(n_draws), min(_BATCHES, n_draws))):
            uniforms = _points(1 + len(self.fixed), number)[: self.value.points]
            chosen = ranking[np.searchsorted(cumulative, uniforms[:, 0] * cumulative[-1])]
            means = self._link_means(batch, [matrix[chosen] for matrix in matrices], mean_rows)
            distinct, place = np.unique(chosen, return_inverse=True)
            cholesky = self._link_cholesky(batch, random_matrices, distinct)[:, place]
            deviations = np.einsum("dpij,pj->dpi", cholesky, ndtri(uniforms[:, 1:]))
            linked = np.concatenate([means + deviations, means - deviations], axis=1)
            values = self.value.at_needed(linked)
            draws[batch] = values.mean(axis=1)
            if with_gradient:
                gradient[batch] = self.value.gradient(linked, values).mean(axis=1)
        return Average(draws, mean_rows, gradient)

    def _ranking(self, rows: Rows) -> Array:
        """The rows by their link values, which spreads the points well and ignores the order of the levels."""
        linked = [
            _matrix(block, rows) @ self.kept.effects[:, block.place].mean(axis=0) for block in self.fixed
        ]
        return np.lexsort(np.round(linked, 9))

    def _link_means(self, batch: Array, matrices: Sequence[Array], mean_rows: Sequence[Array]) -> Array:
        """X β [draws, points, d]. The points' rows are first moved so that their mean is exactly that of all."""
        means = []
        for block, matrix, mean_row in zip(self.fixed, matrices, mean_rows, strict=True):
            means.append(self.kept.effects[batch, block.place] @ (matrix - matrix.mean(axis=0) + mean_row).T)
        return np.stack(means, axis=-1)

    def _link_cholesky(self, batch: Array, matrices: Sequence[Sequence[Array]], rows: Array) -> Array:
        """The Cholesky factor [draws, rows, d, d] of the sum of Z Σ Z' over the groupings."""
        size = len(self.fixed)
        covariance = np.zeros((len(batch), len(rows), size, size))
        for roots, blocks, block_matrices in zip(self.kept.roots, self._random, matrices, strict=True):
            if not blocks:
                continue
            loadings = np.zeros((len(batch), len(rows), size, roots.shape[-1]))
            for block, matrix in zip(blocks, block_matrices, strict=True):
                position = self.value.parameters.index(block.parameter)
                loadings[:, :, position] += matrix[rows] @ roots[batch, block.place]
            covariance += loadings @ loadings.swapaxes(-1, -2)
        # The small ridge allows for a parameter without any spread.
        ridge = 1e-12 * covariance.diagonal(axis1=-2, axis2=-1)[..., None] + 1e-30
        return np.linalg.cholesky(covariance + ridge * np.eye(size))


def _is_nested(block: Block) -> bool:
    return block.bar is not None and block.bar.is_nested


def _matrix(block: Block, rows: Rows) -> Array:
    """[rows, the block's columns]. A nested term's cells all have one SD, so its first stands for any."""
    n_rows = len(rows.weights)
    if _is_nested(block):
        return np.tile(np.eye(1, len(block.basis.columns)), (n_rows, 1))
    return block.basis.matrix(rows.predictors, n_rows)


@lru_cache(maxsize=4 * _BATCHES)
def _points(dimensions: int, batch: int) -> Array:
    """[points, dimensions] inside the unit cube: Sobol's, with a random digital shift."""
    digits = (qmc.Sobol(dimensions, scramble=False).random(POINTS) * 2**_SOBOL_BITS).astype(np.int64)
    shift = generator("averages", batch).integers(2**_SOBOL_BITS, size=dimensions)
    return ((digits ^ shift) + 0.5) / 2**_SOBOL_BITS
