"""Spread: the ratings scatter more, or less, than the process implies. The RTs stay as they are.

The process has one number for both how consistent the ratings are and how regular the RTs are. Without this habit,
whatever moves the first alone, such as varied items or a narrow use of the scale, is taken for speed or caution.

Ratings are stretched about their mean on a line that bends only near the scale's ends, which lie at ±∞ on it. A rating
whose log odds are y has the *place* x for which

    y = asinh(x / 2τ) - asinh((1 - x) / 2τ),    and    x ← m + spread · (x - m)

where m is the place of the mean rating. Away from the ends x is the rating itself. A stretch in log odds would skew
the ratings, and that skew would again be taken for caution.

Near an end the hand then adds logistic noise, with an SD of up to 2% of the scale. A model with a grid has spikes
there, and as a stretch moved those over the ratings the likelihood would have a peak at each.

In the mixture each component stays logistic in log odds: it is put where the means of its two halves go, and its
variance grows by that of the noise at its centre.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from scipy.special import expit, logit

from pybcdm.arguments import checked_flag
from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import log, signed_as, sqrt, store, total
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import MIXTURE, HabitDensity, HabitParameter, OptionalHabit, Slider
from pybcdm.models.kernels.noise import trial_uniforms
from pybcdm.models.mixture import (
    COMPONENTS,
    END_LOG_ODDS,
    HALF_MEAN,
    NEAR_END,
    OUTPUTS,
    RATING_CENTRE,
    RATING_SCALE,
    SLOPE,
    add_grad_mean_rating,
    clip,
    halves,
    load,
    mean_rating,
    rating_at,
    repeat,
)

SPREAD = "spread"
# The prior of log(spread) is normal about 0.
_LOG_SD = 0.35
_LOG_LIMIT = 3.0
# τ, as a share of the scale.
_BEND = 0.05
# A *width* is the distance between the means of a logistic's halves, in log odds. These are the noise's: in the middle,
# where it only keeps float32 finite, and far out. It is halfway at the third number.
_NOISE_IN_THE_MIDDLE = 1e-5
_NOISE_AT_ENDS = 1.4
_HALFWAY = 3.0
_STREAM = 6


class _Moved(NamedTuple):
    """Vectors: where log odds go, and the derivatives of that."""

    log_odds: Any
    by_log_odds: Any
    by_pivot: Any
    by_spread: Any


@lean_inlined
def _place(rating: Any, rest: Any) -> Any:
    """x = p - τ² / p, for p = rating · (1 + √(1 + 4τ² / (rating · rest))) / 2 and rest = 1 - rating."""
    p = rating * (0.5 + sqrt(0.25 + _BEND**2 / (rating * rest)))
    return p - _BEND**2 / p


@lean_inlined
def _asinh(x: Any) -> tuple[Any, Any]:
    """asinh(x / 2τ), and its derivative."""
    root = sqrt(x * x + 4 * _BEND**2)
    return signed_as(log((signed_as(x, x) + root) * (0.5 / _BEND)), x), 1 / root


@lean_inlined
def _log_odds(place: Any) -> tuple[Any, Any]:
    """y, and its derivative by x."""
    low, low_slope = _asinh(place)
    high, high_slope = _asinh(1 - place)
    return low - high, low_slope + high_slope


@lean_inlined
def _pivot(mixture: Array, start: int) -> tuple[Any, Any]:
    """m, and its derivative by the mean rating."""
    mean = mean_rating(mixture, start)
    pivot = _place(repeat(mean), repeat(1 - mean))
    return pivot, 1 / (_log_odds(pivot)[1] * (mean * (1 - mean)))


@lean_inlined
def _moved(log_odds: Any, pivot: Any, spread: float) -> _Moved:
    """Far out a stretch only shifts the log odds, so what lies beyond END_LOG_ODDS is kept as it is."""
    rating, rest = rating_at(log_odds)
    place = _place(rating, rest)
    stretched, slope = _log_odds(pivot + (place - pivot) * spread)
    return _Moved(
        log_odds=stretched + (log_odds - clip(log_odds, END_LOG_ODDS)),
        by_log_odds=slope * spread / _log_odds(place)[1],
        by_pivot=slope * (1 - spread),
        by_spread=slope * (place - pivot),
    )


@lean_inlined
def _with_noise(width: Any, centre: Any) -> tuple[Any, Any, Any]:
    """√(width² + noise²), and the derivatives of its logarithm by the width and by the centre."""
    cubed = centre * centre * centre
    inverse = 1 / (cubed * centre + _HALFWAY**4)
    noise = _NOISE_IN_THE_MIDDLE + _NOISE_AT_ENDS * cubed * centre * inverse
    noise_slope = (4 * _NOISE_AT_ENDS * _HALFWAY**4) * cubed * inverse * inverse
    square = width * width + noise * noise
    return sqrt(square), width / square, noise * noise_slope / square


@lean
def _mix(values: Array, _terms: Array, _first: int, n_mixtures: int, before: Array, after: Array) -> None:
    """centre ← (upper + lower) / 2, and scale ← (upper - lower) / (2 · HALF_MEAN), for the halves as moved.

    The slope is in units of the scale, so it shrinks by as much as the noise widens that.
    """
    for start in range(0, n_mixtures * OUTPUTS, OUTPUTS):
        for field in range(start, start + OUTPUTS, COMPONENTS):
            store(after, field, load(before, field))
        pivot, _ = _pivot(before, start)
        lower_half, upper_half = halves(before, start)
        lower = _moved(lower_half, pivot, values[0]).log_odds
        upper = _moved(upper_half, pivot, values[0]).log_odds
        centre = (upper + lower) * 0.5
        widened = _with_noise(upper - lower, centre)[0]
        store(after, start + RATING_CENTRE, centre)
        store(after, start + RATING_SCALE, 2 * HALF_MEAN / widened)
        store(after, start + SLOPE, load(before, start + SLOPE) * (upper - lower) / widened)


@lean
def _pull_back(
    values: Array,
    _terms: Array,
    _first: int,
    n_mixtures: int,
    before: Array,
    grad_outputs: Array,
    grad_values: Array,
) -> None:
    for start in range(0, n_mixtures * OUTPUTS, OUTPUTS):
        pivot, pivot_slope = _pivot(before, start)
        lower_half, upper_half = halves(before, start)
        lower = _moved(lower_half, pivot, values[0])
        upper = _moved(upper_half, pivot, values[0])
        centre = (upper.log_odds + lower.log_odds) * 0.5
        width = upper.log_odds - lower.log_odds
        widened, by_width, by_centre = _with_noise(width, centre)
        grad_slope = load(grad_outputs, start + SLOPE) / widened
        grad_width_by_slope = grad_slope * load(before, start + SLOPE)
        grad_log_widened = load(grad_outputs, start + RATING_SCALE) - grad_width_by_slope * width
        grad_width = grad_log_widened * by_width + grad_width_by_slope
        grad_centre = load(grad_outputs, start + RATING_CENTRE) + grad_log_widened * by_centre
        grad_lower = grad_centre * 0.5 - grad_width
        grad_upper = grad_centre * 0.5 + grad_width
        store(grad_outputs, start + SLOPE, grad_slope * width)
        grad_values[0] += total(grad_lower * lower.by_spread + grad_upper * upper.by_spread)

        grad_lower_half = grad_lower * lower.by_log_odds
        grad_upper_half = grad_upper * upper.by_log_odds
        reach = (upper_half - lower_half) * 0.5
        store(grad_outputs, start + RATING_CENTRE, grad_lower_half + grad_upper_half)
        store(grad_outputs, start + RATING_SCALE, (grad_upper_half - grad_lower_half) * reach)
        grad_mean = total(pivot_slope * (grad_lower * lower.by_pivot + grad_upper * upper.by_pivot))
        add_grad_mean_rating(before, start, grad_mean, grad_outputs)


@lean
def _link(_constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """spread = exp(SD · normal)"""
    log_spread = _LOG_SD * normal[0]
    values[0] = math.exp(min(max(log_spread, -_LOG_LIMIT), _LOG_LIMIT))
    jacobian[0, 0] = _LOG_SD * values[0] * (abs(log_spread) < _LOG_LIMIT)


@dataclass(frozen=True)
class Spread(OptionalHabit):
    kind = SPREAD
    turn = 5
    stage = MIXTURE
    density = HabitDensity(_mix, _pull_back, _link)
    flag: ClassVar = {
        "action": "store_true",
        "default": None,
        "help": "ratings scatter more or less than the process implies",
    }

    @classmethod
    def from_option(cls, option: Any, slider: Slider) -> "Spread | None":
        return cls() if checked_flag(option, SPREAD) else None

    @property
    def option(self) -> bool:
        return True

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        spread = HabitParameter(
            SPREAD,
            "the ratings' SD, as a multiple of that which the process implies",
            domain=(math.exp(-_LOG_LIMIT), math.exp(_LOG_LIMIT)),
            is_rival=True,
            sd_between_people=None,
            sd_between_cells=0.3,
            link_words=f"log(spread) / {_LOG_SD:g}",
        )
        return (spread,)

    def terms(self, responses: Responses) -> Array:
        return np.empty((0, len(responses.rt)))

    def describe(self) -> str:
        return (
            "The ratings could scatter more or less than the process implies: they were stretched about their mean "
            "by a factor, spread, within the ends of the scale, and near those had noise of up to 2% of its length. "
            f"The prior on the factor's logarithm was normal, with mean 0 and SD {_LOG_SD:g}."
        )

    def to_record(self) -> dict[str, Any]:
        return {}

    @classmethod
    def from_record(cls, record: Mapping[str, Any], scale: tuple[float, float]) -> "Spread":
        return cls()

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        if responses.centre is None:
            raise ValueError("These responses have no centre.")
        spread = np.repeat(values[:, 0], responses.design.counts)
        pivot = _places(np.clip(responses.centre, NEAR_END, 1 - NEAR_END))
        place = pivot + spread * (_places(responses.rating) - pivot)
        log_odds = np.arcsinh(place / (2 * _BEND)) - np.arcsinh((1 - place) / (2 * _BEND))
        (uniforms,) = trial_uniforms(seeds, responses.design.first_trial, _STREAM, 1)
        noise_width = _NOISE_AT_ENDS * log_odds**4 / (log_odds**4 + _HALFWAY**4)
        return replace(responses, rating=expit(log_odds + noise_width / (2 * HALF_MEAN) * logit(uniforms)))


def _places(rating: Array) -> Array:
    """As `_place`, for an array."""
    inside = np.clip(rating, expit(-END_LOG_ODDS), expit(END_LOG_ODDS))
    p = inside * (0.5 + np.sqrt(0.25 + _BEND**2 / (inside * (1 - inside))))
    return p - _BEND**2 / p
