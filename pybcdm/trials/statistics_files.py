"""The files of R and SPSS."""

from pathlib import Path

import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table, locate_columns, table_from_frame
from pybcdm.trials.wording import listed, shown


def read_r(path: Path, name: str, reading: Reading) -> Table:
    import pyreadr

    frames = pyreadr.read_r(str(path))
    return table_from_frame(next(iter(frames.values())), reading, name)


def read_spss(path: Path, name: str, reading: Reading) -> Table:
    import pyreadstat

    return table_from_frame(pyreadstat.read_sav(str(path))[0], reading, name)
