"""The attributes that change what an R column's numbers mean. pyreadr drops them, so rdata reads them."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.seeds import label_text
from pybcdm.trials.readers.r_objects import attribute, data_frames, entries, names_of, unpacked, values
from pybcdm.trials.table import Table
from pybcdm.trials.wording import one_line, shown

_UNREADABLE_CLASSES = ("units", "Period", "Duration", "nanotime", "double.item", "integer.item")
# A file without any of these words is spared the second, slower reading.
_SIGNS = ("na_values", "na_range", "labels", "integer64", "difftime", *_UNREADABLE_CLASSES)
_SECONDS = {"secs": 1, "mins": 60, "hours": 3600, "days": 86_400, "weeks": 604_800}
_REMEDY = (
    "read it in R and pass the data frame, or make its columns plain with as.numeric() or as.character()."
)


def with_attributes(table: Table, positions: dict[str, int], path: Path, object_name: str | None) -> Table:
    """`positions` are those of the table's columns in the file's data frame."""
    content = unpacked(path)
    signs = [sign for sign in _SIGNS if len(sign).to_bytes(4, "big") + sign.encode() in content]
    if not signs:
        return table
    try:
        columns = data_frames(content)[object_name].value
    except Exception as error:  # rdata may be absent, and has many exceptions for what it does not know
        if signs == ["labels"]:  # the numbers are right without them
            return table
        raise DataError(
            f"{table.name} has R attributes ({signs[0]}) that cannot be read here ({one_line(error)}); {_REMEDY}"
        ) from error
    return as_meant(table, positions, columns)


def as_meant(table: Table, positions: dict[str, int], columns: list[Any]) -> Table:
    """`columns` are the data frame's, as rdata parses them."""
    cells = dict(table.cells)
    labels = {}
    for name, position in positions.items():
        cells[name] = _with_meaning(cells[name], columns[position], f"Column {shown(name)} of {table.name}")
        if (coding := entries(columns[position].attributes).get("labels")) and (names := names_of(coding)):
            labels[name] = dict(zip(map(label_text, values(coding)), names, strict=True))
    return replace(table, cells=cells, value_labels=labels)


def _with_meaning(cells: pd.Series, column: Any, subject: str) -> pd.Series:
    classes, missing, span, unit = (
        attribute(column, key) for key in ("class", "na_values", "na_range", "units")
    )
    if unreadable := [each for each in classes if each in _UNREADABLE_CLASSES]:
        raise DataError(
            f"{subject} has the R class {shown(unreadable[0])}, which cannot be read here; {_REMEDY}"
        )
    if "integer64" in classes:
        whole = np.ma.getdata(column.value).astype(np.float64).view(np.int64)
        is_missing = whole == np.iinfo(np.int64).min
        return pd.Series(pd.arrays.IntegerArray(whole, is_missing) if is_missing.any() else whole)
    if "difftime" in classes:
        return cells * _SECONDS[unit[0]]
    return (
        cells.mask(cells.isin(missing) | (pd.to_numeric(cells).between(*span) if span else False))
        if missing or span
        else cells
    )
