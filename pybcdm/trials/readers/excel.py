"""Excel workbooks."""

import itertools
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.cells import as_text, folded
from pybcdm.trials.matching import columns_to_read, header_score, names_column
from pybcdm.trials.options import Reading
from pybcdm.trials.table import HEADER_SEARCH_ROWS, Table
from pybcdm.trials.wording import listed, shown


def read_workbook(path: Path, name: str, reading: Reading) -> Table:
    import openpyxl

    with zipfile.ZipFile(path) as archive:
        if "[Content_Types].xml" not in archive.namelist():
            raise DataError(
                f"{name} is a zip archive but not an Excel workbook; unpack it or save it as CSV."
            )
        limits.check_bytes(sum(item.file_size for item in archive.infolist()), name, limits.MAX_BYTES)
    with path.open("rb") as file, warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it skips, which do not bear on the cells.
        warnings.filterwarnings("ignore", module="openpyxl")
        with closing(openpyxl.load_workbook(file, read_only=True, data_only=True)) as book:
            return _read_sheet(_choose_sheet(book.worksheets, name, reading), name, reading)


def _rows(sheet: Any) -> Iterator[tuple[int, tuple[Any, ...]]]:
    sheet.reset_dimensions()  # Some programs record a wrong size, which would hide rows.
    numbered = enumerate(sheet.iter_rows(values_only=True), start=1)
    return ((number, row) for number, row in numbered if any(map(as_text, row)))


def _find_header(sheet: Any, reading: Reading) -> tuple[int, int, list[str]]:
    """The score, number and titles of the row that names most of the wanted columns."""
    top = [
        (header_score(row, reading), number, [as_text(cell) for cell in row])
        for number, row in itertools.islice(_rows(sheet), HEADER_SEARCH_ROWS)
    ]
    return max(top, key=lambda row: (row[0], sum(map(bool, row[2]))), default=(-1, 0, []))


def _choose_sheet(sheets: list[Any], name: str, reading: Reading) -> Any:
    titles = [sheet.title for sheet in sheets]
    if reading.sheet is not None:
        for keys in ([folded(title) for title in titles], [str(i + 1) for i in range(len(titles))]):
            if (key := folded(as_text(reading.sheet))) in keys:
                return sheets[keys.index(key)]
        raise DataError(f"{name} has no `sheet` {shown(reading.sheet)}; it has {listed(titles, 12)}.")
    headers = [_find_header(sheet, reading) for sheet in sheets]
    best = max(score for score, _, _ in headers)
    fitting = [
        sheet
        for sheet, (score, _, header) in zip(sheets, headers, strict=True)
        if all(names_column(header, column) for column in reading.required)
        and (reading.required or score == best)
    ]
    if len(fitting) > 1:
        raise DataError(
            f"Several sheets of {name} hold trials ({listed(sheet.title for sheet in fitting)}); "
            "choose one with `sheet`."
        )
    return fitting[0] if fitting else sheets[int(np.argmax([score for score, _, _ in headers]))]


def _read_sheet(sheet: Any, name: str, reading: Reading) -> Table:
    _, header_row, header = _find_header(sheet, reading)
    positions = columns_to_read(header, reading, name)
    columns: dict[str, list[Any]] = {column: [] for column in positions}
    numbers = []
    for number, row in _rows(sheet):
        if number > header_row:
            numbers.append(number)
            limits.check_rows(len(numbers), name)
            for column, i in positions.items():
                columns[column].append(row[i] if i < len(row) else None)
    cells = {column: pd.Series(values, dtype=object) for column, values in columns.items()}
    return Table(name, header, cells, np.array(numbers, dtype=np.int64))
