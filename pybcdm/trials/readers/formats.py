"""Tell a file's format from its content, and hand it to the reader for that format."""

import re
from dataclasses import replace
from pathlib import Path

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.options import Reading
from pybcdm.trials.readers.arrow import ARROW_SUFFIXES, read_feather, read_parquet
from pybcdm.trials.readers.decoding import (
    GUESSED_ENCODING,
    check_unpacked_size,
    detect_encoding,
    open_text,
    open_unpacked,
)
from pybcdm.trials.readers.delimited import read_delimited
from pybcdm.trials.readers.excel import read_workbook
from pybcdm.trials.readers.foreign import foreign_by_content, foreign_by_name
from pybcdm.trials.readers.json_records import read_json, starts_like_json
from pybcdm.trials.readers.r_files import read_r
from pybcdm.trials.readers.statistics_files import read_spss, read_stata
from pybcdm.trials.table import Table
from pybcdm.trials.wording import listed, one_line

# The files of a folder that are read.
SUFFIXES = ARROW_SUFFIXES | frozenset(
    ".csv .tsv .txt .dat .iqdat .json .jsonl .xlsx .xlsm .xls .sav .zsav .dta .rds .rdata .rda".split()  # noqa: SIM905
)

_READERS = {
    (b"PK\x03\x04",): read_workbook,
    (b"$FL2", b"$FL3"): read_spss,
    (
        b"<stata_dta>",
        *(bytes([release, order, 1, 0]) for release in range(104, 116) for order in (1, 2)),
    ): read_stata,
    (b"RDX2\n", b"RDX3\n", b"X\n\0\0"): read_r,
    (b"PAR1\x15",): read_parquet,
    (b"ARROW1\0",): read_feather,
}
_R_AS_TEXT = re.compile(rb"(RDA[23]|A\r?\n[23])\r?\n")


def read_file(path: Path, name: str, reading: Reading) -> Table:
    try:
        return _read(path, name, reading)
    except (DataError, ImportError, MemoryError):
        raise
    except PermissionError:
        raise DataError(
            f"{name} cannot be opened; close it in other programs and check its rights."
        ) from None
    except Exception as error:  # Each library has its own exceptions for a damaged file, and many of them.
        raise DataError(
            f"{name} is damaged, cut off or of another kind ({one_line(error) or type(error).__name__}); "
            "copy it again, or save it as CSV."
        ) from error


def _read(path: Path, name: str, reading: Reading) -> Table:
    with open_unpacked(path) as file:
        start = file.read(16)
    # Some programs give plain text such an ending, so a name counts only for a file that is not text.
    is_binary = b"\0" in start or start.startswith((b"PK", b"\x80", b"\xd0\xcf"))
    by_name = foreign_by_name(name) if is_binary and not name.lower().endswith(".xls") else None
    if kind := by_name or foreign_by_content(start):
        raise DataError(f"{name} is {kind}")
    if _R_AS_TEXT.match(start):
        raise DataError(f"{name} is an R file in text form; save it again without ascii = TRUE.")
    for signatures, reader in _READERS.items():
        if start.startswith(signatures):
            check_unpacked_size(path, name, limits.MAX_UNPACKED_BYTES)
            return reader(path, name, reading)
    check_unpacked_size(path, name, limits.MAX_BYTES)
    encoding = detect_encoding(path, name, reading.encoding)
    with open_text(path, encoding) as text:
        is_json = starts_like_json(text.read(4096))
    table = (read_json if is_json else read_delimited)(path, name, encoding, reading)
    return _note_guess(table, reading) if encoding == GUESSED_ENCODING and not reading.encoding else table


def _note_guess(table: Table, reading: Reading) -> Table:
    """Code pages agree on ASCII, so the guess matters only if the wanted columns hold other letters."""
    columns = [column for name, column in table.cells.items() if name in reading.wanted]
    cells = {cell for column in columns for cell in column if isinstance(cell, str)}
    doubtful = sorted(cell for cell in cells if not cell.strip().isascii())
    if not doubtful:
        return table
    note = (
        f"{table.name} is not UTF-8 and was read as Windows-1252; "
        f"set `encoding` if {listed(doubtful, 3)} looks wrong, or to confirm it."
    )
    return replace(table, notes=(*table.notes, note))
