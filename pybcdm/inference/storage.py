"""Saved results: a zip of NumPy arrays and one JSON header, with a format version and no pickle."""

import json
import zipfile
import zlib
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import FormatError, InputError
from pybcdm.files import PathLike, atomic_file
from pybcdm.inference.comparison import Comparison
from pybcdm.inference.likelihood.network import Likelihood
from pybcdm.inference.result import Fit
from pybcdm.models.anchors import Anchors
from pybcdm.models.priors import Prior
from pybcdm.trials import Trials
from pybcdm.trials.storage import trials_from_record, trials_to_record
from pybcdm.trials.wording import one_line
from pybcdm.version import __version__

RESULT_FORMAT, RESULT_VERSION = "pybcdm-result", 1

Result = Fit | Comparison


def save(result: Result, path: PathLike) -> None:
    if Path(path).expanduser().is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to save to.")
    with atomic_file(path) as stream:
        write(result, stream)


def load(path: PathLike) -> Any:
    """Read the `Fit` or `Comparison` that its `save` wrote, in this release or an earlier one."""
    try:
        with Path(path).expanduser().open("rb") as stream:
            return read(stream, str(path))
    except OSError as error:
        raise FormatError(f"Cannot read {path}: {error.strerror}.") from None


def write(item: Result | Trials, stream: BinaryIO) -> None:
    trials, arrays = trials_to_record(item if isinstance(item, Trials) else item.trials)
    header: dict[str, Any] = {"format": RESULT_FORMAT, "format_version": RESULT_VERSION, "trials": trials}
    header["kind"], arrays = type(item).__name__.lower(), _prefixed("trials", arrays)
    if not isinstance(item, Trials):
        header |= {name: getattr(item, name) for name in ("seed", "notes", "networks", "version")}
    if isinstance(item, Fit):
        header |= {"prior": item.prior.to_record(), "anchors": item.anchors.places, "method": item.method}
        # The likelihood travels along, so that diagnostics and LOO outlive the bundle.
        graphs = {} if item.likelihood is None else item.likelihood.files
        arrays |= _prefixed(
            "graphs", {name: np.frombuffer(content, np.uint8) for name, content in graphs.items()}
        )
        arrays |= _prefixed("sampling", item.sampling) | {"values": item.values}
    elif isinstance(item, Comparison):
        header |= {"models": item.models, "prior_odds": item.prior_odds}
        arrays["probabilities"] = item.probabilities
    arrays["header"] = np.frombuffer(json.dumps(header, allow_nan=False).encode(), np.uint8)
    np.savez(stream, **arrays)  # type: ignore[arg-type]


def read(stream: BinaryIO, name: str) -> Result | Trials:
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
            return _rebuild(header, dict(archive))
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


def _rebuild(header: dict[str, Any], arrays: dict[str, Array]) -> Result | Trials:
    trials = trials_from_record(header["trials"], _under("trials", arrays))
    if header["kind"] == "trials":
        return trials
    common: dict[str, Any] = {name: header[name] for name in ("seed", "networks", "version")} | {
        "notes": tuple(header["notes"])
    }
    if header["kind"] == "comparison":
        return Comparison(
            trials, tuple(header["models"]), arrays["probabilities"], header["prior_odds"], **common
        )
    fit = Fit(
        trials,
        Prior.from_record(header["prior"]),
        Anchors(tuple(header["anchors"]), trials.scale),
        arrays["values"],
        _under("sampling", arrays),
        header["method"],
        likelihood=Likelihood.among(
            {name: data.tobytes() for name, data in _under("graphs", arrays).items()}
        ),
        **common,
    )
    if fit.values.shape[::2] != (
        len(fit.layout.design.counts),
        len(fit.prior.model.names + fit.anchors.names),
    ):
        raise ValueError("its draws do not match its trials")
    return fit


def _prefixed(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {f"{prefix}/{name}": values for name, values in arrays.items()}


def _under(prefix: str, arrays: dict[str, Array]) -> dict[str, Array]:
    return {
        name.partition("/")[2]: values for name, values in arrays.items() if name.startswith(f"{prefix}/")
    }
