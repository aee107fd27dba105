"""A table of parameters to simulate from, or of rows to predict, in any of the forms that trials come in."""

import re
import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, DataWarning
from pybcdm.files import PathLike
from pybcdm.trials.cells import folded
from pybcdm.trials.labels import read_labels
from pybcdm.trials.ledger import labels_at
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.options import Reading
from pybcdm.trials.sources import read_study
from pybcdm.trials.study import Study
from pybcdm.trials.wording import listed


def read_parameters(
    path: PathLike, names: Sequence[str], optional: Sequence[str], further: re.Pattern[str]
) -> pd.DataFrame:
    """The columns `names`, and any of `optional`, participant, condition and draw, or that match `further`."""
    labels = ("participant", "condition", "draw")
    required = dict.fromkeys(names, "parameters")
    header = read_study(path, Reading(required)).tables[0].header
    optional = [*optional, *filter(further.fullmatch, map(folded, header))]
    study = _one_table(path, Reading(required, optional=(*labels, *optional)))
    every = np.ones(len(study.rows), bool)
    present = study.tables[0].cells
    table = {}
    for name in labels:
        if name in present:
            found = read_labels(study, name, every, missing=[])
            table[name] = pd.Categorical.from_codes(found.codes, found.levels)
    for name in (*names, *optional):
        if name in present:
            table[name] = read_numbers(
                study, name, every, decimal=None, missing_values=[], thousands_possible=False
            )
    return pd.DataFrame(table)


def read_rows(path: PathLike, names: Sequence[str]) -> pd.DataFrame:
    """Those of the columns that the file has, as labels. Numbers among those stay numbers."""
    study = _one_table(path, Reading({}, optional=tuple(names)))
    if not (present := [name for name in names if name in study.tables[0].cells]):
        raise DataError(f"{path} has none of the columns {listed(names, 12)}.")
    every = np.ones(len(study.rows), bool)
    columns = {name: read_labels(study, name, every, missing=None) for name in present}
    return pd.DataFrame({name: labels_at(each.levels, each.codes) for name, each in columns.items()})


def _one_table(path: PathLike, reading: Reading) -> Study:
    study = read_study(path, reading)
    if len(study.tables) > 1:
        raise DataError(f"Give one file; {path} stands for {len(study.tables)}.")
    for note in study.notes:
        warnings.warn(note, DataWarning, stacklevel=3)
    return study
