"""JSON as jsPsych, lab.js and JATOS save it: a list of trials, or one trial or list of trials a line."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.matching import columns_to_read, names_column
from pybcdm.trials.nested import nested_names
from pybcdm.trials.options import SESSION, Reading
from pybcdm.trials.readers.decoding import check_unpacked_size, open_text
from pybcdm.trials.table import Table

_SPACE = re.compile(r"\s*")


def starts_like_json(text: str) -> bool:
    return re.match(r'\s*(\[\s*)*(\{\s*["}]|\[\s*\])', text) is not None


def read_json(path: Path, name: str, encoding: str, reading: Reading) -> Table:
    check_unpacked_size(path, name, limits.MAX_UNPACKED_BYTES)
    with open_text(path, encoding) as file:
        values = list(_values(file.read(), name))
    values = values[0] if len(values) == 1 and isinstance(values[0], list) else values
    lists = [_unwrapped(value, reading) for value in values]
    parts = [list(_records(each, name)) for each in lists]
    records = [record for part in parts for record in part]
    limits.check_rows(len(records), name)
    is_session = np.array([isinstance(each, list) for each in lists], bool)
    sessions = np.where(is_session, is_session.cumsum() - 1, -1).repeat(list(map(len, parts)))
    header = list(dict.fromkeys(key for record in records for key in record))
    cells = {
        column: pd.Series([record.get(header[i]) for record in records], dtype=object)
        for column, i in columns_to_read(header, reading, name).items()
    }
    if SESSION in reading.wanted and SESSION not in cells and is_session.any():
        cells[SESSION] = pd.Series(
            [f"{name} {each + 1}" if each >= 0 else None for each in sessions], dtype=object
        )
    is_lacking = not set(reading.required) <= set(cells)
    inner = nested_names(header, (map(each.get, header) for each in records[:1000])) if is_lacking else ()
    return Table(
        name, header, cells, np.arange(1, len(records) + 1), (), inner, sessions if is_session.any() else None
    )


def _unwrapped(value: Any, reading: Reading) -> Any:
    """jsPsych wraps a list of trials in `trials`, and OSWeb in `data`. What stands beside it holds for each."""
    if not isinstance(value, dict) or any(names_column(list(value), column) for column in reading.responses):
        return value
    for key in ("trials", "data"):
        if isinstance(inner := value.get(key), list) and all(isinstance(each, dict) for each in inner):
            beside = {name: each for name, each in value.items() if name != key}
            return [beside | each for each in inner]
    return value


def _values(text: str, name: str) -> Iterator[Any]:
    decoder = json.JSONDecoder(strict=False)
    end = 0
    while (space := _SPACE.match(text, end)) and space.end() < len(text):
        try:
            value, end = decoder.raw_decode(text, space.end())
        except json.JSONDecodeError as error:
            raise DataError(
                f"{name} is cut off or is not valid JSON (line {error.lineno}, column {error.colno}); "
                "export it again."
            ) from None
        yield value


def _records(value: Any, name: str) -> Iterator[dict[str, Any]]:
    if isinstance(value, list):
        for item in value:
            yield from _records(item, name)
    elif not isinstance(value, dict):
        raise DataError(f"{name} is JSON but not a list of trials; save one object for each trial.")
    elif list(value) == ["trials"]:  # A jsPsych DataCollection that was saved whole.
        yield from _records(value["trials"], name)
    else:
        yield value
