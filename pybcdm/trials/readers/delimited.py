"""Delimited text: find the header and the delimiter, then take the wanted columns row by row.

The standard library's parser is used because pandas pads short rows and shifts long ones without
saying so, and cannot tell on which line a row stood.
"""

import csv
import itertools
import math
import re
import sys
from array import array
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.matching import columns_to_read, header_score
from pybcdm.trials.nested import nested_names
from pybcdm.trials.options import Reading, as_number
from pybcdm.trials.readers.decoding import open_text
from pybcdm.trials.table import HEADER_SEARCH_ROWS, Table
from pybcdm.trials.wording import counted, listed

_DELIMITERS = ",;\t| "
# Standard quotes, the backslashes of R's write.table, and quotes that are just part of the text.
_QUOTINGS: tuple[dict[str, Any], ...] = ({"strict": True}, {"strict": True, "escapechar": "\\"}, {})
_GORILLA_END = "END OF FILE"
_COLUMN_COMMENT = re.compile(r"#\s*1\. \S")
_FRACTION = re.compile(r"\d[.,]\d")


class _QuoteError(DataError):
    pass


def read_delimited(path: Path, name: str, encoding: str, reading: Reading) -> Table:
    with _long_fields():
        with open_text(path, encoding) as file:
            top = list(itertools.islice(file, HEADER_SEARCH_ROWS))
        if not any(line.strip() for line in top):
            raise DataError(f"{name} is empty; check that it was saved completely.")
        skip, delimiter = _find_header(top, reading)
        _check_has_header(top, next(_parser([top[skip]], delimiter)), name, reading)
        failures = []
        for quoting in _QUOTINGS:
            try:
                with open_text(path, encoding) as file:
                    return _Rows(file, skip, delimiter, quoting, name).table(reading)
            except _QuoteError as failure:
                failures.append(failure)
        raise DataError(str(failures[0]))


def _check_has_header(top: list[str], best: list[str], name: str, reading: Reading) -> None:
    if header_score(best, reading):
        return
    if any(map(_COLUMN_COMMENT.match, top)):
        raise DataError(
            f"{name} has no header row: as in PCIbex's results, comments name its columns. Read it into a data frame "
            "with PCIbex's R function read.pcibex, or add a first row with the names."
        )
    if sum(not math.isnan(as_number(field)) for field in best) > len(best) / 2:
        raise DataError(f"{name} has no header row, only numbers; add a first row that names the columns.")


@contextmanager
def _long_fields() -> Iterator[None]:
    """Raw exports hold whole images and mouse tracks in a cell."""
    before = csv.field_size_limit(2**31 - 1)
    try:
        yield
    finally:
        csv.field_size_limit(before)


def _parser(lines: Iterable[str], delimiter: str, **quoting: Any) -> Any:
    if delimiter == " ":
        lines = (line.replace("\t", " ").strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True, **quoting)


def _find_header(top: list[str], reading: Reading) -> tuple[int, str]:
    """The line and delimiter that name most wanted columns; a tie goes to the one most like a table."""
    ranked: list[tuple[int, bool, bool, int, int, str]] = []
    for delimiter in reading.delimiter or _DELIMITERS:
        if delimiter == " " and ranked and max(ranked)[0] >= len(reading.required):
            break
        parsed = [(i, next(_parser([line], delimiter))) for i, line in enumerate(top) if line.strip()]
        for at, (i, fields) in enumerate(parsed):
            below = [len(row) - len(fields) in (0, 1) for _, row in parsed[at + 1 : at + 4]]
            tabular = len(fields) > 1 and all(below) and any(map(str.strip, fields))
            # Only the first rows and likely headers are scored, as a folder has many wide files.
            text = top[i].casefold()
            likely = at < 10 or any(column.strip().casefold() in text for column in reading.required)
            score = header_score(fields, reading) if likely else 0
            ranked.append((score, tabular, delimiter != " ", -i, len(fields), delimiter))
    best = max(ranked)
    return -best[3], best[5]


class _Rows:
    """One pass over a file's rows, which checks that they line up with the header."""

    def __init__(
        self, file: Iterable[str], skip: int, delimiter: str, quoting: dict[str, Any], name: str
    ) -> None:
        self.name = name
        self.skip = skip
        self.delimiter = delimiter
        self.lenient = not quoting
        self.last_line = ""
        self.parser = _parser(self._remember(itertools.islice(file, skip, None)), delimiter, **quoting)

    def _remember(self, lines: Iterable[str]) -> Iterator[str]:
        for self.last_line in lines:
            yield self.last_line

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        line = self.skip + 1
        try:
            for fields in self.parser:
                following = self.skip + self.parser.line_num + 1
                if self.lenient and (following > line + 1 or self.last_line.count('"') % 2):
                    raise csv.Error
                is_blank = not fields or not (fields[0].strip() or any(map(str.strip, fields)))
                if not is_blank and not (fields[0] == _GORILLA_END and not any(fields[1:])):
                    yield line, fields
                line = following
        except csv.Error:
            raise _QuoteError(
                f"A quotation mark in row {line} of {self.name} is not closed properly; "
                "mend it, or copy the file again if it was cut off."
            ) from None

    def table(self, reading: Reading) -> Table:
        records = self._records()
        _, header = next(records, (0, []))
        positions = columns_to_read(header, reading, self.name)
        width = len(header)
        top = list(itertools.islice(records, 1000))
        # R writes row names without a header. Other programs end each row with a delimiter.
        longer = [fields for _, fields in top if len(fields) == width + 1]
        named = len(longer) > len(top) / 2 and any(fields[-1].strip() for fields in longer)
        width += named
        columns: dict[str, list[str]] = {column: [] for column in positions}
        takers = [(columns[column].append, position + named) for column, position in positions.items()]
        rows = array("q")
        short = []
        row_names = set()
        # A file without the columns is reported for that, not for its layout.
        checked = all(column in positions for column in reading.required) or bool(reading.patterns)
        if named and checked and self.delimiter == "," and reading.decimal != ".":
            self._check_row_names(longer)
        least = max((i + 1 + named for i, title in enumerate(header) if title.strip()), default=0)
        for line, fields in itertools.chain(top, records):
            if len(fields) != width:
                if checked and any(map(str.strip, fields[width:])):
                    raise self._misaligned(line, len(fields), len(header))
                if len(fields) < least:
                    short.append((line, len(fields)))
                fields += [""] * (width - len(fields))
            if named and checked:
                if fields[0] in row_names:
                    raise self._misaligned(line, len(fields), len(header))
                row_names.add(fields[0])
            rows.append(line)
            for take, position in takers:
                take(sys.intern(fields[position]))
        notes = self._judge_short(short, rows[-1], len(header), named) if short and checked else ()
        cells = {column: pd.Series(values, dtype=object) for column, values in columns.items()}
        inner = () if checked else nested_names(header, (fields[named:] for _, fields in top))
        return Table(self.name, header, cells, np.asarray(rows, dtype=np.int64), notes, inner)

    def _check_row_names(self, rows: list[list[str]]) -> None:
        """One column of unquoted decimal commas also makes each row a cell longer than the header."""
        if self.last_line.startswith('"') or any(_FRACTION.search(cell) for row in rows for cell in row):
            return
        raise DataError(
            f"The rows of {self.name} have one cell more than the header. If they start with row names, set "
            "`decimal` to '.'; if they hold decimal commas, save the file with semicolons between the cells."
        )

    def _judge_short(self, short: list[tuple[int, int]], last: int, width: int, named: bool) -> tuple[str]:
        line, found = short[0]
        if line == last and not self.last_line.endswith("\n"):
            raise DataError(
                f"{self.name} looks cut off: it ends in the middle of row {line}; "
                "copy it again, or delete that row."
            )
        # Between spaces an empty cell leaves no trace, so any of the cells may have moved.
        if self.delimiter == " " or named:
            raise self._misaligned(line, found - named, width)
        return (
            f"{self.name} has {counted(len(short), 'row')} with fewer cells than the header "
            f"({listed(line for line, _ in short)}); the last cells were taken to be empty.",
        )

    def _misaligned(self, line: int, found: int, width: int) -> DataError:
        return DataError(
            f"Row {line} of {self.name} has {counted(found, 'cell')} but the header has {width}; put quotes "
            "around cells that are empty or hold the delimiter (such as decimal commas), or set `delimiter`."
        )
