"""The order of a person's files, from the times that BIDS records or else from their paths."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from pybcdm.trials import bids
from pybcdm.trials.matching import BLOCKS, SESSIONS, is_named_like
from pybcdm.trials.sequences import natural_order, spelt_order
from pybcdm.trials.study import Study
from pybcdm.trials.table import Table
from pybcdm.trials.wording import listed


def file_ranks(study: Study, groups: Sequence[np.ndarray], rows: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """For each row, its file's place among the files that agree in all `groups`; and a note if that is a guess.

    Only the marked `rows` count.
    """
    table = pd.DataFrame(np.column_stack([*groups, study.table_index])[rows]).drop_duplicates()
    ranks = np.zeros(len(study.tables))
    guessed: list[list[str]] = []
    for _, group in groupby(sorted(table.to_numpy().tolist()), key=lambda row: row[:-1]):
        files = [int(row[-1]) for row in group]
        if len(files) > 1:
            clues = _clues([study.tables[each] for each in files], study.is_bids)
            ranks[[files[each] for each in _in_turn(list(range(len(files))), clues, guessed)]] = range(
                len(files)
            )
    notes = [
        f"Nothing tells in which order a participant did {listed(labels)}, so that order was taken. If it is wrong, "
        "name a column of their times or numbers first in `order`, which `join` can supply."
        for labels in guessed[:1]
    ]
    return ranks[study.table_index], notes


def _clues(tables: list[Table], is_bids: bool) -> list[list[str | None]]:
    """Each has a label for each file. An earlier clue decides before a later."""
    paths = [table.path for table in tables if table.path]
    times = bids.recording_times(paths) if is_bids else []
    columns = sorted(
        dict.fromkeys(name for table in tables for name in table.from_path),
        key=lambda name: is_named_like(name, BLOCKS) - is_named_like(name, SESSIONS),
    )
    return [
        *(each for each in times if None not in each),
        *([table.from_path.get(name) for table in tables] for name in columns),
        [table.name for table in tables],
    ]


def _in_turn(files: list[int], clues: list[list[str | None]], guessed: list[list[str]]) -> list[int]:
    """Labels whose order had to be guessed are added to `guessed`."""
    if len(files) < 2 or not clues:
        return files
    labels = [clues[0][each] or "" for each in files]
    ranks = spelt_order(labels) if len(set(labels)) > 1 else [0] * len(labels)
    if ranks is None:
        ranks = natural_order(labels)
        guessed.append([label for _, label in sorted(set(zip(ranks, labels, strict=True)))])
    return [
        each
        for rank in sorted(set(ranks))
        for each in _in_turn(
            [file for file, own in zip(files, ranks, strict=True) if own == rank], clues[1:], guessed
        )
    ]
