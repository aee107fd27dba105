"""Guessing: a share of the trials has a uniform rating, and an RT anywhere in the window.

The share's prior is Beta(1, b), with b set by its mean.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import log_ndtr

from pybcdm.arrays import Array
from pybcdm.compiling.jit import inlined, lean
from pybcdm.compiling.vectors import store, total
from pybcdm.models.declaration import GUESS_SHARE
from pybcdm.models.design import Responses, bin_edges
from pybcdm.models.habits.declaration import (
    GUESSING,
    JOINT,
    LANES,
    MARGINAL,
    Habit,
    HabitDensity,
    HabitParameter,
    load,
    repeat,
)
from pybcdm.models.kernels.noise import uniform, unit_field


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """after = (1 - share) · before + share · a guess's density, for the joint and the marginal alike."""
    share = values[0]
    for term, start in enumerate((JOINT, MARGINAL)):
        for trial in range(0, n_trials, LANES):
            guessed = load(terms, term * terms.shape[1] + first + trial)
            store(after, start + trial, load(before, start + trial) * (1 - share) + guessed * share)


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_densities: Array,
    grad_values: Array,
) -> None:
    share = values[0]
    grad_share = repeat(0)
    for term, start in enumerate((JOINT, MARGINAL)):
        for trial in range(0, n_trials, LANES):
            grad_after = load(grad_densities, start + trial)
            guessed = load(terms, term * terms.shape[1] + first + trial)
            grad_share += grad_after * (guessed - load(before, start + trial))
            store(grad_densities, start + trial, grad_after * (1 - share))
    grad_values[0] += total(grad_share)


@lean
def _link(constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """share = 1 - Φ(-normal)^(1 / b), the Beta(1, b) quantile at Φ(normal)."""
    shape = constants[0]
    survival = max(0.5 * math.erfc(normal[0] / math.sqrt(2)), 1e-300)
    values[0] = -math.expm1(math.log(survival) / shape)
    jacobian[0, 0] = (
        (1 - values[0]) * math.exp(-0.5 * normal[0] ** 2) / (math.sqrt(2 * math.pi) * survival * shape)
    )


@inlined
def guess(p_guess: float, low: float, high: float, bits: Any) -> tuple[bool, float, float]:
    """Whether a trial is a guess, and the RT and rating that it then has."""
    return unit_field(bits, 0, 23) < p_guess, low + (high - low) * uniform(bits, 0), uniform(bits, 1)


@dataclass(frozen=True)
class Guesses(Habit):
    mean_share: float

    kind = "guesses"
    turn = GUESSING
    reads_marginal = False
    density = HabitDensity(_mix, _pull_back, _link)

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        return (HabitParameter(GUESS_SHARE.name, GUESS_SHARE.meaning),)

    @property
    def shape(self) -> float:
        """The prior's b."""
        return 1 / self.mean_share - 1

    @property
    def constants(self) -> tuple[float, ...]:
        return (self.shape,)

    def terms(self, responses: Responses) -> Array:
        """A guess's joint and marginal density."""
        widths = np.diff(bin_edges(responses.points))[responses.point]
        return np.stack([widths, np.ones_like(widths)]) / np.ptp(responses.design.window[0])

    def to_natural(self, normal: Array) -> Array:
        return -np.expm1(log_ndtr(-normal) / self.shape)

    def quantile(self, share: Array) -> Array:
        return 1 - (1 - share) ** self.shape
