"""Coordinates for the BDDM's `mu` and `kappa`: the drift's mode, and the logarithm of kappa less 2.

Ratings fix the mode, which is a thin curved ridge in `mu` and `kappa`. The prior's floor on `kappa` is
where the mode reaches an end of the scale, so here it is a straight wall. With the mode measured from the middle,

    mu = 1/2 + mode · shrinkage,    shrinkage = 1 - 2 / kappa
"""

import math
from collections.abc import Mapping

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.models.links.basic import (
    AFTER_WALLS,
    SOFTNESS,
    FormulaLink,
    Link,
    between_walls,
    overlap,
    softly_clipped,
    walls_in,
)

# Keeps the logarithm finite at kappa = 2.
EXCESS_OFFSET = 0.1
_MODE_SOFTNESS = 0.07
_KAPPA_SOFTNESS = 0.04
# The second coordinate's span reaches at most this far below its high wall.
_LONGEST_SPAN = 3.5
# Of kappa - 2, in formulas.
_LEAST_EXCESS = 0.01
_USUAL_EXCESS = (0.7, 20)
# Places in the constants of `mode_link`. The mode and `mu` are measured from the middle.
_MODE_LOW, _MODE_HIGH, _SHRINKAGE_LOW, _SHRINKAGE_HIGH, _MU_LOW, _MU_HIGH = range(6)
KAPPA_LOW, KAPPA_HIGH, _FIRST_SOFTNESS, _SECOND_SOFTNESS, MODE_CONSTANTS = range(6, 11)
# The inputs and the outputs of `from_mode`.
MODE, LOG_EXCESS = range(2)
MU, KAPPA, LOG_DENSITY = range(3)


def mode_link(ranges: Mapping[str, tuple[float, float]]) -> Link:
    mus = [end - 0.5 for end in ranges["mu"]]
    shrinkages = [max(1 - 2 / end, 0.0) for end in ranges["kappa"]]
    corners = [mu / max(shrinkage, 1e-12) for mu in mus for shrinkage in shrinkages]
    mode_low = max(min(corners), -0.5)
    mode_high = min(max(corners), 0.5)
    log_low, log_high = (_log_excess(shrinkage) for shrinkage in shrinkages)
    softness = (_MODE_SOFTNESS * (mode_high - mode_low), _KAPPA_SOFTNESS * (log_high - log_low))
    return Link(
        names=("mu", "kappa"),
        function=from_mode,
        constants=(mode_low, mode_high, *shrinkages, *mus, *ranges["kappa"], *softness),
        spans=((0.5 + mode_low, 0.5 + mode_high), (max(log_low, log_high - _LONGEST_SPAN), log_high)),
    )


@lean_inlined
def _log_excess(shrinkage: float) -> float:
    """log(kappa - 2 + EXCESS_OFFSET)"""
    return math.log(2 * shrinkage / (1 - shrinkage) + EXCESS_OFFSET)


@lean_inlined
def _wall(shrinkage: float, is_set_by_mu: bool, mode: float) -> tuple[float, float]:
    """A wall of the second coordinate and its derivative by the mode; it moves only if `mu`'s range sets it."""
    grad_shrinkage = 2 / ((1 - shrinkage) * (2 * shrinkage + EXCESS_OFFSET * (1 - shrinkage)))
    return _log_excess(shrinkage), -grad_shrinkage * shrinkage / mode if is_set_by_mu else 0.0


@lean
def from_mode(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """`mu`, `kappa`, and the coordinates' log prior density: the log Jacobian - log(the width of kappa's range)."""
    first = between_walls(
        inputs[MODE] - 0.5, constants[_MODE_LOW], constants[_MODE_HIGH], constants[_FIRST_SOFTNESS]
    )
    mode = first.value if first.value else 1e-300
    # The shrinkages at which this mode brings `mu` to the ends of its range.
    at_mu_low = constants[_MU_LOW] / mode
    at_mu_high = constants[_MU_HIGH] / mode
    least = min(at_mu_low, at_mu_high)
    most = max(at_mu_low, at_mu_high)
    low, dlow_dmode = _wall(max(least, constants[_SHRINKAGE_LOW]), least > constants[_SHRINKAGE_LOW], mode)
    high, dhigh_dmode = _wall(min(most, constants[_SHRINKAGE_HIGH]), most < constants[_SHRINKAGE_HIGH], mode)
    second = between_walls(inputs[LOG_EXCESS], low, high, constants[_SECOND_SOFTNESS])

    shifted = math.exp(second.value)
    excess = max(shifted - EXCESS_OFFSET, 1e-12)
    kappa = 2 + excess
    shrinkage = excess / kappa
    dshrinkage_dkappa = 2 / kappa**2
    mu = 0.5 + mode * shrinkage
    # Under the prior, kappa is uniform over the range that mu leaves it.
    floor = 1 / min(mu, 1 - mu)
    kappa_width = constants[KAPPA_HIGH] - max(floor, constants[KAPPA_LOW])
    grad_mu = math.copysign(floor**2, mode) / kappa_width if floor > constants[KAPPA_LOW] else 0.0
    outputs[MU] = mu
    outputs[KAPPA] = kappa
    outputs[LOG_DENSITY] = (
        first.log_slope + second.log_slope + second.value + math.log(shrinkage / kappa_width)
    )

    # Here d_x is the derivative of x by input k.
    for k in range(2):
        if k == MODE:
            d_mode = first.grad_value.coordinate
            d_arguments = (0.0, dlow_dmode * d_mode, dhigh_dmode * d_mode)
            d_log_slopes = first.grad_log_slope.coordinate
        else:
            d_mode = 0.0
            d_arguments = (1.0, 0.0, 0.0)
            d_log_slopes = 0.0
        d_second = 0.0
        for argument in range(3):
            d_second += second.grad_value[argument] * d_arguments[argument]
            d_log_slopes += second.grad_log_slope[argument] * d_arguments[argument]
        jacobian[KAPPA, k] = shifted * d_second
        jacobian[MU, k] = mode * dshrinkage_dkappa * jacobian[KAPPA, k] + (
            shrinkage * d_mode if k == MODE else 0.0
        )
        jacobian[LOG_DENSITY, k] = (
            d_log_slopes
            + d_second
            + dshrinkage_dkappa / shrinkage * jacobian[KAPPA, k]
            + grad_mu * jacobian[MU, k]
        )


def formula_link(ranges: Mapping[str, tuple[float, float]]) -> FormulaLink | None:
    """Effects on `mu` move the mode and those on `kappa` leave it, and no values fall below the floor."""
    mu_low, mu_high = ranges["mu"]
    kappa_low, kappa_high = ranges["kappa"]
    if not mu_low < 0.5 < mu_high or kappa_high < 4:
        return None
    shrinkage = 1 - 2 / kappa_high
    modes = (max(0.5 + (mu_low - 0.5) / shrinkage, 0), min(0.5 + (mu_high - 0.5) / shrinkage, 1))
    logs = (math.log(max(kappa_low - 2, _LEAST_EXCESS)), math.log(kappa_high - 2))
    usual = overlap(logs, (math.log(_USUAL_EXCESS[0]), math.log(_USUAL_EXCESS[1])))
    constants = (*modes, SOFTNESS * (modes[1] - modes[0]), *logs, SOFTNESS * (usual[1] - usual[0]))
    link = Link(names=("mu", "kappa"), function=_from_effects, constants=constants, spans=(modes, usual))
    return FormulaLink(link, words=("the drift's peak, from 0 to 1", "log(kappa - 2)"), ends=(modes, logs))


@lean
def _from_effects(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """The constants are the walls of the mode, here on [0, 1], and then those of log(kappa - 2)."""
    mode, mode_slope = softly_clipped(inputs[MODE], *walls_in(constants))
    log_excess, log_excess_slope = softly_clipped(inputs[LOG_EXCESS], *walls_in(constants[AFTER_WALLS:]))
    excess = math.exp(log_excess)
    kappa = 2 + excess
    outputs[MU] = 0.5 + (mode - 0.5) * excess / kappa
    outputs[KAPPA] = kappa
    jacobian[KAPPA, MODE] = 0
    jacobian[KAPPA, LOG_EXCESS] = excess * log_excess_slope
    jacobian[MU, MODE] = mode_slope * excess / kappa
    jacobian[MU, LOG_EXCESS] = (mode - 0.5) * 2 / kappa**2 * jacobian[KAPPA, LOG_EXCESS]
