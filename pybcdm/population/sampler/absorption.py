"""Which of the population's effects a grouping's levels could take over, and the move that this allows.

Raising such an effect and lowering the levels' to match changes no trial, so along that line the posterior is
the priors' product: normal, and drawn from directly.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.design import Grouping, PopulationDesign
from pybcdm.population.priors import standardised


class Absorption:
    """Each level has a matrix from the population's effects to the nearest effects of its own.

    They are sparse alike: `entries` [levels, places] holds the places (`row`, `column`) that any of them uses.
    `exact` lists the population's effects that they reproduce exactly.
    """

    def __init__(self, design: PopulationDesign, grouping: Grouping) -> None:
        order = np.argsort(grouping.levels.codes, kind="stable")
        ends = np.cumsum(np.bincount(grouping.levels.codes))[:-1]
        entries = []
        rows = []
        columns = []
        exact = []
        for fixed in design.fixed:
            blocks = [block for block in grouping.blocks if block.parameter == fixed.parameter]
            if not blocks:
                continue
            own, theirs = (
                np.hstack([block.basis.fitted_matrix[order] @ standardised(block)[0] for block in each])
                for each in (blocks, [fixed])
            )
            pairs = list(zip(np.split(own, ends), np.split(theirs, ends), strict=True))
            gram = np.array([z.T @ z for z, _ in pairs])
            cross = np.array([z.T @ x for z, x in pairs])
            nearest = np.linalg.pinv(gram, 1e-10, hermitian=True) @ cross
            missed = np.square(theirs).sum(axis=0) - np.einsum("lrc,lrc->c", nearest, cross)
            row, column = np.nonzero((np.abs(nearest) > 1e-9).any(axis=0))
            entries.append(nearest[:, row, column])
            rows.append(np.concatenate([np.r_[block.place] for block in blocks])[row])
            columns.append(fixed.place.start + column)
            exact.append(fixed.place.start + np.flatnonzero(missed < 1e-11 * len(order)))
        self.entries = np.hstack(entries)
        self.row, self.column, self.exact = map(np.concatenate, (rows, columns, exact))
        self._to_rows = np.eye(grouping.size)[self.row]
        self._to_columns = np.eye(design.effects)[self.column]
        self._gram = self.entries.T @ self.entries
        self._to_exact = self._to_columns[:, self.exact]

    def shift(self, effects: Array) -> Array:
        """[levels, size]"""
        return self.entries @ (effects[self.column, None] * self._to_rows)

    def gather(self, by_shift: Array) -> Array:
        """The transpose of `shift`."""
        return np.einsum("lp,lp->p", self.entries, by_shift[:, self.row]) @ self._to_columns

    def slide(
        self,
        effects: Array,
        own: Array,
        precision: Array,
        prior: tuple[Array, Array],
        rng: np.random.Generator,
    ) -> None:
        """Draw along those lines, in place. `prior` has the mean and the precision of the population's effects."""
        if len(self.exact) == 0:
            return
        stiffness = self._to_exact.T @ (self._gram * precision[self.row][:, self.row]) @ self._to_exact
        stiffness += prior[1][self.exact][:, self.exact]
        pull = (self.gather(own @ precision) + prior[1] @ (prior[0] - effects))[self.exact]
        change = np.zeros(len(effects))
        noise = np.linalg.cholesky(stiffness) @ rng.standard_normal(len(pull))
        change[self.exact] = np.linalg.solve(stiffness, pull + noise)
        effects += change
        own -= self.shift(change)
