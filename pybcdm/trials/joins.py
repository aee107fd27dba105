"""`join`: tables of people or items, matched with the trials on the columns that they share."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, DataWarning
from pybcdm.trials import bids
from pybcdm.trials.cells import as_text, as_value, bare, folded, plainly, spread
from pybcdm.trials.files import absolute, is_path
from pybcdm.trials.labels import read_labels
from pybcdm.trials.limits import LimitError
from pybcdm.trials.options import Reading
from pybcdm.trials.readers.formats import read_file
from pybcdm.trials.restarts import joint_codes
from pybcdm.trials.study import Joined, Study
from pybcdm.trials.table import FILE_ID, Table, table_from_frame
from pybcdm.trials.wording import counted, listed, shown

_PARTICIPANT = "participant"
_LEFT_OUT = "{} Until then that table is left out."


@dataclass(frozen=True)
class Lookup:
    """A table to join, with all its columns. `is_implied` for BIDS' participants.tsv, which nobody asked for."""

    source: Study
    is_implied: bool = False

    @property
    def table(self) -> Table:
        return self.source.tables[0]


def read_lookups(join: Any, reading: Reading) -> list[Lookup]:
    items = [] if join is None else list(join) if isinstance(join, list | tuple) else [join]
    lookups = []
    for place, item in enumerate(items, start=1):
        if isinstance(item, pd.DataFrame):
            name = "the joined data frame" if len(items) == 1 else f"joined data frame {place}"
            table = _whole(partial(table_from_frame, item, name=name), reading)
            lookups.append(Lookup(Study([table], from_files=False)))
        elif is_path(item):
            lookups.append(_from_file(absolute(item), reading))
        else:
            raise DataError(f"`join` must be a file, a data frame or a list of them, not {shown(item)}.")
    return lookups


def with_participants_file(lookups: list[Lookup], roots: Sequence[Path], reading: Reading) -> list[Lookup]:
    """With a BIDS study's participants.tsv in front, unless the user's own tables stand in for it."""
    path = roots[0] / bids.PARTICIPANTS_FILE if len(roots) == 1 else None
    if path is None or not path.is_file():
        return lookups
    own = [each for each in lookups if not (each.table.path and os.path.samefile(each.table.path, path))]
    taken = {name for each in own for name in each.table.cells} - {bids.PARTICIPANT_ID}
    try:
        found = _from_file(path, reading)
    except DataError as error:
        warnings.warn(_LEFT_OUT.format(error), DataWarning, stacklevel=4)
        return own
    cells = {name: column for name, column in found.table.cells.items() if name not in taken}
    implied = Lookup(replace(found.source, tables=[replace(found.table, cells=cells)]), is_implied=True)
    return [implied, *own] if len(cells) > 1 else own


def also_reading(reading: Reading, lookups: Sequence[Lookup]) -> Reading:
    """A column of these tables is a key if the trials have it, and else is not theirs to have."""
    names = [name for each in lookups for name in each.table.cells if name not in reading.responses]
    keys = [name for each in lookups if not each.is_implied for name in each.table.cells]
    return replace(reading.not_requiring(names), optional=(*reading.optional, *keys))


def with_joins(study: Study, lookups: Sequence[Lookup], reading: Reading) -> Study:
    """A later table may be matched on a column of an earlier one."""
    for lookup in lookups:
        try:
            study = _with_join(study, lookup, reading)
        except DataError as error:
            is_needed = any(name in reading.wanted and not study.has(name) for name in lookup.table.cells)
            if is_needed or not lookup.is_implied:
                raise
            study = replace(study, notes=[*study.notes, _LEFT_OUT.format(error)])
    return study


def _with_join(study: Study, lookup: Lookup, reading: Reading) -> Study:
    table = lookup.table
    if not len(table.rows):
        raise DataError(
            f"There are no rows below the header of {table.name}; check that it was saved completely."
        )
    keys = _keys(study, lookup, reading)
    notes = list(table.notes)
    if left_out := [name for name in table.cells if name in reading.responses]:
        notes.append(
            f"Column {listed(left_out)} of {table.name} is named like the trials' own, and was left out; "
            "rename it to keep it."
        )
    joined = Joined(lookup.source, _matches(study, lookup.source, keys), keys, lookup.is_implied)
    added = {name: joined for name in table.cells if name not in keys and not study.has(name)}
    return replace(study, joined=study.joined | added, notes=[*study.notes, *notes])


def match_notes(study: Study, is_trial: np.ndarray) -> list[str]:
    notes = []
    for joined in dict.fromkeys(study.joined.values()):
        lacking = is_trial & (joined.rows < 0)
        name = joined.source.tables[0].name
        if not lacking.any():
            continue
        spare = ~joined.used_by(is_trial)
        ours = _examples(study, joined.keys.values(), lacking)
        theirs = _examples(joined.source, joined.keys, spare)
        advice = ""
        if set(map(_loosely, ours)) & set(map(_loosely, theirs)):
            advice = " Some differ only in spelling, as 007 does from 7; respell them if they mean the same."
        elif len(joined.keys) > 1:
            advice = " Rename a column that the two tables share by chance."
        if lacking.sum() == is_trial.sum() and not joined.is_implied:
            raise DataError(
                f"No trial matches a row of {name} on {listed(joined.keys)}: the trials have {listed(ours, 3)}, "
                f"and it has {listed(theirs, 3)}.{advice}"
            )
        unused = f" No trial matches {counted(spare.sum(), 'row')} of it ({listed(theirs, 3)})." * bool(
            theirs
        )
        notes.append(
            f"No row of {name} matches {counted(lacking.sum(), 'trial')} on {listed(joined.keys)} "
            f"({listed(ours, 3)}); they are kept, with its columns missing.{unused}{advice}"
        )
    return notes


def _from_file(path: Path, reading: Reading) -> Lookup:
    if not path.is_file():
        raise DataError(f"There is no file {path} (`join`); check the spelling and the working directory.")
    try:
        table = _whole(partial(read_file, path, path.name), reading)
    except LimitError:
        raise
    except DataError as error:
        cause = str(error).partition("; ")[0].removesuffix(".")
        raise DataError(
            f"{cause}; a table for `join` is read without options, so save it as UTF-8 CSV with one header row, "
            "or give it as a data frame."
        ) from error
    notes = tuple(
        re.sub("set `encoding` (.*), or to confirm it", r"save it as UTF-8 \1", each) for each in table.notes
    )
    table = replace(table, path=path, notes=notes)
    return Lookup(Study([table], from_files=True, is_bids=path.name == bids.PARTICIPANTS_FILE))


def _whole(read: Callable[[Reading], Table], reading: Reading) -> Table:
    """Every column that has a name, in the user's spelling of it. The names that they gave find the header."""
    header = read(Reading({}, optional=(*reading.wanted, bids.PARTICIPANT_ID))).header
    titles = reading.respelt({title.strip(): None for title in header if folded(title)})
    table = read(Reading({}, optional=tuple(titles)))
    return replace(table, cells={name: table.cells[name] for name in titles if name in table.cells})


def _keys(study: Study, lookup: Lookup, reading: Reading) -> dict[str, str]:
    """From each of the table's columns to match on to the trials' own."""
    table = lookup.table
    names = [name for name in table.cells if name not in reading.responses]
    if lookup.is_implied:
        names = [name for name in names if folded(name) == bids.PARTICIPANT_ID]
    keys = {name: own for name in names if study.has(own := _own_column(study, name))}
    if keys:
        return keys
    if lookup.is_implied:
        raise DataError(f"{table.name} has no column {shown(bids.PARTICIPANT_ID)}; BIDS asks for that name.")
    ours = max((each.header for each in study.tables), key=len)
    raise DataError(
        f"{table.name} (`join`) shares no column with the trials: it has {listed(table.cells, 8)}, and they have "
        f"{listed([*study.path_columns, *ours], 8)}; give the column to match on the same name in both."
    )


def _own_column(study: Study, key: str) -> str:
    """The trials' column for a key. Their ids also go by `participant`, and BIDS' subject is told by the path."""
    if study.is_bids and folded(key) == bids.PARTICIPANT_ID:
        return FILE_ID
    is_id = folded(key) == _PARTICIPANT and len(study.participant) == 1 and not study.has(key)
    return study.participant[0] if is_id else key


def _matches(study: Study, source: Study, keys: Mapping[str, str]) -> np.ndarray:
    """The row of `source` for each row of the study, or -1. A key with a part missing matches nothing."""
    ours = len(study.rows)
    parts = [np.concatenate([_key_texts(study, own), _key_texts(source, key)]) for key, own in keys.items()]
    combined = joint_codes(parts)
    is_known = np.all([pd.notna(part) for part in parts], axis=0)
    rows = np.flatnonzero(is_known[ours:])
    index = pd.Index(combined[ours:][rows])
    if not index.is_unique:
        repeated = np.isin(np.arange(len(source.rows)), rows[index.duplicated(keep=False)])
        raise DataError(
            f"The key {listed(keys)} repeats ({listed(_examples(source, keys, repeated), 3)}) in "
            f"{source.place(repeated)}; keep one row for each, or give both tables the column that tells them apart."
        )
    return np.where(is_known[:ours], spread(rows, index.get_indexer(combined[:ours]), -1), -1)


def _key_texts(study: Study, column: str) -> np.ndarray:
    """Equal where labels are: 2 is 2.0 and TRUE is true, but 007 is not 7. None where missing."""
    labels = read_labels(study, column, np.ones(len(study.rows), bool), None)
    texts = [as_text(label).removesuffix(" 00:00:00") for label in labels.levels]
    plain = [str(value) if isinstance(value := as_value(text), int) else plainly(text) for text in texts]
    return np.array([*plain, None], dtype=object)[labels.codes]


def _examples(study: Study, keys: Iterable[str], rows: np.ndarray) -> list[str]:
    parts = pd.DataFrame({place: study.column(key)[rows].astype(str) for place, key in enumerate(keys)})
    return [" / ".join(map(as_text, row)) for row in parts.drop_duplicates().itertuples(index=False)]


def _loosely(key: str) -> str:
    return bare(key).removeprefix("sub").lstrip("0")
