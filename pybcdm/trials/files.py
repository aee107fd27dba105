"""The files that a path, a glob or a folder stands for."""

import glob
import os
from pathlib import Path
from typing import Any

from pybcdm.errors import DataError
from pybcdm.trials import bids
from pybcdm.trials.readers.foreign import foreign_by_name
from pybcdm.trials.readers.formats import SUFFIXES
from pybcdm.trials.wording import listed

_COMPRESSED = (".gz", ".bz2", ".xz")


def is_path(value: Any) -> bool:
    return isinstance(value, str | os.PathLike) and bool(str(value))


def absolute(path: Any) -> Path:
    """Links are not followed, since DataLad's point to files that are named by a checksum."""
    return Path(os.path.abspath(os.path.expanduser(path)))


def uncompressed(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


def files_at(path: Path) -> list[Path]:
    if os.path.isfile(path):
        return [absolute(path)]
    if is_folder := os.path.isdir(path):
        inside = [Path(file) for file in glob.glob(os.path.join(glob.escape(str(path)), "*"))]
        found = bids.event_files(absolute(path))
        found = found or [file for file in inside if uncompressed(file).suffix.lower() in SUFFIXES]
    else:
        found = [Path(file) for file in glob.glob(str(path), recursive=True)]
    # Excel keeps a lock file beside an open workbook.
    files = [file for file in found if os.path.isfile(file) and not file.name.startswith("~$")]
    if not files:
        raise DataError(
            f"Folder {path} has no data files{_what_else(sorted(inside))}"
            if is_folder
            else f"No file or folder matches {path}; check the spelling and the working directory."
        )
    return [absolute(file) for file in files]


def _what_else(paths: list[Path]) -> str:
    for path in paths:
        if kind := foreign_by_name(path.name):
            return f" that can be read: {path.name} is {kind}"
    if any(path.is_dir() for path in paths):
        return "; for its subfolders use a glob, like */*.csv."
    endings = sorted({path.suffix for path in paths})
    return (
        f", only ones that end in {listed(endings)}; if those are tables, use a glob, like *{endings[0]}."
        if paths
        else "."
    )
