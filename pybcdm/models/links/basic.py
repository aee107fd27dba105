"""Maps from the sampler's unbounded coordinates to parameters with uniform priors.

A link is compiled, and called as `link(constants, inputs, outputs, slopes)`. It fills the outputs, and
their derivatives as slopes[output, input]. These links' last output is the log prior density of their inputs,
less a constant. Any link gives the same posterior; a good one gives it a shape that is quick to sample.
"""

import math
from typing import Any, NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined

# How far into a range its walls bend the coordinate, as a share of the range.
SOFTNESS = 0.05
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


class Walled(NamedTuple):
    """A value, and the log of its derivative; each with its derivatives by (coordinate, low, high)."""

    value: float
    value_by: tuple[float, float, float]
    log_slope: float
    log_slope_by: tuple[float, float, float]


@lean_inlined
def _ramp(t: float) -> tuple[float, float, float]:
    """max(t, 0) blurred by a standard normal, and its first two derivatives."""
    if t > 6:
        return t, 1.0, 0.0
    bell = math.exp(-0.5 * t * t) * INVERSE_ROOT_TAU
    below = 0.5 * math.erfc(-t / math.sqrt(2))
    return t * below + bell, below, bell


@lean
def between_walls(coordinate: float, low: float, high: float, softness: float) -> Walled:
    """The coordinate itself where it is well inside the walls; beyond them, a value ever nearer to the wall.

    A probit or logit would bend the whole range, and with it every straight ridge of the likelihood.
    """
    # Measured from the nearer wall, so that nothing cancels.
    inward = 1.0 if 2 * coordinate < low + high else -1.0
    near, far = (low, high) if inward > 0 else (high, low)
    from_near = inward * (coordinate - near) / softness
    from_far = inward * (coordinate - far) / softness
    ramp, rise, bend = _ramp(from_near)
    far_ramp, far_rise, far_bend = _ramp(from_far) if from_far > min(from_near, 0) - 6 else (0.0, 0.0, 0.0)
    slope = rise - far_rise
    per_slope = inward / (softness * slope)
    by_walls = (1 - rise, far_rise)
    log_by_walls = (-bend * per_slope, far_bend * per_slope)
    if inward < 0:
        by_walls = by_walls[::-1]
        log_by_walls = log_by_walls[::-1]
    return Walled(
        near + inward * softness * (ramp - far_ramp),
        (slope, *by_walls),
        math.log(slope),
        ((bend - far_bend) * per_slope, *log_by_walls),
    )


@lean
def _linear(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    walled = between_walls(inputs[0], constants[0], constants[1], constants[2])
    outputs[0] = walled.value
    slopes[0, 0] = walled.value_by[0]
    outputs[1] = walled.log_slope
    slopes[1, 0] = walled.log_slope_by[0]


@lean
def _logarithmic(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    walled = between_walls(inputs[0], constants[0], constants[1], constants[2])
    shifted = math.exp(walled.value)
    outputs[0] = max(shifted - constants[3], 0.0)
    slopes[0, 0] = shifted * walled.value_by[0]
    outputs[1] = walled.log_slope + walled.value
    slopes[1, 0] = walled.log_slope_by[0] + walled.value_by[0]


@lean
def standard_normal(_constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    """Its only output is the log density."""
    outputs[0] = 0.0
    for k in range(len(inputs)):
        outputs[0] -= 0.5 * inputs[k] ** 2
        slopes[0, k] = -inputs[k]


@lean
def stretched_normal(_constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    """A standard normal, and the log density, from a coordinate whose upper half is stretched threefold.

    The data fix a rare habit's share closely where a person has it, and not at all where they lack it.
    The stretch lets one step size serve both.
    """
    ramp, rise, bend = _ramp(inputs[0])
    outputs[0] = inputs[0] - 2 / 3 * ramp
    slopes[0, 0] = 1 - 2 / 3 * rise
    outputs[1] = math.log(slopes[0, 0]) - 0.5 * outputs[0] ** 2
    slopes[1, 0] = -2 / 3 * bend / slopes[0, 0] - outputs[0] * slopes[0, 0]


@lean_inlined
def softly_clipped(coordinate: float, low: float, high: float, softness: float) -> tuple[float, float]:
    """The value of `between_walls` and its slope, which unlike that density hold however far out."""
    ramp, rise, _ = _ramp((coordinate - low) / softness)
    if coordinate < high - 6 * softness:
        return low + softness * ramp, rise
    far_ramp, far_rise, _ = _ramp((coordinate - high) / softness)
    return min(low + softness * (ramp - far_ramp), high), rise - far_rise


def linear_link(name: str, ends: Range, usual: Range | None = None) -> Link:
    """`usual` is the part of a wide range in which most people lie. It sets the walls' softness and the span."""
    span = overlap(ends, usual)
    return Link((name,), _linear, (*ends, SOFTNESS * (span[1] - span[0])), (span,))


def logarithmic_link(name: str, ends: Range, usual: Range | None = None, offset: float | None = None) -> Link:
    """For a positive parameter. The data tend to fix its ratio to others, which is straight in logarithms."""
    shift = 0.05 * (ends[1] - ends[0]) if offset is None else offset  # so that the range may start at 0
    low, high, *span = (math.log(end + shift) for end in (*ends, *overlap(ends, usual)))
    constants = (low, high, SOFTNESS * (span[1] - span[0]), shift)
    return Link((name,), _logarithmic, constants, ((span[0], span[1]),))


def overlap(ends: Range, usual: Range | None) -> Range:
    low, high = ends if usual is None else (max(ends[0], usual[0]), min(ends[1], usual[1]))
    return (low, high) if high - low > 0.02 * (ends[1] - ends[0]) else ends
