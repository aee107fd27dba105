"""A table of parameters to simulate from, in any of the forms that trials come in."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, DataWarning
from pybcdm.files import PathLike
from pybcdm.trials.labels import read_labels
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.options import Reading
from pybcdm.trials.sources import read_study


def read_parameters(path: PathLike, names: Sequence[str], optional: Sequence[str]) -> pd.DataFrame:
    """The columns `names`, and those of `optional`, participant, condition and draw that the file has."""
    labels = ("participant", "condition", "draw")
    required = dict.fromkeys(names, "parameters")
    study = read_study(path, Reading(required, optional=(*labels, *optional)))
    if len(study.tables) > 1:
        raise DataError(f"Give one file of parameters; {path} stands for {len(study.tables)}.")
    for note in study.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    every, present = np.ones(len(study.rows), bool), study.tables[0].cells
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
