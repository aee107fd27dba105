"""A bell-shaped prior for a wide range: logistic in the value, or in its logarithm.

A flat prior over a wide range would put most of its weight on values that few people have.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit, logit

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined

# Places in `Bell.constants`.
CENTRE, SPREAD, OFFSET, BELL_CONSTANTS = range(4)


class Bell(NamedTuple):
    """`centre` is a value. With an `offset`, the bell and its scale `spread` are in log(value + offset)."""

    centre: float
    spread: float
    offset: float | None = None

    def straightened(self, value: Any) -> Any:
        """On the scale on which the bell is logistic."""
        return value if self.offset is None else np.log(value + self.offset)

    def below(self, value: Any) -> Any:
        """The distribution function."""
        return expit((self.straightened(value) - self.straightened(self.centre)) / self.spread)

    def at(self, share: Array) -> Array:
        """The inverse of `below`."""
        straight = self.straightened(self.centre) + self.spread * logit(share)
        return straight if self.offset is None else np.exp(straight) - self.offset

    @property
    def constants(self) -> tuple[float, float, float]:
        """For compiled code: the straightened centre, the spread, and the offset or -1."""
        return (
            float(self.straightened(self.centre)),
            self.spread,
            -1.0 if self.offset is None else self.offset,
        )


@lean_inlined
def bell_at(constants: Array, value: float) -> tuple[float, float, float]:
    """The distribution function, the log density less a constant, and that logarithm's derivative."""
    is_log = constants[OFFSET] >= 0
    if is_log:
        straight = math.log(value + constants[OFFSET])
        slope = 1 / (value + constants[OFFSET])
    else:
        straight = value
        slope = 1.0
    cdf = 1 / (1 + math.exp((constants[CENTRE] - straight) / constants[SPREAD]))
    log_density = math.log(cdf * (1 - cdf) * slope)
    grad_log_slope = -1.0 if is_log else 0.0  # by the straightened value
    return cdf, log_density, ((1 - 2 * cdf) / constants[SPREAD] + grad_log_slope) * slope


@lean
def bell_density(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """A link whose only output is the log density of its one input."""
    _, outputs[0], jacobian[0, 0] = bell_at(constants, inputs[0])


@lean
def from_share(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """A link from the distribution function to the value."""
    straight = constants[CENTRE] + constants[SPREAD] * math.log(inputs[0] / (1 - inputs[0]))
    outputs[0] = straight
    jacobian[0, 0] = constants[SPREAD] / (inputs[0] * (1 - inputs[0]))
    if constants[OFFSET] >= 0:
        outputs[0] = math.exp(straight) - constants[OFFSET]
        jacobian[0, 0] *= math.exp(straight)
