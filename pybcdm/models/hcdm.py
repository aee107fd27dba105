"""The half-circular diffusion model: evidence wanders in a half disc until it meets the arc."""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.declaration import Derived, Model, Parameter, Simulator, Values, WideRange
from pybcdm.models.kernels.half_disc import simulate_half_disc
from pybcdm.models.links.bells import Bell


def _start_outside(values: Values) -> tuple[Array, str]:
    return values["z1"] ** 2 + values["z2"] ** 2 >= 1, "the start must lie inside the arc: z1² + z2² < 1"


def _highest_start(values: Values) -> Array:
    return np.sqrt(np.maximum(0.99**2 - values["z1"] ** 2, 0))


def _share_of_scale(phi: Array) -> Array:
    return phi / math.pi


def _on_gpu() -> Simulator:
    from pybcdm.models.kernels import cuda

    return cuda.simulate_half_disc


HCDM = Model(
    name="hcdm",
    title="half-circular diffusion model",
    decision_parameters=(
        Parameter(
            "l",
            "speed of accumulation",
            0.5,
            9,
            (0, 1000),
            by_condition=True,
            wide=WideRange(0, 30, Bell(2.5, 0.4, 1)),
        ),
        Parameter(
            "phi",
            "where on the scale the evidence points, from 0 (low end) to π (high end)",
            0,
            math.pi,
            (0, math.pi),
            by_condition=True,
            tracks="rating",
            mirror=math.pi,
        ),
        Parameter(
            "a",
            "caution: the evidence needed to respond",
            0.5,
            9,
            (0.01, 1000),
            wide=WideRange(0.3, 30, Bell(3, 0.45, 0)),
        ),
        Parameter(
            "z1",
            "starting bias; positive is towards low ratings",
            -0.7,
            0.7,
            (-1, 1),
            mirror=0.0,
            wide=WideRange(-0.95, 0.95, Bell(0, 0.15)),
            sd_scale=0.05,
        ),
        Parameter(
            "z2",
            "head start towards the middle of the scale",
            0,
            0.7,
            (0, 1),
            wide=WideRange(0, 0.99, Bell(0.2, 0.2), _highest_start, ("z1",)),
            sd_scale=0.03,
        ),
    ),
    simulator=simulate_half_disc,
    derived=(
        Derived("l_over_a", "speed relative to caution", ("l", "a"), np.divide),
        Derived(
            "location",
            "where the evidence points, on the rating scale",
            ("phi",),
            _share_of_scale,
            on_scale=True,
        ),
    ),
    rating_span=math.pi,
    symmetric=True,
    boundary="a",
    invalid=_start_outside,
    cuda_simulator=_on_gpu,
    diagram="half_disc",
    speed="l",
)
