"""Change a prior as a user asks, refusing what the model cannot do."""

import difflib
import itertools
import math
import numbers
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import ConfigError
from pybcdm.models.declaration import GUESS_SHARE, Parameter
from pybcdm.models.priors import MovingEnd, Prior


def check_keys(given: Any, known: Iterable[str], where: str) -> None:
    if not isinstance(given, Mapping):
        raise ConfigError(f"{where} must be a table of names and values, not {given!r}.")
    known = list(known)
    for key in given:
        if key not in known:
            nearest = difflib.get_close_matches(str(key), known, 1)
            hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
            raise ConfigError(f"{where} has no {key!r}.{hint} It takes: {', '.join(known)}.")


def is_number(value: Any) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def checked_range(value: Any, domain: tuple[float, float], where: str) -> tuple[float, float]:
    if not isinstance(value, list | tuple | np.ndarray) or len(value) != 2 or not all(map(is_number, value)):
        raise ConfigError(f"{where} must be two numbers, low and high, not {value!r}.")
    low, high = map(float, value)
    if low > high:
        raise ConfigError(f"{where} runs from {low:g} down to {high:g}. Put the low end first.")
    if low < domain[0] or high > domain[1]:
        raise ConfigError(f"{where} must lie within {domain[0]:g} to {domain[1]:g}, not {low:g} to {high:g}.")
    return low, high


def adjust_prior(prior: Prior, options: Mapping[str, Any], where: str) -> Prior:
    """Each option is a range, a fixed number, or a table of `range`, `fixed` and `by_condition`.

    `p_guess` takes `mean` in place of `range`.
    """
    check_keys(options, prior.model.names, where)
    for parameter in prior.model.parameters:
        if parameter.name in options:
            prior = _adjust(prior, parameter, options[parameter.name], f"{parameter.name!r} in {where}")
    _check_together(prior, where)
    return prior


def _adjust(prior: Prior, parameter: Parameter, option: Any, where: str) -> Prior:
    if not isinstance(option, Mapping):
        option = {"fixed": option} if is_number(option) else {"range": option}
    check_keys(
        option, ("mean", "fixed") if parameter == GUESS_SHARE else ("range", "fixed", "by_condition"), where
    )
    name = parameter.name
    if "fixed" in option:
        if len(option) > 1 or not is_number(option["fixed"]):
            raise ConfigError(f"{where}: `fixed` takes one number, and no other setting beside it.")
        value, _ = checked_range([option["fixed"]] * 2, parameter.domain, where)
        if parameter == GUESS_SHARE and value > 0.5:
            raise ConfigError(f"{where}: at most half of the trials can be guesses, not {value:g}.")
        return replace(prior, fixed={**prior.fixed, name: value}, by_condition=prior.by_condition - {name})
    if "mean" in option or "range" in option:
        prior = replace(prior, fixed={other: value for other, value in prior.fixed.items() if other != name})
    if "mean" in option:
        if not is_number(option["mean"]) or not 0 < option["mean"] <= 0.5:
            raise ConfigError(
                f"{where}: `mean` must be above 0 and at most 0.5. For no guesses, fix it at 0."
            )
        prior = replace(prior, mean_guess_share=float(option["mean"]))
    if "range" in option:
        low, high = checked_range(option["range"], parameter.domain, where)
        if low == high:
            raise ConfigError(f"{where} has no width. To fix it, give the single number {low:g}.")
        prior = replace(prior, ranges={**prior.ranges, name: (low, high)})
    if "by_condition" in option:
        if not isinstance(option["by_condition"], bool):
            raise ConfigError(f"{where}: `by_condition` must be true or false.")
        varying = prior.by_condition | {name} if option["by_condition"] else prior.by_condition - {name}
        prior = replace(prior, by_condition=varying)
    return prior


def _check_together(prior: Prior, where: str) -> None:
    model = prior.model
    corners = model.columns(np.array(list(itertools.product(*(prior.bounds(name) for name in model.names)))))
    for name, end in prior.moving_ends.items():
        _check_moving_end(prior, name, end, end.at(corners), where)
        if name in prior.free:
            corners[name] = np.clip(corners[name], *prior.range_at(name, corners))
    if model.invalid is not None:
        wrong, reason = model.invalid(corners)
        if wrong.any():
            raise ConfigError(f"{where} allows impossible values: {reason}. Narrow the ranges.")


def _check_moving_end(prior: Prior, name: str, end: MovingEnd, places: Array, where: str) -> None:
    needs = " and ".join(end.needs)
    other_end = prior.bounds(name)[1 - end.side]
    kind, passing, remedy = ("ceiling", "stay below", "Lower") if end.side else ("floor", "exceed", "Raise")
    if name in prior.shared and set(end.needs) & set(prior.varying):
        raise ConfigError(
            f"{where}: the {kind} of {name} depends on {needs}, so it must vary by condition too."
        )
    tightest = float(places.min() if end.side else places.max())
    room = tightest - other_end if end.side else other_end - tightest
    if room < 0 or (name in prior.free and room == 0):
        raise ConfigError(
            f"{where}: with this range of {needs}, {name} must be able to {passing} {tightest:.3g}. "
            f"{remedy} {name} or narrow {needs}."
        )
