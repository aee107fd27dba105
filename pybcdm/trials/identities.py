"""Signs that one person was taken for several, or several for one."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from pybcdm.errors import DataError
from pybcdm.trials.cells import factorized
from pybcdm.trials.labels import Labels
from pybcdm.trials.matching import COUNTERS, GROUPS, IDS, is_named_like
from pybcdm.trials.path_pattern import PathPattern
from pybcdm.trials.restarts import distinct_within, is_in_runs, joint_codes
from pybcdm.trials.study import Study
from pybcdm.trials.table import FILE_ID, Table
from pybcdm.trials.wording import counted, listed, name_list, shown

_APART = "(?<![^\\W_])"
_ID_IN_NAME = re.compile(
    rf"{_APART}(?:(?:participant|subject|subj|sub|pp|vp|id)[-_ ]?|[ps])(?P<id>[0-9]+)(?![^\W_])",
    re.IGNORECASE,
)
_OCCASION = re.compile(
    rf"[-_ ]?(?:(?:session|sess?|run|block|day|visit|part|wave)[-_ ]?[0-9]+|{_APART}(?:pre|post|[st][0-9]))(?![^\W_])"
    r"|[-_ ]?(?:19|20)[0-9]{2}[-_][0-9a-z]{2,3}[-_][0-9]{2}[-_ t0-9h.]*",
    re.IGNORECASE,
)


def restarting_ids(ids: Sequence[str]) -> list[str]:
    """Among several columns that together name the participant, those that number people within the others."""
    return [name for name in ids if is_named_like(name, IDS)] if len(ids) > 1 else []


def split_people_notes(study: Study, kept: np.ndarray) -> list[str]:
    """For files that each count as a person, for want of `participant`."""
    if study.participant != (FILE_ID,) or study.is_bids:
        return []
    tables = [study.tables[each] for each in np.unique(study.table_index[kept])]
    for column in (name for name in study.names if is_named_like(name, IDS)):
        if twins := _sharing(tables, [_one_value(table, column) for table in tables]):
            return [
                f"Each file counts as a person, but {listed(twins, 3)} have the same id in column {shown(column)}; "
                "if they are one person's, give that column as `participant`."
            ]
    ids = [found["id"] if (found := _ID_IN_NAME.search(table.name)) else "" for table in tables]
    rests = [_OCCASION.sub("", table.name.rpartition(".")[0]).strip("-_ /") for table in tables]
    for shared in (ids, rests):
        if twins := _sharing(tables, shared):
            pattern = _pattern_for(tables, shared)
            return [
                f"Each file counts as a person, but the names of {listed(twins, 3)} seem to share an id; if they are "
                f"one person's, take it from the names with `from_path`{f' {shown(pattern)}' * bool(pattern)}."
            ]
    return []


def merged_people_notes(study: Study, people: Labels, kept: np.ndarray) -> list[str]:
    """A group of people should not change within one. A group of faces does, but from trial to trial."""
    ids = [name for name in study.participant if name]
    names = [name for name in study.names if is_named_like(name, GROUPS) and name not in ids] * bool(ids)
    for name in names:
        group = factorized(study.column(name))[0]
        rows = kept & (group >= 0)
        person = people.codes[rows]
        if not len(shared := np.flatnonzero(distinct_within(person, group[rows]) > 1) if rows.any() else ()):
            continue
        if is_in_runs(person, group[rows]) or _counter_repeats(study, person, rows):
            return [
                f"Column {shown(name)} changes within {counted(len(shared), 'participant')} "
                f"({listed(people.every()[shared])}); if the ids start anew in each, give `participant` as "
                f"{name_list([name, *ids])}."
            ]
    return []


def _counter_repeats(study: Study, person: np.ndarray, rows: np.ndarray) -> bool:
    counters = (
        factorized(study.column(name))[0][rows] for name in study.names if is_named_like(name, COUNTERS)
    )
    return any(
        distinct_within(joint_codes([person, each]), study.record[rows]).max() > 1 for each in counters
    )


def _one_value(table: Table, column: str) -> str:
    """Empty unless the file has just one."""
    values = table.texts(column)
    return values.pop() if len(values) == 1 else ""


def _sharing(tables: list[Table], ids: list[str]) -> list[str]:
    """The names of the first files that have one id."""
    uses = Counter(ids)
    first = next((each for each in ids if each and uses[each] > 1), None)
    return [table.name for table, each in zip(tables, ids, strict=True) if each == first]


def _pattern_for(tables: list[Table], ids: list[str]) -> str:
    """One that reads those ids from all the names; empty if none is found."""
    name = tables[0].name.rpartition(".")[0]
    for place in re.finditer(re.escape(ids[0]), name) if ids[0] else ():
        lead = name[: place.start()].rpartition("/")[2]
        rest = name[place.end() :]
        after = (
            rest[:1]
            + "*" * (rest[:1] not in ("", "/"))
            + "/*" * rest[1:].count("/")
            + "*" * (rest[:1] == "/")
        )
        for before in (lead, "*" + re.sub(r".*?([^\W\d_]*[\W_]?)$", r"\1", lead)):
            text = f"{before}{{id}}{after}"
            try:
                pattern = PathPattern.checked(text)
                if [pattern.values(table.path, table.name)["id"] for table in tables if table.path] == ids:
                    return text
            except DataError:
                continue
    return ""
