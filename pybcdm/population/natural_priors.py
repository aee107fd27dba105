"""Priors of effects that are stated in natural units, turned to the link scale by the link's slope at one level."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.optimize import brentq

from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import is_number
from pybcdm.population.formulas import INTERCEPT, term_name
from pybcdm.population.names import parameter_named
from pybcdm.population.scales import Scales
from pybcdm.population.values import Value, declared_values

AT = "at"
# In spans of the link scale about its centre: where a level is sought. And the least slope that is not an end's.
_REACH = 3
_LEAST_SLOPE = 1e-3


def on_link_scale(
    choices: Mapping[str, Mapping[str, Any]], scales: Scales, rating_scale: tuple[float, float]
) -> dict[str, Mapping[str, Any]]:
    """By parameter. A table is in natural units if it has the level `at`, or if it is for a derived value."""
    model = scales.prior.model
    values = declared_values(scales, rating_scale)
    linked: dict[str, Mapping[str, Any]] = {}
    for name, table in choices.items():
        is_derived = name in model.meanings and name not in (*model.names, *model.aliases)
        if not is_derived:
            parameter = parameter_named(name, model, scales.names)
        if is_derived or AT in table:
            value = values[name if name in values else model.role_values[name]]
            if len(value.parameters) != 1:
                raise ConfigError(
                    f"{name!r} in `priors` does not follow from one free parameter. Give that its prior."
                )
            parameter = scales.names[value.parameters[0]]
            table = _converted(value, table, f"{name!r} in `priors`")
        if parameter in linked:
            raise ConfigError(f"There are two tables for {parameter} in `priors`. Join them into one.")
        linked[parameter] = table
    return linked


def _converted(value: Value, table: Mapping[str, Any], where: str) -> dict[str, Any]:
    """Entries that are no numbers pass unchanged, for the usual checks to name."""
    scale = value.scales.by_parameter[value.parameters[0]]
    level = scale.centre if AT not in table else _link_of(value, table[AT], where)
    converted = {}
    for key, entry in table.items():
        is_pair = np.shape(entry) == (2,) and all(map(is_number, entry))
        if key == term_name(INTERCEPT) and is_pair:
            mean = _link_of(value, entry[0], where)
            converted[key] = (mean, entry[1] / abs(_slope(value, mean, where)))
        elif is_pair:
            slope = _slope(value, level, where)
            converted[key] = (entry[0] / slope, entry[1] / abs(slope))
        elif key != AT:
            converted[key] = entry / abs(_slope(value, level, where)) if is_number(entry) else entry
    return converted


def _at(value: Value, linked: float) -> float:
    return float(value.at_needed(np.array([[linked]]))[0])


def _link_of(value: Value, natural: Any, where: str) -> float:
    scale = value.scales.by_parameter[value.parameters[0]]
    ends = [scale.centre + side * _REACH * scale.span for side in (-1, 1)]
    low, high = sorted(_at(value, end) for end in ends)
    if not is_number(natural) or not low < natural < high:
        raise ConfigError(
            f"{where}: a level of {value.name} must lie between {low:.3g} and {high:.3g}, not {natural!r}."
        )
    return float(brentq(lambda linked: _at(value, linked) - natural, *ends))


def _slope(value: Value, linked: float, where: str) -> float:
    scale = value.scales.by_parameter[value.parameters[0]]
    step = 1e-4 * scale.span
    rise, usual = (_at(value, place + step) - _at(value, place - step) for place in (linked, scale.centre))
    if abs(rise) < _LEAST_SLOPE * abs(usual):
        raise ConfigError(
            f"{where}: that level is at the end of the range of {value.name}. Give one inside it."
        )
    return rise / (2 * step)
