"""The beta drift diffusion model: evidence is a curve over the scale, until its peak meets the boundary."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models import beta_profile
from pybcdm.models.declaration import Derived, Model, Parameter, Simulator, SpeedMeasure, Values, WideRange
from pybcdm.models.kernels.curve import GRID_POINTS, simulate_curve
from pybcdm.models.links.bells import Bell
from pybcdm.models.links.beta import formula_link, mode_link
from pybcdm.models.links.peak import log_peak
from pybcdm.models.links.wide_beta import peak_link


def _least_kappa_without_u_shape(values: Values) -> Array:
    return 1 / np.minimum(values["mu"], 1 - values["mu"])


def _height_over_a(mu: Array, kappa: Array, h: Array, a: Array) -> Array:
    return beta_profile.height(mu, kappa, h) / a


def _on_gpu() -> Simulator:
    from pybcdm.models.kernels import cuda

    return cuda.simulate_curve


BDDM = Model(
    name="bddm",
    title="beta drift diffusion model",
    decision_parameters=(
        Parameter(
            "mu",
            "mean of the drift profile, from 0 (low end) to 1 (high end)",
            0.15,
            0.85,
            (0.001, 0.999),
            by_condition=True,
            tracks="rating",
            mirror=1.0,
            wide=WideRange(0.01, 0.99, Bell(0.5, 0.12)),
        ),
        Parameter(
            "kappa",
            "concentration of the drift profile",
            2,
            20,
            (0.01, 10_000),
            by_condition=True,
            floor=_least_kappa_without_u_shape,
            floor_needs=("mu",),
            wide=WideRange(2, 200, Bell(5, 0.4, 0)),
            sd_between_cells=0.4,
        ),
        Parameter(
            "h",
            "scale of the drift profile",
            0.2,
            3,
            (0, 1000),
            by_condition=True,
            wide=WideRange(0, 30, Bell(1, 0.35, 0.3)),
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
            "rho",
            "smoothness of the noise along the scale",
            0.01,
            0.5,
            (0.001, 10),
            wide=WideRange(0.001, 2, Bell(0.12, 0.4, 0.02)),
        ),
    ),
    simulator=simulate_curve,
    derived=(
        Derived("mode", "direction: the drift's peak, from 0 to 1", ("mu", "kappa"), beta_profile.mode),
        Derived("height", "speed: the drift at its peak", ("mu", "kappa", "h"), beta_profile.height),
        Derived("iqr", "width of the drift profile; smaller is clearer", ("mu", "kappa"), beta_profile.iqr),
        Derived(
            "height_over_a",
            "speed relative to caution",
            ("mu", "kappa", "h", "a"),
            _height_over_a,
        ),
        Derived(
            "location",
            "the drift's peak, on the rating scale",
            ("mu", "kappa"),
            beta_profile.mode,
            on_scale=True,
        ),
    ),
    rating_grid=1 / (GRID_POINTS - 1),
    symmetric=True,
    boundary="a",
    cuda_simulator=_on_gpu,
    diagram="drift_curves",
    link=mode_link,
    wide_link=peak_link,
    formula_link=formula_link,
    speed="h",
    speed_measure=SpeedMeasure("height", ("mu", "kappa"), log_peak, usual_ratio=2),
    scatter="kappa",
)
