"""The density of a cell's trials under the likelihood network's mixture, with its gradient.

Each component is normal in log decision time and logistic in the rating's log odds, whose centre moves
with the time. The rating enters as the probability of its bin. Both marginals of time have closed forms,
so the RT window, guesses and anchors are allowed for exactly.
"""

import math
from typing import Any

import numpy as np
from scipy.special import logit

from pybcdm.arrays import Array
from pybcdm.models.declaration import MAX_STEPS, TIME_STEP
from pybcdm.models.kernels.noise import compiled, f32, inlined, log32
from pybcdm.models.kernels.vectors import exp, greater, lesser, signed_as, store, total, vectors_of

COMPONENTS = 16
# Where each field of the network's output starts. The weight and both scales are logarithms.
WEIGHT, TIME_CENTRE, TIME_SCALE, RATING_CENTRE, RATING_SCALE, SLOPE, OUTPUTS = range(
    0, 7 * COMPONENTS, COMPONENTS
)
# Columns of a row's settings. The anchors' shares follow, then the share put exactly on them.
TER, P_GUESS, SHARES = range(3)

_LONGEST = MAX_STEPS * TIME_STEP
_INVERSE_ROOT_TAU = 1 / math.sqrt(2 * math.pi)
_FAR = 1000.0  # stands for the infinite log odds of the scale's ends

load, repeat = vectors_of(COMPONENTS)


def rating_bins(points: int) -> tuple[Array, Array]:
    """The log odds of the bins' edges [points + 1], and the bins' widths [points]."""
    edges = np.clip((np.arange(points + 1) - 0.5) / (points - 1), 0, 1)
    return np.clip(logit(edges), -_FAR, _FAR).astype(np.float32), np.diff(edges)


@inlined
def _clip(values: Any, limit: float) -> Any:
    return lesser(greater(values, -limit), limit)


@inlined
def _bell(z: Any) -> Any:
    return exp(greater(z * z * -0.5, -40)) * _INVERSE_ROOT_TAU


@inlined
def _normal_share_below(z: Any) -> Any:
    """The normal distribution function less a half (Abramowitz and Stegun, 26.2.17)."""
    t = 1 / (1 + 0.2316419 * signed_as(z, z))
    series = t * (0.319381530 + t * (-0.356563782 + t * (1.781477937 + t * (-1.821255978 + t * 1.330274429))))
    return signed_as(0.5 - _bell(z) * series, z)


@compiled
def score_rows(
    mixture: Array,
    settings: Array,
    cell_of_row: Array,
    trials: tuple[Array, Array, Array],
    window: tuple[float, float],
    bins: tuple[Array, Array],
    bumps: Array,
    pointwise: Array,
) -> tuple[Array, Array, Array]:
    """Each row's log density, and its gradients by the mixture and by the settings.

    A row is one cell under one set of parameters. Its density includes the prior's demand that half of
    the decisions fall inside the window. `trials` is (first trial of each cell, RTs, scale points).
    Unless it is empty, `pointwise` receives each trial's log likelihood, row after row.
    """
    first_trial, rt, point = trials
    (low, high), (edges, widths), anchors = window, bins, bumps.shape[1]
    densities, by_mixture, by_settings = (
        np.empty(len(mixture)),
        np.empty_like(mixture),
        np.zeros_like(settings),
    )
    outputs, gradients, written = mixture.reshape(-1), by_mixture.reshape(-1), 0
    for row in range(len(mixture)):
        start, cell = row * OUTPUTS, cell_of_row[row]
        weight = exp(_clip(load(outputs, start + WEIGHT) - mixture[row, :COMPONENTS].max(), 30))
        weight = weight / total(weight)
        time_centre, centre = load(outputs, start + TIME_CENTRE), load(outputs, start + RATING_CENTRE)
        per_time = exp(0 - _clip(load(outputs, start + TIME_SCALE), 10))
        per_rating = exp(0 - _clip(load(outputs, start + RATING_SCALE), 10))
        slope, height = load(outputs, start + SLOPE), weight * per_time
        ter, p_guess = settings[row, TER], settings[row, P_GUESS]
        exact = settings[row, -1] if anchors else 0.0
        unanchored = 1.0
        for anchor in range(anchors):
            unanchored -= settings[row, SHARES + anchor]

        earliest, latest = min(max(low - ter, 1e-7), _LONGEST), min(max(high - ter, 1e-7), _LONGEST)
        z_early = (math.log(earliest) - time_centre) * per_time
        z_late = (math.log(latest) - time_centre) * per_time
        inside = weight * (_normal_share_below(z_late) - _normal_share_below(z_early))
        admitted = max(total(inside), 1e-5)

        by_weight = by_time = by_time_scale = by_centre = by_scale = by_slope = by_ter = repeat(0)
        log_density, product, by_guess = 0.0, 1.0, 0.0
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            time, place = rt[trial] - ter, point[trial]
            per_second = 1 / max(time, 1e-7)
            scale = per_second / admitted if 1e-7 < time <= _LONGEST + TIME_STEP else 0.0
            z = (log32(f32(max(time, 1e-7))) - time_centre) * per_time
            timed = height * _bell(z)
            below, above = (edges[place] - centre) * per_rating, (edges[place + 1] - centre) * per_rating
            odds_below, odds_above = exp(_clip(slope * z - below, 25)), exp(_clip(slope * z - above, 25))
            both = 1 / ((1 + odds_below) * (1 + odds_above))
            joint = timed * ((odds_below - odds_above) * both)

            bump, decided, any_rating = 0.0, scale * total(joint), 0.0
            if anchors:
                any_rating = scale * total(timed)
                for anchor in range(anchors):
                    shape = exact * bumps[0, anchor, place] + (1 - exact) * bumps[1, anchor, place]
                    bump += settings[row, SHARES + anchor] * shape
            guessed, guessed_time = widths[place] / (high - low), 1 / (high - low)
            free = (1 - p_guess) * decided + p_guess * guessed
            marginal = (1 - p_guess) * any_rating + p_guess * guessed_time
            likelihood = max(unanchored * free + bump * marginal, 1e-30)
            inverse = 1 / likelihood
            product *= likelihood
            if not 1e-200 < product < 1e200:
                log_density, product = log_density + math.log(product), 1.0
            if len(pointwise):
                pointwise[written], written = math.log(likelihood), written + 1

            by_guess += inverse * (unanchored * (guessed - decided) + bump * (guessed_time - any_rating))
            for anchor in range(anchors):
                on, near = bumps[0, anchor, place], bumps[1, anchor, place]
                by_settings[row, SHARES + anchor] += inverse * (
                    (near + exact * (on - near)) * marginal - free
                )
                by_settings[row, -1] += inverse * settings[row, SHARES + anchor] * (on - near) * marginal
            factor = (1 - p_guess) * scale * inverse
            share = joint * (factor * unanchored) + timed * (factor * bump)
            up_to_above, up_to_below = (1 + odds_below) * both, (1 + odds_above) * both
            at_above = timed * (factor * unanchored) * (up_to_above * odds_above * up_to_above)
            at_below = timed * (factor * unanchored) * (up_to_below * odds_below * up_to_below)
            tilt = at_above - at_below
            against_z = z * share + slope * tilt
            by_weight += share
            by_time += against_z
            by_time_scale += z * against_z
            by_centre -= tilt
            by_scale += at_below * below - at_above * above
            by_slope -= z * tilt
            by_ter += (against_z * per_time + share) * per_second

        # A smooth form of the rule that half of a pilot sample of trials must fall inside the window.
        sharpness = 3.4 * math.sqrt(min(max(2 * (first_trial[cell + 1] - first_trial[cell]), 16), 128))
        odds_against = math.exp(sharpness * (0.5 - admitted))
        densities[row] = log_density + math.log(product) - math.log1p(odds_against)
        decisions = total(by_weight)
        by_admitted = sharpness * odds_against / (1 + odds_against) - decisions / admitted
        by_admitted = by_admitted if admitted > 1e-5 else 0.0
        at_early, at_late = weight * _bell(z_early) * by_admitted, weight * _bell(z_late) * by_admitted
        by_weight_total = decisions + by_admitted * admitted
        store(gradients, start + WEIGHT, by_weight + inside * by_admitted - weight * by_weight_total)
        store(gradients, start + TIME_CENTRE, (by_time + at_early - at_late) * per_time)
        store(
            gradients, start + TIME_SCALE, by_time_scale - by_weight + at_early * z_early - at_late * z_late
        )
        store(gradients, start + RATING_CENTRE, by_centre * per_rating)
        store(gradients, start + RATING_SCALE, by_scale)
        store(gradients, start + SLOPE, by_slope)
        by_ter += at_early * per_time * (1 / earliest if 1e-7 < earliest < _LONGEST else 0.0)
        by_ter -= at_late * per_time * (1 / latest if 1e-7 < latest < _LONGEST else 0.0)
        by_settings[row, TER], by_settings[row, P_GUESS] = total(by_ter), by_guess
    return densities, by_mixture, by_settings
