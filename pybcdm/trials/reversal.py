"""Counterbalanced scales: `reverse`, and the sign that it was forgotten."""

import math
from typing import Any

import numpy as np

from pybcdm.trials.cells import as_text, factorized, spread
from pybcdm.trials.container import Trials
from pybcdm.trials.covariates import CONDITION, Predictor
from pybcdm.trials.selection import matching_rows, near_misses
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, listed, shown

_MOST_LEVELS = 24
_FEWEST_PEOPLE = 4


def reversed_rows(
    study: Study, choice: dict[str, list[Any]], is_trial: np.ndarray
) -> tuple[np.ndarray, list[str]]:
    """The rows that have one of the values in each column, and notes on those that may have been meant too."""
    rows = np.full(len(study.rows), bool(choice))
    notes = [
        f"`reverse` left the rows with {listed(alike)} in column {shown(column)} as they were, though that looks "
        "like a value that it reverses; list both if they mean the same."
        for column, alike in near_misses(study, choice).items()
    ]
    for column, values in choice.items():
        matching = matching_rows(study, column, values, "reverse")
        rows &= matching
        codes, distinct = factorized(study.column(column))
        is_blank = spread([not as_text(each) for each in distinct], codes, True)
        # Where only the reversed rows are marked, a blank is the other direction.
        if (blank := is_trial & is_blank & ~matching).any() and (is_trial & ~is_blank & ~matching).any():
            notes.append(
                f"Column {shown(column)} (`reverse`) is empty on {counted(blank.sum(), 'trial')}, in "
                f"{study.place(blank)}; they were not reversed, so fill it in if their scale ran the other way."
            )
    return rows, notes


def mirrored(places: np.ndarray, rows: np.ndarray, scale: tuple[float, float]) -> np.ndarray:
    """low + high - place on the marked rows, rounded so that 1 - 0.7 is the 0.3 of the other rows."""
    digits = 12 - math.ceil(math.log10(max(map(abs, scale))))
    return np.where(rows, np.round(sum(scale) - places, digits) + 0.0, places)


def mirror_notes(trials: Trials) -> list[str]:
    known = trials.predictors()
    remedy = "check the rows chosen by" if trials.columns.reverse else "choose the rows of one direction with"
    for name in dict.fromkeys([*trials.columns.condition, *trials.covariates]):
        side = _mirrored_side(trials, known.get(name, known[CONDITION]))
        if side is not None:
            return [
                f"The effect of {shown(name)} on the ratings falls into two mirrored groups: it runs the other way "
                f"for {counted(len(side), 'participant')} of {len(trials.participants):,} "
                f"({listed(trials.participants[side])}). If the scale's direction was counterbalanced, {remedy} "
                "`reverse`, or the effects will cancel."
            ]
    return []


def _mirrored_side(trials: Trials, predictor: Predictor) -> np.ndarray | None:
    """The people of the smaller of two groups whose effects are equal and opposite, if there are such.

    A person's effect is their profile over the levels, along the first principal component of all profiles.
    The sizes of normal effects about zero have an SD of 0.76 times their mean. Two apart groups have far less.
    """
    codes = predictor.codes
    if not predictor.is_factor and len(predictor.levels) > 2:
        codes = np.where(codes < 0, -1, codes > np.median(codes[codes >= 0]))
    width = codes.max() + 1
    if not 2 <= width <= _MOST_LEVELS:
        return None
    share = (trials.rating[codes >= 0] - trials.scale[0]) / np.ptp(trials.scale) - 0.5
    cell = (trials.person_index * width + codes)[codes >= 0]
    counts = np.bincount(cell, minlength=len(trials.participants) * width)
    means = np.bincount(cell, share, len(counts)) / np.maximum(counts, 1)
    people = np.flatnonzero(counts.reshape(-1, width).all(axis=1))
    if len(people) < _FEWEST_PEOPLE:
        return None
    profiles = means.reshape(-1, width)[people]
    centred = profiles - profiles.mean(axis=1, keepdims=True)
    component = np.linalg.svd(centred, full_matrices=False)[2][0]
    effect = centred @ component
    within = np.square(share - means[cell]).sum() / max(len(cell) - np.count_nonzero(counts), 1)
    error = np.sqrt(within * np.mean(component**2 / counts.reshape(-1, width)[people]) * width)
    size = np.abs(effect)
    is_fewer = (effect > 0) == ((effect > 0).mean() <= 0.5)
    # Few people can lie in two tight groups by chance.
    tightness = 0.76 - 1.3 / np.sqrt(len(people)) + 0.1 * (len(people) < 12)
    if is_fewer.sum() < max(2, 0.15 * len(people)) or size.mean() < max(3 * error, 0.04):
        return None
    if size.std(ddof=1) > min(tightness, 0.55) * size.mean():
        return None
    one, other = profiles[is_fewer].mean(axis=0), profiles[~is_fewer].mean(axis=0)
    return people[is_fewer] if np.linalg.norm(one + other) < np.linalg.norm(one - other) else None
