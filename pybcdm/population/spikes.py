"""The prior of the terms that `rivals` adds: each is probably next to nothing, and else as large as any other effect.

For a term's standard effects β, with the variances V that it would have had in a user's formula,

    β | in the spike ~ N(0, NARROWING² V),    β | in the slab ~ N(0, V),    P(in the spike) = SPIKE_SHARE

as in George and McCulloch (1993). The data hardly tell a change in caution from matched changes in speed, `ter` and
`spread` together. Under normal priors the answer is then some of each. Under this one it leans to the fewest causes.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from pybcdm.arrays import Array
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Term
from pybcdm.population.standardisation import standardised

SPIKE_SHARE = 0.75
NARROWING = 0.05


@dataclass(frozen=True)
class Spikes:
    """`members` [terms, effects] marks each term's standard effects, whose slabs have the `variances` [effects]."""

    members: Array
    variances: Array

    @classmethod
    def of(
        cls, design: PopulationDesign, terms: Mapping[str, tuple[Term, ...]], variances: Array
    ) -> "Spikes":
        """`terms` are by parameter."""
        rows = []
        for block in design.fixed:
            for term in terms.get(design.formulas[block.parameter].parameter, ()):
                row = np.zeros(design.effects)
                row[block.place] = [term == other for other in standardised(block).terms]
                rows.append(row)
        return cls(np.reshape(rows, (len(rows), design.effects)), variances)

    def __len__(self) -> int:
        return len(self.members)

    def p_slab(self, effects: Array) -> Array:
        """[..., terms] the probability of the slab, given standard effects [..., effects]."""
        squares = (effects**2 / self.variances) @ self.members.T
        log_ratio = self.members.sum(axis=1) * np.log(NARROWING) + squares * (NARROWING**-2 - 1) / 2
        return expit(np.log((1 - SPIKE_SHARE) / SPIKE_SHARE) + log_ratio)

    def draw(self, effects: Array | None, rng: np.random.Generator) -> Array:
        """[effects] the factor on each one's SD: given the effects, or from the prior if they are None."""
        p_slab = 1 - SPIKE_SHARE if effects is None else self.p_slab(effects)
        is_spike = rng.random(len(self)) >= p_slab
        return np.where(is_spike @ self.members > 0, NARROWING, 1.0)
