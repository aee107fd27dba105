"""The arguments of `load_trials`, checked and in one form."""

import codecs
import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.cells import folded
from pybcdm.trials.wording import one_line, shown

UNITS_PER_SECOND = {"s": 1.0, "ms": 1000.0}
JSPSYCH_TYPE = "trial_type"
# Columns that reading adds: the item of wide data, which fills a pattern's slot, and a JSON file's list of trials.
ITEM = "item"
SLOT = "{item}"
SESSION = "session"
_DELIMITER_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}

Value = TypeVar("Value")


@dataclass(frozen=True)
class Columns:
    """The user's column names by role. `condition` has several names when columns are crossed.

    `participant` is a tuple only for several columns. `order` is empty when the trials have no order, or that of
    their rows. `reverse` has the columns that chose the reversed rows.
    """

    rating: str
    rt: str
    participant: str | tuple[str, ...] | None = None
    condition: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    covariates: tuple[str, ...] = ()
    start: str | None = None
    reverse: tuple[str, ...] = ()

    @property
    def ids(self) -> tuple[str, ...]:
        return (self.participant,) if isinstance(self.participant, str) else self.participant or ()

    @property
    def id_column(self) -> str | None:
        """The column that holds the participants' labels, if one alone does."""
        return self.participant if isinstance(self.participant, str) else None


@dataclass(frozen=True)
class Reading:
    """Which columns to take from each file, and how to open it."""

    required: dict[str, str]  # column → the option that named it
    participant: tuple[str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    sheet: str | int | None = None
    object_name: str | None = None
    optional: tuple[str, ...] = ()
    is_ordered: bool = False

    @property
    def wanted(self) -> list[str]:
        return list(dict.fromkeys([*self.required, *self.participant, JSPSYCH_TYPE, *self.optional]))

    def respelt(self, columns: Mapping[str, Value]) -> dict[str, Value]:
        """With each name as the user spelt it, where that differs in case or spacing only."""
        wanted = self.wanted
        spelling = {folded(name): name for name in reversed(wanted) if name not in columns}
        return {
            name if name in wanted else spelling.get(folded(name), name): value
            for name, value in columns.items()
        }

    def not_requiring(self, names: Iterable[str]) -> "Reading":
        """For columns that may come from elsewhere than the file."""
        given = set(names) - set(self.responses)
        required = {name: option for name, option in self.required.items() if name not in given}
        return replace(
            self,
            required=required,
            optional=(*(name for name in self.required if name in given), *self.optional),
        )

    @property
    def responses(self) -> list[str]:
        """The columns of ratings and of RTs."""
        return [column for column, option in self.required.items() if option in ("rating", "rt")]

    @property
    def patterns(self) -> list[str]:
        return [column for column in self.wanted if SLOT in column]


def as_list(value: Any) -> list[Any]:
    """One value or several, since R cannot tell a value from a vector of one."""
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str | bytes) else [value]


def checked_columns(
    rating: Any,
    rt: Any,
    participant: Any,
    condition: Any,
    order: Any = None,
    covariates: Any = None,
    start: Any = None,
    reverse: Iterable[str] = (),
) -> Columns:
    ids = () if participant is None else tuple(_name(name, "participant") for name in as_list(participant))
    columns = Columns(
        _name(rating, "rating"),
        _name(rt, "rt"),
        ids[0] if len(ids) == 1 else ids or None,
        () if condition is None else tuple(_name(name, "condition") for name in as_list(condition)),
        ()
        if order is None or isinstance(order, bool | np.bool_)
        else tuple(_name(name, "order") for name in as_list(order)),
        ()
        if covariates is None
        else tuple(dict.fromkeys(_name(name, "covariates") for name in as_list(covariates))),
        _name(start, "start") if isinstance(start, str) else None,
        tuple(reverse),
    )
    named = (
        columns.rating,
        columns.rt,
        *columns.condition,
        *columns.order,
        *columns.covariates,
        columns.start or "",
    )
    if any(SLOT in name for name in named):
        columns = _for_wide_data(columns)
    # A group that is part of the ids may be a condition too.
    conditions = [name for name in columns.condition if len(ids) == 1 or name not in ids]
    names = [columns.rating, columns.rt, *ids, *conditions]
    for name in names:
        if names.count(name) > 1:
            raise DataError(
                f"Column {shown(name)} is named twice among `rating`, `rt`, `participant` and `condition`; "
                "give each its own column."
            )
    if {columns.rating, columns.rt} & set(columns.order):
        raise DataError("`order` must name the column of trial numbers, not that of the ratings or RTs.")
    if columns.start in (columns.rating, columns.rt):
        raise DataError(
            "`start` must name the column of the handle's first place, not that of the ratings or RTs."
        )
    if {columns.rating, columns.rt} & set(columns.covariates):
        raise DataError(
            "The ratings and RTs are what the models explain, so they cannot be among the `covariates`."
        )
    return columns


def _for_wide_data(columns: Columns) -> Columns:
    if SLOT not in columns.rating or SLOT not in columns.rt:
        raise DataError(
            f"For wide data, both `rating` and `rt` need {SLOT}, for the part of the names that varies."
        )
    return replace(columns, covariates=tuple(dict.fromkeys([*columns.covariates, ITEM])))


def checked_where(where: Any, option: str = "where") -> dict[str, list[Any]]:
    """Also for `reverse`, which chooses rows in the same way."""
    if where is None:
        return {}
    if not isinstance(where, Mapping):
        raise DataError(
            f"`{option}` must pair column names with the values to choose, not be {shown(where)}."
        )
    return {_name(column, option): as_list(values) for column, values in where.items()}


def has_order(order: Any) -> bool:
    return bool(order) if isinstance(order, bool | np.bool_) else order is not None and bool(as_list(order))


def checked_reading(
    columns: Columns,
    where: Iterable[str],
    is_ordered: bool,
    encoding: Any = None,
    delimiter: Any = None,
    decimal: Any = None,
    sheet: Any = None,
    object_name: Any = None,
) -> Reading:
    required = {columns.rating: "rating", columns.rt: "rt", **dict.fromkeys(columns.condition, "condition")}
    required.update({name: "order" for name in columns.order if name not in required})
    required.update({name: "start" for name in [columns.start] if name and name not in required})
    required.update({name: "where" for name in where if name not in required})
    required.update({name: "reverse" for name in columns.reverse if name not in required})
    # Only a single column of ids can be made up for by the files' names.
    required.update({name: "participant" for name in columns.ids if len(columns.ids) > 1})
    if encoding is not None:
        try:
            "".encode(encoding)
            encoding = codecs.lookup(encoding).name
        except (LookupError, TypeError):
            raise DataError(f"`encoding` {shown(encoding)} is unknown; try utf-8 or cp1252.") from None
    if delimiter is not None:
        delimiter = _DELIMITER_NAMES.get(folded(delimiter), delimiter)
        if not isinstance(delimiter, str) or len(delimiter) != 1 or delimiter in '"\r\n':
            raise DataError("`delimiter` must be one character, or comma, semicolon, tab or space.")
    if decimal is not None:
        check_choice(decimal, "decimal", (".", ","))
    return Reading(
        required,
        columns.ids,
        encoding,
        delimiter,
        decimal,
        sheet,
        object_name,
        columns.covariates,
        is_ordered,
    )


def checked_scale(scale: Any) -> tuple[float, float]:
    low, high = _pair(scale, "scale")
    if not math.isfinite(high - low):
        raise DataError("`scale` must be two finite numbers: the slider's low and high ends.")
    return low, high


def checked_rt_range(rt_range: Any) -> tuple[float, float]:
    low, high = _pair(rt_range, "rt_range")
    if low < 0:
        raise DataError(f"`rt_range` starts at {low:g} s; give 0 or more.")
    if low >= 20 or 500 <= high < math.inf:
        raise DataError(
            f"`rt_range` of {low:g} to {high:g} looks like milliseconds; give it in seconds whatever "
            "`rt_unit` is, with inf for no upper cut."
        )
    return low, high


def checked_max_loss(max_loss: Any) -> float | None:
    if max_loss is None:
        return None
    if not 0 <= as_number(max_loss) < 1:
        raise DataError(f"`max_loss` must be a share from 0 to below 1 (0.1 for 10%), not {shown(max_loss)}.")
    return float(max_loss)


def check_choice(value: Any, option: str, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise DataError(f"`{option}` must be {' or '.join(map(repr, choices))}, not {shown(value)}.")


def as_number(value: Any) -> float:
    """An option's value as a number, or NaN, which fails every range check."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def _name(value: Any, option: str) -> str:
    if value is None or isinstance(value, tuple) or not isinstance(value, Hashable) or not folded(value):
        raise DataError(f"`{option}` must be the name of a column, not {one_line(repr(value))}.")
    return str(value)


def _pair(value: Any, option: str) -> tuple[float, float]:
    ends = [as_number(end) for end in as_list(value)]
    if len(ends) != 2 or not ends[0] < ends[1]:
        raise DataError(f"`{option}` must be two numbers, the lower one first, not {shown(value)}.")
    return ends[0], ends[1]
