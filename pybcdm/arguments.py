"""Checks of the simple arguments that many functions share."""

import numbers
from typing import Any

import numpy as np

from pybcdm.errors import InputError


def checked_count(value: Any, name: str, least: int, most: int) -> int:
    whole = isinstance(value, numbers.Real) and not isinstance(value, bool) and float(value).is_integer()
    if not whole or not least <= value <= most:
        raise InputError(f"`{name}` must be a whole number from {least:,} to {most:,}, not {value!r}.")
    return int(value)


def checked_level(level: Any) -> float:
    if not isinstance(level, numbers.Real) or not 0 < float(level) < 1:
        raise InputError(f"`level` must lie between 0 and 1, such as 0.95, not {level!r}.")
    return float(level)


def checked_flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"`{name}` must be true or false, not {value!r}.")
    return bool(value)


def checked_choice(value: Any, name: str, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{name}` must be one of {', '.join(map(repr, choices))}, not {value!r}.")
    return value
