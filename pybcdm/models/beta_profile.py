"""The shape of a beta drift profile with mean `mu` and concentration `kappa`."""

from functools import cache

import numpy as np
from scipy import special

from pybcdm.arrays import Array

# The table of IQRs spans both shape parameters from 1 to 200, evenly in their logarithms.
_TABLE_SIZE = 288
_TABLE_LOG_END = np.log(200.0)


def density(position: Array, mu: Array, kappa: Array) -> Array:
    alpha, beta = _shapes(mu, kappa)
    return np.exp(
        special.xlogy(alpha - 1, position)
        + special.xlog1py(beta - 1, -position)
        - special.betaln(alpha, beta)
    )


def mode(mu: Array, kappa: Array) -> Array:
    alpha, beta = _shapes(mu, kappa)
    excess = alpha + beta - 2
    return np.where(excess > 0, (alpha - 1) / np.where(excess > 0, excess, 1), 0.5)


def height(mu: Array, kappa: Array, h: Array) -> Array:
    return h * density(mode(mu, kappa), mu, kappa)


def iqr(mu: Array, kappa: Array) -> Array:
    """Interpolated to within 1e-4, since inverting the beta function for every draw outlasts the fit."""
    from scipy.ndimage import map_coordinates

    shapes = np.stack(np.broadcast_arrays(*_shapes(mu, kappa)))
    flat = shapes.reshape(2, -1)
    position = np.log(flat) * ((_TABLE_SIZE - 1) / _TABLE_LOG_END)
    result = np.exp(map_coordinates(_log_iqr_table(), position, order=1, mode="nearest"))
    beyond = (position > _TABLE_SIZE - 1).any(axis=0)
    result[beyond] = _exact_iqr(*flat[:, beyond])
    return result.reshape(shapes.shape[1:])


def _shapes(mu: Array, kappa: Array) -> tuple[Array, Array]:
    # The prior keeps both at 1 or more. Rounding at its floor must not make the peak infinite, nor zero.
    mu = np.asarray(mu, np.float64)
    kappa = np.asarray(kappa, np.float64)
    alpha = mu * kappa
    beta = (1 - mu) * kappa
    return np.where(alpha < 1 + 1e-9, 1.0, alpha), np.where(beta < 1 + 1e-9, 1.0, beta)


def _exact_iqr(alpha: Array, beta: Array) -> Array:
    return special.betaincinv(alpha, beta, 0.75) - special.betaincinv(alpha, beta, 0.25)


@cache
def _log_iqr_table() -> Array:
    shapes = np.exp(np.linspace(0, _TABLE_LOG_END, _TABLE_SIZE))
    upper_quartile = special.betaincinv(shapes[:, None], shapes[None, :], 0.75)
    # Swapping the shapes mirrors the distribution, which gives the lower quartile.
    return np.log(upper_quartile - (1 - upper_quartile.T))
