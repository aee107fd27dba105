"""Coordinates for the BDDM's wide prior: those of `beta`, and for `h` the logarithm of the drift's peak.

RTs fix the peak's height, which over a wide range of `kappa` is a long curved ridge in `h`.
"""

import math
from collections.abc import Mapping

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.models.links.basic import Link, Range, between_walls
from pybcdm.models.links.bells import Bell, bell_at
from pybcdm.models.links.beta import from_mode, mode_link

# Added to `h`, to the profile's peak above its mean, and to kappa less 2, so that none is ever 0.
_H_SHIFT = 0.05
_PEAK_SHIFT = 0.4
_KAPPA_SHIFT = 0.3
_H_SOFTNESS = 0.03
_USUAL_PEAKS = (0.3, 6.0)
_USUAL_EXCESS = (0.5, 25.0)
# Where the constants of `mode_link` end, and those of each bell and of the walls of `h` start.
_MU_BELL = 10
_KAPPA_BELL = 13
_H_BELL = 16
_H_WALLS = 19


def peak_link(ranges: Mapping[str, Range], bells: Mapping[str, Bell]) -> Link:
    first = mode_link(ranges)
    names = ("mu", "kappa", "h")
    low, high = (math.log(end + _H_SHIFT) for end in ranges["h"])
    constants = (*first.constants, *(each for name in names for each in bells[name].constants), low, high)
    excess = [
        math.log(min(max(end, ranges["kappa"][0] - 2), ranges["kappa"][1] - 2) + 0.1) for end in _USUAL_EXCESS
    ]
    # A narrow range of h would itself be a thin ridge in the peak's height.
    follows_peak = low < math.log(_USUAL_PEAKS[0]) and high > math.log(_USUAL_PEAKS[1])
    peaks = (math.log(_USUAL_PEAKS[0]), math.log(_USUAL_PEAKS[1])) if follows_peak else (low, high)
    spans = (first.spans[0], _or(excess, first.spans[1]), peaks)
    return Link(names, _from_peak, (*constants, _H_SOFTNESS * (high - low), float(follows_peak)), spans)


def _or(span: list[float], whole: Range) -> Range:
    """A narrowed range may leave nothing of the usual span."""
    return (span[0], span[1]) if span[1] - span[0] > 0.3 else whole


@lean_inlined
def _log_peak(mu: float, kappa: float) -> tuple[float, float, float]:
    """Roughly, by Stirling's formula; and its derivatives by mu and kappa."""
    left = mu * kappa - 1
    right = (1 - mu) * kappa - 1
    excess = kappa - 2 + _KAPPA_SHIFT
    breadth = left * right / excess
    per_width = 1 / math.sqrt(1 + 2 * math.pi * breadth)
    peak = (kappa - 1) * per_width - 1 + _PEAK_SHIFT
    by_breadth = -math.pi * (kappa - 1) * per_width**3
    by_kappa = per_width + by_breadth * (mu * right + (1 - mu) * left - breadth) / excess
    return math.log(peak), by_breadth * kappa * (right - left) / excess / peak, by_kappa / peak


@lean_inlined
def _reweighed(constants: Array, mu: float, kappa: float) -> tuple[float, float, float]:
    """The log of the bells' density over the flat one of `from_mode`; and its derivatives by mu and kappa."""
    _, of_mu, by_mu = bell_at(constants[_MU_BELL:], mu)
    _, of_kappa, by_kappa = bell_at(constants[_KAPPA_BELL:], kappa)
    floor = max(1 / min(mu, 1 - mu), constants[6])
    below, at_floor, _ = bell_at(constants[_KAPPA_BELL:], floor)
    room = constants[7] - floor
    mass = bell_at(constants[_KAPPA_BELL:], constants[7])[0] - below
    if floor > constants[6]:
        by_mu += math.copysign(floor**2, mu - 0.5) * (
            math.exp(at_floor) / constants[_KAPPA_BELL + 1] / mass - 1 / room
        )
    return of_mu + of_kappa + math.log(room / mass), by_mu, by_kappa


@lean
def _from_peak(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    from_mode(constants, inputs, outputs, slopes)
    mu = outputs[0]
    kappa = outputs[1]
    log_density = outputs[2]
    log_peak, peak_by_mu, peak_by_kappa = _log_peak(mu, kappa) if constants[-1] else (0.0, 0.0, 0.0)
    weight, weight_by_mu, weight_by_kappa = _reweighed(constants, mu, kappa)
    walled = between_walls(
        inputs[2] - log_peak, constants[_H_WALLS], constants[_H_WALLS + 1], constants[_H_WALLS + 2]
    )
    shifted = math.exp(walled.value)
    outputs[2] = max(shifted - _H_SHIFT, 0.0)
    _, of_h, by_h = bell_at(constants[_H_BELL:], outputs[2])
    outputs[3] = log_density + weight + walled.log_slope + walled.value + of_h

    h_by = shifted * walled.value_by[0]
    density_by = walled.log_slope_by[0] + walled.value_by[0] + by_h * h_by
    for k in range(2):
        moves = -peak_by_mu * slopes[0, k] - peak_by_kappa * slopes[1, k]
        slopes[3, k] = (
            slopes[2, k] + weight_by_mu * slopes[0, k] + weight_by_kappa * slopes[1, k] + density_by * moves
        )
        slopes[2, k] = h_by * moves
    slopes[0, 2] = 0
    slopes[1, 2] = 0
    slopes[2, 2] = h_by
    slopes[3, 2] = density_by
