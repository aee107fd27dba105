"""From what a user asks for to the habits of a fit or a simulation. Importing a habit here makes it known."""

import difflib
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pybcdm.arguments import checked_flag
from pybcdm.errors import DataWarning, InputError, UnknownArgumentError
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import EXACT_SHARE, MAX_ANCHORS, NEAREST_ANCHORS, Anchors
from pybcdm.models.habits.declaration import OptionalHabit, Slider, in_order
from pybcdm.models.habits.fading import FADING
from pybcdm.models.habits.finding import find_habits
from pybcdm.models.habits.practice import PRACTICE
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.habits.settling import SETTLING
from pybcdm.models.habits.spread import SPREAD
from pybcdm.models.habits.travel import TILT, TRAVEL
from pybcdm.models.layout import Layout
from pybcdm.trials import Trials
from pybcdm.trials.limits import MAX_POINTS
from pybcdm.trials.wording import joined, listed

AUTO = "auto"
_NUMBER = r"-?\d+\.?\d*(?:e[-+]\d+)?"
# Those that a multilevel fit adds with `rivals`, and those that need the trials' order.
RIVALS = (SPREAD, SETTLING, FADING, TRAVEL)
OVER_THE_SESSION = (PRACTICE, SETTLING, FADING)
HABIT_COLUMN = re.compile(
    "|".join([f"(anchor|width|offset|round)_{_NUMBER}", EXACT_SHARE, PRACTICE, *RIVALS, TILT])
)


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


@dataclass(frozen=True)
class HabitOptions:
    """What a user asked for. The public functions make one, and every layer below passes it on whole.

    Attributes:
        anchors: Ratings, AUTO or None.
        others: By kind, the argument for each other habit. One that is left out is not fitted.
    """

    anchors: Any = None
    others: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def given(cls, anchors: Any = None, **others: Any) -> "HabitOptions":
        for name in others:
            if name not in offered_habits():
                close = difflib.get_close_matches(name, habit_arguments(), n=1)
                hint = f" Did you mean `{close[0]}`?" if close else ""
                raise UnknownArgumentError(f"There is no argument `{name}`.{hint}")
        return cls(anchors, {name: option for name, option in others.items() if option is not None})

    @classmethod
    def like(cls, habits: Sequence[OptionalHabit]) -> "HabitOptions":
        """Those that give a result's habits again."""
        places = [place for habit in habits if isinstance(habit, Anchors) for place in habit.places]
        others = {habit.kind: habit.option for habit in habits if habit.flag}
        return cls(places or None, {PRACTICE: False} | others)

    @property
    def arguments(self) -> dict[str, Any]:
        return {"anchors": self.anchors, **self.others}

    @property
    def needs_order(self) -> bool:
        return any(checked_flag(self.others.get(name, False), name) for name in OVER_THE_SESSION)

    def with_defaults(self, **defaults: Any) -> "HabitOptions":
        return replace(self, others=defaults | dict(self.others))

    def switched_on(self, trials: Trials) -> "HabitOptions":
        """What `habits=True` asks for, wherever these options say nothing."""
        options = self.with_defaults(practice=trials.order is not None)
        if self.anchors is None or is_auto(self.anchors):
            return replace(options, anchors=AUTO)
        return options.with_defaults(rounding=find_habits(Layout(trials))[1])

    def for_trials(self, trials: Trials) -> Habits:
        """AUTO takes the anchors, and any rounding that was not given, from the ratings and a fixed start."""
        if not is_auto(self.anchors):
            return self.for_design(Slider(trials.scale, trials.points, trials.order, trials.start))
        piles, units = find_habits(Layout(trials))
        start = _start_apart_from(piles, trials)
        found = replace(self, anchors=[*piles, *start]).with_defaults(rounding=units)
        finding = _in_words(sorted(piles), None if Rounding.kind in self.others else units, trials)
        finding += "".join(f" The handle's start, {place:g}, is an anchor too." for place in start)
        return replace(found.for_trials(trials), finding=finding)

    def for_design(self, slider: Slider) -> Habits:
        kinds = offered_habits()
        others = [kinds[name].from_option(option, slider) for name, option in self.others.items()]
        present = in_order(habit for habit in others if habit is not None)
        return Habits(AnchorBells.checked(self.anchors, slider.scale), present)

    def for_table(self, columns: list[Any], slider: Slider) -> tuple[OptionalHabit, ...]:
        """For a simulation from a table with these columns. AUTO goes by their names."""
        options = self
        if is_auto(self.anchors):
            options = replace(self, anchors=_numbers_after("anchor_", columns))
            rivals = {name: name in columns for name in (SPREAD, TRAVEL)}
            options = options.with_defaults(rounding=_numbers_after("round_", columns), **rivals)
        chosen = options.for_design(slider._replace(points=slider.points or MAX_POINTS))
        bumps = Anchors(chosen.anchors.places, slider.scale)
        has_bells = any(name in columns for name in chosen.anchors.names[len(bumps.names) :])
        habits = in_order([chosen.anchors if has_bells else bumps, *chosen.others])
        _check_all_used(columns, habits)
        return habits


def offered_habits() -> dict[str, type[OptionalHabit]]:
    """Those beside the anchors that users can ask for."""
    return {name: kind for name, kind in OptionalHabit.kinds.items() if kind.flag}


def habit_arguments() -> list[str]:
    return ["anchors", *sorted(offered_habits(), reverse=True)]


def arguments_in_words(conjunction: str) -> str:
    """Such as: `anchors`, `rounding` or `practice`."""
    return joined([f"`{name}`" for name in habit_arguments()], conjunction)


def _check_all_used(columns: list[Any], habits: Sequence[OptionalHabit]) -> None:
    unused = [str(name) for name in columns if not any(name in habit.names for habit in habits)]
    if shares := [name for name in unused if name.startswith("anchor_")]:
        raise InputError(f"`parameters` has {listed(shares)}; give those places in `anchors`, with `scale`.")
    # Only a warning: such columns may be the user's own.
    arguments = {name: name for name in (PRACTICE, *RIVALS)} | {TILT: f"{TRAVEL}` without `start"}
    arguments |= {name: Rounding.kind for name in unused if _numbers_after("round_", [name])}
    if idle := [name for name in unused if name in arguments]:
        needed = joined([f"`{argument}`" for argument in dict.fromkeys(arguments[name] for name in idle)])
        message = f"`parameters` has {listed(idle)}, which only {needed} can put to use."
        warnings.warn(message, DataWarning, stacklevel=4)


def _numbers_after(prefix: str, columns: list[Any]) -> list[float]:
    matches = (re.fullmatch(rf"{prefix}({_NUMBER})", str(name)) for name in columns)
    return [float(match[1]) for match in matches if match]


def _start_apart_from(piles: list[float], trials: Trials) -> list[float]:
    """A fixed start, unless an anchor that was found lies too near it."""
    start = trials.fixed_start
    if start is None or len(piles) == MAX_ANCHORS:
        return []
    nearest = NEAREST_ANCHORS * (trials.scale[1] - trials.scale[0])
    return [start] if all(abs(start - pile) >= nearest for pile in piles) else []


def _in_words(places: list[float], units: list[float] | None, trials: Trials) -> str:
    scale = trials.scale
    other = "perhaps where the slider starts" if trials.start is None else "a favourite"
    names = {} if trials.fixed_start is None else {f"{trials.fixed_start:g}": "the handle's start"}
    names |= {
        f"{scale[0]:g}": "the low end",
        f"{sum(scale) / 2:g}": "the middle",
        f"{scale[1]:g}": "the high end",
    }
    piles = [f"{place:g} ({names.get(f'{place:g}', other)})" for place in places]
    sentence = f"Found {'anchors at ' + joined(piles) if piles else 'no anchors'}"
    if units is None:
        return f"{sentence}."
    rounded = f"rounding to the nearest {joined([f'{unit:g}' for unit in units])}" if units else "no rounding"
    return f"{sentence}, and {rounded}."
