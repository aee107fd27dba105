"""Coordinates for a grouping's covariance: a root of each estimated SD, then the *tilts* of the correlated
effects. Those are the entries of the Cholesky factor, each divided by its row's diagonal."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.priors import FREEDOM, CovariancePrior

# With more correlated effects only their SDs move here, and the Gibbs step alone moves their correlations.
_MOST_TILTED = 24
# The logarithm of an SD that may be 0 has a long tail, which is slow to cross. This root of it is nearly normal.
_POWER = 0.4
_LEAST_SD_PRECISION = 2.5


class CovarianceTransform:
    """For a grouping of `count` levels. `least_precision` is about the prior's, for each coordinate."""

    def __init__(self, covariance_prior: CovariancePrior, count: int) -> None:
        self.covariance_prior = covariance_prior
        self.first = covariance_prior.first_correlated
        self.sds = len(covariance_prior.term_of)
        size = len(covariance_prior.sd_of) - self.first
        self._usual = covariance_prior.scales[covariance_prior.term_of]
        self._alone = np.flatnonzero(covariance_prior.sd_of[: self.first] >= 0)
        self._sd_of = covariance_prior.sd_of[self._alone]
        self._apart = self.sds - size
        self._tilts = np.tril_indices(size if size <= _MOST_TILTED else 0, -1)
        # The powers of the independent SDs and of the factor's diagonal: prior, Jacobian and the levels' density.
        self._powers = -FREEDOM - count * np.bincount(self._sd_of, minlength=self._apart)
        self._diagonal_power = 1 - FREEDOM - size - count
        self.least_precision = np.repeat([_LEAST_SD_PRECISION, FREEDOM], [self.sds, len(self._tilts[0])])

    def start(self, precision: Array) -> tuple[Array, Array]:
        """The coordinates, and the Cholesky factor."""
        root = np.linalg.cholesky(np.linalg.inv(precision[self.first :, self.first :]))
        sds = np.empty(self.sds)
        sds[self._sd_of] = precision.diagonal()[self._alone] ** -0.5
        sds[self._apart :] = np.linalg.norm(root, axis=1)
        return np.append(
            (sds / self._usual) ** _POWER / _POWER, (root / root.diagonal()[:, None])[self._tilts]
        ), root

    def move(self, coordinates: Array, precision: Array, root: Array) -> None:
        """Bring the precision and the factor there, in place."""
        sds = self._sds_at(coordinates)
        precision[self._alone, self._alone] = sds[self._sd_of] ** -2
        root /= root.diagonal()[:, None].copy()
        root[self._tilts] = coordinates[self.sds :]
        root *= (sds[self._apart :] / np.linalg.norm(root, axis=1))[:, None]
        inverse = np.linalg.inv(root)
        precision[self.first :, self.first :] = inverse.T @ inverse

    def log_density(
        self, coordinates: Array, precision: Array, root: Array, by_precision: Array
    ) -> tuple[float, Array]:
        """The prior's, with the levels' normalising constants; and the gradient of that and of what `by_precision`
        is the gradient of. It has the rows of the estimated SDs."""
        shapes, rates, own = self.covariance_prior.scales_given(precision)
        apart = self._apart
        alone = len(self._alone)
        by_own = -FREEDOM * (shapes / rates)[self.covariance_prior.term_of]
        by_apart = by_own[:apart] + np.bincount(self._sd_of, by_precision.diagonal()[:alone], apart)
        block = precision[self.first :, self.first :]
        by_block = by_precision[alone:, alone:]
        diagonal = root.diagonal()
        by_root = -block @ (by_block + by_block.T + np.diag(2 * by_own[apart:])) @ block @ root
        by_rows = (by_root * root).sum(axis=1) + self._diagonal_power
        by_tilts = diagonal[:, None] * (by_root - root * (by_rows / np.square(root).sum(axis=1))[:, None])
        log_density = (
            self._powers @ np.log(self._sds_at(coordinates)[:apart])
            + self._diagonal_power * np.log(diagonal).sum()
        )
        gradient = np.concatenate([self._powers - 2 * own[:apart] * by_apart, by_rows, by_tilts[self._tilts]])
        # So far that is for the SDs' logarithms.
        roots = coordinates[: self.sds]
        gradient[: self.sds] = (gradient[: self.sds] / _POWER - 1) / roots
        return log_density - shapes @ np.log(rates) - np.log(roots).sum(), gradient

    def _sds_at(self, coordinates: Array) -> Array:
        """NaN below 0, which ends a trajectory."""
        return self._usual * (_POWER * coordinates[: self.sds]) ** (1 / _POWER)
