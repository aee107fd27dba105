"""Further columns that are kept with the trials, for a multilevel model's formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.seeds import label_text
from pybcdm.trials.cells import as_value
from pybcdm.trials.labels import read_labels, used_only
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.sources import Study
from pybcdm.trials.wording import listed, shown

CONDITION = "condition"


@dataclass(frozen=True, eq=False)
class Predictor:
    """Each trial's position among the distinct `levels`, or -1 where it is missing. `names` are value labels."""

    levels: pd.Index
    codes: np.ndarray
    is_factor: bool
    names: Mapping[str, str] = field(default_factory=dict)

    def text(self, code: int) -> str:
        text = label_text(self.levels[code])
        return self.names.get(text, text)

    @property
    def numbers(self) -> np.ndarray:
        return self.levels.to_numpy(np.float64)[self.codes]

    def take(self, rows: np.ndarray) -> "Predictor":
        """With only the levels that those rows have."""
        codes = self.codes[rows]
        levels, codes[codes >= 0] = used_only(self.levels, codes[codes >= 0])
        return replace(self, levels=levels, codes=codes)


def combined(predictors: Sequence[Predictor]) -> Predictor:
    """One level for each combination that occurs. Several predictors' are labelled by numbers."""
    if len(predictors) == 1:
        return predictors[0]
    codes = np.zeros(len(predictors[0].codes), np.int64)
    for predictor in predictors:
        codes = np.unique(codes * len(predictor.levels) + predictor.codes, return_inverse=True)[1]
    return Predictor(pd.RangeIndex(codes.max() + 1), codes, True)


def varies_within(predictor: Predictor, group: Predictor) -> bool:
    return len(combined([predictor, group]).levels) > len(group.levels)


def read_covariate(
    study: Study, name: str, is_trial: np.ndarray, missing: Sequence[Any] | None, decimal: str | None
) -> tuple[Predictor, tuple[str, ...]]:
    """With its notes. A file's column holds numbers if it can, and a data frame's keeps its type."""
    if not any(name in table.cells for table in study.tables):
        raise DataError(max(study.tables, key=lambda table: len(table.cells)).lacks(name, "covariates"))
    dtype = study.column(name).dtype
    if dtype.kind in "iuf" or (study.from_files and not isinstance(dtype, pd.CategoricalDtype)):
        try:
            options: dict[str, Any] = {
                "decimal": decimal,
                "missing_values": missing or (),
                "thousands_possible": False,
            }
            values = read_numbers(study, name, is_trial, **options)
        except DataError:
            pass
        else:
            # Longer ids would run together as floats.
            if np.abs(values[is_trial & np.isfinite(values)]).max(initial=0) < 2**53 or dtype.kind == "f":
                codes, levels = pd.factorize(
                    np.where(is_trial & np.isfinite(values), values, np.nan), sort=True
                )
                is_whole = dtype.kind != "f" and not (levels % 1).any()
                return Predictor(pd.Index(levels.astype(np.int64) if is_whole else levels), codes, False), ()
    labels = read_labels(study, name, is_trial, missing)
    notes = labels.notes or (_mixture_notes(name, labels.levels) if study.from_files else ())
    return Predictor(labels.levels, np.where(is_trial, labels.codes, -1), True), notes


def _mixture_notes(name: str, levels: pd.Index) -> tuple[str, ...]:
    words = [level for level in levels if isinstance(as_value(str(level)), str)]
    if not words or len(levels) - len(words) < 3:
        return ()
    return (f"Column {shown(name)} holds text ({listed(words, 3)}) among its numbers, so it is a factor.",)
