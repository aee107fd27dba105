"""Tables as CSV that a spreadsheet opens safely."""

import csv
from pathlib import Path
from typing import Any

import pandas as pd

from pybcdm.files import atomic_file

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """UTF-8. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    safe = table.copy(deep=False)
    texts = [name for name in safe if safe[name].dtype.kind not in "biufmM"]
    for name in texts:
        codes, distinct = pd.factorize(safe[name])
        safe[name] = pd.Series([*map(_as_text, distinct), None], dtype=object).to_numpy()[codes]
    # Quotes also keep a label such as "x;=1" whole where spreadsheets split at semicolons.
    risky = any(safe[name].drop_duplicates().astype(str).str.contains(r"[;\t\r]").any() for name in texts)
    with atomic_file(path) as stream:
        quoting: Any = csv.QUOTE_NONNUMERIC if risky else csv.QUOTE_MINIMAL
        safe.to_csv(stream, index=False, encoding="utf-8", lineterminator="\n", quoting=quoting)


def _as_text(value: Any) -> Any:
    if not isinstance(value, str) or not (
        value.startswith(_FORMULA_STARTS) or value.lstrip().startswith(_FORMULA_STARTS)
    ):
        return value
    try:
        float(value)
    except ValueError:
        return f"'{value}"
    return value if value[-1].isdigit() else f"'{value}"  # a plain number such as -2 is no formula
