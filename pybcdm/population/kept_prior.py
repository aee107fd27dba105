"""The prior of the population's effects as a result keeps it: in the user's coding."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Term
from pybcdm.population.spikes import WIDTHS, Spikes, Widths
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
        widths: Widths = WIDTHS,
    ) -> "KeptPrior":
        to_user = block_diag(*(standardised(block).to_user for block in design.fixed))
        to_standard = np.linalg.inv(to_user)
        variances = np.diag(to_standard @ covariance @ to_standard.T)
        return cls(mean, covariance, to_user, Spikes.of(design, spiked, variances, widths))

    @property
    def standard(self) -> tuple[Array, Array]:
        """The mean and covariance of the standard effects."""
        to_standard = np.linalg.inv(self.to_user)
        return to_standard @ self.mean, to_standard @ self.covariance @ to_standard.T

    def scaled(self, multipliers: Array) -> "KeptPrior":
        """With each standard effect's SD so many times as large."""
        stretch = self.to_user * multipliers
        spikes = replace(self.spikes, variances=self.spikes.variances * multipliers**2)
        return replace(self, covariance=stretch @ self.standard[1] @ stretch.T, spikes=spikes)

    def log_density(self, effects: Array) -> Array:
        """[draws] for `effects` [draws, effects], less a constant that `scaled` keeps."""
        mean, covariance = self.standard
        standard = np.linalg.solve(self.to_user, effects.T).T
        is_normal = ~self.spikes.members.any(axis=0)
        normal = stats.multivariate_normal(mean[is_normal], covariance[np.ix_(is_normal, is_normal)])
        return normal.logpdf(standard[:, is_normal]) + self.spikes.log_density(standard)

    def slab_weights(self, effects: Array, contrast: Array) -> Array:
        """[draws] for `effects` [draws, effects]: the probability that no term of the `contrast` is in its spike."""
        standard_contrast = np.abs(contrast @ self.to_user)
        is_involved = self.spikes.members @ standard_contrast > _NEGLIGIBLE * standard_contrast.max()
        standard = np.linalg.solve(self.to_user, effects.T).T
        return self.spikes.p_slab(standard)[:, is_involved].prod(axis=1)
