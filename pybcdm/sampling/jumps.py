"""Metropolis moves between the components of a mixture, which carry a chain from one peak to another.

The Metropolis rule gives each peak its true share of the draws, however rough the mixture is.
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
        heights: The log of each component's weight times its density at its mean, less a constant.
        centres, slopes: A component's mean is its centre, plus its slopes times the given coordinates.
        roots, inverses: Cholesky factors of the covariances, and their inverses.
        afresh: A proposal is drawn from its component; otherwise it keeps its place from the one that it leaves.
    """

    weights: Array
    heights: Array
    centres: Array
    slopes: Array
    roots: Array
    inverses: Array
    afresh: bool


def jumps_from(mixtures: Sequence[Gaussians], given: int, afresh: bool) -> Jumps:
    """Each mixture is over the `given` coordinates and one piece: a block, or else the whole position."""
    shape = (len(mixtures), max(map(len, mixtures)), mixtures[0].means.shape[1] - given)
    weights = np.zeros(shape[:2])
    centres = np.zeros(shape)
    slopes = np.zeros((*shape, given))
    roots = np.tile(np.eye(shape[2]), (*shape[:2], 1, 1))
    for piece, mixture in enumerate(mixtures):
        own = (piece, slice(len(mixture)))
        factor = np.linalg.cholesky(mixture.covariances)
        slopes[own] = factor[:, given:, :given] @ np.linalg.inv(factor[:, :given, :given])
        centres[own] = mixture.means[:, given:] - (slopes[own] @ mixture.means[:, :given, None])[..., 0]
        weights[own] = mixture.weights
        roots[own] = factor[:, given:, given:]
    with np.errstate(divide="ignore"):
        heights = np.log(weights) - np.log(np.diagonal(roots, axis1=2, axis2=3)).sum(axis=2)
    return Jumps(weights, heights, centres, slopes, roots, np.ascontiguousarray(np.linalg.inv(roots)), afresh)


_NO_PIECES: Any = [np.empty((0,) * axes) for axes in (2, 2, 3, 4, 4, 4)]
NO_JUMPS = Jumps._make([*_NO_PIECES, False])


@compiled
def jump(density: Density, jumps: Jumps, positions: Array, parts: Array, rng: Any) -> bool:
    """One try for each piece of each chain. Returns whether any moved."""
    pieces, components, width, given = jumps.slopes.shape
    proposed = positions.copy()
    new_parts = np.empty_like(parts)
    moved = False
    odds = np.empty((len(positions), pieces))
    whitened = np.empty((components + 1, width))
    shares = np.empty(components)
    for chain in range(len(positions)):
        for piece in range(pieces):
            odds[chain, piece] = _locate(jumps, piece, positions[chain], whitened, shares)
            place = whitened[_choose(shares, rng.random())]
            target = _choose(jumps.weights[piece], rng.random())
            for k in range(width if jumps.afresh else 0):
                place[k] = rng.standard_normal()
            for k in range(width):
                mean = jumps.centres[piece, target, k] + dot(jumps.slopes[piece, target, k], positions[chain])
                proposed[chain, given + piece * width + k] = mean + dot(jumps.roots[piece, target, k], place)
            odds[chain, piece] -= _locate(jumps, piece, proposed[chain], whitened, shares)
    evaluate(density, proposed, new_parts, np.empty((0, 0)))
    for chain in range(len(positions)):
        for piece in range(pieces):
            changed = range(parts.shape[1]) if width == density.size else range(1 + piece, 2 + piece)
            for part in changed:
                odds[chain, piece] += new_parts[chain, part] - parts[chain, part]
            if math.log(rng.random()) < odds[chain, piece]:
                moved = True
                for part in changed:
                    parts[chain, part] = new_parts[chain, part]
                for k in range(given + piece * width, given + (piece + 1) * width):
                    positions[chain, k] = proposed[chain, k]
    return moved


@compiled
def _locate(jumps: Jumps, piece: int, position: Array, whitened: Array, shares: Array) -> float:
    """The mixture's log density. Fills the position as each component sees it, and their shares in it."""
    _, components, width, given = jumps.slopes.shape
    centred = whitened[components]
    largest = -np.inf
    whole = 0.0
    for component in range(components):
        for k in range(width):
            mean = jumps.centres[piece, component, k] + dot(jumps.slopes[piece, component, k], position)
            centred[k] = position[given + piece * width + k] - mean
            whitened[component, k] = dot(centred[: k + 1], jumps.inverses[piece, component, k])
        shares[component] = jumps.heights[piece, component] - 0.5 * dot(
            whitened[component], whitened[component]
        )
        largest = max(largest, shares[component])
    for component in range(components):
        shares[component] = math.exp(shares[component] - largest)
        whole += shares[component]
    for component in range(components):
        shares[component] /= whole
    return largest + math.log(whole)


@compiled
def _choose(shares: Array, uniform: float) -> int:
    for index in range(len(shares) - 1, 0, -1):
        uniform -= shares[index]
        if uniform < 0:
            return index
    return 0
