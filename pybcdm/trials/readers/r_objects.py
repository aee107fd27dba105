"""The parts of an R file, as rdata parses them: data frames, their columns and attributes."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.trials.readers.decoding import open_unpacked

# The flags by which R marks a string's encoding.
_ENCODINGS = {1 << 2: "latin-1", 1 << 3: "utf-8"}
_TIME_UNITS = {"Date": "D", "POSIXct": "s"}


def unpacked(path: Path) -> bytes:
    with open_unpacked(path) as file:
        return file.read()


def data_frames(content: bytes) -> dict[str | None, Any]:
    """Those of an unpacked file, by name; the one object of an .rds file has none."""
    import rdata

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of a file's ending, which bytes lack
        top = rdata.parser.parse_data(content).object
    objects: dict[Any, Any] = entries(top) if content.startswith(b"RD") else {None: top}
    return {name: each for name, each in objects.items() if "data.frame" in attribute(each, "class")}


def entries(pairs: Any) -> dict[str, Any]:
    found = {}
    while pairs is not None and pairs.value is not None:
        tag = pairs.tag.referenced_object or pairs.tag
        found[_name(tag.value)], pairs = pairs.value
    return found


def attribute(vector: Any, name: str) -> list[Any]:
    return values(entries(vector.attributes).get(name))


def names_of(vector: Any) -> list[str]:
    return attribute(vector, "names")


def values(vector: Any) -> list[Any]:
    items = [] if vector is None or vector.value is None else vector.value
    return items.tolist() if isinstance(items, np.ndarray) else [_name(each) for each in items]


def as_series(column: Any, encoding: str | None) -> pd.Series:
    """A vector, a factor or a matrix of one column, as scale() gives. Anything else raises TypeError."""
    kind = column.info.type.name
    if kind not in ("LGL", "INT", "REAL", "STR"):
        raise TypeError("a list" if kind == "VEC" else "of a type that holds no labels or real numbers")
    if np.prod(attribute(column, "dim")[1:]) > 1:
        raise TypeError("a matrix")
    if kind == "STR":
        return pd.Series([_text(each, encoding) for each in column.value], dtype=object)
    classes = attribute(column, "class")
    cells = pd.Series(np.ma.getdata(column.value))
    is_missing = np.ma.getmaskarray(column.value)
    if "factor" in classes:
        levels = [_text(each, encoding) for each in entries(column.attributes)["levels"].value]
        labels = np.array([None, *levels], object)[np.where(is_missing, 0, cells)]
        known = list(dict.fromkeys(level for level in levels if level is not None))
        return pd.Series(pd.Categorical(labels, known, ordered="ordered" in classes))
    cells = cells.astype(object if kind == "LGL" else float).mask(is_missing) if is_missing.any() else cells
    unit = next((_TIME_UNITS[each] for each in classes if each in _TIME_UNITS), None)
    return (
        cells if unit is None else pd.to_datetime(cells.where(np.isfinite(cells)), unit=unit, errors="coerce")
    )


def _text(characters: Any, encoding: str | None) -> str | None:
    marked = next((codec for flag, codec in _ENCODINGS.items() if characters.info.gp & flag), None)
    return None if characters.value is None else characters.value.decode(marked or encoding or "utf-8")


def _name(characters: Any) -> str:
    content = characters.value if isinstance(characters.value, bytes) else b""
    try:
        return content.decode()
    except UnicodeDecodeError:
        return content.decode("latin-1")
