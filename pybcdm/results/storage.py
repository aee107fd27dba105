"""Read and write results of any kind."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO

from pybcdm.errors import FormatError
from pybcdm.files import PathLike, patiently
from pybcdm.results import archive
from pybcdm.results.archive import Record
from pybcdm.results.comparison import Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel
from pybcdm.trials import Trials

Result = Fit | Comparison | Multilevel

_KINDS: dict[str, Callable[[Record], Result | Trials]] = {
    "trials": lambda record: record.trials,
    "fit": Fit.from_record,
    "comparison": Comparison.from_record,
    "multilevel": Multilevel.from_record,
}


def load(path: PathLike) -> Any:
    """Read the `Fit`, `Comparison` or `Multilevel` that its `save` wrote, in this release or an earlier one."""
    try:
        with patiently(lambda: Path(path).expanduser().open("rb")) as stream:
            return read(stream, str(path))
    except OSError as error:
        raise FormatError(f"Cannot read {path}: {error.strerror}.") from None


def read(stream: BinaryIO, name: str) -> Result | Trials:
    return archive.read(stream, name, lambda record: _KINDS[record.kind](record))


def write(item: Result | Trials, stream: BinaryIO) -> None:
    archive.write(Record("trials", item, {}, {}) if isinstance(item, Trials) else item.to_record(), stream)
