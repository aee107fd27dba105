"""R's .rds and .RData files.

pyreadr is many times faster than rdata, but converts every column or none. So rdata takes over where it fails,
and converts only the wanted columns.
"""

import re
import warnings
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path

import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.matching import columns_to_read, locate_columns
from pybcdm.trials.options import Reading
from pybcdm.trials.readers import r_objects
from pybcdm.trials.readers.r_attributes import as_meant, with_attributes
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
            objects = {
                item["object_name"]: item["columns"] for item in pyreadr.list_objects(str(path), **options)
            }
            chosen = _choose_object(objects, name, reading.object_name)
            frame = pyreadr.read_r(
                str(path), use_objects=None if chosen is None else [chosen], **options
            ).get(chosen)
    except (DataError, MemoryError):
        raise
    except Exception:  # A column that it does not know ends in errors of many kinds.
        return _read_wanted(path, name, reading)
    # pyreadr keeps one of two namesakes, and then gives later factors the wrong levels.
    if not isinstance(frame, pd.DataFrame) or len(set(objects[chosen])) < len(objects[chosen]):
        return _read_wanted(path, name, reading)
    table = table_from_frame(frame, reading, name)
    return with_attributes(table, locate_columns(table.header[: frame.shape[1]], reading, name), path, chosen)


def _read_wanted(path: Path, name: str, reading: Reading) -> Table:
    try:
        frames = r_objects.data_frames(r_objects.unpacked(path))
    except Exception as error:  # rdata has many exceptions for damage, and for what it does not know
        raise DataError(
            f"{name} is cut off or holds something that only R can read ({one_line(error)}); in R, save "
            "just the columns that you need, with write.csv() or saveRDS()."
        ) from error
    headers = {key: r_objects.names_of(frame) for key, frame in frames.items()}
    chosen = _choose_object(headers, name, reading.object_name)
    if chosen not in frames:
        raise DataError(f"{name} holds no data frame; in R, save the trials as one data frame, not a list.")
    header = headers[chosen]
    wanted = locate_columns(header, reading, name)
    cells = {}
    for column, position in columns_to_read(header, reading, name).items():
        try:
            cells[position] = r_objects.as_series(frames[chosen].value[position], reading.encoding)
        except UnicodeError as error:
            if column in wanted:
                raise DataError(
                    f"The text in {name} is not {reading.encoding or 'UTF-8'}; name its `encoding`, such as cp1252."
                ) from error
        except TypeError as error:
            if column in wanted:
                raise DataError(
                    f"Column {shown(column)} of {name} is {error}; in R, make it a plain vector, as with as.numeric()."
                ) from error
    frame = pd.DataFrame(cells).set_axis([header[position] for position in cells], axis=1)
    table = replace(table_from_frame(frame, reading, name), header=header)
    return as_meant(table, wanted, frames[chosen].value)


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
