"""Practice: responses speed up over the session, by the same share each time that the trials done double.

The whole RT shrinks, `ter` included, and the ratings stay as they are. This is the power law of practice.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from pybcdm.arguments import checked_flag
from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import exp, greater, lesser, store, total
from pybcdm.errors import InputError
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import (
    LANES,
    PACE,
    HabitDensity,
    HabitParameter,
    OptionalHabit,
    Slider,
    load,
    repeat,
)

PRACTICE = "practice"
# The prior of log(1 - practice) is normal about 0: people may also slow down.
_LOG_SD = 0.12
_LOG_PACE_LIMIT = 20  # keeps float32 finite


@lean_inlined
def _pace(doublings: Any, log_speedup: float) -> Any:
    return exp(lesser(greater(doublings * log_speedup, -_LOG_PACE_LIMIT), _LOG_PACE_LIMIT))


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """pace ← pace · (1 - practice)^(-doublings)"""
    log_speedup = -math.log1p(-values[0])
    for trial in range(0, n_trials, LANES):
        pace = _pace(load(terms, first + trial), log_speedup)
        store(after, trial, load(before, trial) * pace)


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_paces: Array,
    grad_values: Array,
) -> None:
    log_speedup = -math.log1p(-values[0])
    grad_log_speedup = repeat(0)
    for trial in range(0, n_trials, LANES):
        doublings = load(terms, first + trial)
        grad_before = load(grad_paces, trial) * _pace(doublings, log_speedup)
        grad_log_speedup += grad_before * load(before, trial) * doublings
        store(grad_paces, trial, grad_before)
    grad_values[0] += total(grad_log_speedup) / (1 - values[0])


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """practice = 1 - exp(-SD · normal)"""
    values[0] = -math.expm1(-_LOG_SD * normal[0])
    jacobian[0, 0] = _LOG_SD * (1 - values[0])


@dataclass(frozen=True)
class Practice(OptionalHabit):
    """The other parameters describe each person's trial number `reference`."""

    reference: int

    kind = "practice"
    turn = -10
    stage = PACE
    density = HabitDensity(_mix, _pull_back, _link)
    flag: ClassVar = {"action": "store_true", "help": "responses speed up over the session"}

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "Practice | None":
        return cls.about_middle(slider.order) if checked_flag(option, PRACTICE) else None

    @property
    def option(self) -> bool:
        return True

    @classmethod
    def about_middle(cls, order: Array | None) -> "Practice":
        """One trial serves everybody, so that people with sessions of different lengths can be compared."""
        if order is None:
            raise InputError("`practice` needs the order of the trials. Give `order` to `load_trials`.")
        return cls(int(np.median(order)))

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        meaning = (
            "share of the RT saved each time the trial number doubles; "
            f"the other parameters describe trial {self.reference:,}"
        )
        return (HabitParameter(PRACTICE, meaning, domain=(-1, 0.9), sd_between_people=None),)

    def terms(self, responses: Responses) -> Array:
        """The doublings since the reference."""
        if responses.order is None:
            raise ValueError("These responses have no order.")
        return np.log2(responses.order / self.reference)[None]

    def describe(self) -> str:
        return (
            "Each participant's RTs could shrink or grow over the session, as a power of the trial number. "
            f"The other parameters describe trial {self.reference:,}. The prior on log(1 - practice) was normal, "
            f"with mean 0 and SD {_LOG_SD:g}."
        )

    def to_record(self) -> dict[str, Any]:
        return {"reference": self.reference}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "Practice":
        return cls(record["reference"])

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        share_left = np.repeat(1 - values[:, 0], responses.design.counts)
        return replace(responses, rt=responses.rt * share_left ** self.terms(responses)[0])
