"""What a single cell says, whichever program wrote it."""

import re
import unicodedata
from typing import Any

import numpy as np
import pandas as pd

MISSING_WORDS = frozenset({"na", "n/a", "#n/a", "<na>", "nan", "null", "#null!", "none", "undefined", "."})

# No leading zeros, exponents or more digits than a float keeps: 007 and 12e4 are ids, not numbers.
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,17}")
_DECIMAL = re.compile(r"-?(0|[1-9][0-9]{0,14})[.,][0-9]+")
_INVISIBLE = dict.fromkeys([0xFEFF, 0x200B])


def tidy(text: str) -> str:
    """Text without outer spaces or invisible marks, with accents in one form."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return text.strip()


def folded(value: object) -> str:
    """The form in which names that differ only in spacing or letter case are equal."""
    return " ".join(tidy(str(value)).split()).casefold()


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


def factorized(column: pd.Series) -> tuple[np.ndarray, pd.Index]:
    """Each row's position among the column's distinct values (-1 if missing), and those values."""
    try:
        return pd.factorize(column)
    except TypeError:  # Lists and dictionaries, as in the other rows of a jsPsych export.
        return pd.factorize(column.map(lambda cell: cell if pd.api.types.is_scalar(cell) else str(cell)))


def spread(values: Any, codes: np.ndarray, missing: Any) -> np.ndarray:
    """One value for each row, from one for each distinct cell; `missing` where the code is -1."""
    return np.append(np.asarray(values, dtype=np.asarray(missing).dtype), missing)[codes]
