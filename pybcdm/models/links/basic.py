"""Maps from the sampler's unbounded coordinates to parameters with uniform priors.

A link is compiled, and called as `link(constants, inputs, outputs, jacobian)`. It fills the outputs, and
their derivatives as jacobian[output, input]. These links' last output is the log prior density of their inputs,
less a constant. Any link gives the same posterior; a good one gives it a shape that is quick to sample.
"""

import math
from typing import Any, NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined

# How far into a range its walls bend the coordinate, as a share of the range.
SOFTNESS = 0.05
# What is added to a positive parameter before its logarithm is taken, as a share of the range. It may then be 0.
LOG_OFFSET = 0.05
# A link's constants start with `walls_in`, and its others come here.
AFTER_WALLS = 3
# Beyond this many standard deviations, the normal distribution function counts as 0 or 1.
_FAR = 6
# How much of its slope `stretched_normal` loses over the upper half.
_STRETCH = 2 / 3
# A usual range that holds less than this share of the range says nothing of it.
_LEAST_OVERLAP = 0.02
INVERSE_ROOT_TAU = 1 / math.sqrt(2 * math.pi)

Range = tuple[float, float]


class Link(NamedTuple):
    """From one coordinate for each of `names` to those parameters. `spans` hold most of each one's prior."""

    names: tuple[str, ...]
    function: Any
    constants: tuple[float, ...]
    spans: tuple[tuple[float, float], ...]


class FormulaLink(NamedTuple):
    """A link without a density, on whose scales effects add up; each scale in words, and its walls."""

    link: Link
    words: tuple[str, ...]
    ends: tuple[Range, ...]


class WallGradient(NamedTuple):
    """Derivatives by the arguments of `between_walls`."""

    coordinate: float
    low: float
    high: float


class Walled(NamedTuple):
    """A value, and the log of its derivative by the coordinate; each with its gradient."""

    value: float
    grad_value: WallGradient
    log_slope: float
    grad_log_slope: WallGradient


@lean_inlined
def walls_in(constants: Array) -> tuple[float, float, float]:
    """The low wall, the high one, and their softness."""
    return constants[0], constants[1], constants[2]


@lean_inlined
def _ramp(t: float) -> tuple[float, float, float]:
    """t Φ(t) + φ(t), which is max(t, 0) blurred by a standard normal; and its derivatives Φ(t) and φ(t)."""
    if t > _FAR:
        return t, 1.0, 0.0
    pdf = math.exp(-0.5 * t * t) * INVERSE_ROOT_TAU
    cdf = 0.5 * math.erfc(-t / math.sqrt(2))
    return t * cdf + pdf, cdf, pdf


@lean
def between_walls(coordinate: float, low: float, high: float, softness: float) -> Walled:
    """The coordinate itself where it is well inside the walls; beyond them, a value ever nearer to the wall.

    value = low + softness · (ramp((coordinate - low) / softness) - ramp((coordinate - high) / softness))

    A probit or logit would bend the whole range, and with it every straight ridge of the likelihood.
    """
    # Measured from the nearer wall, so that nothing cancels.
    inward = 1.0 if 2 * coordinate < low + high else -1.0
    near, far = (low, high) if inward > 0 else (high, low)
    from_near = inward * (coordinate - near) / softness
    from_far = inward * (coordinate - far) / softness
    ramp, cdf, pdf = _ramp(from_near)
    far_ramp, far_cdf, far_pdf = _ramp(from_far) if from_far > min(from_near, 0) - _FAR else (0.0, 0.0, 0.0)
    slope = cdf - far_cdf
    log_slope_factor = inward / (softness * slope)
    # By the near wall and the far one, and then by the low and the high.
    grad_value_walls = (1 - cdf, far_cdf)
    grad_log_slope_walls = (-pdf * log_slope_factor, far_pdf * log_slope_factor)
    if inward < 0:
        grad_value_walls = grad_value_walls[::-1]
        grad_log_slope_walls = grad_log_slope_walls[::-1]
    return Walled(
        value=near + inward * softness * (ramp - far_ramp),
        grad_value=WallGradient(slope, *grad_value_walls),
        log_slope=math.log(slope),
        grad_log_slope=WallGradient((pdf - far_pdf) * log_slope_factor, *grad_log_slope_walls),
    )


@lean
def _linear(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """between_walls(x), and the log Jacobian."""
    low, high, softness = walls_in(constants)
    walled = between_walls(inputs[0], low, high, softness)
    outputs[0] = walled.value
    jacobian[0, 0] = walled.grad_value.coordinate
    outputs[1] = walled.log_slope
    jacobian[1, 0] = walled.grad_log_slope.coordinate


@lean
def _logarithmic(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """exp(between_walls(x)) - offset, and the log Jacobian."""
    low, high, softness = walls_in(constants)
    walled = between_walls(inputs[0], low, high, softness)
    shifted = math.exp(walled.value)
    offset = constants[AFTER_WALLS]
    outputs[0] = max(shifted - offset, 0.0)
    jacobian[0, 0] = shifted * walled.grad_value.coordinate
    outputs[1] = walled.log_slope + walled.value
    jacobian[1, 0] = walled.grad_log_slope.coordinate + walled.grad_value.coordinate


@lean
def standard_normal(_constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """Its only output is the log density."""
    outputs[0] = 0.0
    for k in range(len(inputs)):
        outputs[0] -= 0.5 * inputs[k] ** 2
        jacobian[0, k] = -inputs[k]


@lean
def stretched_normal(_constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """A standard normal, and the log density, from a coordinate whose upper half is stretched threefold.

    The data fix a rare habit's share closely where a person has it, and not at all where they lack it.
    The stretch lets one step size serve both.
    """
    ramp, cdf, pdf = _ramp(inputs[0])
    outputs[0] = inputs[0] - _STRETCH * ramp
    jacobian[0, 0] = 1 - _STRETCH * cdf
    outputs[1] = math.log(jacobian[0, 0]) - 0.5 * outputs[0] ** 2
    jacobian[1, 0] = -_STRETCH * pdf / jacobian[0, 0] - outputs[0] * jacobian[0, 0]


@lean_inlined
def softly_clipped(coordinate: float, low: float, high: float, softness: float) -> tuple[float, float]:
    """The value of `between_walls` and its slope, which unlike that density hold however far out."""
    ramp, cdf, _ = _ramp((coordinate - low) / softness)
    if coordinate < high - _FAR * softness:
        return low + softness * ramp, cdf
    far_ramp, far_cdf, _ = _ramp((coordinate - high) / softness)
    return min(low + softness * (ramp - far_ramp), high), cdf - far_cdf


def linear_link(name: str, ends: Range, usual: Range | None = None) -> Link:
    """`usual` is the part of a wide range in which most people lie. It sets the walls' softness and the span."""
    span = overlap(ends, usual)
    softness = SOFTNESS * (span[1] - span[0])
    return Link(names=(name,), function=_linear, constants=(*ends, softness), spans=(span,))


def logarithmic_link(name: str, ends: Range, usual: Range | None = None, offset: float | None = None) -> Link:
    """For a positive parameter. The data tend to fix its ratio to others, which is straight in logarithms."""
    if offset is None:
        offset = LOG_OFFSET * (ends[1] - ends[0])
    low, high = (math.log(end + offset) for end in ends)
    usual_low, usual_high = (math.log(end + offset) for end in overlap(ends, usual))
    constants = (low, high, SOFTNESS * (usual_high - usual_low), offset)
    return Link(names=(name,), function=_logarithmic, constants=constants, spans=((usual_low, usual_high),))


def overlap(ends: Range, usual: Range | None) -> Range:
    """The part of a range that is usual; or all of it, if next to none is."""
    low, high = ends if usual is None else (max(ends[0], usual[0]), min(ends[1], usual[1]))
    return (low, high) if high - low > _LEAST_OVERLAP * (ends[1] - ends[0]) else ends
