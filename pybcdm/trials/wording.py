"""Pieces of one-line messages."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np

_LONGEST_VALUE = 60
_LONGEST_LIST = 160


def counted(count: int | np.integer, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shown(value: object) -> str:
    """A cell or a name, short and on one line."""
    if isinstance(value, str):
        return repr(str(value) if len(value) <= _LONGEST_VALUE else value[:_LONGEST_VALUE] + "...")
    return f"{value:.10g}" if isinstance(value, float) else one_line(value)


def one_line(value: object) -> str:
    return " ".join(str(value).split())[: 3 * _LONGEST_VALUE]


def listed(values: Iterable[object], most: int = 5) -> str:
    items = list(values)
    texts = [shown(item) for item in items[:most]]
    while len(texts) > 1 and sum(map(len, texts)) > _LONGEST_LIST:
        texts.pop()
    return ", ".join(texts) + (f" and {len(items) - len(texts):,} more" if len(items) > len(texts) else "")


def who(participants: Collection[object]) -> str:
    """Such as: 2 participants ('a', 'b')."""
    return f"{counted(len(participants), 'participant')} ({listed(participants)})"


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    """Such as: a, b and c."""
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def name_list(names: Sequence[str]) -> str:
    """An option's value, as it is typed in Python."""
    return shown(names[0]) if len(names) == 1 else f"[{', '.join(map(shown, names))}]"
