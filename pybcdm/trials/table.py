"""The wanted columns of one file or data frame: what every reader yields."""

import difflib
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from pybcdm.trials.cells import as_text, factorized, folded
from pybcdm.trials.limits import check_rows
from pybcdm.trials.matching import columns_to_read
from pybcdm.trials.options import Reading
from pybcdm.trials.wording import listed, shown

DATA_FRAME = "the data frame"
HEADER_SEARCH_ROWS = 100
FILE_ID = ""  # The column of ids made from files' names or rows. No user's column can have this name.


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: dict[str, pd.Series]  # under the names that the user gave
    rows: np.ndarray  # each row's number, as the user's own program shows it
    notes: tuple[str, ...] = ()
    nested_names: tuple[str, ...] = ()  # to suggest, where a column is lacking
    sessions: np.ndarray | None = None  # each row's list of trials, from 0; -1 outside any
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict)
    path: Path | None = None
    from_path: dict[str, str] = field(default_factory=dict)  # column → the value that the path gives

    def texts(self, column: str) -> set[str]:
        """A column's different values, but for the empty one. It has none if it is not here."""
        cells = self.cells.get(column)
        return set() if cells is None else set(map(as_text, factorized(cells)[1])) - {""}

    def lacks(self, column: str, option: str, advice: str = "") -> str:
        """The message for a column that is not here."""
        names = {
            folded(name): name for name in (*self.header, *self.nested_names, *self.from_path) if folded(name)
        }
        nearest = [name for name in names if name.endswith(f".{folded(column)}")]
        nearest = nearest or difflib.get_close_matches(folded(column), names, n=1, cutoff=0.6)
        nearest = nearest or [name for name in names if folded(column) in name.replace("_", ".").split(".")]
        remedy = advice or (
            f"did you mean {shown(names[nearest[0]])}?"
            if nearest
            else f"its columns are {listed(names.values(), 12) or 'unnamed'}."
        )
        return f"There is no column {shown(column)} (`{option}`) in {self.name}; {remedy}"


def table_from_frame(frame: pd.DataFrame, reading: Reading, name: str) -> Table:
    check_rows(len(frame), name)
    header = [str(title) for title in frame.columns]
    levels = [level for level in frame.index.names if level is not None and str(level) not in header]
    width = len(header)
    header += map(str, levels)
    cells = {
        column: pd.Series(
            frame.iloc[:, i] if i < width else frame.index.get_level_values(levels[i - width])
        ).reset_index(drop=True)
        for column, i in columns_to_read(header, reading, name).items()
    }
    return Table(name, header, cells, np.arange(1, len(frame) + 1))
