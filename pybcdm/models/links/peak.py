"""The beta density at its mode, which turns the BDDM's `h` into the drift's `height`."""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined

# Of a shape less 1. The peak's slope is infinite at 0.
_LEAST_EXCESS = 1e-12
_SERIES_FROM = 8


@lean_inlined
def _digamma(x: float) -> float:
    """To 1e-9 for x ≥ 1, by ψ(x) = ψ(x + 1) - 1 / x and the asymptotic series."""
    total = 0.0
    while x < _SERIES_FROM:
        total -= 1 / x
        x += 1
    inverse_square = 1 / (x * x)
    series = inverse_square * (1 / 12 - inverse_square * (1 / 120 - inverse_square / 252))
    return total + math.log(x) - 0.5 / x - series


@lean
def log_peak(_constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """From `mu` and `kappa`, by way of p = mu · kappa - 1, q = (1 - mu) · kappa - 1 and n = p + q:

    log peak = p log(p / n) + q log(q / n) - log B(p + 1, q + 1)
    """
    mu = inputs[0]
    kappa = inputs[1]
    p = max(mu * kappa - 1, _LEAST_EXCESS)
    q = max((1 - mu) * kappa - 1, _LEAST_EXCESS)
    n = p + q
    log_mode = math.log(p / n)
    log_rest = math.log(q / n)
    outputs[0] = p * log_mode + q * log_rest + math.lgamma(n + 2) - math.lgamma(p + 1) - math.lgamma(q + 1)
    digamma_sum = _digamma(n + 2)
    grad_p = log_mode + digamma_sum - _digamma(p + 1)
    grad_q = log_rest + digamma_sum - _digamma(q + 1)
    jacobian[0, 0] = kappa * (grad_p - grad_q)
    jacobian[0, 1] = mu * grad_p + (1 - mu) * grad_q
