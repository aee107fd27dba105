"""Parquet and Feather files, where pyarrow is installed."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.matching import columns_to_read
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table, table_from_frame

ARROW_SUFFIXES = frozenset({".parquet", ".feather", ".arrow"})


def read_parquet(path: Path, name: str, reading: Reading) -> Table:
    return _read("parquet", path, name, reading)


def read_feather(path: Path, name: str, reading: Reading) -> Table:
    return _read("feather", path, name, reading)


def _read(kind: str, path: Path, name: str, reading: Reading) -> Table:
    try:
        from pyarrow import dataset
    except ImportError:
        raise DataError(
            f"{name} is a {kind.capitalize()} file, which needs the package pyarrow; install that with pip, "
            "or in R give the data frame that the package arrow reads."
        ) from None
    file = dataset.dataset(str(path), format=kind)
    header = list(file.schema.names)
    rows = file.count_rows()
    limits.check_rows(rows, name)
    titles = sorted({header[i] for i in columns_to_read(header, reading, name).values()})
    # As fields, since a dotted name would be taken for a nested one.
    columns = file.to_table(columns={title: dataset.field(title) for title in titles})
    frame = pd.DataFrame({title: _series(columns[title]) for title in titles}, np.arange(rows))
    return replace(table_from_frame(frame, reading, name), header=header)


def _series(column: Any) -> pd.Series:
    """Long ids stay whole beside a missing one, and a duration is in seconds, as R's difftime is."""
    import pyarrow

    if pyarrow.types.is_nested(column.type):
        return pd.Series(column.to_pylist(), dtype=object)
    if pyarrow.types.is_decimal(column.type):
        column = column.cast(pyarrow.float64())
    cells = column.to_pandas(integer_object_nulls=True)
    return cells / pd.Timedelta(seconds=1) if cells.dtype.kind == "m" else cells
