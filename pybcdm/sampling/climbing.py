"""Climb a density by BFGS: the whole position, or all blocks side by side while the shared coordinates rest."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled
from pybcdm.parallel import stop_flag, stop_if_abandoned
from pybcdm.sampling.density import Density, dot, evaluate, gradient_at
from pybcdm.sampling.gaussians import matrix_power

# A climb ends after this many steps in a row that each raise the log density by less than that.
_SMALL_STEPS = 3
_SMALL_RISE = 0.03
# As shares of the rise that the gradient promises: the least that is accepted (Armijo's rule), and that above
# which the slope has hardly fallen.
_SUFFICIENT_RISE = 0.01
_NEARLY_LINEAR_RISE = 0.8
# A rejected step is shortened by this factor, until it promises no more than that.
_BACKTRACK = 0.3
_NEGLIGIBLE_RISE = 1e-3
_LEAST_CURVATURE_RATIO = 1e-3
# The finite differences' step, in standard deviations.
_PROBE = 0.7


def climb(density: Density, start: Array, covariances: Array, reach: Array) -> tuple[Array, Array, Array]:
    """The end of the climb, each piece's log density there, and better `covariances`.

    Those are [pieces, width, width], a guess of the peak's shape: one for the whole, or one for each block.
    No step moves a coordinate further than its `reach`.
    """
    position = start.copy()
    covariances = covariances.copy()
    log_densities = _climb(density, position, covariances, reach, stop_flag())
    stop_if_abandoned()
    return position, np.nan_to_num(log_densities, nan=-np.inf, neginf=-np.inf), covariances


def covariance_at(density: Density, position: Array, guess: Array, reach: Array) -> Array:
    """A peak's inverse Hessian [size, size], by central differences along the axes of a `guess` of it.

    Gradients about a standard deviation away see more of the peak than its very top does.
    """
    scales = np.outer(reach, reach)
    root = reach[:, None] * matrix_power(guess / scales, 0.5, most=1)
    _, gradients = gradient_at(density, np.vstack([position - _PROBE * root.T, position + _PROBE * root.T]))
    differences = np.nan_to_num(gradients[: len(root)] - gradients[len(root) :], posinf=0, neginf=0)
    hessian = differences @ root / (2 * _PROBE)
    covariance = root @ matrix_power((hessian + hessian.T) / 2, -1, least=0.1, most=1e6) @ root.T
    return scales * matrix_power(covariance / scales, 1, most=1)  # nothing is wider than the prior


@compiled
def _climb(density: Density, position: Array, covariances: Array, reach: Array, stop: Array) -> Array:
    """`climb`, in place. The pieces are the position's last coordinates, and share each evaluation."""
    n_pieces, width, _ = covariances.shape
    size = len(position)
    proposal = position.copy().reshape(1, size)
    parts = np.empty((1, 1 + density.blocks))
    new_gradient = np.empty((1, size))
    gradient = np.empty(size)
    move = np.empty(size)
    buffer = np.empty(width)
    log_densities = np.empty(n_pieces)
    lengths = np.ones(n_pieces)
    n_small_steps = np.zeros(n_pieces)
    for step in range(100 + 5 * width):
        evaluate(density, proposal, parts, new_gradient)
        for piece in range(n_pieces):
            if n_small_steps[piece] >= _SMALL_STEPS:
                continue
            first = size - (n_pieces - piece) * width
            columns = slice(first, first + width)
            log_density = parts.sum() if width == size else parts[0, 1 + piece]
            rise = log_density - log_densities[piece]
            linear_rise = dot(move[columns], gradient[columns])
            if step == 0 or rise > _SUFFICIENT_RISE * linear_rise:
                if step > 0:
                    _bfgs_update(
                        covariances[piece], move[columns], gradient[columns], new_gradient[0, columns], buffer
                    )
                    n_small_steps[piece] = n_small_steps[piece] + 1 if rise < _SMALL_RISE else 0
                    # A slope that hardly falls calls for longer steps than the covariance suggests.
                    lengths[piece] = (
                        2 * max(lengths[piece], 0.5) if rise > _NEARLY_LINEAR_RISE * linear_rise else 1.0
                    )
                log_densities[piece] = log_density
                for k in range(columns.start, columns.stop):
                    position[k] = proposal[0, k]
                    gradient[k] = new_gradient[0, k]
            elif linear_rise > _NEGLIGIBLE_RISE:
                lengths[piece] *= _BACKTRACK
            else:
                n_small_steps[piece] = _SMALL_STEPS
            lengths[piece] = _plan(
                covariances[piece], gradient[columns], reach[columns], lengths[piece], move[columns]
            )
            for k in range(columns.start, columns.stop):
                proposal[0, k] = position[k] + move[k]
        if stop[0] or n_small_steps.min() >= _SMALL_STEPS:
            break
    return log_densities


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
def _bfgs_update(covariance: Array, move: Array, before: Array, after: Array, image: Array) -> None:
    """C += ((1 + y'Cy / s'y) ss' - s (Cy)' - (Cy) s') / s'y, for the move s and y = the gradient `before` - `after`.

    It is passed over where the density bent upwards. `image` is a buffer for Cy.
    """
    for k in range(len(move)):
        image[k] = dot(covariance[k], before) - dot(covariance[k], after)
    curvature = dot(move, before) - dot(move, after)
    expected_curvature = dot(image, before) - dot(image, after)
    if curvature > _LEAST_CURVATURE_RATIO * expected_curvature:
        for row in range(len(move)):
            for k in range(len(move)):
                cross = move[row] * image[k] + image[row] * move[k]
                covariance[row, k] += (
                    (1 + expected_curvature / curvature) * move[row] * move[k] - cross
                ) / curvature
