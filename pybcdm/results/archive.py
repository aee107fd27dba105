"""Saved results: a zip of NumPy arrays and one JSON header, with a format version and no pickle."""

import json
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, TypeVar

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import FormatError, InputError
from pybcdm.files import PathLike, atomic_file
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits import choice  # noqa: F401  (it makes every habit's kind known)
from pybcdm.models.habits.declaration import OptionalHabit, habit_from_record
from pybcdm.models.priors import Prior
from pybcdm.trials import Trials
from pybcdm.trials.storage import trials_from_record, trials_to_record
from pybcdm.trials.wording import one_line
from pybcdm.version import __version__

RESULT_FORMAT = "pybcdm-result"
RESULT_VERSION = 4

Item = TypeVar("Item")


class Record(NamedTuple):
    """What is saved of one result. `header` holds what JSON takes."""

    kind: str
    trials: Trials
    header: dict[str, Any]
    arrays: dict[str, Array]


def origin_of(result: Any) -> dict[str, Any]:
    """What every kind of result records of its making."""
    return {name: getattr(result, name) for name in ("seed", "notes", "networks", "version")}


def origin_in(record: Record) -> dict[str, Any]:
    return {name: record.header[name] for name in ("seed", "networks", "version")} | {
        "notes": tuple(record.header["notes"])
    }


def model_parts(result: Any) -> tuple[dict[str, Any], dict[str, Array]]:
    """The header and the arrays that a `Fit` and a `Multilevel` both have."""
    header = origin_of(result) | {
        "prior": result.prior.to_record(),
        "habits": [{"kind": habit.kind, **habit.to_record()} for habit in result.habits],
        "finding": result.finding,
    }
    # The likelihood travels along, so that diagnostics and LOO outlive the bundle.
    graphs = {} if result.likelihood is None else result.likelihood.files
    return header, prefixed("graphs", {name: np.frombuffer(data, np.uint8) for name, data in graphs.items()})


def model_fields_in(record: Record) -> dict[str, Any]:
    """From `model_parts` back to the fields, but for the habits."""
    graphs = {name: data.tobytes() for name, data in under("graphs", record.arrays).items()}
    return origin_in(record) | {
        "trials": record.trials,
        "prior": Prior.from_record(record.header["prior"]),
        "finding": record.header.get("finding", ""),
        "likelihood": Likelihood.among(graphs),
    }


def habits_in(record: Record) -> tuple[OptionalHabit, ...]:
    return tuple(habit_from_record(habit, record.trials.scale) for habit in record.header["habits"])


def save(record: Record, path: PathLike) -> None:
    if Path(path).expanduser().is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to save to.")
    with atomic_file(path) as stream:
        write(record, stream)


def write(record: Record, stream: BinaryIO) -> None:
    trials, arrays = trials_to_record(record.trials)
    header = {
        "format": RESULT_FORMAT,
        "format_version": RESULT_VERSION,
        "kind": record.kind,
        "trials": trials,
    }
    text = np.frombuffer(json.dumps(header | record.header, allow_nan=False).encode(), np.uint8)
    np.savez(stream, **prefixed("trials", arrays), **record.arrays, header=text)  # type: ignore[arg-type]


def read(stream: BinaryIO, name: str, rebuild: Callable[[Record], Item]) -> Item:
    foreign = FormatError(f"{name} is not a result saved by pybcdm, or it was cut short.")
    if not zipfile.is_zipfile(stream):
        raise foreign
    stream.seek(0)
    try:
        with np.load(stream, allow_pickle=False) as archive:
            header = json.loads(archive["header"].tobytes()) if "header" in archive else {}
            if header.get("format") != RESULT_FORMAT:
                raise foreign
            if header["format_version"] > RESULT_VERSION:
                raise FormatError(
                    f"{name} is too new for pybcdm {__version__}: its format version is "
                    f"{header['format_version']}, and this release reads up to {RESULT_VERSION}. Upgrade pybcdm."
                )
            arrays = dict(archive)
        trials = trials_from_record(header["trials"], under("trials", arrays))
        return rebuild(Record(header["kind"], trials, _migrated(header), arrays))
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        TypeError,
        ValueError,
        AttributeError,
    ) as error:
        raise FormatError(f"{name} is damaged ({one_line(error)}). Restore it, or fit again.") from None


def prefixed(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {
        name.partition("/")[2]: values for name, values in arrays.items() if name.startswith(f"{prefix}/")
    }


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Versions 3 and 4 only added entries that an earlier reader would miss: the order, the start, further columns."""
    if header["format_version"] == 1 and header["kind"] == "fit":
        # Version 1 knew one habit.
        return header | {
            "habits": [{"kind": "anchors", "places": header["anchors"]}] if header["anchors"] else []
        }
    return header
