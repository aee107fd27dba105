"""What habits share that shrink something over the session, by the same share each time that the trials done double.

Trial n has (1 - share)^log2(n / reference) of what the reference trial has. A stage takes the inverse of that factor.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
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
    HabitDensity,
    HabitParameter,
    OptionalHabit,
    Slider,
    load,
    repeat,
)

# The prior of log(1 - share) is normal about 0: the change may also go the other way.
LOG_SD = 0.12
_LOG_LIMIT = 20  # keeps float32 finite


@lean_inlined
def _factor(doublings: Any, log_rate: float) -> Any:
    return exp(lesser(greater(doublings * log_rate, -_LOG_LIMIT), _LOG_LIMIT))


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """factor ← factor · (1 - share)^(-doublings)"""
    log_rate = -math.log1p(-values[0])
    for trial in range(0, n_trials, LANES):
        factor = _factor(load(terms, first + trial), log_rate)
        store(after, trial, load(before, trial) * factor)


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_factors: Array,
    grad_values: Array,
) -> None:
    log_rate = -math.log1p(-values[0])
    grad_log_rate = repeat(0)
    for trial in range(0, n_trials, LANES):
        doublings = load(terms, first + trial)
        grad_before = load(grad_factors, trial) * _factor(doublings, log_rate)
        grad_log_rate += grad_before * load(before, trial) * doublings
        store(grad_factors, trial, grad_before)
    grad_values[0] += total(grad_log_rate) / (1 - values[0])


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """share = 1 - exp(-SD · normal)"""
    values[0] = -math.expm1(-LOG_SD * normal[0])
    jacobian[0, 0] = LOG_SD * (1 - values[0])


@dataclass(frozen=True)
class PowerLaw(OptionalHabit):
    """The other parameters describe each person's trial number `reference`.

    `meaning` starts the description of its one parameter, and `subject` is what it changes.
    """

    reference: int

    meaning: ClassVar[str]
    subject: ClassVar[str]
    density = HabitDensity(_mix, _pull_back, _link)

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "PowerLaw | None":
        return cls.about_middle(slider.order) if checked_flag(option, cls.kind) else None

    @property
    def option(self) -> bool:
        return True

    @classmethod
    def about_middle(cls, order: Array | None) -> "PowerLaw":
        """One trial serves everybody, so that people with sessions of different lengths can be compared."""
        if order is None:
            raise InputError(f"`{cls.kind}` needs the order of the trials. Give `order` to `load_trials`.")
        return cls(int(np.median(order)))

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        meaning = (
            f"{self.meaning} each time the trial number doubles; "
            f"the other parameters describe trial {self.reference:,}"
        )
        return (HabitParameter(self.kind, meaning, domain=(-1, 0.9), sd_between_people=None),)

    def terms(self, responses: Responses) -> Array:
        """The doublings since the reference."""
        if responses.order is None:
            raise ValueError("These responses have no order.")
        return np.log2(responses.order / self.reference)[None]

    def describe(self) -> str:
        return (
            f"Each participant's {self.subject} could shrink or grow over the session, as a power of the trial number. "
            f"The other parameters describe trial {self.reference:,}. The prior on log(1 - {self.kind}) was normal, "
            f"with mean 0 and SD {LOG_SD:g}."
        )

    def to_record(self) -> dict[str, Any]:
        return {"reference": self.reference}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "PowerLaw":
        return cls(record["reference"])

    def factors(self, responses: Responses, values: Array) -> Array:
        """[trials] what is left on each, for values [cells, 1]."""
        return np.repeat(1 - values[:, 0], responses.design.counts) ** self.terms(responses)[0]
