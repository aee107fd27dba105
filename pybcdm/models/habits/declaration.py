"""What a habit must declare. Sampling, LOO, checks, tables, storage and R ask this, and never which it is.

A habit acts on a trial after the decision, and after the habits before it. Its density is three compiled
functions, each of which returns nothing:

mix(values, terms, first, count, before, after)
    From the densities of a run of trials to those with the habit. Both hold RUN values from JOINT on (the
    RT's density times the rating's probability) and RUN from MARGINAL on (the RT's density alone).
    `values` are the habit's parameters, and the run starts at column `first` of its `terms`.
pull_back(values, terms, first, count, before, by_densities, by_values)
    Turn a gradient by the densities after into one by those before, in place, and add to `by_values`.
link(constants, normal, values, slopes)
    The prior: from independent standard normals to the values, with slopes[value, normal]. A value that
    the conditions share may depend only on normals that they share.

The first two may work on whole vectors, past `count`: there is room, and the gradient there is 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.vectors import vectors_of
from pybcdm.errors import FormatError
from pybcdm.models.design import Responses

RUN, LANES = 64, 8
JOINT, MARGINAL = 0, RUN

load, repeat = vectors_of(LANES)


@dataclass(frozen=True)
class HabitParameter:
    name: str
    meaning: str
    by_condition: bool = False


class Density(NamedTuple):
    mix: Any
    pull_back: Any
    link: Any


class Habit(ABC):
    """`kind` names it in saved results, for good: a changed density needs a new kind, or a new setting."""

    kind: ClassVar[str]
    density: ClassVar[Density]

    @property
    @abstractmethod
    def parameters(self) -> tuple[HabitParameter, ...]:
        """In the order of the values' columns."""

    @property
    def constants(self) -> tuple[float, ...]:
        """What `link` needs."""
        return ()

    @abstractmethod
    def terms(self, responses: Responses) -> Array:
        """[terms, trials]: what `mix` needs to know of each trial. The people share a scale and a window."""

    @property
    def meanings(self) -> dict[str, str]:
        return {parameter.name: parameter.meaning for parameter in self.parameters}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.meanings)


class OptionalHabit(Habit):
    """One that a fit may add. Guesses are instead a part of every model, which the networks are trained with."""

    kinds: ClassVar[dict[str, type["OptionalHabit"]]] = {}
    # Habits act in the order of this number.
    turn: ClassVar[int]

    def __init_subclass__(cls) -> None:
        OptionalHabit.kinds[cls.kind] = cls

    @abstractmethod
    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        """Simulate it, for values [cells, parameters] and a seed for each cell."""

    @abstractmethod
    def describe(self) -> str:
        """Its assumptions and prior, for a report's methods."""

    @abstractmethod
    def to_record(self) -> dict[str, Any]:
        """Its settings, as JSON takes them."""

    @classmethod
    @abstractmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "OptionalHabit":
        """The inverse of `to_record`, for trials on that scale."""


def in_order(habits: Iterable[OptionalHabit]) -> tuple[OptionalHabit, ...]:
    """As they act, less those with nothing to estimate."""
    return tuple(sorted((habit for habit in habits if habit.parameters), key=lambda habit: habit.turn))


def habit_from_record(record: Mapping[str, Any], scale: tuple[float, float]) -> Any:
    if record["kind"] not in OptionalHabit.kinds:
        raise FormatError(
            f"This fit has the habit {record['kind']!r}, which this release lacks. Upgrade pybcdm."
        )
    return OptionalHabit.kinds[record["kind"]].from_record(record, scale)
