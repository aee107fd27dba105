"""JSON as jsPsych saves it: a list of trials, or one trial or list of trials a line."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.decoding import check_unpacked_size, open_text
from pybcdm.trials.options import Reading
from pybcdm.trials.table import Table, locate_columns

_SPACE = re.compile(r"\s*")


def starts_like_json(text: str) -> bool:
    return re.match(r'\s*(\[\s*)*(\{\s*["}]|\[\s*\])', text) is not None


def read_json(path: Path, name: str, encoding: str, reading: Reading) -> Table:
    check_unpacked_size(path, name, limits.MAX_UNPACKED_BYTES)
    with open_text(path, encoding) as file:
        records = [record for value in _values(file.read(), name) for record in _records(value, name)]
    limits.check_rows(len(records), name)
    header = list(dict.fromkeys(key for record in records for key in record))
    cells = {
        column: pd.Series([record.get(header[i]) for record in records], dtype=object)
        for column, i in locate_columns(header, reading, name).items()
    }
    return Table(name, header, cells, np.arange(1, len(records) + 1))


def _values(text: str, name: str) -> Iterator[Any]:
    decoder, end = json.JSONDecoder(strict=False), 0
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
