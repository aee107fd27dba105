"""Which of the population's effects a grouping's levels could take over, and the move that this allows.

Raising such an effect and lowering the levels' to match changes no trial, so along that line the posterior is
the priors' product: normal, and drawn from directly.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.design import Block, Grouping, PopulationDesign
from pybcdm.population.standardisation import standardised

# What counts as 0: a relative eigenvalue of Z'Z, an entry of A, and a squared residual for each trial.
_RANK_TOLERANCE = 1e-10
_ENTRY_TOLERANCE = 1e-9
_RESIDUAL_TOLERANCE = 1e-11


class NormalPrior(NamedTuple):
    """Of the population's effects: `mean` [effects] and `precision` [effects, effects]."""

    mean: Array
    precision: Array


class Absorption:
    """A_j = (Z_j'Z_j)⁺ Z_j'X_j maps the population's effects to the nearest effects of level j.

    X_j and Z_j are the population's and the level's design matrices, over the level's trials.

    Attributes:
        entries: [levels, places] the A_j, which are sparse alike.
        row, column: [places] where the entries stand in A_j.
        exact: The population's effects for which Z_j A_j = X_j in every level.
    """

    def __init__(self, design: PopulationDesign, grouping: Grouping) -> None:
        order = np.argsort(grouping.levels.codes, kind="stable")
        level_ends = np.cumsum(np.bincount(grouping.levels.codes))[:-1]
        entries = []
        rows = []
        columns = []
        exact = []
        for fixed in design.fixed:
            blocks = [block for block in grouping.blocks if block.parameter == fixed.parameter]
            if not blocks:
                continue
            level_matrix = _design_matrix(blocks, order)
            fixed_matrix = _design_matrix([fixed], order)
            pairs = list(
                zip(np.split(level_matrix, level_ends), np.split(fixed_matrix, level_ends), strict=True)
            )
            gram = np.array([z.T @ z for z, _ in pairs])
            cross = np.array([z.T @ x for z, x in pairs])
            projection = np.linalg.pinv(gram, _RANK_TOLERANCE, hermitian=True) @ cross
            residual = np.square(fixed_matrix).sum(axis=0) - np.einsum("lrc,lrc->c", projection, cross)
            row, column = np.nonzero((np.abs(projection) > _ENTRY_TOLERANCE).any(axis=0))
            entries.append(projection[:, row, column])
            rows.append(np.concatenate([np.r_[block.place] for block in blocks])[row])
            columns.append(fixed.place.start + column)
            exact.append(fixed.place.start + np.flatnonzero(residual < _RESIDUAL_TOLERANCE * len(order)))
        self.entries = np.hstack(entries)
        self.row = np.concatenate(rows)
        self.column = np.concatenate(columns)
        self.exact = np.concatenate(exact)
        self._to_rows = np.eye(grouping.size)[self.row]
        self._to_columns = np.eye(design.effects)[self.column]
        self._gram = self.entries.T @ self.entries
        self._to_exact = self._to_columns[:, self.exact]

    def shift(self, effects: Array) -> Array:
        """A_j β for each level: from [effects] to [levels, size]."""
        return self.entries @ (effects[self.column, None] * self._to_rows)

    def gather(self, grad_shift: Array) -> Array:
        """Σ_j A_j' g_j, the transpose of `shift`: from [levels, size] to [effects]."""
        return np.einsum("lp,lp->p", self.entries, grad_shift[:, self.row]) @ self._to_columns

    def slide(
        self,
        effects: Array,
        level_effects: Array,
        precision: Array,
        prior: NormalPrior,
        rng: np.random.Generator,
    ) -> None:
        """Move to β + δ and b_j - A_j δ in place, for δ ~ N(P⁻¹g, P⁻¹) over the `exact` effects.

        With the prior N(m, Λ⁻¹) of β: P = Λ + Σ_j A_j' Q A_j, and g = Λ (m - β) + Σ_j A_j' Q b_j.
        """
        if len(self.exact) == 0:
            return
        hessian = self._to_exact.T @ (self._gram * precision[self.row][:, self.row]) @ self._to_exact
        hessian += prior.precision[self.exact][:, self.exact]
        gradient = (self.gather(level_effects @ precision) + prior.precision @ (prior.mean - effects))[
            self.exact
        ]
        noise = np.linalg.cholesky(hessian) @ rng.standard_normal(len(gradient))
        change = np.zeros(len(effects))
        change[self.exact] = np.linalg.solve(hessian, gradient + noise)
        effects += change
        level_effects -= self.shift(change)


def _design_matrix(blocks: Sequence[Block], trials: Array) -> Array:
    """[trials, the blocks' standard coefficients]"""
    return np.hstack([block.basis.fitted_matrix[trials] @ standardised(block).to_user for block in blocks])
