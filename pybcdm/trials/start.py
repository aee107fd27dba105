"""Where the slider's handle stood as each trial began."""

from typing import Any

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.options import as_number
from pybcdm.trials.resolution import noise
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, listed, shown


def checked_place(start: Any, scale: tuple[float, float]) -> float:
    """A start that is the same on every trial."""
    if not scale[0] <= as_number(start) <= scale[1]:
        raise DataError(
            f"`start` must be a column's name or a rating from {scale[0]:g} to {scale[1]:g}, not {shown(start)}."
        )
    return float(start)


def read_starts(
    study: Study, column: str, kept: np.ndarray, scale: tuple[float, float], decimal: str | None
) -> np.ndarray:
    """For every row read. Only the `kept` rows need one."""
    is_large = max(map(abs, scale)) >= 1000
    starts = read_numbers(
        study, column, kept, decimal=decimal, missing_values=[], thousands_possible=is_large
    )
    missing = kept & np.isnan(starts)
    if missing.any():
        raise DataError(
            f"Column {shown(column)} has no start for {counted(missing.sum(), 'trial')}, in {study.place(missing)}; "
            "fill it in, or leave `start` out."
        )
    outside = kept & ((starts < scale[0] - noise(scale)) | (starts > scale[1] + noise(scale)))
    if outside.any():
        raise DataError(
            f"Column {shown(column)} has starts outside `scale` {scale[0]:g} to {scale[1]:g} "
            f"({listed(np.unique(starts[outside]).tolist(), 3)}) in {study.place(outside)}; "
            "give them in the ratings' units."
        )
    return np.clip(starts, *scale)
