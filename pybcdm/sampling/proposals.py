"""Plan jumps between a density's peaks: from the peaks that a search found, and later from draws as well."""

import numpy as np
from scipy.special import softmax

from pybcdm.arrays import Array
from pybcdm.sampling.density import Density, block_columns, parts_at
from pybcdm.sampling.gaussians import Gaussians, fit_gaussians
from pybcdm.sampling.jumps import NO_JUMPS, Jumps, jumps_from
from pybcdm.sampling.search import SAME_PEAK, Peak

# In log mass. Laplace's approximation is rough, so a peak stays on offer far below where it would matter.
_NEGLIGIBLE = 9.0
_BLOCK_COMPONENTS = 4
_WHOLE_COMPONENTS = 3
# The share of proposals that go to the search's peaks once there are draws: no chain may have reached one.
_FOR_PEAKS = 0.2
# Peaks are proposed by this power of their mass, so that one which Laplace underrates still gets its turns.
_TEMPERING = 0.3
_LEAST_LOG_MASS = -100


class Proposals:
    """`whole` has the peaks that differ in their shared coordinates, which no jump of one block could reach.

    `blocks` has each block's peaks, over the shared coordinates and its own.
    """

    def __init__(self, density: Density, peaks: list[Peak]) -> None:
        self.density = density
        self._shared = np.arange(density.shared)
        self._columns = [
            np.append(self._shared, columns) for columns in block_columns(density) if len(columns)
        ]
        log_masses = np.array([peak.log_mass for peak in peaks])
        all_peaks = Gaussians(
            weights=_cautious_weights(log_masses),
            means=np.array([peak.position for peak in peaks]),
            covariances=np.array([peak.covariance for peak in peaks]),
        )
        shared = all_peaks.over(self._shared)
        self.distinct = _distinct(log_masses, shared.means, shared.covariances)
        self.whole = all_peaks.among(self.distinct)
        self.blocks = self._block_peaks(all_peaks) if self._columns else []

    def between_peaks(self) -> tuple[Jumps, Jumps]:
        return self._jumps(self.whole, self.blocks)

    def from_draws(
        self, points: Array, inverse_mass: Array, whole_too: bool, rng: np.random.Generator
    ) -> tuple[Jumps, Jumps]:
        """Mixtures fitted to draws also follow curved ridges and long tails."""

        def fitted(known: Gaussians, columns: Array, n_components: int) -> Gaussians:
            mixture = fit_gaussians(
                points[:, columns], n_components, inverse_mass[np.ix_(columns, columns)], rng
            )
            return mixture.blend(known, _FOR_PEAKS)

        blocks = [
            fitted(known, columns, _BLOCK_COMPONENTS)
            for known, columns in zip(self.blocks, self._columns, strict=True)
        ]
        whole = (
            fitted(self.whole, np.arange(len(inverse_mass)), _WHOLE_COMPONENTS) if whole_too else self.whole
        )
        return self._jumps(whole, blocks)

    def _jumps(self, whole: Gaussians, blocks: list[Gaussians]) -> tuple[Jumps, Jumps]:
        """A block is small enough to be drawn afresh. A whole position keeps its place within its component."""
        has_several = max(map(len, blocks), default=0) > 1
        return (
            jumps_from([whole], n_given=0, afresh=False) if len(whole) > 1 else NO_JUMPS,
            jumps_from(blocks, self.density.shared, afresh=True) if has_several else NO_JUMPS,
        )

    def _block_peaks(self, all_peaks: Gaussians) -> list[Gaussians]:
        """A poor peak may hold a good block, so each is weighed beside the heaviest peak's shared coordinates."""
        marginals = [all_peaks.over(columns) for columns in self._columns]
        shared = all_peaks.means[0, self._shared]
        conditional = jumps_from(marginals, len(shared), afresh=True)
        means = conditional.centres + conditional.slopes @ shared
        covariances = conditional.choleskys @ conditional.choleskys.transpose(0, 1, 3, 2)
        parts = parts_at(self.density, np.hstack([np.tile(shared, (len(all_peaks), 1)), *means]))
        log_volumes = np.log(np.diagonal(conditional.choleskys, axis1=2, axis2=3)).sum(axis=2)
        log_masses = np.nan_to_num(parts[:, 1:].T, nan=-1e300, neginf=-1e300) + log_volumes
        blocks = []
        for block, marginal in enumerate(marginals):
            reweighted = Gaussians(_cautious_weights(log_masses[block]), marginal.means, marginal.covariances)
            blocks.append(reweighted.among(_distinct(log_masses[block], means[block], covariances[block])))
        return blocks


def _cautious_weights(log_masses: Array) -> Array:
    return softmax(_TEMPERING * np.maximum(log_masses - log_masses.max(), _LEAST_LOG_MASS))


def _distinct(log_masses: Array, means: Array, covariances: Array) -> Array:
    """The components that may have mass, the heaviest first, less those that repeat a heavier one."""
    differences = means[:, None] - means
    distances = ((differences @ np.linalg.inv(covariances)) * differences).sum(axis=2)
    kept: list[int] = []
    for k in np.argsort(-log_masses, kind="stable"):
        is_new = (np.maximum(distances[k, kept], distances[kept, k]) > SAME_PEAK).all()
        if is_new and log_masses[k] >= log_masses.max() - _NEGLIGIBLE:
            kept.append(int(k))
    return np.array(kept)
