"""The posterior density under the learned likelihood, over values that are standard normal a priori."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.likelihood.network import Likelihood, Scorer
from pybcdm.models.anchors import Anchors
from pybcdm.models.design import Responses
from pybcdm.models.priors import Prior, flatten, spread


@dataclass(frozen=True)
class Space:
    """A person's free values, flat as in `priors.spread`.

    The share put exactly on the anchors ends the shared values; the anchors' shares end each cell's.
    """

    prior: Prior
    anchors: Anchors

    @property
    def shared(self) -> int:
        return len(self.prior.shared) + bool(self.anchors)

    def to_natural(self, flat: Array, cells: int) -> Array:
        """[..., cells, the model's parameters + the anchors']."""
        return self.natural_by_cell(spread(flat, self.shared, cells))

    def natural_by_cell(self, normal: Array) -> Array:
        if not self.anchors:
            return self.prior.to_natural(normal)
        own, others = self._columns()
        parts = [self.prior.to_natural(normal[..., own]), self.anchors.to_natural(normal[..., others])]
        return np.concatenate(parts, axis=-1)

    def pull_back(self, normal: Array, natural: Array, gradient: Array) -> Array:
        """From a gradient by each cell's natural values to one by the flat values."""
        if self.anchors:
            (own, others), split = self._columns(), len(self.prior.model.names)
            by_cell = np.empty_like(normal)
            by_cell[..., own] = self.prior.pull_back(
                normal[..., own], natural[..., :split], gradient[..., :split]
            )
            by_cell[..., others] = self.anchors.pull_back(
                normal[..., others], natural[..., split:], gradient[..., split:]
            )
        else:
            by_cell = self.prior.pull_back(normal, natural, gradient)
        by_cell[..., 0, : self.shared] = by_cell[..., : self.shared].sum(axis=-2)
        return flatten(by_cell, self.shared)

    def from_natural(self, natural: Array, rng: np.random.Generator) -> Array:
        """Flat values for the model's parameters [..., cells, parameters]; the anchors' are drawn."""
        scores = self.prior.to_normal(natural)
        if self.anchors:
            own, others = self._columns()
            normal = 0.5 * rng.standard_normal((*scores.shape[:-1], len(own) + len(others)))
            normal[..., own] = scores
            scores = normal
        return flatten(scores, self.shared)

    def _columns(self) -> tuple[list[int], list[int]]:
        exact, end = len(self.prior.shared), len(self.prior.free) + 1
        return [*range(exact), *range(exact + 1, end)], [*range(end, end + len(self.anchors)), exact]


class Target:
    """For people with the same number of cells: flat values [people, copies, size] to density and gradient."""

    def __init__(self, likelihood: Likelihood, space: Space, responses: Responses) -> None:
        self.space, self.cells = space, int(responses.design.conditions[0])
        self._scorer = Scorer(likelihood, space.prior.model, space.anchors, responses)
        self._cells_by_person = np.arange(len(responses.design.counts)).reshape(-1, 1, self.cells)

    def __call__(self, flat: Array) -> tuple[Array, Array]:
        # A trajectory that has diverged gives overflows on its way to being rejected.
        with np.errstate(all="ignore"):
            normal = spread(np.clip(np.nan_to_num(flat), -7, 7), self.space.shared, self.cells)
            natural = self.space.natural_by_cell(normal)
            cell_of_row = np.repeat(self._cells_by_person, flat.shape[1], axis=1).ravel()
            density, gradient = self._scorer.with_gradient(natural.reshape(len(cell_of_row), -1), cell_of_row)
            gradient = self.space.pull_back(normal, natural, gradient.reshape(natural.shape))
            density = density.reshape(normal.shape[:-1]).sum(axis=-1) - 0.5 * (flat * flat).sum(axis=-1)
            return density, np.nan_to_num(gradient, posinf=0, neginf=0) - flat
