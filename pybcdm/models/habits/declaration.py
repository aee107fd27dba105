"""What a habit must declare. Sampling, LOO, checks, tables, storage and R ask this, and never which it is.

A habit acts at one stage of a trial's likelihood, and changes that stage's values for a run of trials:

PACE     RUN paces: the factors by which the trials' clocks run fast.
MIXTURE  One unpacked mixture after another (see `models.mixture`). Here `n_trials` counts the mixtures, and their
         gradient is by the network's outputs.
FOCUS    RUN factors by which the trials' ratings are drawn towards their mean, in log odds.
ODDS     RUN factors by which the odds of the trials' ratings are then divided.
DELAY    RUN ratings on [0, 1] from RATING on, which it copies, and RUN seconds from SECONDS on, which each of those
         ratings takes beyond `ter`.
DENSITY  RUN values from JOINT on (the RT's density times the rating's probability) and RUN from MARGINAL on (the RT's
         density alone). The first such habit also finds, every VIEW values further on, the joint density of each of
         its `wider_bins`.

Its density is three compiled functions, each of which returns nothing:

mix(values, terms, first, n_trials, before, after)
    From the stage's values to those with the habit. `values` are the habit's parameters, and the run starts at
    column `first` of its `terms`.
pull_back(values, terms, first, n_trials, before, gradient, grad_values)
    Turn a gradient by the stage's values after into one by those before, in place, and add to `grad_values`.
link(constants, normal, values, jacobian)
    The prior: from independent standard normals to the values, with jacobian[value, normal]. A value that
    the conditions share may depend only on normals that they share.
weigh(constants, inputs, outputs, jacobian), if the habit has one
    Ties that prior to the model's. The inputs are a cell's values, then its direction in the model's units,
    whose length for the whole scale is the last constant. The one output is a log weight of at most 0.

The first two may work on whole vectors, past `n_trials`: there is room, and the gradient there is 0.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from pybcdm.arrays import Array, owners_of
from pybcdm.compiling.vectors import vectors_of
from pybcdm.errors import FormatError
from pybcdm.models.design import Responses
from pybcdm.models.links.rows import link_rows

# The most trials in a run, and how many of them one vector holds.
RUN = 64
LANES = 8
# Where a run's two densities start, and the length of both.
JOINT = 0
MARGINAL = RUN
VIEW = 2 * RUN
# Where a run's ratings and delays start.
RATING = 0
SECONDS = RUN
PACE, MIXTURE, FOCUS, ODDS, DELAY, DENSITY, STAGES = range(7)
# The stages that move a decision's rating. All but the last need the mean rating.
RESHAPING = (MIXTURE, FOCUS, ODDS)
# The turns of the decision and of guessing.
DECIDING = 0
GUESSING = 20

load, repeat = vectors_of(LANES)


@dataclass(frozen=True)
class HabitParameter:
    """A `latent` one shapes only the prior of the others: no table shows it.

    One that is not needed counts as 0 where a table to simulate from lacks it. A rare one sets a share
    that is next to nothing over the lower half of its prior. One that only shapes a habit, and is not
    its amount, gets no effects of groups in a multilevel model. There its SD between people is given, in standard
    scores, since a habit that many lack says little of it; None has it estimated. A rival could pass for a change
    in speed or caution, and so gets their terms; a person's cells then differ by its `sd_between_cells`.
    `link_words` say what a standard score is.
    """

    name: str
    meaning: str
    by_condition: bool = False
    domain: tuple[float, float] = (0, 1)
    latent: bool = False
    is_needed: bool = True
    is_rare: bool = False
    is_shape: bool = False
    is_rival: bool = False
    sd_between_people: float | None = 0.9
    sd_between_cells: float | None = None
    link_words: str = "a standard score"


class Slider(NamedTuple):
    """What a study tells its habits. `order` and `start` [trials] are None if unknown; `start` is on the `scale`."""

    scale: tuple[float, float]
    points: int
    order: Array | None = None
    start: Array | None = None


class HabitDensity(NamedTuple):
    mix: Any
    pull_back: Any
    link: Any
    weigh: Any = None


class Habit(ABC):
    """`kind` names it in saved results, for good: a changed density needs a new kind, or a new setting."""

    kind: ClassVar[str]
    density: ClassVar[HabitDensity]
    # Habits happen in the order of this number, beside DECIDING and GUESSING.
    turn: ClassVar[int]
    stage: ClassVar[int] = DENSITY
    # Whether a habit of that stage makes the joint density from the marginal one.
    reads_marginal: ClassVar[bool] = True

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

    def wider_bins(self, responses: Responses) -> Array:
        """[views, (low, high), trials]: further stretches of the scale, on [0, 1], whose density `mix` needs."""
        return np.empty((0, 2, len(responses.rt)))

    @property
    def meanings(self) -> dict[str, str]:
        return {parameter.name: parameter.meaning for parameter in self.parameters if not parameter.latent}

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)


class OptionalHabit(Habit):
    """One that a fit may add. Guesses are instead a part of every model, which the networks are trained with."""

    kinds: ClassVar[dict[str, type["OptionalHabit"]]] = {}
    # With argparse's settings for its flag, its `kind` is an argument wherever habits can be asked for.
    flag: ClassVar[dict[str, Any] | None] = None

    def __init_subclass__(cls) -> None:
        if "kind" in vars(cls):
            OptionalHabit.kinds[cls.kind] = cls

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "OptionalHabit | None":
        """For one with a `flag`: from the user's argument, which is not None. A result of None leaves it out."""
        raise NotImplementedError

    @property
    def option(self) -> Any:
        """The argument that asks for it again."""
        raise NotImplementedError

    @property
    def share_names(self) -> tuple[str, ...]:
        """The parameters that are shares of the same trials, and so add up to at most 1."""
        return ()

    @abstractmethod
    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        """Simulate it, for values [cells, parameters] and a seed for each cell.

        One that sets the pace is given RTs of 1, and returns the factors that stretch the real ones. One that
        delays is given RTs of 0, and adds its seconds.
        """

    def sample(self, conditions: Array, rng: np.random.Generator) -> Array:
        """Values [cells, parameters] from the prior, for people with the given numbers of conditions."""
        shared = rng.standard_normal((len(conditions), len(self.parameters)))[owners_of(conditions)]
        varies = [parameter.by_condition for parameter in self.parameters]
        return self.from_scores(np.where(varies, rng.standard_normal(shared.shape), shared))

    def from_scores(self, scores: Array) -> Array:
        """`link`: values [..., parameters] for standard scores of that shape."""
        return link_rows(self.density.link, self.constants, scores, scores.shape[-1])

    def log_weights(self, values: Array, direction: Array, span: float) -> Array:
        """[...] `weigh`, for values [..., parameters] and each one's direction on a scale of length `span`."""
        if self.density.weigh is None:
            return np.zeros(direction.shape)
        inputs = np.concatenate([values, direction[..., None]], axis=-1)
        return link_rows(self.density.weigh, (*self.constants, span), inputs, 1)[..., 0]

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


def with_values(habits: Iterable[OptionalHabit], values: Array) -> list[tuple[OptionalHabit, Array]]:
    """Each habit with its own columns of `values` [cells, all their parameters]."""
    parts = []
    first = 0
    for habit in habits:
        parts.append((habit, np.ascontiguousarray(values[:, first : first + len(habit.names)], np.float64)))
        first += len(habit.names)
    return parts


def habit_from_record(record: Mapping[str, Any], scale: tuple[float, float]) -> Any:
    if record["kind"] not in OptionalHabit.kinds:
        raise FormatError(
            f"This fit has the habit {record['kind']!r}, which this release lacks. Upgrade pybcdm."
        )
    return OptionalHabit.kinds[record["kind"]].from_record(record, scale)
