"""Coordinates for the BDDM's wide prior: those of `beta`, and for `h` the logarithm of the drift's peak.

RTs fix the peak's height, which over a wide range of `kappa` is a long curved ridge in `h`.
"""

import math
from collections.abc import Mapping

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.models.links.basic import AFTER_WALLS, Link, Range, between_walls, walls_in
from pybcdm.models.links.bells import BELL_CONSTANTS, SPREAD, Bell, bell_at
from pybcdm.models.links.beta import (
    EXCESS_OFFSET,
    KAPPA,
    KAPPA_HIGH,
    KAPPA_LOW,
    LOG_DENSITY,
    LOG_EXCESS,
    MODE,
    MODE_CONSTANTS,
    MU,
    from_mode,
    mode_link,
)

# Added to `h`, to the profile's peak above its mean, and to kappa less 2, so that none is ever 0.
_H_SHIFT = 0.05
_PEAK_SHIFT = 0.4
_KAPPA_SHIFT = 0.3
_H_SOFTNESS = 0.03
_USUAL_PEAKS = (0.3, 6.0)
_USUAL_EXCESS = (0.5, 25.0)
_SHORTEST_SPAN = 0.3
# The constants are those of `mode_link`, of each bell and of the walls of `h`, and whether `h` follows the peak.
_MU_BELL = MODE_CONSTANTS
_KAPPA_BELL = _MU_BELL + BELL_CONSTANTS
_H_BELL = _KAPPA_BELL + BELL_CONSTANTS
_H_WALLS = _H_BELL + BELL_CONSTANTS
_FOLLOWS_PEAK = _H_WALLS + AFTER_WALLS
# The input and the outputs that `_from_peak` has beyond those of `from_mode`.
_LOG_HEIGHT = 2
_H, _WHOLE_LOG_DENSITY = 2, 3


def peak_link(ranges: Mapping[str, Range], bells: Mapping[str, Bell]) -> Link:
    names = ("mu", "kappa", "h")
    of_mode = mode_link(ranges)
    kappa_low, kappa_high = ranges["kappa"]
    excesses = [min(max(end, kappa_low - 2), kappa_high - 2) for end in _USUAL_EXCESS]
    log_excesses = [math.log(excess + EXCESS_OFFSET) for excess in excesses]
    low, high = (math.log(end + _H_SHIFT) for end in ranges["h"])
    peak_low, peak_high = (math.log(end) for end in _USUAL_PEAKS)
    # A narrow range of h would itself be a thin ridge in the peak's height.
    follows_peak = low < peak_low and high > peak_high
    bell_constants = [constant for name in names for constant in bells[name].constants]
    return Link(
        names=names,
        function=_from_peak,
        constants=(
            *of_mode.constants,
            *bell_constants,
            low,
            high,
            _H_SOFTNESS * (high - low),
            float(follows_peak),
        ),
        spans=(
            of_mode.spans[MODE],
            _usual_or_whole(log_excesses, of_mode.spans[LOG_EXCESS]),
            (peak_low, peak_high) if follows_peak else (low, high),
        ),
    )


def _usual_or_whole(span: list[float], whole: Range) -> Range:
    """A narrowed range may leave nothing of the usual span."""
    return (span[0], span[1]) if span[1] - span[0] > _SHORTEST_SPAN else whole


@lean_inlined
def _log_peak(mu: float, kappa: float) -> tuple[float, float, float]:
    """The log of the beta density's peak above its mean, roughly, by Stirling's formula; and its gradient."""
    left = mu * kappa - 1
    right = (1 - mu) * kappa - 1
    excess = kappa - 2 + _KAPPA_SHIFT
    breadth = left * right / excess
    inverse_width = 1 / math.sqrt(1 + 2 * math.pi * breadth)
    peak = (kappa - 1) * inverse_width - 1 + _PEAK_SHIFT
    grad_breadth = -math.pi * (kappa - 1) * inverse_width**3
    grad_kappa = inverse_width + grad_breadth * (mu * right + (1 - mu) * left - breadth) / excess
    return math.log(peak), grad_breadth * kappa * (right - left) / excess / peak, grad_kappa / peak


@lean_inlined
def _reweighed(constants: Array, mu: float, kappa: float) -> tuple[float, float, float]:
    """The log of the bells' density over the flat one of `from_mode`; and its derivatives by mu and kappa."""
    _, mu_log_density, grad_mu = bell_at(constants[_MU_BELL:], mu)
    _, kappa_log_density, grad_kappa = bell_at(constants[_KAPPA_BELL:], kappa)
    floor = max(1 / min(mu, 1 - mu), constants[KAPPA_LOW])
    floor_cdf, floor_log_density, _ = bell_at(constants[_KAPPA_BELL:], floor)
    kappa_width = constants[KAPPA_HIGH] - floor
    high_cdf, _, _ = bell_at(constants[_KAPPA_BELL:], constants[KAPPA_HIGH])
    mass = high_cdf - floor_cdf
    if floor > constants[KAPPA_LOW]:
        grad_mu += math.copysign(floor**2, mu - 0.5) * (
            math.exp(floor_log_density) / constants[_KAPPA_BELL + SPREAD] / mass - 1 / kappa_width
        )
    return mu_log_density + kappa_log_density + math.log(kappa_width / mass), grad_mu, grad_kappa


@lean
def _from_peak(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """`mu`, `kappa`, `h` and the log prior density, where log(h + shift) = between_walls(third input - log peak)."""
    from_mode(constants, inputs, outputs, jacobian)
    mu = outputs[MU]
    kappa = outputs[KAPPA]
    flat_log_density = outputs[LOG_DENSITY]
    log_peak, dpeak_dmu, dpeak_dkappa = _log_peak(mu, kappa) if constants[_FOLLOWS_PEAK] else (0.0, 0.0, 0.0)
    log_weight, dweight_dmu, dweight_dkappa = _reweighed(constants, mu, kappa)
    walled = between_walls(inputs[_LOG_HEIGHT] - log_peak, *walls_in(constants[_H_WALLS:]))
    shifted = math.exp(walled.value)
    outputs[_H] = max(shifted - _H_SHIFT, 0.0)
    _, h_log_density, grad_h = bell_at(constants[_H_BELL:], outputs[_H])
    outputs[_WHOLE_LOG_DENSITY] = (
        flat_log_density + log_weight + walled.log_slope + walled.value + h_log_density
    )

    # x is the argument of `between_walls`.
    dh_dx = shifted * walled.grad_value.coordinate
    grad_x = walled.grad_log_slope.coordinate + walled.grad_value.coordinate + grad_h * dh_dx
    for k in range(2):
        dx_dinput = -dpeak_dmu * jacobian[MU, k] - dpeak_dkappa * jacobian[KAPPA, k]
        # This reads the row in which `from_mode` left its log density, before that becomes the row of `h`.
        jacobian[_WHOLE_LOG_DENSITY, k] = (
            jacobian[LOG_DENSITY, k]
            + dweight_dmu * jacobian[MU, k]
            + dweight_dkappa * jacobian[KAPPA, k]
            + grad_x * dx_dinput
        )
        jacobian[_H, k] = dh_dx * dx_dinput
    jacobian[MU, _LOG_HEIGHT] = 0
    jacobian[KAPPA, _LOG_HEIGHT] = 0
    jacobian[_H, _LOG_HEIGHT] = dh_dx
    jacobian[_WHOLE_LOG_DENSITY, _LOG_HEIGHT] = grad_x
