"""The files of SPSS and Stata."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from pybcdm.seeds import label_text
from pybcdm.trials import limits
from pybcdm.trials.matching import columns_to_read
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table, table_from_frame


def read_spss(path: Path, name: str, reading: Reading) -> Table:
    return _read_coded("read_sav", path, name, reading)


def read_stata(path: Path, name: str, reading: Reading) -> Table:
    return _read_coded("read_dta", path, name, reading)


def _read_coded(reader: str, path: Path, name: str, reading: Reading) -> Table:
    """Codes are read as they are, with their value labels beside them. The program's own missing values are missing."""
    import pyreadstat

    read = partial(getattr(pyreadstat, reader), str(path), encoding=reading.encoding)
    meta = read(metadataonly=True)[1]
    rows = meta.number_rows or 0
    header = list(meta.column_names)
    limits.check_rows(rows, name)
    titles = {column: header[i] for column, i in columns_to_read(header, reading, name).items()}
    if not titles:
        return Table(name, header, {}, np.arange(1, rows + 1))
    # Not every program records the number of rows, so the reading is bounded too.
    frame, meta = read(usecols=sorted(set(titles.values())), row_limit=0 if rows else limits.MAX_ROWS + 1)
    labels = {
        column: {label_text(code): text for code, text in meta.variable_value_labels.get(title, {}).items()}
        for column, title in titles.items()
    }
    return replace(table_from_frame(frame, reading, name), header=header, value_labels=labels)
