"""Metropolis moves between the components of a mixture, which carry a chain from one peak to another.

The Metropolis rule gives each peak its true share of the draws, however rough the mixture is. With the
density p and the mixture q, a move from x to x' is accepted with probability min(1, p(x') q(x) / (p(x) q(x'))).
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.sampling.density import Density, dot, evaluate
from pybcdm.sampling.gaussians import Gaussians


class Jumps(NamedTuple):
    """For each piece of a position, a mixture given the coordinates before the pieces: [pieces, components, ...].

    Attributes:
        log_peaks: The log of each component's weight times its density at its mean, less a constant.
        centres, slopes: A component's mean is its centre, plus its slopes times the given coordinates.
        choleskys, inverse_choleskys: Of the covariances.
        afresh: A proposal is drawn from its component; or else it keeps its standard scores in the one it leaves.
    """

    weights: Array
    log_peaks: Array
    centres: Array
    slopes: Array
    choleskys: Array
    inverse_choleskys: Array
    afresh: bool


def jumps_from(mixtures: Sequence[Gaussians], n_given: int, afresh: bool) -> Jumps:
    """Each mixture is over the `n_given` coordinates and one piece: a block, or else the whole position."""
    shape = (len(mixtures), max(map(len, mixtures)))
    width = mixtures[0].means.shape[1] - n_given
    weights = np.zeros(shape)
    centres = np.zeros((*shape, width))
    slopes = np.zeros((*shape, width, n_given))
    choleskys = np.tile(np.eye(width), (*shape, 1, 1))
    for piece, mixture in enumerate(mixtures):
        filled = (piece, slice(len(mixture)))
        cholesky = np.linalg.cholesky(mixture.covariances)
        slopes[filled] = cholesky[:, n_given:, :n_given] @ np.linalg.inv(cholesky[:, :n_given, :n_given])
        centres[filled] = (
            mixture.means[:, n_given:] - (slopes[filled] @ mixture.means[:, :n_given, None])[..., 0]
        )
        weights[filled] = mixture.weights
        choleskys[filled] = cholesky[:, n_given:, n_given:]
    with np.errstate(divide="ignore"):
        log_peaks = np.log(weights) - np.log(np.diagonal(choleskys, axis1=2, axis2=3)).sum(axis=2)
    return Jumps(
        weights=weights,
        log_peaks=log_peaks,
        centres=centres,
        slopes=slopes,
        choleskys=choleskys,
        inverse_choleskys=np.ascontiguousarray(np.linalg.inv(choleskys)),
        afresh=afresh,
    )


NO_JUMPS = Jumps(
    weights=np.empty((0, 0)),
    log_peaks=np.empty((0, 0)),
    centres=np.empty((0, 0, 0)),
    slopes=np.empty((0, 0, 0, 0)),
    choleskys=np.empty((0, 0, 0, 0)),
    inverse_choleskys=np.empty((0, 0, 0, 0)),
    afresh=False,
)


@compiled
def jump(density: Density, jumps: Jumps, positions: Array, parts: Array, rng: Any) -> bool:
    """One try for each piece of each chain, in place. Returns whether any moved."""
    n_pieces, n_components, width, n_given = jumps.slopes.shape
    proposed = positions.copy()
    new_parts = np.empty_like(parts)
    has_moved = False
    log_ratios = np.empty((len(positions), n_pieces))
    whitened = np.empty((n_components + 1, width))
    shares = np.empty(n_components)
    for chain in range(len(positions)):
        for piece in range(n_pieces):
            log_ratios[chain, piece] = _locate(jumps, piece, positions[chain], whitened, shares)
            scores = whitened[_choose(shares, rng.random())]
            target = _choose(jumps.weights[piece], rng.random())
            if jumps.afresh:
                for k in range(width):
                    scores[k] = rng.standard_normal()
            for k in range(width):
                mean = jumps.centres[piece, target, k] + dot(jumps.slopes[piece, target, k], positions[chain])
                proposed[chain, n_given + piece * width + k] = mean + dot(
                    jumps.choleskys[piece, target, k], scores
                )
            log_ratios[chain, piece] -= _locate(jumps, piece, proposed[chain], whitened, shares)
    evaluate(density, proposed, new_parts, np.empty((0, 0)))
    for chain in range(len(positions)):
        for piece in range(n_pieces):
            changed = range(parts.shape[1]) if width == density.size else range(1 + piece, 2 + piece)
            for part in changed:
                log_ratios[chain, piece] += new_parts[chain, part] - parts[chain, part]
            if math.log(rng.random()) < log_ratios[chain, piece]:
                has_moved = True
                for part in changed:
                    parts[chain, part] = new_parts[chain, part]
                for k in range(n_given + piece * width, n_given + (piece + 1) * width):
                    positions[chain, k] = proposed[chain, k]
    return has_moved


@compiled
def _locate(jumps: Jumps, piece: int, position: Array, whitened: Array, shares: Array) -> float:
    """log q at the position. Fills its standard scores in each component, and the components' shares in q there.

    `whitened` is [components + 1, width]: its last row is a buffer.
    """
    _, n_components, width, n_given = jumps.slopes.shape
    centred = whitened[n_components]
    log_shares = shares  # until they are normalised
    largest = -np.inf
    density_sum = 0.0
    for component in range(n_components):
        for k in range(width):
            mean = jumps.centres[piece, component, k] + dot(jumps.slopes[piece, component, k], position)
            centred[k] = position[n_given + piece * width + k] - mean
            whitened[component, k] = dot(centred[: k + 1], jumps.inverse_choleskys[piece, component, k])
        squared_distance = dot(whitened[component], whitened[component])
        log_shares[component] = jumps.log_peaks[piece, component] - 0.5 * squared_distance
        largest = max(largest, log_shares[component])
    for component in range(n_components):
        shares[component] = math.exp(log_shares[component] - largest)
        density_sum += shares[component]
    for component in range(n_components):
        shares[component] /= density_sum
    return largest + math.log(density_sum)


@compiled
def _choose(shares: Array, uniform: float) -> int:
    """An index, with the probabilities `shares`."""
    for index in range(len(shares) - 1, 0, -1):
        uniform -= shares[index]
        if uniform < 0:
            return index
    return 0
