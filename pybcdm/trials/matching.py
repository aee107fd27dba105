"""Find the wanted columns among a table's headers: by name, by a pattern of wide data, or by a nested name."""

import re
from collections.abc import Sequence

from pybcdm.errors import DataError
from pybcdm.trials.cells import folded, tidy
from pybcdm.trials.options import JSPSYCH_TYPE, SLOT, Reading
from pybcdm.trials.wording import listed, shown

_PEOPLE = (
    "participant|subject|subj|sub|sbj|person|respondent|rater|worker|user|prolific|proband|proefpersoon|sujet"
)
_ID_ENDINGS = "id|pid|nr|no|num|number|code|name|hash|index|idx|privateid|publicid"
# Columns that nobody asked for are read when their names, in bare letters, promise a warning.
IDS = re.compile(rf"({_PEOPLE}|pp|ppn|ppt|vp|vpn|ss)s?({_ID_ENDINGS})?|[psu]?id|(response|run|session)id")
TRIAL_COUNTER = re.compile("trialindex")
_NUMBERED = "s?(n|nr|no|num|number|index|idx|count|thisn|thisrepn)?"
_NAMED = f"({_NUMBERED}|id|name|label|type)"
COUNTERS = re.compile(f"trial{_NUMBERED}|thisn")
SESSIONS = re.compile(f"(session|sess?|day|visit|wave|timepoint|phase|part){_NAMED}")
BLOCKS = re.compile(f"(block|run|round){_NAMED}")
QUESTIONS = re.compile(f"(question|item|scale|dimension|measure|slider|probe|judge?ment){_NAMED}|ratingtype")
GROUPS = re.compile(f"(group|grp|site|cohort|study|experiment|sample|lab|arm|cent(re|er)){_NAMED}")
SLIDER_START = re.compile(
    r"slider(start|initial|default)\w*|(start|starting|initial|default)(value|pos|position|rating)"
)


def is_named_like(title: str, kind: re.Pattern[str]) -> bool:
    return kind.fullmatch(re.sub(r"[\W_]", "", title.casefold())) is not None


def locate_columns(header: Sequence[str], reading: Reading, name: str) -> dict[str, int]:
    """Positions of the wanted columns that exist. An exact name beats one in other case or spacing.

    A pattern's columns go by the pattern with their item filled in. A nested name gets its outer column.
    """
    loose = [folded(title) for title in header]
    positions = {}
    inner = {}
    for column in reading.wanted:
        names = {column.replace(SLOT, item): header[i] for item, i in items_in(column, header).items()}
        for key, title in (names if SLOT in column else {column: column}).items():
            found = [i for i, each in enumerate(header) if each == title]
            found = found or [i for i, each in enumerate(loose) if each == folded(title)]
            if len(found) > 1 and column != SLOT and (column != JSPSYCH_TYPE or column in reading.required):
                raise DataError(
                    f"Columns {listed(i + 1 for i in found)} of {name} are all called {shown(title)}; "
                    "rename all but one."
                )
            if found:
                positions[key] = found[0]
        if outer := outer_column(column, header):
            inner[column] = outer[0]
    roles = [
        column for column, option in reading.required.items() if option not in ("where", "order", "reverse")
    ]
    taken = [positions[column] for column in {*roles, *reading.participant} if column in positions]
    if len(set(taken)) < len(taken):
        raise DataError(
            f"Two of `rating`, `rt`, `participant` and `condition` name the same column of {name}; "
            "give each its own column."
        )
    return positions | inner


def telltale_columns(header: Sequence[str], reading: Reading) -> dict[str, int]:
    kinds = [SLIDER_START, GROUPS, COUNTERS]
    kinds += [IDS] * (not reading.participant) + [SESSIONS, BLOCKS, QUESTIONS] * reading.is_ordered
    any_kind = re.compile("|".join(kind.pattern for kind in kinds))
    wanted = set(map(folded, reading.wanted))
    return {
        title: i
        for i, title in enumerate(header)
        if is_named_like(title, any_kind) and folded(title) not in wanted
    }


def columns_to_read(header: Sequence[str], reading: Reading, name: str) -> dict[str, int]:
    return telltale_columns(header, reading) | locate_columns(header, reading, name)


def items_in(pattern: str, header: Sequence[str]) -> dict[str, int]:
    """What stands in the pattern's slot, for each column that fits it."""
    if SLOT not in pattern:
        return {}
    first, *rest = map(re.escape, tidy(pattern).split(SLOT))
    shape = re.compile(first + "(?P<item>.+)" + "(?P=item)".join(rest), re.IGNORECASE)
    return {found["item"]: i for i, title in enumerate(header) if (found := shape.fullmatch(tidy(title)))}


def outer_column(column: str, header: Sequence[str]) -> tuple[int, list[str]] | None:
    """For a dotted name that is no column itself: the column that it starts with, and the keys within."""
    parts = column.split(".")
    loose = [folded(title) for title in header] if len(parts) > 1 else []
    for length in range(len(parts), 0, -1):
        if (start := folded(".".join(parts[:length]))) in loose:
            return None if length == len(parts) else (loose.index(start), parts[length:])
    return None


def header_score(fields: Sequence[object], reading: Reading) -> int:
    """How many of the wanted columns a row names."""
    titles = {folded(field) for field in fields}
    wanted = {folded(column) for column in reading.wanted}
    special = [column for column in wanted - titles if SLOT in column or "." in column]
    return len(wanted & titles) + sum(names_column(list(titles), column) for column in special)


def names_column(header: Sequence[str], column: str) -> bool:
    is_plain = folded(column) in map(folded, header)
    return is_plain or bool(items_in(column, header) or outer_column(column, header))
