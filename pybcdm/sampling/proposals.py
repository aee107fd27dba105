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


class Proposals:
    """`whole` has the peaks that differ in their shared coordinates, which no jump of one block could reach.

    `blocks` has each block's peaks, over the shared coordinates and its own.
    """

    def __init__(self, density: Density, peaks: list[Peak]) -> None:
        self.density = density
        self._shared = np.arange(density.shared)
        self._columns = [np.append(self._shared, own) for own in block_columns(density) if len(own)]
        log_masses = np.array([peak.log_mass for peak in peaks])
        means, covariances = (
            np.array(each) for each in zip(*((p.position, p.covariance) for p in peaks), strict=True)
        )
        every = Gaussians(_cautious_weights(log_masses), means, covariances)
        shared = every.over(self._shared)
        self.distinct = _distinct(log_masses, shared.means, shared.covariances)
        self.whole = every.among(self.distinct)
        self.blocks = self._block_peaks(every) if self._columns else []

    def between_peaks(self) -> tuple[Jumps, Jumps]:
        return self._jumps(self.whole, self.blocks)

    def from_draws(
        self, points: Array, usual: Array, whole_too: bool, rng: np.random.Generator
    ) -> tuple[Jumps, Jumps]:
        """Mixtures fitted to draws also follow curved ridges and long tails. `usual` is the metric."""

        def fitted(known: Gaussians, columns: Array, count: int) -> Gaussians:
            own = fit_gaussians(points[:, columns], count, usual[np.ix_(columns, columns)], rng)
            return own.blend(known, _FOR_PEAKS)

        blocks = [fitted(*each, _BLOCK_COMPONENTS) for each in zip(self.blocks, self._columns, strict=True)]
        whole = fitted(self.whole, np.arange(len(usual)), _WHOLE_COMPONENTS) if whole_too else self.whole
        return self._jumps(whole, blocks)

    def _jumps(self, whole: Gaussians, blocks: list[Gaussians]) -> tuple[Jumps, Jumps]:
        """A block is small enough to be drawn afresh. A whole position keeps its place within its component."""
        several = max(map(len, blocks), default=0) > 1
        return (
            jumps_from([whole], 0, afresh=False) if len(whole) > 1 else NO_JUMPS,
            jumps_from(blocks, self.density.shared, afresh=True) if several else NO_JUMPS,
        )

    def _block_peaks(self, every: Gaussians) -> list[Gaussians]:
        """A poor peak may hold a good block, so each is weighed beside the heaviest peak's shared coordinates."""
        marginals = [every.over(columns) for columns in self._columns]
        shared = every.means[0, self._shared]
        given = jumps_from(marginals, len(shared), afresh=True)
        means = given.centres + given.slopes @ shared
        covariances = given.roots @ given.roots.transpose(0, 1, 3, 2)
        parts = parts_at(self.density, np.hstack([np.tile(shared, (len(every), 1)), *means]))
        widths = np.log(np.diagonal(given.roots, axis1=2, axis2=3)).sum(axis=2)
        log_masses = np.nan_to_num(parts[:, 1:].T, nan=-1e300, neginf=-1e300) + widths
        return [
            Gaussians(_cautious_weights(own), marginal.means, marginal.covariances).among(
                _distinct(own, *shapes)
            )
            for marginal, own, *shapes in zip(marginals, log_masses, means, covariances, strict=True)
        ]


def _cautious_weights(log_masses: Array) -> Array:
    return softmax(0.3 * np.maximum(log_masses - log_masses.max(), -100))


def _distinct(log_masses: Array, means: Array, covariances: Array) -> Array:
    """The components that may have mass, the heaviest first, less those that repeat a heavier one."""
    apart = means[:, None] - means
    distances = ((apart @ np.linalg.inv(covariances)) * apart).sum(axis=2)
    kept: list[int] = []
    for k in np.argsort(-log_masses, kind="stable"):
        is_new = (np.maximum(distances[k, kept], distances[kept, k]) > SAME_PEAK).all()
        if is_new and log_masses[k] >= log_masses.max() - _NEGLIGIBLE:
            kept.append(int(k))
    return np.array(kept)
