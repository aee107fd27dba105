"""The prior of the terms that `rivals` adds: each is probably next to nothing, and else as large as any other effect.

For a term's standard effects β, with the variances V that it would have had in a user's formula,

    β | width ~ N(0, width² V),    where the width is one of a few, each with its share of the probability.

The narrowest is the *spike* and the widest the *slab*, as in George and McCulloch (1993). A chain would hardly ever
cross between those two without the widths in between.

The data hardly tell a change in caution from matched changes in speed, `ter` and `spread` together. Under normal
priors the answer is then some of each. Under this one it leans to the fewest causes.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from pybcdm.arrays import Array
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Term
from pybcdm.population.standardisation import standardised


class Widths(NamedTuple):
    """From the spike to the slab."""

    widths: tuple[float, ...]
    shares: tuple[float, ...]


WIDTHS = Widths(widths=(0.05, 0.1, 0.2, 0.45, 1.0), shares=(0.65, 0.08, 0.05, 0.05, 0.17))


@dataclass(frozen=True)
class Spikes:
    """`members` [terms, effects] marks each term's standard effects, whose slabs have the `variances` [effects]."""

    members: Array
    variances: Array
    prior: Widths

    @classmethod
    def of(
        cls,
        design: PopulationDesign,
        terms: Mapping[str, tuple[Term, ...]],
        variances: Array,
        prior: Widths = WIDTHS,
    ) -> "Spikes":
        """`terms` are by parameter."""
        rows = []
        for block in design.fixed:
            for term in terms.get(design.formulas[block.parameter].parameter, ()):
                row = np.zeros(design.effects)
                row[block.place] = [term == other for other in standardised(block).terms]
                rows.append(row)
        return cls(np.reshape(rows, (len(rows), design.effects)), variances, prior)

    def __len__(self) -> int:
        return len(self.members)

    def p_slab(self, effects: Array) -> Array:
        """[..., terms] the probability of the slab, given standard effects [..., effects]."""
        return softmax(self._log_weights(effects), axis=-1)[..., -1]

    def log_density(self, effects: Array) -> Array:
        """[...] of these terms, for standard effects [..., effects]; less a constant."""
        log_determinant = self.members.sum(axis=0) @ np.log(self.variances)
        return logsumexp(self._log_weights(effects), axis=-1).sum(axis=-1) - log_determinant / 2

    def draw(self, effects: Array | None, rng: np.random.Generator) -> Array:
        """[effects] the factor on each one's SD: given the effects, or from the prior if they are None."""
        widths, shares = self.prior
        log_weights = np.log(shares) if effects is None else self._log_weights(effects)
        chosen = np.argmax(log_weights + rng.gumbel(size=(len(self), len(widths))), axis=1)
        return np.exp(np.log(widths)[chosen] @ self.members)

    def _log_weights(self, effects: Array) -> Array:
        """[..., terms, widths] log P(width) + log N(β; 0, width² V), less a constant."""
        widths, shares = self.prior
        squares = (effects**2 / self.variances) @ self.members.T
        log_heights = np.log(shares) - np.outer(self.members.sum(axis=1), np.log(widths))
        return log_heights - squares[..., None] / (2 * np.square(widths))
