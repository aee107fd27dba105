"""Coordinates for the BDDM's `mu` and `kappa`: the drift's mode, and the logarithm of kappa less 2.

Ratings fix the mode, which is a thin curved ridge in `mu` and `kappa`. The prior's floor on `kappa` is
where the mode reaches an end of the scale, so here it is a straight wall. With the mode measured from the
middle, and the pull 1 - 2 / kappa, mu is 1/2 + mode * pull.
"""

import math
from collections.abc import Mapping

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.models.links.basic import SOFTNESS, FormulaLink, Link, between_walls, overlap, softly_clipped

# Keeps the logarithm finite at kappa = 2.
_SHIFT = 0.1
_MODE_SOFTNESS = 0.07
_KAPPA_SOFTNESS = 0.04


def mode_link(ranges: Mapping[str, tuple[float, float]]) -> Link:
    offsets = [end - 0.5 for end in ranges["mu"]]
    pulls = [max(1 - 2 / end, 0.0) for end in ranges["kappa"]]
    corners = [offset / max(pull, 1e-12) for offset in offsets for pull in pulls]
    modes = (max(min(corners), -0.5), min(max(corners), 0.5))
    logs = (_log_excess(pulls[0]), _log_excess(pulls[1]))
    softness = (_MODE_SOFTNESS * (modes[1] - modes[0]), _KAPPA_SOFTNESS * (logs[1] - logs[0]))
    constants = (*modes, *pulls, *offsets, *ranges["kappa"], *softness)
    return Link(
        ("mu", "kappa"),
        from_mode,
        constants,
        ((0.5 + modes[0], 0.5 + modes[1]), (max(logs[0], logs[1] - 3.5), logs[1])),
    )


@lean_inlined
def _log_excess(pull: float) -> float:
    return math.log(2 * pull / (1 - pull) + _SHIFT)


@lean_inlined
def _wall(pull: float, is_mus: bool, mode: float) -> tuple[float, float]:
    """A wall of the second coordinate and its derivative by the mode; it moves only if `mu`'s range sets it."""
    by_pull = 2 / ((1 - pull) * (2 * pull + _SHIFT * (1 - pull)))
    return _log_excess(pull), -by_pull * pull / mode if is_mus else 0.0


@lean
def from_mode(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    first = between_walls(inputs[0] - 0.5, constants[0], constants[1], constants[8])
    mode = first.value if first.value else 1e-300
    one = constants[4] / mode
    other = constants[5] / mode
    least, most = min(one, other), max(one, other)
    low, low_by_mode = _wall(max(least, constants[2]), least > constants[2], mode)
    high, high_by_mode = _wall(min(most, constants[3]), most < constants[3], mode)
    second = between_walls(inputs[1], low, high, constants[9])

    shifted = math.exp(second.value)
    excess = max(shifted - _SHIFT, 1e-12)
    kappa = 2 + excess
    pull = excess / kappa
    pull_by_kappa = 2 / kappa**2
    mu = 0.5 + mode * pull
    # Under the prior, kappa is uniform over the room that mu leaves it.
    floor = 1 / min(mu, 1 - mu)
    room = constants[7] - max(floor, constants[6])
    by_mu = math.copysign(floor**2, mode) / room if floor > constants[6] else 0.0
    outputs[0] = mu
    outputs[1] = kappa
    outputs[2] = first.log_slope + second.log_slope + second.value + math.log(pull / room)

    for k in range(2):
        moves = (
            (1.0, 0.0, 0.0) if k else (0.0, low_by_mode * first.value_by[0], high_by_mode * first.value_by[0])
        )
        by_value = 0.0
        by_log_slope = 0.0 if k else first.log_slope_by[0]
        for side in range(3):
            by_value += second.value_by[side] * moves[side]
            by_log_slope += second.log_slope_by[side] * moves[side]
        slopes[1, k] = shifted * by_value
        slopes[0, k] = mode * pull_by_kappa * slopes[1, k] + (0.0 if k else pull * first.value_by[0])
        slopes[2, k] = by_log_slope + by_value + pull_by_kappa / pull * slopes[1, k] + by_mu * slopes[0, k]


def formula_link(ranges: Mapping[str, tuple[float, float]]) -> FormulaLink | None:
    """Effects on `mu` move the mode and those on `kappa` leave it, and no values fall below the floor."""
    low, high = ranges["mu"]
    least, most = ranges["kappa"]
    if not low < 0.5 < high or most < 4:
        return None
    pull = 1 - 2 / most
    modes = (max(0.5 + (low - 0.5) / pull, 0), min(0.5 + (high - 0.5) / pull, 1))
    logs = (math.log(max(least - 2, 0.01)), math.log(most - 2))
    usual = overlap(logs, (math.log(0.7), math.log(20)))
    constants = (*modes, SOFTNESS * (modes[1] - modes[0]), *logs, SOFTNESS * (usual[1] - usual[0]))
    link = Link(("mu", "kappa"), _from_effects, constants, (modes, usual))
    return FormulaLink(link, ("the drift's peak, from 0 to 1", "log(kappa - 2)"), (modes, logs))


@lean
def _from_effects(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    mode, mode_by = softly_clipped(inputs[0], constants[0], constants[1], constants[2])
    log_excess, log_by = softly_clipped(inputs[1], constants[3], constants[4], constants[5])
    excess = math.exp(log_excess)
    kappa = 2 + excess
    outputs[0] = 0.5 + (mode - 0.5) * excess / kappa
    outputs[1] = kappa
    slopes[1, 0] = 0
    slopes[1, 1] = excess * log_by
    slopes[0, 0] = mode_by * excess / kappa
    slopes[0, 1] = (mode - 0.5) * 2 / kappa**2 * slopes[1, 1]
