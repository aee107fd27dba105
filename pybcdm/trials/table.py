"""The wanted columns of one file or data frame, and how they are found among its headers."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.cells import folded
from pybcdm.trials.limits import check_rows
from pybcdm.trials.options import JSPSYCH_TYPE, Reading
from pybcdm.trials.wording import listed, shown

DATA_FRAME = "the data frame"
HEADER_SEARCH_ROWS = 100
_PEOPLE = (
    "participant|subject|subj|sub|sbj|person|respondent|rater|worker|user|prolific|proband|proefpersoon|sujet"
)
_ID_ENDINGS = "id|pid|nr|no|num|number|code|name|hash|index|idx|privateid|publicid"
_ID_COLUMN = re.compile(
    rf"({_PEOPLE}|pp|ppn|ppt|vp|vpn|ss)s?({_ID_ENDINGS})?|[psu]?id|(response|run|session|p|s)id"
)


@dataclass(frozen=True)
class Table:
    name: str
    header: list[str]
    cells: dict[str, pd.Series]  # under the names that the user gave
    rows: np.ndarray  # each row's number, as the user's own program shows it
    notes: tuple[str, ...] = ()

    def lacks(self, column: str, option: str) -> str:
        """The message for a column that is not here."""
        names = {folded(name): name for name in self.header if folded(name)}
        nearest = difflib.get_close_matches(folded(column), names, n=1, cutoff=0.6)
        nearest = nearest or [name for name in names if folded(column) in name.replace("_", ".").split(".")]
        remedy = (
            f"did you mean {shown(names[nearest[0]])}?"
            if nearest
            else f"its columns are {listed(names.values(), 12) or 'unnamed'}."
        )
        return f"There is no column {shown(column)} (`{option}`) in {self.name}; {remedy}"


def locate_columns(header: Sequence[str], reading: Reading, name: str) -> dict[str, int]:
    """Positions of the wanted columns that exist. An exact name beats one in other case or spacing."""
    loose = [folded(title) for title in header]
    positions = {}
    for column in reading.wanted:
        key = folded(column)
        found = [i for i, title in enumerate(header) if title == column]
        found = found or [i for i, title in enumerate(loose) if title == key]
        needed = column != JSPSYCH_TYPE or column in reading.required
        if len(found) > 1 and needed:
            raise DataError(
                f"Columns {listed(i + 1 for i in found)} of {name} are all called {shown(column)}; "
                "rename all but one."
            )
        if found:
            positions[column] = found[0]
    if reading.participant is None:  # to warn of them
        positions |= {
            title: i for i, title in enumerate(header) if names_people(title) and i not in positions.values()
        }
    roles = [column for column, option in reading.required.items() if option not in ("where", "order")]
    taken = [positions[column] for column in [*roles, reading.participant] if column in positions]
    if len(set(taken)) < len(taken):
        raise DataError(
            f"Two of `rating`, `rt`, `participant` and `condition` name the same column of {name}; "
            "give each its own column."
        )
    return positions


def names_people(title: str) -> bool:
    return _ID_COLUMN.fullmatch(re.sub(r"[\W_]", "", title.casefold())) is not None


def header_score(fields: Sequence[object], reading: Reading) -> int:
    """How many of the wanted columns a row names."""
    return len({folded(column) for column in reading.wanted} & {folded(field) for field in fields})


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
        for column, i in locate_columns(header, reading, name).items()
    }
    return Table(name, header, cells, np.arange(1, len(frame) + 1))
