"""Data that would give wrong numbers, refused with the remedy."""

import math

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.cells import factorized
from pybcdm.trials.labels import Labels
from pybcdm.trials.matching import IDS, is_named_like
from pybcdm.trials.options import UNITS_PER_SECOND, Columns, Reading, as_number
from pybcdm.trials.resolution import noise
from pybcdm.trials.study import Study
from pybcdm.trials.wide import wide_advice
from pybcdm.trials.wording import listed, shown

_PLAUSIBLE_MEDIAN_RT = (0.05, 100.0)  # seconds


def check_not_wide(study: Study, reading: Reading, selected: np.ndarray) -> None:
    """One item's columns of wide data would give each person one trial."""
    table = study.tables[0]
    column = next(filter(None, reversed(study.participant)), None)
    column = column or next(filter(_names_people, table.cells), None)
    if column is None or not (advice := wide_advice(table, reading)):
        return
    ids = factorized(study.column(column)[selected])[0]
    if len(ids) > 1 and len(np.unique(ids)) > 0.9 * len(ids):
        raise DataError(f"{table.name} has one row for each participant; {advice}")


def _names_people(column: str) -> bool:
    """A bare id, or a response's, may number the trials of long data; Qualtrics' own is the exception."""
    return column == "ResponseId" or (
        is_named_like(column, IDS) and not column.casefold().startswith(("id", "response"))
    )


def check_ratings_on_scale(
    study: Study, rating: np.ndarray, selected: np.ndarray, scale: tuple[float, float], column: str
) -> None:
    outside = selected & ((rating < scale[0] - noise(scale)) | (rating > scale[1] + noise(scale)))
    if outside.any():
        raise DataError(
            f"Column {shown(column)} has ratings outside `scale` {scale[0]:g} to {scale[1]:g} "
            f"({listed(np.unique(rating[outside]).tolist(), 3)}) in {study.place(outside)}; correct `scale` if "
            "the slider reached those, and list in `missing_values` only codes for no response."
        )


def check_responses_present(rating: np.ndarray, rt: np.ndarray, columns: Columns) -> None:
    """Rows with neither are normal in raw exports; ratings without RTs mean a wrong column."""
    rated = ~np.isnan(rating)
    timed = ~np.isnan(rt)
    if rated.any() and (rated & timed).sum() <= 0.1 * rated.sum():
        raise DataError(
            f"Column {shown(columns.rt)} has no RT on {(rated & ~timed).sum():,} of the {rated.sum():,} rows "
            "with a rating; set `rt` to the slider's own RT column, or pick the timed rows with `where`."
        )
    if len(rating) and not rated.any():
        raise DataError(
            f"There are no usable trials: column {shown(columns.rating)} is empty on every selected row; "
            "check `rating` and `where`."
        )


def check_rt_unit(rt: np.ndarray, rt_unit: str, column: str) -> None:
    """`rt` is in seconds, going by `rt_unit`."""
    positive = rt[rt > 0]
    if not len(positive):
        return
    median = float(np.median(positive))
    if _PLAUSIBLE_MEDIAN_RT[0] <= median < _PLAUSIBLE_MEDIAN_RT[1]:
        return
    written = median * UNITS_PER_SECOND[rt_unit]
    remedy = "`rt` must name the time from the trial's start to the response, in seconds or milliseconds"
    for unit, name in (("s", "seconds"), ("ms", "milliseconds")):
        if _PLAUSIBLE_MEDIAN_RT[0] <= written / UNITS_PER_SECOND[unit] < _PLAUSIBLE_MEDIAN_RT[1]:
            remedy = f"these look like {name}, so set `rt_unit` to {unit!r}"
    raise DataError(f"The median RT in column {shown(column)} is {written:g} {rt_unit}; {remedy}.")


def check_not_covariate(factor: Labels, people: Labels, kept: np.ndarray, column: str) -> None:
    """Refuse a numeric condition with so many values that hardly any repeats within a person."""
    codes = factor.codes[kept]
    values = len(np.unique(codes))
    # Labels stay text when some have an exponent or are words for missing.
    numeric = sum(not math.isnan(as_number(str(label).replace(",", "."))) for label in factor.levels)
    if values < 10 or numeric < 0.9 * len(factor.levels):
        return
    sizes = np.unique(people.codes[kept] * len(factor.levels) + codes, return_counts=True)[1]
    typical = np.median(sizes)
    if typical < (5 if values > 24 else 2):
        raise DataError(
            f"Column {shown(column)} looks like a continuous covariate, not a `condition`: it has {values:,} "
            f"values, and a person typically has {typical:g} of their trials at each; "
            "give it as one of the `covariates` of a multilevel model, or group it into a few levels."
        )
