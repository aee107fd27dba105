"""R values as JSON nodes that point into a list of byte blocks. `R/wire.R` is the other end.

Numbers travel as little-endian bytes, so none is rounded. Text travels as distinct values and codes.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.r_bridge import live
from pybcdm.trials.cells import as_text

Node = dict[str, Any]

_NA_INTEGER = -(2**31)
_NA_DOUBLE = np.uint64(0x7FF00000000007A2)
_EXACT_IN_DOUBLE = 2**53


class Vector(list[Any]):
    """An R vector, which a message shows as R would."""

    def __repr__(self) -> str:
        return f"c({', '.join(map(repr, self))})"


def decode(node: Node | None, blocks: list[bytearray]) -> Any:
    """A vector of one becomes a single value, and a named list a dictionary."""
    if node is None:
        return None
    if node["type"] == "stored":
        return live.recall(node["key"], blocks[node["block"]] if "block" in node else None)
    if node["type"] == "frame":
        # A column that R left out is there for its name, which messages may suggest.
        blank = pd.Series(np.zeros(node["rows"], np.int8))
        columns = [blank if item is None else _series(item, blocks) for item in node["items"]]
        return pd.DataFrame(dict(enumerate(columns))).set_axis(node["names"], axis=1)
    if node["type"] == "list":
        items = [decode(item, blocks) for item in node["items"]]
        return dict(zip(node["names"], items, strict=True)) if "names" in node else Vector(items)
    values = Vector(map(_option, _series(node, blocks).tolist()))
    return values[0] if len(values) == 1 else values


def encode(value: Any, blocks: list[bytearray]) -> Node | None:
    """The node for `value`, whose bytes are added to `blocks`."""
    if value is None:
        return None
    if isinstance(value, bytearray):
        blocks.append(value)
        return {"type": "raw", "block": len(blocks) - 1}
    if isinstance(value, dict | pd.DataFrame):
        kind = "list" if isinstance(value, dict) else "frame"
        return {"type": kind, "names": list(value), "items": [encode(value[name], blocks) for name in value]}
    if isinstance(value, np.ndarray) and value.ndim == 2:
        return {**_doubles(value.ravel("F"), blocks), "dim": value.shape}
    return _column(pd.Series(value if np.ndim(value) else [value]), blocks)


def _option(value: Any) -> Any:
    # NA must not become None, which asks for an option's default. And R writes whole numbers as doubles.
    if pd.isna(value):
        return math.nan
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _series(node: Node, blocks: list[bytearray]) -> pd.Series:
    kind = node["type"]
    block = blocks[node["block"]]
    if kind == "double":
        doubles = np.frombuffer(block, "<f8")
        # R's NA is a signalling NaN, of which NumPy's arithmetic warns.
        return pd.Series(np.where(np.isnan(doubles), np.nan, doubles))
    values = np.frombuffer(block, "<i4").astype(np.int64)
    missing = values == _NA_INTEGER
    if kind == "integer":
        return pd.Series(pd.arrays.IntegerArray(values, missing) if missing.any() else values)
    if kind == "logical":
        return pd.Series(pd.arrays.BooleanArray(values != 0, missing) if missing.any() else values != 0)
    codes = np.where(missing, -1, values - 1)
    if kind == "factor":
        return pd.Series(pd.Categorical.from_codes(codes, node["levels"], node["ordered"]))
    return pd.Series(np.array([*node["levels"], None], object)[codes])


def _column(column: pd.Series, blocks: list[bytearray]) -> Node:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = [_text(level) for level in column.cat.categories]
        node = _codes("factor", column.cat.codes.to_numpy(), levels, blocks)
        return {**node, "ordered": bool(column.cat.ordered)}
    if column.dtype == object:
        column = column.convert_dtypes()
    kind = column.dtype.kind
    if kind in "biuf":
        values = column.to_numpy(np.float64, na_value=np.nan)
        largest = 0 if kind == "f" else np.nanmax(np.abs(values), initial=0)
        if kind != "f" and largest < 2**31:
            whole = np.where(np.isnan(values), _NA_INTEGER, values).astype("<i4")
            return _block("logical" if kind == "b" else "integer", whole, blocks)
        if largest < _EXACT_IN_DOUBLE:  # Longer ids go as text, so that they stay apart.
            return _doubles(values, blocks)
    codes, distinct = pd.factorize(column)
    return _codes("character", codes, [_text(label) for label in distinct], blocks)


def _text(label: Any) -> str:
    return label if isinstance(label, str) else as_text(label)


def _doubles(values: np.ndarray, blocks: list[bytearray]) -> Node:
    doubles = values.astype("<f8")
    doubles.view("<u8")[np.isnan(doubles)] = _NA_DOUBLE
    return _block("double", doubles, blocks)


def _codes(kind: str, codes: np.ndarray, levels: list[str], blocks: list[bytearray]) -> Node:
    from_one = np.where(codes < 0, _NA_INTEGER, codes.astype(np.int64) + 1).astype("<i4")
    return {**_block(kind, from_one, blocks), "levels": levels}


def _block(kind: str, values: np.ndarray, blocks: list[bytearray]) -> Node:
    blocks.append(bytearray(values.data))
    return {"type": kind, "block": len(blocks) - 1}
