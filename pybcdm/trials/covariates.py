"""Further columns that are kept with the trials, for a multilevel model's formulas."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.seeds import label_text
from pybcdm.trials import bids
from pybcdm.trials.cells import folded
from pybcdm.trials.labels import read_labels, used_only
from pybcdm.trials.measures import MeasureReader
from pybcdm.trials.numbers import parse_number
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


def read_covariate(measures: MeasureReader, name: str) -> tuple[Predictor, Sequence[str]]:
    """With its notes. A file's column holds numbers if it can, and a data frame's keeps its type."""
    study = measures.study
    if not study.has(name):
        raise DataError(study.lacks(name, "covariates"))
    origin = study.origin(name)
    dtype = origin.column(name).dtype
    is_text = dtype.kind not in "iuf" and not isinstance(dtype, pd.CategoricalDtype)
    # BIDS' entities are labels, but for the run's index.
    is_entity = study.is_bids and name in study.path_columns and folded(name) != bids.RUN
    found = (
        measures.read(name)
        if dtype.kind in "iuf" or (is_text and origin.from_files and not is_entity)
        else None
    )
    # Longer ids would run together as floats.
    if found and (np.nanmax(np.abs(found[0]), initial=0) < 2**53 or dtype.kind == "f"):
        codes, levels = pd.factorize(found[0], sort=True)
        is_whole = dtype.kind != "f" and not (levels % 1).any()
        return Predictor(pd.Index(levels.astype(np.int64) if is_whole else levels), codes, False), found[1]
    labels = read_labels(study, name, measures.is_trial, measures.missing_labels)
    further = _mixture_notes if origin.from_files else _text_notes
    notes = labels.notes or (further(name, labels.levels) if is_text or origin.from_files else ())
    return Predictor(labels.levels, np.where(measures.is_trial, labels.codes, -1), True), notes


def _text_notes(name: str, levels: pd.Index) -> tuple[str, ...]:
    """read.csv and pandas leave a column as text when a number in it has a comma."""
    texts = [
        level for level in levels if isinstance(level, str) and parse_number(level.strip(), None) is not None
    ]
    marked = [text for text in texts if "," in text]
    if not marked or len(texts) < max(3, len(levels) - 1):
        return ()
    found = f"Column {shown(name)} holds numbers as text ({listed(marked, 3)})"
    return (f"{found}, so it is a factor; convert it to numbers for a slope.",)


def _mixture_notes(name: str, levels: pd.Index) -> tuple[str, ...]:
    words = [level for level in levels if parse_number(str(level), None) is None]
    if not words or len(levels) - len(words) < 3:
        return ()
    return (f"Column {shown(name)} holds text ({listed(words, 3)}) among its numbers, so it is a factor.",)
