"""Trials come back from strict JSON and plain arrays as they were."""

import datetime
import io
import json

import numpy as np
import pandas as pd
import pytest

from pybcdm.errors import DataError, FormatError
from pybcdm.trials.storage import trials_from_record, trials_to_record
from tests.trials.studies import FORMS, changed, load, study, write

STUDY = changed(study(), [0, 20], rt=0.01)


def stored(trials):
    meta, arrays = trials_to_record(trials)
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    buffer.seek(0)
    with np.load(buffer, allow_pickle=False) as file:
        return json.loads(json.dumps(meta, allow_nan=False)), dict(file)


def assert_survives(trials):
    back = trials_from_record(*stored(trials))
    pd.testing.assert_frame_equal(back.to_frame(), trials.to_frame(), check_exact=True)
    pd.testing.assert_frame_equal(back.exclusions(), trials.exclusions(), check_exact=True)
    for name in ("scale", "step", "rt_range", "notes", "columns", "rows_read"):
        assert getattr(back, name) == getattr(trials, name)


@pytest.mark.parametrize(
    "labels",
    [
        pd.Series(["007", "Zoë"]),
        pd.Series([2**60 + 1, 2**60]),
        pd.Series([0.1, np.inf]),
        pd.Series([0.1, 0.2], dtype="float32"),
        pd.Series([True, False]),
        pd.Series([1, "1"]),
        pd.Series([1, 2], dtype="Int64"),
        pd.Series(["a", "b"], dtype="string"),
        pd.Series([(1, "a"), (2, "b")]),
        pd.Series(pd.Categorical(["b", "a"], ["b", "c", "a"], ordered=True)),
        pd.Series(pd.cut([1, 9], [0, 5, 10])),
        pd.Series([datetime.date(2024, 1, 1), datetime.date(2024, 2, 1)]),
        pd.Series(pd.date_range("2024-03-30", periods=2, freq="7D", tz="Europe/Brussels")),
        pd.Series(pd.to_timedelta([1, 2], unit="s")),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_keep_their_types(labels):
    trials = load(STUDY.assign(cue=labels.take([0, 1] * 18).reset_index(drop=True)))
    assert len(trials.conditions) == 2
    assert_survives(trials)


def test_an_open_window_crossed_columns_and_later_exclusions():
    trials = load(STUDY.assign(size=[1, 2] * 18), condition=["cue", "size"], rt_range=(0.1, np.inf))
    assert_survives(trials.set_aside(trials.person_index == 1, "too few trials"))


def test_a_folder_with_an_unusable_file(tmp_path):
    path, options = FORMS["folder"](tmp_path, STUDY)
    write(tmp_path / "empty.csv", "")
    assert_survives(load(path, **options))


@pytest.mark.parametrize(
    "damage",
    [
        lambda meta, arrays: meta.pop("scale"),
        lambda meta, arrays: meta["participants"]["values"].pop(),
        lambda meta, arrays: meta.update(conditions=None),
        lambda meta, arrays: meta.update(reasons=[]),
        lambda meta, arrays: arrays.pop("read_row"),
        lambda meta, arrays: arrays.update(rt=arrays["rt"][1:]),
        lambda meta, arrays: arrays.update(rt=arrays["rt"] * np.nan),
        lambda meta, arrays: arrays.update(ledger_index=arrays["ledger_index"] + 1),
    ],
)
def test_a_damaged_record_is_refused(damage):
    meta, arrays = stored(load(STUDY))
    damage(meta, arrays)
    with pytest.raises(FormatError, match="damaged"):
        trials_from_record(meta, arrays)


def test_a_label_that_cannot_be_saved_is_named():
    with pytest.raises(DataError, match="frozenset"):
        trials_to_record(load(STUDY.assign(cue=[frozenset("a")] * len(STUDY))))
