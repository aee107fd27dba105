"""How much the loader takes on, and which scales and RTs the models suit."""

from pybcdm.errors import DataError

MAX_BYTES = 1_000_000_000
# JSON, workbooks and R files are unpacked whole, at several times their size.
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 5_000_000
MAX_FILES = 50_000

MIN_POINTS = 7
COARSE_POINTS = 11
MAX_POINTS = 101

DEFAULT_RT_RANGE = (0.1, 15.0)


class LimitError(DataError):
    """The data are too large. Unlike a damaged file, such a file is never passed over."""


def check_bytes(size: int, name: str, limit: int) -> None:
    if size > limit:
        raise LimitError(
            f"{name} holds more than the limit of {limit / 1e6:,.0f} MB for this kind of file; "
            "save only the columns that you need, as CSV."
        )


def check_rows(rows: int, name: str) -> None:
    if rows > MAX_ROWS:
        raise LimitError(
            f"{name} has more than the limit of {MAX_ROWS:,} rows; keep only the slider's rows, or "
            "split the study by participant for `fit`, which takes people one by one."
        )
