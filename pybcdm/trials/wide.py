"""Wide data, with a row for each person and columns for each item, as surveys write them."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.cells import MISSING_WORDS, as_text, folded
from pybcdm.trials.limits import check_rows
from pybcdm.trials.matching import COUNTERS, IDS, is_named_like, items_in
from pybcdm.trials.options import ITEM, SLOT, Reading, as_number
from pybcdm.trials.table import FILE_ID, Table
from pybcdm.trials.wording import counted, listed, shown

_EXTRA_HEADERS = 2  # Qualtrics adds the questions' texts and their import ids.


def unfolded(table: Table, reading: Reading) -> Table:
    """A row for each item of each row. Without `participant`, the row of a survey was a person."""
    rating, rt = reading.responses
    fitting = {pattern: items_in(pattern, table.header) for pattern in reading.patterns}
    columns = {
        pattern: {folded(item): table.cells[pattern.replace(SLOT, item)] for item in matches}
        for pattern, matches in fitting.items()
    }
    for pattern, option in ((rating, "rating"), (rt, "rt")):
        if not columns[pattern]:
            raise DataError(
                f"No column of {table.name} fits {shown(pattern)} (`{option}`); it has {listed(table.header, 12)}."
            )
    names = {folded(item): item for item in fitting[rating]}
    items = [item for item in columns[rating] if item in columns[rt]]
    if not items:
        raise DataError(
            f"In {table.name}, {SLOT} stands for {listed(columns[rating], 3)} in `rating` and for "
            f"{listed(columns[rt], 3)} in `rt`; it must stand for the same part of both names."
        )
    start = _extra_headers([columns[pattern][item] for pattern in (rating, rt) for item in items])
    rows, item = (each.ravel() for each in np.indices((len(table.rows) - start, len(items))))
    rows += start
    check_rows(len(rows), table.name)
    folds = {pattern.replace(SLOT, each) for pattern, matches in fitting.items() for each in matches}
    cells = {
        name: column.take(rows)
        for name, column in table.cells.items()
        if name not in folds or name in reading.wanted
    }
    blank = pd.Series(np.nan, range(len(table.rows)))
    for pattern, by_item in columns.items():
        if by_item:
            stacked = pd.concat([by_item.get(each, blank) for each in items], ignore_index=True)
            cells[pattern] = stacked.take(item * len(table.rows) + rows)
    cells[ITEM] = pd.Series(pd.Categorical.from_codes(item, pd.Index([names[each] for each in items])))
    if not _rows_are_trials(table, start):
        cells[FILE_ID] = pd.Series(table.rows[rows])
    untimed = [names[each] for each in columns[rating] if each not in items and rating != SLOT]
    note = f"Left out {counted(len(untimed), 'item')} with no column of RTs ({listed(untimed)})."
    return replace(
        table,
        cells={name: column.reset_index(drop=True) for name, column in cells.items()},
        rows=table.rows[rows],
        notes=(*table.notes, *[note] * bool(untimed)),
        sessions=None,
    )


def _rows_are_trials(table: Table, start: int) -> bool:
    """As in PsychoPy's file of a task with several sliders: a column counts them, or all ids repeat."""

    def sizes(kind: re.Pattern[str]) -> list[tuple[int, int]]:
        """For each such column, the numbers of its values and of its different values."""
        columns = (cells[start:] for name, cells in table.cells.items() if is_named_like(name, kind))
        texts = ([text for text in map(as_text, cells) if text] for cells in columns)
        return [(len(each), len(set(each))) for each in texts if each]

    ids = sizes(IDS)
    is_counted = any(distinct > 1 and 2 * distinct > values for values, distinct in sizes(COUNTERS))
    return is_counted or (bool(ids) and all(values >= 3 * distinct for values, distinct in ids))


def with_times(table: Table, times: Table, reading: Reading) -> Table:
    """PsyToolkit keeps the RTs in a second file. Its rows are matched by id."""
    rt = reading.responses[1]
    column = next(iter(reading.participant), None)
    ids = [pd.Index(map(as_text, each.cells.get(column or FILE_ID, ()))) for each in (table, times)]
    if not all(len(each) and each.is_unique for each in ids):
        raise DataError(
            f"To match {table.name} with the RTs in {times.name}, `participant` must name a column of both, "
            "with each id once."
        )
    places = ids[1].get_indexer(ids[0])
    fitting = items_in(rt, times.header)
    items = {folded(item) for item in items_in(reading.responses[0], table.header)}
    names = {rt.replace(SLOT, item): times.header[i] for item, i in fitting.items() if folded(item) in items}
    cells = {name: times.cells[name].reindex(places).reset_index(drop=True) for name in names}
    header = [*table.header, *(title for title in names.values() if title not in table.header)]
    return replace(table, header=header, cells=table.cells | cells, notes=(*table.notes, *times.notes))


def wide_advice(table: Table, reading: Reading) -> str:
    """Empty unless several columns are named like the ratings', and the RTs' are no single column."""
    if len(reading.responses) < 2 or reading.patterns or any("{" in title for title in table.header):
        return ""
    ratings, rts = (dict(_patterns_like(name, table.header)) for name in reading.responses)
    if not ratings or (reading.responses[1] in table.cells and not rts):
        return ""
    pairs = [(one, other) for one in ratings for other in rts if len(ratings[one] & rts[other]) > 1]
    rating, rt = max(
        pairs, key=lambda pair: len(ratings[pair[0]] & rts[pair[1]]), default=(next(iter(ratings)), "")
    )
    return (
        f"the data look wide, with columns for each item. Write {SLOT} for the part of the names that varies, as in "
        f"`rating` {shown(rating)} and " + (f"`rt` {shown(rt)}." if rt else "likewise in `rt`.")
    )


def _patterns_like(name: str, header: list[str]) -> Iterator[tuple[str, set[str]]]:
    """Those with a slot for one of the name's numbers or words, or beside it, that fit several columns."""
    parts = [*re.finditer(r"\d+", name), *re.finditer(r"[^\W_]+", name)]
    within = [name[: part.start()] + SLOT + name[part.end() :] for part in parts]
    beside = [f"{SLOT}_{name}", f"{name}_{SLOT}", name + SLOT, SLOT + name]
    is_column = folded(name) in map(folded, header)
    fits = [(each, set(items_in(each, header))) for each in (within if is_column else beside) if each != SLOT]
    yield from sorted((fit for fit in fits if len(fit[1]) > 2), key=lambda fit: -len(fit[1]))


def _extra_headers(responses: list[pd.Series]) -> int:
    """The number of leading rows that have words in every column of ratings and RTs."""

    def is_words(cell: object) -> bool:
        text = as_text(cell)
        return (
            any(map(str.isalpha, text))
            and text.casefold() not in MISSING_WORDS
            and math.isnan(as_number(text))
        )

    rows = range(min(_EXTRA_HEADERS, len(responses[0])))
    return next((row for row in rows if not all(is_words(each.iloc[row]) for each in responses)), len(rows))
