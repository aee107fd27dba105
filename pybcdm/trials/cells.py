"""What a single cell says, whichever program wrote it."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "none", "undefined", "."})

# 007 and 12e4 are ids, not numbers, and so is anything too long to keep. But R writes 100000 as 1e+05.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})[.,][0-9]+|-?[0-9]([.,][0-9]+)?[eE][+-][01][0-9]")
_INVISIBLE = {0xFEFF: None, 0x200B: None, 0xA0: " ", 0x202F: " "}


def tidy(text: str) -> str:
    """Text without outer spaces or invisible marks, with accents and no-break spaces in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def folded(value: object) -> str:
    """The form in which names that differ only in spacing or letter case are equal."""
    return " ".join(tidy(str(value)).split()).casefold()


def bare(label: Any) -> str:
    """The form in which labels that differ only in case, spacing, width or punctuation are equal.

    Marks between digits, before a number or at the end of CS- carry meaning, and stay.
    """
    text = folded(unicodedata.normalize("NFKC", str(label)))

    def means_something(at: int) -> bool:
        before = text[:at][-1:]
        after = text[at + 1 : at + 2]
        is_mark = text[at] == " " or (
            unicodedata.category(text[at]).startswith("P") and text[at] not in "%#*"
        )
        is_sign = text[at] in "-.," and after.isdigit() and not before.isalpha()
        return (
            not is_mark
            or is_sign
            or (before.isdigit() and after.isdigit())
            or (text[at] == "-" and not after)
        )

    return (
        text
        if text.isalnum()
        else "".join(text[at] for at in range(len(text)) if means_something(at)) or text
    )


def as_text(value: Any) -> str:
    """A cell as a text file would hold it; empty when it is missing."""
    if isinstance(value, str):
        return tidy(value)
    if pd.isna(value) is True:
        return ""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def as_value(text: str) -> bool | int | float | str:
    """The truth value or number that a label plainly spells, or else the label."""
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    signed = text.replace("−", "-")
    if _INTEGER.fullmatch(signed):
        return int(signed)
    if _DECIMAL.fullmatch(signed):
        number = float(signed.replace(",", "."))
        return int(number) if number.is_integer() else number
    return text


def plainly(text: str) -> str:
    """One spelling for 2 and 2.0, and for 0.5 and 0,5. As ids or versions, 1.1 and 1.10 are not the same."""
    return text if isinstance(as_value(text), str) else text.replace(",", ".").removesuffix(".0")


def factorized(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the column's distinct values (-1 if missing), and those values."""
    try:
        return pd.factorize(column)
    except TypeError:  # Lists and dictionaries, as in the other rows of a jsPsych export.
        return pd.factorize(column.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell)))


def spread(values: Any, codes: np.ndarray, missing: Any) -> np.ndarray:
    """One value for each row, from one for each distinct cell; `missing` where the code is -1."""
    return np.append(np.asarray(values, dtype=np.asarray(missing).dtype), missing)[codes]
