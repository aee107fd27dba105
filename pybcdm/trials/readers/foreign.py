"""Formats that are not read here, and how to get a table out of each."""

from pathlib import PurePath
from typing import NamedTuple


class Foreign(NamedTuple):
    kind: str
    endings: str
    signatures: tuple[bytes, ...]
    remedy: str


_FORMATS = (
    Foreign(
        "a MATLAB file",
        ".mat",
        (b"MATLAB 5", b"MATLAB 7"),
        "in MATLAB, save the trials as CSV with writetable",
    ),
    Foreign("an E-Prime file", ".edat .edat2 .edat3 .emrg2 .emrg3", (), "export it from E-DataAid as text"),
    Foreign("a PsychoPy .psydat file", ".psydat", (), "use the .csv file that PsychoPy saves beside it"),
    Foreign("a SAS file", ".sas7bdat .xpt", (b"HEADER RECORD*",), "in SAS, save it as CSV with PROC EXPORT"),
    Foreign("a JASP or jamovi file", ".jasp .omv", (), "export its data as CSV"),
    Foreign("a spreadsheet of another kind than Excel's", ".ods .numbers", (), "save it as .xlsx or CSV"),
    Foreign(
        "a zip archive", ".zip .jrzip", (), "unpack it, and give its files, as with a glob like */*/data.txt"
    ),
    Foreign("an HDF5 file", ".h5 .hdf5", (b"\x89HDF",), "read it into a data frame first"),
    Foreign(
        "a Python pickle or NumPy file",
        ".pkl .pickle .npy .npz",
        (b"\x93NUMPY",),
        "read it into a data frame first",
    ),
    Foreign("an SQLite database", ".sqlite .db", (b"SQLite format",), "export the table of trials as CSV"),
    Foreign(
        "an old or password-protected Office file", ".xls", (b"\xd0\xcf\x11\xe0",), "save it as .xlsx or CSV"
    ),
)


def foreign_by_content(start: bytes) -> str | None:
    return next((_words(each) for each in _FORMATS if start.startswith(each.signatures)), None)


def foreign_by_name(name: str) -> str | None:
    ending = PurePath(name).suffix.lower()
    return next((_words(each) for each in _FORMATS if ending in each.endings.split()), None)


def _words(found: Foreign) -> str:
    return f"{found.kind}; {found.remedy}."
