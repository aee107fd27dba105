"""Trials as strict JSON and numeric arrays, so that a saved result needs no pickle."""

import datetime
import decimal
import uuid
from collections.abc import Callable, Mapping
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, FormatError
from pybcdm.trials.container import Trials
from pybcdm.trials.covariates import Predictor
from pybcdm.trials.ledger import Ledger
from pybcdm.trials.options import Columns
from pybcdm.trials.wording import one_line, shown

_TRIAL_ARRAYS = ("person_index", "condition_index", "rt", "rating", "ledger_index")
_LEDGER_ARRAYS = ("file_index", "row", "person_index", "condition_index", "rt", "rating", "reason_index")
_LEDGER_LABELS = ("files", "participants", "conditions")

# Name → (type, to JSON, from JSON). A subclass comes before its parent.
_LABEL_TYPES: dict[str, tuple[Any, Callable[[Any], Any], Callable[[Any], Any]]] = {
    "str": (str, str, str),
    "bool": (bool | np.bool_, bool, bool),
    "timedelta": (datetime.timedelta | np.timedelta64, lambda x: str(pd.Timedelta(x)), pd.Timedelta),
    "int": (int | np.integer, int, int),
    "float": (float | np.floating, lambda x: repr(float(x)), float),
    "timestamp": (pd.Timestamp | np.datetime64, lambda x: pd.Timestamp(x).isoformat(), pd.Timestamp),
    "datetime": (datetime.datetime, str, datetime.datetime.fromisoformat),
    "date": (datetime.date, str, datetime.date.fromisoformat),
    "time": (datetime.time, str, datetime.time.fromisoformat),
    "period": (pd.Period, lambda x: [str(x), x.freqstr], lambda x: pd.Period(*x)),
    "decimal": (decimal.Decimal, str, decimal.Decimal),
    "uuid": (uuid.UUID, str, uuid.UUID),
    "bytes": (bytes, bytes.hex, bytes.fromhex),
    "tuple": (tuple, lambda x: [_encode(part) for part in x], lambda x: tuple(map(_decode, x))),
    "interval": (
        pd.Interval,
        lambda x: [_encode(x.left), _encode(x.right), x.closed],
        lambda x: pd.Interval(_decode(x[0]), _decode(x[1]), x[2]),
    ),
}


def trials_to_record(trials: Trials) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """Metadata for strict JSON, and numeric arrays by name."""
    ledger = trials.ledger
    meta = {
        "participants": _encode_index(trials.participants),
        "conditions": _encode_index(trials.conditions),
        "scale": list(trials.scale),
        "step": trials.step,
        "rt_range": [None if np.isinf(end) else float(end) for end in trials.rt_range],
        "notes": list(trials.notes),
        "columns": {
            role: list(names) if isinstance(names, tuple) else names
            for role, names in asdict(trials.columns).items()
        },
        "ledger": {name: _encode_index(getattr(ledger, name)) for name in _LEDGER_LABELS},
        "value_labels": trials.value_labels,
        "reasons": list(ledger.reasons),
        "covariates": [
            [name, _encode_index(each.levels), each.is_factor] for name, each in trials.covariates.items()
        ],
    }
    arrays = {name: getattr(trials, name) for name in _arrays_of(trials)}
    arrays |= {f"covariate_{place}": each.codes for place, each in enumerate(trials.covariates.values())}
    return meta, arrays | {f"read_{name}": getattr(ledger, name) for name in _LEDGER_ARRAYS}


def trials_from_record(meta: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Trials:
    """The inverse of `trials_to_record`. A record that does not hold together raises FormatError."""
    try:
        low, high = meta["scale"]
        fastest, slowest = meta["rt_range"]
        ledger = Ledger(
            reasons=tuple(meta["reasons"]),
            **{name: _decode_index(meta["ledger"][name]) for name in _LEDGER_LABELS},
            **{name: np.asarray(arrays[f"read_{name}"]) for name in _LEDGER_ARRAYS},
        )
        trials = Trials(
            participants=_decode_index(meta["participants"]),
            conditions=_decode_index(meta["conditions"]),
            scale=(float(low), float(high)),
            step=float(meta["step"]),
            rt_range=(float(fastest), np.inf if slowest is None else float(slowest)),
            notes=tuple(meta["notes"]),
            columns=_columns(meta["columns"]),
            order=arrays.get("order"),
            start=arrays.get("start"),
            covariates={
                name: Predictor(_decode_index(levels), arrays[f"covariate_{place}"], is_factor)
                for place, (name, levels, is_factor) in enumerate(meta.get("covariates", []))
            },
            value_labels=meta.get("value_labels", {}),
            ledger=ledger,
            **{name: np.asarray(arrays[name]) for name in _TRIAL_ARRAYS},
        )
        _check_consistent(trials)
    except (LookupError, TypeError, ValueError, ArithmeticError) as error:
        raise FormatError(f"The saved trials are damaged ({one_line(error)}); fit the data again.") from error
    return trials


def _columns(record: Mapping[str, Any]) -> Columns:
    roles: dict[str, Any] = {
        role: tuple(each) if isinstance(each, list) else each for role, each in record.items()
    }
    return Columns(**roles)


def _arrays_of(trials: Trials) -> tuple[str, ...]:
    return (*_TRIAL_ARRAYS, *(name for name in ("order", "start") if getattr(trials, name) is not None))


def _check_consistent(trials: Trials) -> None:
    for holder, names in ((trials, _arrays_of(trials)), (trials.ledger, _LEDGER_ARRAYS)):
        if len({getattr(holder, name).shape for name in names}) != 1:
            raise ValueError("their arrays differ in length")
    for found, expected in (
        (trials.person_index, np.arange(len(trials.participants))),
        (trials.condition_index, np.arange(len(trials.conditions))),
        (trials.ledger_index, np.flatnonzero(trials.ledger.kept)),
    ):
        if not np.array_equal(np.unique(found), expected):
            raise ValueError("the trials do not match their labels or exclusions")
    if any(
        each.codes.shape != trials.rt.shape or each.codes.max() >= len(each.levels)
        for each in trials.covariates.values()
    ):
        raise ValueError("the covariates do not match the trials")
    if trials.ledger.reason_index.max() >= len(trials.ledger.reasons):
        raise ValueError("some exclusions have no reason")
    for name in ("rt", "rating"):
        if not np.array_equal(getattr(trials, name), getattr(trials.ledger, name)[trials.ledger_index]):
            raise ValueError("the trials do not match the rows that were read")


def _encode(label: Any) -> list[Any]:
    for name, (kind, write, _) in _LABEL_TYPES.items():
        if isinstance(label, kind):
            return [name, write(label)]
    raise DataError(f"The label {shown(label)} is a {type(label).__name__} and cannot be saved; use text.")


def _decode(entry: list[Any]) -> Any:
    return _LABEL_TYPES[entry[0]][2](entry[1])


def _encode_index(labels: pd.Index) -> dict[str, Any]:
    if isinstance(labels, pd.CategoricalIndex):
        categories = _encode_index(labels.categories)
        return {"categories": categories, "ordered": bool(labels.ordered), "codes": labels.codes.tolist()}
    return {"dtype": str(labels.dtype), "values": [_encode(label) for label in labels]}


def _decode_index(record: Mapping[str, Any]) -> pd.Index:
    if "categories" in record:
        categories = _decode_index(record["categories"])
        return pd.CategoricalIndex(pd.Categorical.from_codes(record["codes"], categories, record["ordered"]))
    return pd.Index(
        [_decode(entry) for entry in record["values"]], dtype=record["dtype"], tupleize_cols=False
    )
