"""The prior of the population's effects as a result keeps it: in the user's coding."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Term
from pybcdm.population.spikes import Spikes, Widths
from pybcdm.population.standardisation import standardised

_NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class KeptPrior:
    """`mean` [effects] and `covariance` hold while no term is in its spike. `to_user` is from standard effects."""

    mean: Array
    covariance: Array
    to_user: Array
    spikes: Spikes

    @classmethod
    def of(
        cls,
        design: PopulationDesign,
        mean: Array,
        covariance: Array,
        spiked: Mapping[str, tuple[Term, ...]],
        widths: Widths,
    ) -> "KeptPrior":
        to_user = block_diag(*(standardised(block).to_user for block in design.fixed))
        to_standard = np.linalg.inv(to_user)
        variances = np.diag(to_standard @ covariance @ to_standard.T)
        return cls(mean, covariance, to_user, Spikes.of(design, spiked, variances, widths))

    def slab_weights(self, effects: Array, contrast: Array) -> Array:
        """[draws] for `effects` [draws, effects]: the probability that no term of the `contrast` is in its spike."""
        standard_contrast = np.abs(contrast @ self.to_user)
        is_involved = self.spikes.members @ standard_contrast > _NEGLIGIBLE * standard_contrast.max()
        standard = np.linalg.solve(self.to_user, effects.T).T
        return self.spikes.p_slab(standard)[:, is_involved].prod(axis=1)
