"""Values inside a cell, such as jsPsych's {"liking": 48}, by a dotted name."""

import ast
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from pybcdm.trials.cells import folded
from pybcdm.trials.matching import outer_column
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table

_DEEPEST_SUGGESTION = 3
_LONGEST_LITERAL = 10_000


def unnested(table: Table, reading: Reading) -> Table:
    """A name that no cell has is no column."""
    cells = dict(table.cells)
    names = list(table.nested_names)
    for column in reading.wanted:
        if column in cells and (outer := outer_column(column, table.header)):
            holders = cells.pop(column).tolist()
            values = pd.Series([_inner(cell, outer[1]) for cell in holders], dtype=object)
            if values.notna().any():
                cells[column] = values.infer_objects()
            else:
                names += nested_names([table.header[outer[0]]], zip(holders))
    return replace(table, cells=cells, nested_names=tuple(names))


def nested_names(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> tuple[str, ...]:
    found = (
        name for row in rows for title, cell in zip(header, row, strict=False) for name in _names(title, cell)
    )
    return tuple(dict.fromkeys(found))


def _names(start: str, cell: Any, depth: int = 0) -> Iterator[str]:
    if depth < _DEEPEST_SUGGESTION and isinstance(holder := _opened(cell), dict):
        for key, value in holder.items():
            yield from list(_names(f"{start}.{key}", value, depth + 1)) or [f"{start}.{key}"]


def _inner(cell: Any, keys: Sequence[str]) -> Any:
    if not keys:
        return cell
    holder = _opened(cell)
    entries = (
        holder.items() if isinstance(holder, dict) else enumerate(holder if isinstance(holder, list) else ())
    )
    values = {str(key): value for key, value in entries}
    values = {folded(key): value for key, value in values.items()} | values
    # A key may hold dots of its own.
    for length in range(len(keys), 0, -1):
        for key in (".".join(keys[:length]), folded(".".join(keys[:length]))):
            if key in values:
                return _inner(values[key], keys[length:])
    return None


def _opened(cell: Any) -> Any:
    """JSON, or the same as Python prints it, which is how pandas and PsychoPy save it."""
    if not isinstance(cell, str) or not cell.lstrip().startswith(("{", "[")):
        return cell
    for parse in (json.loads, ast.literal_eval)[: 1 + (len(cell) <= _LONGEST_LITERAL)]:
        try:
            return parse(cell.strip())
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return cell
