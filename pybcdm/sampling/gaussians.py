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
            weights=np.append((1 - share) * self.weights, share * other.weights),
            means=np.vstack([self.means, other.means]),
            covariances=np.vstack([self.covariances, other.covariances]),
        )

    def weighted_log_densities(self, points: Array) -> Array:
        """[components, points]: the log of each component's weight times its density, less a constant."""
        choleskys = np.linalg.cholesky(self.covariances)
        whitened = (points - self.means[:, None]) @ np.linalg.inv(choleskys).transpose(0, 2, 1)
        log_peaks = np.log(self.weights) - np.log(np.diagonal(choleskys, axis1=1, axis2=2)).sum(axis=1)
        return log_peaks[:, None] - 0.5 * np.einsum("kpi,kpi->kp", whitened, whitened)


def fit_gaussians(
    points: Array, n_components: int, usual_covariance: Array, rng: np.random.Generator
) -> Gaussians:
    """A few rounds of EM, on points [points, size].

    `usual_covariance` measures distance, and small components are shrunk towards it.
    """
    points = points[evenly_spaced(min(len(points), _MOST_POINTS), len(points))]
    whitened = points @ np.linalg.inv(np.linalg.cholesky(usual_covariance)).T

    def squared_distances(centre: int) -> Array:
        return np.square(whitened - whitened[centre]).sum(axis=1)

    distances = [squared_distances(int(rng.integers(len(points))))]
    for _ in range(n_components - 1):
        # Far points are favoured, so that a small distant peak gets a component of its own.
        odds = np.min(distances, axis=0) ** 2 + 1e-12
        distances.append(squared_distances(rng.choice(len(points), p=odds / odds.sum())))
    responsibilities = (np.argmin(distances, axis=0) == np.arange(n_components)[:, None]).astype(float)
    prior_points = 2 * points.shape[1]
    for _ in range(_EM_ROUNDS):
        responsibilities = responsibilities[responsibilities.sum(axis=1) >= 1]
        sizes = responsibilities.sum(axis=1)
        means = responsibilities @ points / sizes[:, None]
        centred = points - means[:, None]
        scatter = (centred * responsibilities[..., None]).transpose(0, 2, 1) @ centred
        covariances = (scatter + prior_points * usual_covariance) / (sizes + prior_points)[:, None, None]
        mixture = Gaussians(weights=sizes / sizes.sum(), means=means, covariances=covariances)
        responsibilities = softmax(mixture.weighted_log_densities(points), axis=0)
    return mixture


def matrix_power(matrix: Array, exponent: float, least: float = 1e-10, most: float = np.inf) -> Array:
    """Of symmetric matrices [..., size, size], whose eigenvalues are first brought within `least` and `most`."""
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    powers = np.clip(eigenvalues, least, most) ** exponent
    return (eigenvectors * powers[..., None, :]) @ eigenvectors.swapaxes(-1, -2)


def solve_riccati(inner: Array, target: Array) -> Array:
    """The positive definite M for which M · inner · M = target. All are [..., size, size]."""
    root = matrix_power(inner, 0.5)
    inverse = np.linalg.inv(root)
    return inverse @ matrix_power(root @ target @ root, 0.5) @ inverse
