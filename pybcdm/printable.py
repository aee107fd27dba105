"""Printouts that any standard output can take. On Windows a redirected one has a code page, which lacks π."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import TypeVar

Subject = TypeVar("Subject")

_SPELT_OUT = {"π": "pi", "Δ": "delta ", "×": "x", "–": "-", "“": '"', "”": '"'}


def printable(describe: Callable[[Subject], str]) -> Callable[[Subject], str]:
    @wraps(describe)
    def described(subject: Subject) -> str:
        text = describe(subject)
        encoding = getattr(sys.stdout, "encoding", None)
        if not isinstance(encoding, str):
            return text
        for letter, words in _SPELT_OUT.items():
            text = text if letter.encode(encoding, "ignore") else text.replace(letter, words)
        return text.encode(encoding, "backslashreplace").decode(encoding)

    return described
