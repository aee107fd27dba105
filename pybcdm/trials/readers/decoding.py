"""From a file to its bytes, and from bytes to text."""

import codecs
import gzip
import io
from pathlib import Path

from pybcdm.errors import DataError
from pybcdm.trials import limits

_CHUNK = 1 << 20
# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
GUESSED_ENCODING = "cp1252"


def open_unpacked(path: Path) -> io.BufferedIOBase:
    """The file's content, through whichever compression its first bytes announce."""
    with path.open("rb") as file:
        start = file.read(6)
    if start.startswith(b"\x1f\x8b"):
        return gzip.open(path)
    # Some builds of Python lack these two modules.
    if start.startswith(b"BZh") and start[4:] == b"1A":
        import bz2

        return bz2.open(path)
    if start == b"\xfd7zXZ\x00":
        import lzma

        return lzma.open(path)
    return path.open("rb")


def check_unpacked_size(path: Path, name: str, limit: int) -> None:
    """Measure the content without holding it, which also finds a compressed file that was cut short."""
    limits.check_bytes(path.stat().st_size, name, limit)
    with open_unpacked(path) as file:
        size = 0
        while chunk := file.read(_CHUNK):
            size += len(chunk)
            limits.check_bytes(size, name, limit)


def detect_encoding(path: Path, name: str, encoding: str | None) -> str:
    """The encoding that the file marks, the user gave or the bytes allow, in that order."""
    with open_unpacked(path) as file:
        start = file.read(4096)
    marked = next((codec for mark, codec in _MARKS.items() if start.startswith(mark)), None)
    if marked or encoding:
        candidates = [marked or encoding or ""]
    elif start[1::2].count(0) > len(start) / 4:
        candidates = ["utf-16-le"]
    elif start[::2].count(0) > len(start) / 4:
        candidates = ["utf-16-be"]
    else:
        candidates = ["utf-8", GUESSED_ENCODING]
    for candidate in candidates:
        try:
            _scan(path, name, candidate)
        except UnicodeError:
            continue
        return candidate
    if b"\0" in start and not (marked or encoding):
        raise _no_table(name)
    raise DataError(
        f"{name} is not {' or '.join(candidates)} text; if it is a table and complete, "
        "name its `encoding` or save it as UTF-8 CSV."
    )


def open_text(path: Path, encoding: str) -> io.TextIOWrapper:
    """The file as text, with every kind of line end turned into one."""
    return io.TextIOWrapper(open_unpacked(path), encoding)  # type: ignore[arg-type, type-var]


def _no_table(name: str) -> DataError:
    return DataError(
        f"{name} is damaged or is not a table; give delimited text, JSON, or an .xlsx, .sav, .dta, .rds, .RData, "
        ".parquet or .feather file."
    )


def _scan(path: Path, name: str, encoding: str) -> None:
    lines = 0
    with open_text(path, encoding) as file:
        while chunk := file.read(_CHUNK):
            if "\0" in chunk:
                raise _no_table(name)
            lines += chunk.count("\n")
            limits.check_rows(lines - 1, name)
