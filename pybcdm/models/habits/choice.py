"""From a user's `anchors`, `rounding` and `practice` to the habits of a fit or a simulation."""

import re
import warnings
from dataclasses import dataclass, replace
from typing import Any

from pybcdm.arguments import checked_flag
from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import EXACT_SHARE, Anchors
from pybcdm.models.habits.declaration import OptionalHabit, in_order
from pybcdm.models.habits.finding import find_habits
from pybcdm.models.habits.practice import PRACTICE, Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.layout import Layout
from pybcdm.trials import Trials
from pybcdm.trials.limits import MAX_POINTS
from pybcdm.trials.wording import listed

AUTO = "auto"
_NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
HABIT_COLUMN = re.compile(rf"(anchor|width|offset|round)_{_NUMBER}|{EXACT_SHARE}|{PRACTICE}")


def is_auto(anchors: Any) -> bool:
    return isinstance(anchors, str) and anchors == AUTO


@dataclass(frozen=True)
class Habits:
    """`others` are those beside the anchors. `finding` says what "auto" found, and is empty without it."""

    anchors: AnchorBells
    others: tuple[OptionalHabit, ...] = ()
    finding: str = ""

    @property
    def every(self) -> tuple[OptionalHabit, ...]:
        return in_order([self.anchors, *self.others])


def chosen_habits(trials: Trials, anchors: Any, rounding: Any, practice: Any) -> Habits:
    finding = ""
    if is_auto(anchors):
        anchors, units = find_habits(Layout(trials))
        finding = _in_words(sorted(anchors), units if rounding is None else None, trials.scale)
        rounding = units if rounding is None else rounding
    habits = named_habits(trials.scale, trials.points, trials.order, anchors, rounding, practice)
    return replace(habits, finding=finding)


def named_habits(
    scale: tuple[float, float], points: int, order: Array | None, anchors: Any, rounding: Any, practice: Any
) -> Habits:
    others: list[OptionalHabit] = [Rounding.checked(rounding, scale, points)]
    if checked_flag(practice, "practice"):
        others.append(Practice.about_middle(order))
    return Habits(AnchorBells.checked(anchors, scale), in_order(others))


def habits_of_table(
    columns: list[Any],
    scale: tuple[float, float],
    points: int,
    anchors: Any,
    rounding: Any,
    order: Array | None,
) -> tuple[OptionalHabit, ...]:
    """For a simulation from a table with these columns. It has practice if it has an `order`."""
    if is_auto(anchors):
        anchors = _numbers_after("anchor_", columns)
        rounding = _numbers_after("round_", columns) if rounding is None else rounding
    bells = AnchorBells.checked(anchors, scale)
    bumps = Anchors(bells.places, scale)
    has_bells = any(name in columns for name in bells.names[len(bumps.names) :])
    practice = [] if order is None else [Practice.about_middle(order)]
    habits = in_order(
        [bells if has_bells else bumps, Rounding.checked(rounding, scale, points or MAX_POINTS), *practice]
    )
    unused = [str(name) for name in columns if not any(name in habit.names for habit in habits)]
    if shares := [name for name in unused if name.startswith("anchor_")]:
        raise InputError(f"`parameters` has {listed(shares)}; give those places in `anchors`, with `scale`.")
    # Only a warning: such columns may be the user's own.
    if idle := [name for name in unused if name == PRACTICE or _numbers_after("round_", [name])]:
        message = f"`parameters` has {listed(idle)}, which only `practice` and `rounding` put to use."
        warnings.warn(message, DataWarning, stacklevel=3)
    return habits


def _numbers_after(prefix: str, columns: list[Any]) -> list[float]:
    matches = (re.fullmatch(rf"{prefix}({_NUMBER})", str(name)) for name in columns)
    return [float(match[1]) for match in matches if match]


def _in_words(places: list[float], units: list[float] | None, scale: tuple[float, float]) -> str:
    names = {
        f"{scale[0]:g}": "the low end",
        f"{sum(scale) / 2:g}": "the middle",
        f"{scale[1]:g}": "the high end",
    }
    piles = [f"{place:g} ({names.get(f'{place:g}', 'perhaps where the slider starts')})" for place in places]
    sentence = f"Found {'anchors at ' + _joined(piles) if piles else 'no anchors'}"
    if units is None:
        return f"{sentence}."
    rounded = (
        f"rounding to the nearest {_joined([f'{unit:g}' for unit in units])}" if units else "no rounding"
    )
    return f"{sentence}, and {rounded}."


def _joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))
