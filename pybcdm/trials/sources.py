"""From a data frame, path, glob or folder to the rows of a study."""

import glob
import os
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import limits
from pybcdm.trials.cells import as_text, factorized
from pybcdm.trials.nested import unnested
from pybcdm.trials.options import Reading
from pybcdm.trials.readers.foreign import foreign_by_name
from pybcdm.trials.readers.formats import SUFFIXES, read_file
from pybcdm.trials.table import DATA_FRAME, FILE_ID, Table, table_from_frame
from pybcdm.trials.wide import unfolded, wide_advice, with_times
from pybcdm.trials.wording import counted, listed, shown

_COMPRESSED = (".gz", ".bz2", ".xz")


@dataclass
class Study:
    """The tables that were read, with their rows numbered through."""

    tables: list[Table]
    from_files: bool
    participant: str | None
    faults: dict[int, str] = field(default_factory=dict)  # table → why it cannot be used
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        sizes = [len(table.rows) for table in self.tables]
        self.table_index = np.repeat(np.arange(len(sizes)), sizes)
        self.starts = np.cumsum([0, *sizes])
        self.rows = np.concatenate([table.rows for table in self.tables])

    def parts(self) -> Iterator[tuple[Table, slice]]:
        return zip(self.tables, map(slice, self.starts, self.starts[1:]), strict=True)

    def column(self, name: str) -> pd.Series:
        parts = [table.cells.get(name) for table in self.tables]
        present = [part for part in parts if part is not None and len(part)]
        shared = present[0].dtype if present else np.dtype(object)
        if len(parts) == 1 and present:
            return present[0]
        cells = np.full(len(self.rows), None, dtype=object)
        for start, part in zip(self.starts, parts, strict=False):
            if part is not None:
                cells[start : start + len(part)] = part.astype(object)
        factor = isinstance(shared, pd.CategoricalDtype) and all(part.dtype == shared for part in present)
        return pd.Series(cells, dtype=shared if factor else object)

    def place(self, mask: np.ndarray) -> str:
        """Where the marked rows are, for a message."""
        tables = self.table_index[mask]
        rows = self.rows[mask][tables == tables[0]]
        text = f"row{'s' if len(rows) > 1 else ''} {listed(rows.tolist())} of {self.tables[tables[0]].name}"
        others = len(np.unique(tables)) - 1
        return f"{text}, and in {counted(others, 'other file')}" if others else text


def read_study(source: Any, reading: Reading) -> Study:
    if isinstance(source, pd.DataFrame):
        return _single(
            _as_long(table_from_frame(source, reading, DATA_FRAME), reading), reading, from_files=False
        )
    several = isinstance(source, list | tuple)
    sources = list(source) if several else [source]
    if not sources or not all(isinstance(item, str | os.PathLike) and str(item) for item in sources):
        raise DataError("The data must be a pandas data frame, or the path of a file, a folder or a glob.")
    paths = [Path(os.path.expanduser(item)) for item in sources]
    if len(paths) == 1 and os.path.isfile(paths[0]):
        return _single(_read(paths[0], paths[0].name, reading), reading, from_files=True)
    files = {file for path in paths for file in _expand(path)}
    files -= {_times_beside(file) for file in files if reading.patterns}
    return _collection(sorted(files), reading)


def _read(path: Path, name: str, reading: Reading) -> Table:
    table = read_file(path, name, reading)
    times = _times_beside(path)
    if reading.patterns and times.is_file():
        table = with_times(table, read_file(times, times.name, reading), reading)
    return _as_long(table, reading)


def _times_beside(path: Path) -> Path:
    return path.with_stem(f"{path.stem}_times")


def _as_long(table: Table, reading: Reading) -> Table:
    """With a row for each trial, and a column for each wanted name."""
    table = unnested(table, reading)
    return unfolded(table, reading) if reading.patterns else table


def _single(table: Table, reading: Reading, from_files: bool) -> Study:
    fault = _fault(table, reading)
    if fault:
        raise DataError(fault)
    if reading.participant is not None and reading.participant not in table.cells:
        raise DataError(table.lacks(reading.participant, "participant"))
    participant = reading.participant or (FILE_ID if reading.patterns else None)
    return Study([table], from_files, participant, notes=list(table.notes))


def _fault(table: Table, reading: Reading) -> str | None:
    for column, option in reading.required.items():
        if column not in table.cells:
            return table.lacks(
                column, option, wide_advice(table, reading) if column in reading.responses else ""
            )
    return None if len(table.rows) else f"There are no rows below the header of {table.name}."


def _expand(path: Path) -> list[Path]:
    if os.path.isfile(path):
        return [Path(os.path.abspath(path))]
    if is_folder := os.path.isdir(path):
        inside = [Path(file) for file in glob.glob(os.path.join(glob.escape(str(path)), "*"))]
        found = [file for file in inside if _plain(file).suffix.lower() in SUFFIXES]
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
    return [Path(os.path.abspath(file)) for file in files]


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


def _plain(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in _COMPRESSED else path


def _collection(paths: list[Path], reading: Reading) -> Study:
    """Read many files. One that cannot be used is set aside, so that it does not stop the others."""
    if len(paths) > limits.MAX_FILES:
        raise DataError(f"{len(paths):,} files pass the limit of {limits.MAX_FILES:,}; load them in parts.")
    root = os.path.commonpath([path.parent for path in paths])
    tables = []
    faults = {}
    rows = 0
    for i, path in enumerate(paths):
        name = path.relative_to(root).as_posix()
        try:
            table = _read(path, name, reading)
            fault = _fault(table, reading)
        except limits.LimitError:
            raise
        except DataError as error:
            table = Table(name, [], {}, np.zeros(0, dtype=np.int64))
            fault = str(error)
        if fault:
            faults[i] = fault
        if not len(table.rows):  # One entry, with no row number, stands for the file in the exclusions.
            table = replace(table, cells={}, rows=np.zeros(1, dtype=np.int64))
        tables.append(table)
        rows += len(table.rows)
        limits.check_rows(rows, "The study")
    usable = [table for i, table in enumerate(tables) if i not in faults]
    if not usable:
        nearest = max(faults, key=lambda i: len(tables[i].cells))
        raise DataError(f"None of the files can be used. {faults[nearest]}")
    notes = _collection_notes(tables, usable, faults) + _check_ids(usable, reading.participant)
    participant = reading.participant or FILE_ID
    tables = [
        table if _has_id(table, reading.participant) else _with_file_id(table, participant)
        for table in tables
    ]
    return Study(tables, True, participant, faults, notes)


def _collection_notes(tables: list[Table], usable: list[Table], faults: dict[int, str]) -> list[str]:
    notes = []
    if faults:
        notes.append(
            f"Set aside {counted(len(faults), 'file')} of {len(tables):,} "
            f"({listed(tables[i].name for i in faults)}). {next(iter(faults.values()))}"
        )
    noted = [table for table in usable if table.notes]
    if noted:
        others = f" The exact reading of {counted(len(noted) - 1, 'other file')} is in doubt too."
        notes.append(" ".join(noted[0].notes) + (others if len(noted) > 1 else ""))
    return notes


def _check_ids(tables: list[Table], participant: str | None) -> list[str]:
    if participant is not None and not any(participant in table.cells for table in tables):
        raise DataError(
            f"{tables[0].lacks(participant, 'participant')} Leave `participant` out to use the files' names."
        )
    nameless = [table for table in tables if not _has_id(table, participant)]
    ids = Counter(_file_id(table) for table in nameless)
    twins = [table.name for table in nameless if ids[_file_id(table)] > 1]
    if twins:
        raise DataError(
            f"Files {listed(twins)} would give the same participant twice; "
            "pick one kind of file with a glob, like *.csv."
        )
    if participant is None or not nameless:
        return []
    return [
        f"Column {shown(participant)} is absent or empty in {counted(len(nameless), 'file')} "
        f"({listed(table.name for table in nameless)}), so the file's name is the participant there."
    ]


def _has_id(table: Table, participant: str | None) -> bool:
    return participant in table.cells and any(map(as_text, factorized(table.cells[participant])[1]))


def _file_id(table: Table) -> str:
    return _plain(Path(table.name)).with_suffix("").as_posix()


def _with_file_id(table: Table, participant: str) -> Table:
    ids = pd.Series([_file_id(table)] * len(table.rows), dtype=object)
    if FILE_ID in table.cells:  # wide data, in which each row is a person
        ids += " " + table.cells[FILE_ID].astype(str).astype(object)
    return replace(table, cells={**table.cells, participant: ids})
