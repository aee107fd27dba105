"""Climb a density by BFGS: the whole position, or all blocks side by side while the shared coordinates rest."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.parallel import stop_flag, stop_if_abandoned
from pybcdm.sampling.density import Density, dot, evaluate, gradient_at
from pybcdm.sampling.gaussians import matrix_power

# A climb ends after this many steps in a row that each gain less log density than that.
_SMALL_STEPS = 3
_SMALL_GAIN = 0.03
_PROBE = 0.7


def climb(density: Density, start: Array, covariances: Array, reach: Array) -> tuple[Array, Array, Array]:
    """The end of the climb, each piece's log density there, and better `covariances`.

    Those are [pieces, width, width], a guess of the peak's shape: one for the whole, or one for each block.
    No step moves a coordinate further than its `reach`.
    """
    position = start.copy()
    covariances = covariances.copy()
    heights = _climb(density, position, covariances, reach, stop_flag())
    stop_if_abandoned()
    return position, np.nan_to_num(heights, nan=-np.inf, neginf=-np.inf), covariances


def covariance_at(density: Density, position: Array, guess: Array, reach: Array) -> Array:
    """A peak's shape, from gradients about a standard deviation away: they see more of it than its very top does."""
    scales = np.outer(reach, reach)
    root = reach[:, None] * matrix_power(guess / scales, 0.5, most=1)
    _, gradients = gradient_at(density, np.vstack([position - _PROBE * root.T, position + _PROBE * root.T]))
    change = np.nan_to_num(gradients[: len(root)] - gradients[len(root) :], posinf=0, neginf=0)
    curvature = change @ root / (2 * _PROBE)
    covariance = root @ matrix_power((curvature + curvature.T) / 2, -1, least=0.1, most=1e6) @ root.T
    return scales * matrix_power(covariance / scales, 1, most=1)  # nothing is wider than the prior


@compiled
def _climb(density: Density, position: Array, covariances: Array, reach: Array, stop: Array) -> Array:
    pieces, width, _ = covariances.shape
    size = len(position)
    trial = position.copy().reshape(1, size)
    parts = np.empty((1, 1 + density.blocks))
    slopes = np.empty((1, size))
    gradient = np.empty(size)
    move = np.empty(size)
    image = np.empty(width)
    heights = np.empty(pieces)
    lengths = np.ones(pieces)
    small_steps = np.zeros(pieces)
    for step in range(100 + 5 * width):
        evaluate(density, trial, parts, slopes)
        for piece in range(pieces):
            if small_steps[piece] >= _SMALL_STEPS:
                continue
            own = slice(size - (pieces - piece) * width, size - (pieces - piece - 1) * width)
            height = parts.sum() if width == size else parts[0, 1 + piece]
            gain = height - heights[piece]
            promised = dot(move[own], gradient[own])
            if step == 0 or gain > 0.01 * promised:
                if step:
                    _update(covariances[piece], move[own], gradient[own], slopes[0, own], image)
                    small_steps[piece] = small_steps[piece] + 1 if gain < _SMALL_GAIN else 0
                    # A slope that hardly falls calls for longer steps than the covariance suggests.
                    lengths[piece] = 2 * max(lengths[piece], 0.5) if gain > 0.8 * promised else 1.0
                heights[piece] = height
                for k in range(own.start, own.stop):
                    position[k] = trial[0, k]
                    gradient[k] = slopes[0, k]
            elif promised > 1e-3:
                lengths[piece] *= 0.3
            else:
                small_steps[piece] = _SMALL_STEPS
            lengths[piece] = _plan(covariances[piece], gradient[own], reach[own], lengths[piece], move[own])
            for k in range(own.start, own.stop):
                trial[0, k] = position[k] + move[k]
        if stop[0] or small_steps.min() >= _SMALL_STEPS:
            break
    return heights


@compiled
def _plan(covariance: Array, gradient: Array, reach: Array, length: float, move: Array) -> float:
    """Fill `move` with `length` times Newton's step, or less if that is out of reach. Returns the length."""
    for k in range(len(move)):
        move[k] = dot(covariance[k], gradient)
        length = min(length, reach[k] / abs(move[k]))
    for k in range(len(move)):
        move[k] *= length
    return length


@compiled
def _update(covariance: Array, move: Array, before: Array, after: Array, image: Array) -> None:
    """BFGS's update from the gradients around a move. It is passed over where the density bent upwards."""
    for k in range(len(move)):
        image[k] = dot(covariance[k], before) - dot(covariance[k], after)
    bend = dot(move, before) - dot(move, after)
    expected = dot(image, before) - dot(image, after)
    if bend > 1e-3 * expected:
        for row in range(len(move)):
            for k in range(len(move)):
                both = move[row] * image[k] + image[row] * move[k]
                covariance[row, k] += ((1 + expected / bend) * move[row] * move[k] - both) / bend
