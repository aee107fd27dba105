"""Values that no model declares, but that follow for any: from its likelihood, its habits or its direction."""

from functools import partial

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.moments import mean_decision_times
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits.anchors import Anchors
from pybcdm.population.scales import Scales
from pybcdm.population.values import Value, declared_values

DECISION_TIME = "decision_time"
ANCHORING = "anchoring"
# Each point costs a pass through the network.
_DECISION_TIME_POINTS = 16


def reportable_values(
    scales: Scales, likelihood: Likelihood, rating_scale: tuple[float, float]
) -> dict[str, Value]:
    """All that means, contrasts and slopes can be asked for, by name."""
    values = declared_values(scales, rating_scale)
    decision_time = partial(_decision_time, scales, likelihood)
    needs = scales.columns[: len(scales.prior.model.decision_parameters)]
    values.setdefault(
        DECISION_TIME, Value(DECISION_TIME, scales, decision_time, needs, _DECISION_TIME_POINTS)
    )
    shares = [name for habit in scales.habits if isinstance(habit, Anchors) for name in habit.share_names]
    if shares:
        is_share = np.isin(scales.columns, shares)
        values.setdefault(ANCHORING, Value(ANCHORING, scales, lambda natural: natural @ is_share, shares))
    return values


def eccentricity(location: Value, rating_scale: tuple[float, float]) -> Value:
    """The squared distance of the `location` from the middle, with the scale's length as 1."""
    low, high = rating_scale

    def compute(natural: Array) -> Array:
        return np.square((location.compute(natural) - low) / (high - low) - 0.5)

    return Value("eccentricity", location.scales, compute, location.needs)


def _decision_time(scales: Scales, likelihood: Likelihood, natural: Array) -> Array:
    n_parameters = len(scales.prior.model.decision_parameters)
    decisions = natural[..., :n_parameters].reshape(-1, n_parameters)
    return mean_decision_times(likelihood.network, decisions).reshape(natural.shape[:-1])
