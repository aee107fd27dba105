"""The files of R and SPSS."""

import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table, locate_columns, table_from_frame
from pybcdm.trials.wording import listed, one_line, shown


def read_r(path: Path, name: str, reading: Reading) -> Table:
    import pyreadr

    try:
        with warnings.catch_warnings():
            # pyreadr warns of a file with nothing to read, which is an error here.
            warnings.filterwarnings("ignore", category=UserWarning)
            objects = {item["object_name"]: item["columns"] for item in pyreadr.list_objects(str(path))}
            chosen = _choose_object(objects, name, reading.object_name)
            _check_distinct(objects.get(chosen, []), name)
            frames = pyreadr.read_r(str(path), use_objects=None if chosen is None else [chosen])
    except (pyreadr.PyreadrError, pyreadr.LibrdataError, UnicodeError) as error:
        # Besides damage: list and matrix columns, and some of the compact vectors of format 3.
        raise DataError(
            f"{name} is cut off or holds something that only R can read ({one_line(error)}); in R, save "
            "just the columns that you need, with write.csv() or saveRDS(..., version = 2)."
        ) from error
    frame = frames.get(chosen)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{name} holds no data frame; in R, save the trials as one data frame, not a list.")
    return table_from_frame(frame, reading, name)


def _choose_object(objects: dict[str | None, list[str]], name: str, wanted: str | None) -> str | None:
    """The data frame to read; None for an .rds file, whose one object has no name."""
    frames = [key for key, columns in objects.items() if key is not None and columns]
    if not frames:
        return None
    if wanted is None and len(frames) > 1:
        raise DataError(
            f"{name} holds several data frames ({listed(frames, 12)}); choose one with `object_name`."
        )
    if wanted is not None and wanted not in frames:
        raise DataError(
            f"{name} has no data frame {shown(wanted)} (`object_name`); it has {listed(frames, 12)}."
        )
    return wanted or frames[0]


def _check_distinct(columns: list[str], name: str) -> None:
    """pyreadr keeps one of two namesakes, and then gives later factors the wrong levels."""
    repeated = sorted({column for column in columns if columns.count(column) > 1}, key=str)
    if repeated:
        raise DataError(f"Several columns of {name} are called {listed(repeated)}; rename all but one.")


def read_spss(path: Path, name: str, reading: Reading) -> Table:
    """Codes are read as they are, without their value labels. SPSS's own missing values are missing."""
    import pyreadstat

    _, meta = pyreadstat.read_sav(str(path), metadataonly=True, encoding=reading.encoding)
    rows, header = meta.number_rows or 0, list(meta.column_names)
    limits.check_rows(rows, name)
    wanted = sorted({header[i] for i in locate_columns(header, reading, name).values()})
    if not wanted:
        return Table(name, header, {}, np.arange(1, rows + 1))
    # Not every program records the number of rows, so the reading is bounded too.
    frame, _ = pyreadstat.read_sav(
        str(path), usecols=wanted, encoding=reading.encoding, row_limit=0 if rows else limits.MAX_ROWS + 1
    )
    return replace(table_from_frame(frame, reading, name), header=header)
