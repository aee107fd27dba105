"""Mixtures of Gaussians, as rough pictures of a posterior."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from pybcdm.arrays import Array, evenly_spaced

_EM_ROUNDS = 4
_MOST_POINTS = 1000


@dataclass(frozen=True)
class Gaussians:
    """`weights` [components] sum to 1; `means` is [components, size], `covariances` [components, size, size]."""

    weights: Array
    means: Array
    covariances: Array

    def __len__(self) -> int:
        return len(self.weights)

    def over(self, columns: Array) -> "Gaussians":
        """The marginal of some coordinates."""
        return Gaussians(self.weights, self.means[:, columns], self.covariances[:, columns[:, None], columns])

    def among(self, components: Array) -> "Gaussians":
        weights = self.weights[components]
        return Gaussians(weights / weights.sum(), self.means[components], self.covariances[components])

    def blend(self, other: "Gaussians", share: float) -> "Gaussians":
        """The other gets `share` of the weight."""
        return Gaussians(
            np.append((1 - share) * self.weights, share * other.weights),
            np.vstack([self.means, other.means]),
            np.vstack([self.covariances, other.covariances]),
        )

    def log_parts(self, points: Array) -> Array:
        """[components, points]: the log of each component's weight times its density, less a constant."""
        roots = np.linalg.cholesky(self.covariances)
        whitened = (points - self.means[:, None]) @ np.linalg.inv(roots).transpose(0, 2, 1)
        heights = np.log(self.weights) - np.log(np.diagonal(roots, axis1=1, axis2=2)).sum(axis=1)
        return heights[:, None] - 0.5 * np.einsum("kpi,kpi->kp", whitened, whitened)


def fit_gaussians(points: Array, count: int, usual: Array, rng: np.random.Generator) -> Gaussians:
    """A few rounds of EM. `usual` is a covariance that measures distance, and that small components lean on."""
    points = points[evenly_spaced(min(len(points), _MOST_POINTS), len(points))]
    whitened = points @ np.linalg.inv(np.linalg.cholesky(usual)).T
    distances = [np.square(whitened - whitened[rng.integers(len(points))]).sum(axis=1)]
    for _ in range(count - 1):
        # Far points are favoured, so that a small distant peak gets a component of its own.
        odds = np.min(distances, axis=0) ** 2 + 1e-12
        distances.append(
            np.square(whitened - whitened[rng.choice(len(points), p=odds / odds.sum())]).sum(axis=1)
        )
    shares = (np.argmin(distances, axis=0) == np.arange(count)[:, None]).astype(float)
    for _ in range(_EM_ROUNDS):
        shares = shares[shares.sum(axis=1) >= 1]
        sizes = shares.sum(axis=1)
        leaning = 2 * points.shape[1]
        means = shares @ points / sizes[:, None]
        centred = points - means[:, None]
        scatter = (centred * shares[..., None]).transpose(0, 2, 1) @ centred
        mixture = Gaussians(
            sizes / sizes.sum(), means, (scatter + leaning * usual) / (sizes + leaning)[:, None, None]
        )
        shares = softmax(mixture.log_parts(points), axis=0)
    return mixture


def matrix_power(matrix: Array, exponent: float, least: float = 1e-10, most: float = np.inf) -> Array:
    """Of a symmetric matrix, whose eigenvalues are first brought within `least` and `most`."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.clip(values, least, most) ** exponent) @ vectors.T
