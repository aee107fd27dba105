"""Travel: the handle takes longer to reach a rating that is further from where it starts.

    RT = decision time + ter + travel · |rating - start|

with the scale's length as 1. Where the start is unknown, the middle stands for it, and a second slope,
travel_tilt · (rating - 1/2), allows for one elsewhere. Both may be negative: an end can be quicker to hit than a place
inside the scale. The rating is the recorded one, so an anchored trial travels to its anchor. Guesses do not travel.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pybcdm.arguments import checked_flag
from pybcdm.arrays import Array, owners_of
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, signed_as, store, total
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import (
    DELAY,
    LANES,
    RATING,
    SECONDS,
    HabitDensity,
    HabitParameter,
    OptionalHabit,
    Slider,
    load,
    repeat,
)

TRAVEL = "travel"
TILT = "travel_tilt"
# The prior of each slope is normal about 0. In seconds.
_SD = 0.4
_LONGEST = 60.0
_MIDDLE = 0.5


@lean_inlined
def _tilt(values: Array) -> float:
    return values[1] if len(values) > 1 else 0.0


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """seconds ← seconds + travel · |rating - start| + tilt · (rating - start)"""
    travel = values[0]
    tilt = _tilt(values)
    for trial in range(0, n_trials, LANES):
        rating = load(before, RATING + trial)
        way = rating - load(terms, first + trial)
        store(after, RATING + trial, rating)
        store(
            after, SECONDS + trial, load(before, SECONDS + trial) + signed_as(way, way) * travel + way * tilt
        )


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_delays: Array,
    grad_values: Array,
) -> None:
    travel = values[0]
    tilt = _tilt(values)
    grad_travel = grad_tilt = repeat(0)
    for trial in range(0, n_trials, LANES):
        way = load(before, RATING + trial) - load(terms, first + trial)
        grad_seconds = load(grad_delays, SECONDS + trial)
        grad_travel += grad_seconds * signed_as(way, way)
        grad_tilt += grad_seconds * way
        add_to(grad_delays, RATING + trial, grad_seconds * (signed_as(travel, way) + tilt))
    grad_values[0] += total(grad_travel)
    if len(values) > 1:
        grad_values[1] += total(grad_tilt)


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """slope = SD · normal"""
    jacobian[:] = 0
    for slope in range(len(values)):
        values[slope] = _SD * normal[slope]
        jacobian[slope, slope] = _SD


@dataclass(frozen=True)
class Travel(OptionalHabit):
    knows_start: bool

    kind = TRAVEL
    turn = 60
    stage = DELAY
    density = HabitDensity(_mix, _pull_back, _link)
    flag: ClassVar = {
        "action": "store_true",
        "default": None,
        "help": "ratings far from the handle's start take longer",
    }

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "Travel | None":
        return cls(slider.start is not None) if checked_flag(option, TRAVEL) else None

    @property
    def option(self) -> bool:
        return True

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        origin = "the handle's start" if self.knows_start else "the middle"
        meanings = {
            TRAVEL: f"seconds added to `ter` for each length of the scale between the rating and {origin}"
        }
        if not self.knows_start:
            meanings[TILT] = "seconds by which the high end takes longer to reach than the low end"
        return tuple(
            HabitParameter(
                name,
                meaning,
                domain=(-_LONGEST, _LONGEST),
                is_needed=name == TRAVEL,
                is_shape=True,  # what groups differ in by their travel goes to `ter`
                sd_between_people=None,
                link_words=f"{name} / {_SD:g} s",
            )
            for name, meaning in meanings.items()
        )

    def terms(self, responses: Responses) -> Array:
        """The start."""
        if not self.knows_start:
            return np.full((1, len(responses.rt)), _MIDDLE)
        if responses.start is None:
            raise ValueError("These responses have no start.")
        return responses.start[None]

    def describe(self) -> str:
        slopes = (
            "the rating's distance from the handle's start"
            if self.knows_start
            else "the rating, and with its distance from the middle of the scale"
        )
        return (
            f"Non-decision time could change linearly with {slopes}. The prior on such a slope was normal, with "
            f"mean 0 and SD {_SD:g} s for the whole scale."
        )

    def to_record(self) -> dict[str, Any]:
        return {"knows_start": self.knows_start}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "Travel":
        return cls(record["knows_start"])

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        slopes = values[owners_of(responses.design.counts)].T
        way = responses.rating - self.terms(responses)[0]
        tilt = 0 if self.knows_start else slopes[1]
        return replace(responses, rt=responses.rt + slopes[0] * np.abs(way) + tilt * way)
