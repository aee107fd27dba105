"""Hessians of negative log densities, by finite differences of gradients. The mass matrices are made of them."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.non_centred import NonCentredTarget
from pybcdm.sampling.gaussians import matrix_power

# The differences' step, in standard deviations under the present mass matrix.
_PROBE = 0.3
# The weight that the present mass matrix keeps, where a new one is blended with it.
_KEPT_WEIGHT = 0.4


def level_hessians(chain: Chain, index: int) -> Array:
    """[levels, size, size] the H_j, from gradients a short way off along each axis of the level's mass matrix."""
    start_point = chain.point
    levels = chain.levels[index]
    cholesky = np.linalg.cholesky(levels.hessians + levels.precision).swapaxes(1, 2)
    axes = np.linalg.inv(cholesky)
    start_gradients = chain.grad_levels(index)
    differences = np.empty(cholesky.shape)
    for axis in range(cholesky.shape[1]):
        chain.point = start_point.copy()
        probe = _PROBE * chain.rng.choice([-1, 1])
        chain.of_levels(index)[:] += probe * axes[..., axis]
        chain.refresh()
        differences[..., axis] = (start_gradients - chain.grad_levels(index)) / probe
    chain.point = start_point
    # Made symmetric along those axes, where a stiff direction's error does not swamp a soft one.
    whitened = axes.transpose(0, 2, 1) @ np.nan_to_num(differences, posinf=0, neginf=0)
    return cholesky.transpose(0, 2, 1) @ (whitened + whitened.transpose(0, 2, 1)) @ cholesky / 2


def with_eigenvalues(hessians: Array, precision: Array, changed: Callable[[Array], Array]) -> Array:
    """The Hessians [levels, size, size], after their eigenvalues relative to the precision are `changed`."""
    cholesky = np.linalg.cholesky(precision)
    inverse = np.linalg.inv(cholesky)
    eigenvalues, eigenvectors = np.linalg.eigh(inverse @ hessians @ inverse.T)
    axes = cholesky @ eigenvectors
    return (axes * changed(eigenvalues)[:, None]) @ axes.transpose(0, 2, 1)


def learn_population_mass_matrix(chain: Chain, blended: bool) -> Iterator[None]:
    """Set it to the non-centred target's Hessian by β and the covariances, or to that `blended` with the present one.

    Yields often enough to be interrupted.
    """
    start_point = chain.point.copy()
    chain.effects_prior = chain.problem.effects_prior  # each move adds the spikes' curvature for itself
    target = NonCentredTarget(chain)
    population = slice(len(chain.inverse_mass_root))
    start = target.position[population].copy()
    start_gradient = target.gradient[population].copy()
    differences = []
    for axis in chain.inverse_mass_root.T:
        probe = _PROBE * chain.rng.choice([-1, 1])
        with np.errstate(all="ignore"):
            target.position[population] = start + probe * axis
            target.update()
            differences.append(
                (start_gradient - target.gradient[population]) @ chain.inverse_mass_root / probe
            )
        yield
    chain.point = start_point
    whitened = np.nan_to_num(differences, posinf=0, neginf=0)
    # Symmetric, and with its eigenvalues made positive by the root of its square.
    hessian = matrix_power((whitened + whitened.T) @ (whitened + whitened.T) / 4, 0.5)
    if blended:
        hessian = (1 - _KEPT_WEIGHT) * hessian + _KEPT_WEIGHT * np.eye(len(hessian))
    # No direction may be wider than the prior.
    prior_precision = block_diag(
        chain.problem.effects_prior.precision,
        *(np.diag(transform.least_precision) for transform in chain.problem.transforms),
    )
    prior_root = np.linalg.inv(np.linalg.cholesky(prior_precision)).T
    relative = np.linalg.solve(chain.inverse_mass_root, prior_root)
    chain.inverse_mass_root = prior_root @ matrix_power(relative.T @ hessian @ relative, -0.5, least=1)


def pool_population_mass_matrices(chains: Sequence[Chain]) -> None:
    """Give each chain the mean of theirs, since each is the Hessian at a single point."""
    roots = [np.linalg.inv(chain.inverse_mass_root) for chain in chains]
    mass_matrix = np.mean([root.T @ root for root in roots], axis=0)
    pooled: Array = np.linalg.inv(np.linalg.cholesky(mass_matrix)).T
    for chain in chains:
        chain.inverse_mass_root = pooled
