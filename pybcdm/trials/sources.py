"""From a data frame, path, glob or folder to the rows of a study."""

import os
from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import bids, limits
from pybcdm.trials.files import absolute, files_at, is_path, uncompressed
from pybcdm.trials.matching import IDS, is_named_like
from pybcdm.trials.nested import unnested
from pybcdm.trials.options import Reading
from pybcdm.trials.path_pattern import PathPattern
from pybcdm.trials.readers.arrow import ARROW_SUFFIXES
from pybcdm.trials.readers.formats import read_file
from pybcdm.trials.study import Study
from pybcdm.trials.table import DATA_FRAME, FILE_ID, Table, table_from_frame
from pybcdm.trials.wide import unfolded, wide_advice, with_times
from pybcdm.trials.wording import counted, listed, shown


def study_files(source: Any, reading: Reading, joined: Collection[Path | None] = ()) -> list[Path]:
    """Empty for a data frame. A folder may also hold the `joined` tables, which are no trials."""
    if isinstance(source, pd.DataFrame):
        return []
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources or not all(map(is_path, sources)):
        raise DataError("The data must be a pandas data frame, or the path of a file, a folder or a glob.")
    files = {file for item in sources for file in files_at(Path(os.path.expanduser(item)))}
    files -= {_times_beside(file) for file in files if reading.patterns}
    files -= {root / bids.PARTICIPANTS_FILE for root in bids_roots(files)}
    return sorted(files - set(joined) or files)


def bids_roots(files: Collection[Path]) -> list[Path]:
    return sorted({bids.root_of(file) for file in files if bids.entities(file)})


def read_study(
    source: Any, reading: Reading, files: list[Path] | None = None, pattern: PathPattern | None = None
) -> Study:
    """`files` are those of `study_files`, if they are known already."""
    if isinstance(source, pd.DataFrame):
        if pattern:
            raise DataError("`from_path` takes columns from the paths of files, and a data frame has none.")
        table = _as_long(table_from_frame(source, reading, DATA_FRAME), reading)
        return _single(table, reading, None)
    files = files or study_files(source, reading)
    named = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
    id_in_path = _id_in_path(pattern)
    if is_path(named) and absolute(named).is_file():
        table = _read(files[0], files[0].name, reading, pattern)
        study = _single(table, reading, id_in_path)
    else:
        study = _collection(files, reading, pattern, id_in_path)
    return replace(study, is_bids=any(map(bids.entities, files)))


def _id_in_path(pattern: PathPattern | None) -> str | None:
    return next((name for name in pattern.columns if is_named_like(name, IDS)), None) if pattern else None


def _read(path: Path, name: str, reading: Reading, pattern: PathPattern | None) -> Table:
    asked = reading.respelt(pattern.values(path, name)) if pattern else {}
    in_name = bids.entities(path)
    entities = reading.respelt(in_name)
    reading = reading.not_requiring([*asked, *entities])
    table = read_file(path, name, reading)
    times = _times_beside(path)
    if reading.patterns and times.is_file():
        table = with_times(table, read_file(times, times.name, reading), reading)
    table = _as_long(table, reading)
    if entities:
        table = _with_constants(table, {FILE_ID: in_name[bids.PARTICIPANT_ID]})
    # What the user asks of the path comes before a column of the file, and that before what BIDS implies.
    table = _with_constants(table, {key: entities[key] for key in entities if key not in table.cells} | asked)
    return replace(table, path=path, from_path=entities | asked)


def _with_constants(table: Table, values: dict[str, str]) -> Table:
    columns = {name: pd.Series([value] * len(table.rows), dtype=object) for name, value in values.items()}
    return replace(table, cells=table.cells | columns)


def _times_beside(path: Path) -> Path:
    return path.with_stem(f"{path.stem}_times")


def _as_long(table: Table, reading: Reading) -> Table:
    """With a row for each trial, and a column for each wanted name."""
    table = unnested(table, reading)
    return unfolded(table, reading) if reading.patterns else table


def _single(table: Table, reading: Reading, id_in_path: str | None) -> Study:
    fault = _fault(table, reading)
    if fault:
        raise DataError(fault)
    for column in reading.participant:
        if column not in table.cells:
            raise DataError(table.lacks(column, "participant"))
    implied = id_in_path or (FILE_ID if FILE_ID in table.cells else None)
    participant = reading.participant or (() if implied is None else (implied,))
    return Study([table], table.path is not None, participant, notes=list(table.notes))


def _fault(table: Table, reading: Reading) -> str | None:
    for column, option in reading.required.items():
        if column not in table.cells:
            return table.lacks(
                column, option, wide_advice(table, reading) if column in reading.responses else ""
            )
    return None if len(table.rows) else f"There are no rows below the header of {table.name}."


def _collection(
    paths: list[Path], reading: Reading, pattern: PathPattern | None, id_in_path: str | None
) -> Study:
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
            table = _read(path, name, reading, pattern)
            fault = _fault(table, reading)
        except limits.LimitError:
            raise
        except DataError as error:
            table = Table(name, [], {}, np.zeros(0, dtype=np.int64), path=path)
            fault = str(error)
        if fault:
            faults[i] = fault
        if not len(table.rows):  # One entry, with no row number, stands for the file in the exclusions.
            table = replace(table, cells={}, rows=np.zeros(1, dtype=np.int64))
        tables.append(table)
        rows += len(table.rows)
        limits.check_rows(rows, "The study")
    faults |= _copies_in_arrow(tables, faults, reading)
    usable = [table for i, table in enumerate(tables) if i not in faults]
    if not usable:
        nearest = max(faults, key=lambda i: len(tables[i].cells))
        raise DataError(f"None of the files can be used. {faults[nearest]}")
    notes = _collection_notes(tables, usable, faults)
    participant = reading.participant or (id_in_path or FILE_ID,)
    if len(participant) == 1:
        notes += _check_ids(usable, participant[0])
        tables = [_with_id(table, participant[0]) for table in tables]
    if participant == (FILE_ID,) and len(roots := bids_roots(paths)) > 1:
        tables = [_within_root(table, root) for table in tables]
        notes.append(
            f"The files lie in {len(roots)} BIDS studies ({listed(each.name for each in roots)}), whose subjects "
            "count as different people; if one holds copies of another's files, give only that study's folder."
        )
    return Study(tables, True, participant, faults, notes)


def _copies_in_arrow(tables: list[Table], faults: dict[int, str], reading: Reading) -> dict[int, str]:
    """People often keep a Parquet copy of their text files beside them."""

    def people(table: Table) -> set[str]:
        column = next(iter(reading.participant), FILE_ID)
        return table.texts(column) or {_file_id(table)}

    usable = {i: table for i, table in enumerate(tables) if i not in faults}
    arrow = {i for i, table in usable.items() if Path(table.name).suffix.lower() in ARROW_SUFFIXES}
    known = {each for i, table in usable.items() if arrow and i not in arrow for each in people(table)}
    return {
        i: f"{tables[i].name} holds people who are in files of another format too; if it is no copy of those, "
        "save it in their format."
        for i in sorted(arrow)
        if known & people(tables[i])
    }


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


def _check_ids(tables: list[Table], participant: str) -> list[str]:
    is_given = participant != FILE_ID
    if is_given and not any(participant in table.cells for table in tables):
        raise DataError(
            f"{tables[0].lacks(participant, 'participant')} Leave `participant` out to use the files' names, "
            "or take the id from them with `from_path`."
        )
    nameless = [
        table for table in tables if not table.texts(participant) or _rows_are_people(table, participant)
    ]
    ids = Counter(_file_id(table) for table in nameless)
    twins = [table.name for table in nameless if ids[_file_id(table)] > 1]
    if twins:
        raise DataError(
            f"Files {listed(twins)} would give the same participant twice; "
            "pick one kind of file with a glob, like *.csv."
        )
    if not is_given or not nameless:
        return []
    return [
        f"Column {shown(participant)} is absent or empty in {counted(len(nameless), 'file')} "
        f"({listed(table.name for table in nameless)}), so the file's name is the participant there."
    ]


def _rows_are_people(table: Table, participant: str) -> bool:
    """As in a survey, whose rows were numbered for want of ids."""
    return participant == FILE_ID and FILE_ID in table.cells and table.cells[FILE_ID].dtype.kind == "i"


def _file_id(table: Table) -> str:
    return uncompressed(Path(table.name)).with_suffix("").as_posix()


def _with_id(table: Table, participant: str) -> Table:
    """A file that has no ids is named after itself."""
    if table.texts(participant) and not _rows_are_people(table, participant):
        return table
    if _rows_are_people(table, FILE_ID):
        ids = f"{_file_id(table)} " + table.cells[FILE_ID].astype(str).astype(object)
        return replace(table, cells={**table.cells, participant: ids})
    subject = table.texts(FILE_ID) or {_file_id(table)}
    return _with_constants(table, {participant: subject.pop()})


def _within_root(table: Table, common: str) -> Table:
    """Two BIDS studies each have a sub-01."""
    if table.path is None or not (entities := bids.entities(table.path)):
        return table
    subject = bids.root_of(table.path) / entities[bids.PARTICIPANT_ID]
    return _with_constants(table, {FILE_ID: Path(os.path.relpath(subject, common)).as_posix()})
