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
from pybcdm.trials import Trials
from pybcdm.trials.storage import trials_from_record, trials_to_record
from pybcdm.trials.wording import one_line
from pybcdm.version import __version__

RESULT_FORMAT = "pybcdm-result"
RESULT_VERSION = 3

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


def likelihood_arrays(likelihood: Likelihood | None) -> dict[str, Array]:
    """The likelihood travels along, so that diagnostics and LOO outlive the bundle."""
    files = {} if likelihood is None else likelihood.files
    return prefixed("graphs", {name: np.frombuffer(data, np.uint8) for name, data in files.items()})


def likelihood_in(arrays: dict[str, Array]) -> Likelihood | None:
    return Likelihood.among({name: data.tobytes() for name, data in under("graphs", arrays).items()})


def prefixed(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {
        name.partition("/")[2]: values for name, values in arrays.items() if name.startswith(f"{prefix}/")
    }


def _migrated(header: dict[str, Any]) -> dict[str, Any]:
    """Version 3 only added entries, which an earlier reader would drop in silence, such as the trials' order."""
    if header["format_version"] == 1 and header["kind"] == "fit":
        # Version 1 knew one habit.
        return header | {
            "habits": [{"kind": "anchors", "places": header["anchors"]}] if header["anchors"] else []
        }
    return header
