"""The files of R, SPSS and Stata."""

import re
import warnings
from dataclasses import replace
from functools import partial
from importlib.metadata import version
from pathlib import Path

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.seeds import label_text
from pybcdm.trials import limits
from pybcdm.trials.matching import columns_to_read
from pybcdm.trials.options import Reading
from pybcdm.trials.readers.r_attributes import with_attributes
from pybcdm.trials.table import Table, table_from_frame
from pybcdm.trials.wording import listed, one_line, shown


def read_r(path: Path, name: str, reading: Reading) -> Table:
    import pyreadr

    # A Python that R set up for an earlier release may have one that sorts a factor's levels.
    if tuple(map(int, re.findall(r"\d+", version("pyreadr"))[:3])) < (0, 5, 8):
        raise DataError(f"Reading {name} needs pyreadr 0.5.8 or later; upgrade it, in R with bcdm_install().")
    try:
        with warnings.catch_warnings():
            # pyreadr warns of a file with nothing to read, which is an error here.
            warnings.filterwarnings("ignore", category=UserWarning)
            options = {"encoding": reading.encoding} if reading.encoding else {}
            listing = pyreadr.list_objects(str(path), **options)
            objects = {item["object_name"]: item["columns"] for item in listing}
            chosen = _choose_object(objects, name, reading.object_name)
            _check_distinct(objects.get(chosen, []), name)
            frames = pyreadr.read_r(str(path), use_objects=None if chosen is None else [chosen], **options)
    except UnicodeError as error:
        raise DataError(
            f"The text in {name} is not {reading.encoding or 'UTF-8'}; name its `encoding`, such as cp1252."
        ) from error
    except (pyreadr.PyreadrError, pyreadr.LibrdataError) as error:
        # Besides damage: list and matrix columns, and some of the compact vectors of format 3.
        raise DataError(
            f"{name} is cut off or holds something that only R can read ({one_line(error)}); in R, save "
            "just the columns that you need, with write.csv() or saveRDS(..., version = 2)."
        ) from error
    frame = frames.get(chosen)
    if not isinstance(frame, pd.DataFrame):
        raise DataError(f"{name} holds no data frame; in R, save the trials as one data frame, not a list.")
    table = table_from_frame(frame, reading, name)
    positions = columns_to_read(table.header[: frame.shape[1]], reading, name)
    return with_attributes(table, positions, path, chosen)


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
