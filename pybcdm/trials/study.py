"""The rows of a study: its tables one below another, and the columns of joined tables beside them."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from pybcdm.trials.table import Table
from pybcdm.trials.wording import counted, listed


@dataclass
class Study:
    """The tables that were read, with their rows numbered through."""

    tables: list[Table]
    from_files: bool
    participant: tuple[str, ...] = ()  # the columns that together tell people apart
    faults: dict[int, str] = field(default_factory=dict)  # table → why it cannot be used
    notes: list[str] = field(default_factory=list)
    joined: dict[str, "Joined"] = field(default_factory=dict)  # by column
    is_bids: bool = False

    def __post_init__(self) -> None:
        sizes = [len(table.rows) for table in self.tables]
        self.table_index = np.repeat(np.arange(len(sizes)), sizes)
        self.starts = np.cumsum([0, *sizes])
        self.rows = np.concatenate([table.rows for table in self.tables])

    def parts(self) -> Iterator[tuple[Table, slice]]:
        return zip(self.tables, map(slice, self.starts, self.starts[1:]), strict=True)

    @property
    def names(self) -> list[str]:
        """The columns that were read from the trials' own tables or paths."""
        return list(dict.fromkeys(name for table in self.tables for name in table.cells))

    @property
    def path_columns(self) -> list[str]:
        return list(dict.fromkeys(name for table in self.tables for name in table.from_path))

    @property
    def record(self) -> np.ndarray:
        """Equal for the trials that were unfolded from one row of wide data, and rising down the files."""
        is_next = (np.diff(self.rows) != 0) | (np.diff(self.table_index) != 0)
        return np.concatenate([[0], is_next.cumsum()])

    def has(self, name: str) -> bool:
        return name in self.joined or any(name in table.cells for table in self.tables)

    def lacks(self, name: str, option: str) -> str:
        """The message for a column that is nowhere, which may suggest one of a joined table."""
        table = max(self.tables, key=lambda each: len(each.cells))
        return replace(table, nested_names=(*table.nested_names, *self.joined)).lacks(name, option)

    def origin(self, name: str) -> "Study":
        """Where a column's cells were read, which decides how they are spelt."""
        return self.joined[name].source if name in self.joined else self

    def value_labels(self, name: str) -> dict[str, str]:
        """The names that SPSS, Stata or haven give a column's codes."""
        return {
            code: text
            for table in self.origin(name).tables
            for code, text in table.value_labels.get(name, {}).items()
        }

    def column(self, name: str) -> pd.Series:
        if name in self.joined:
            return self.joined[name].column(name)
        parts = [table.cells.get(name) for table in self.tables]
        present = [part for part in parts if part is not None and len(part)]
        shared = present[0].dtype if present else np.dtype(object)
        if len(parts) == 1 and present:
            return present[0]
        cells = np.full(len(self.rows), None, dtype=object)
        for start, part in zip(self.starts, parts, strict=False):
            if part is not None:
                cells[start : start + len(part)] = part.to_numpy(object)
        factor = isinstance(shared, pd.CategoricalDtype) and all(part.dtype == shared for part in present)
        return pd.Series(cells, dtype=shared if factor else object)

    def place(self, mask: np.ndarray) -> str:
        """Where the marked rows are, for a message."""
        tables = self.table_index[mask]
        rows = pd.unique(self.rows[mask][tables == tables[0]])
        text = f"row{'s' if len(rows) > 1 else ''} {listed(rows.tolist())} of {self.tables[tables[0]].name}"
        others = len(np.unique(tables)) - 1
        return f"{text}, and in {counted(others, 'other file')}" if others else text


@dataclass(frozen=True, eq=False)
class Joined:
    """A table of people or items, and its row for each row of the study; -1 where none matches."""

    source: Study
    rows: np.ndarray
    keys: dict[str, str]  # its columns that were matched → the study's
    is_implied: bool  # as BIDS' participants.tsv is, which must not stop those who have no use for it

    def column(self, name: str) -> pd.Series:
        cells = self.source.column(name)
        if (self.rows < 0).any() and cells.dtype.kind in "biu":
            cells = cells.convert_dtypes()  # A missing match must not turn integers into floats.
        return cells.reindex(self.rows).reset_index(drop=True)

    def used_by(self, mask: np.ndarray) -> np.ndarray:
        """Which of its rows the marked rows of the study match."""
        return np.isin(np.arange(len(self.source.rows)), self.rows[mask])
