"""The account of the rows, and the labels of a data frame."""

import numpy as np
import pandas as pd
import pytest

from pybcdm.errors import DataError
from tests.trials.studies import changed, load, only_note, reasons, rows, sorted_rows, study

STUDY = study(trials=10)


@pytest.mark.parametrize(
    ("cells", "reason"),
    [
        ({"rating": None, "rt": None}, "no rating and no RT"),
        ({"rating": pd.NA}, "no rating"),
        ({"rt": np.nan}, "no RT"),
        ({"id": None}, "no participant"),
        ({"cue": " "}, "no condition"),
        ({"rt": -1}, "RT of zero or less"),
        ({"rt": 0.099}, "RT below 0.1 s"),
        ({"rt": 15.001}, "RT above 15 s"),
    ],
)
def test_each_reason(cells, reason):
    trials = load(changed(STUDY, [4], **cells))
    assert trials.exclusions()[["row", "reason"]].to_numpy().tolist() == [[5, reason]]
    assert rows(trials) == sorted_rows(STUDY.drop(4))
    assert f"Excluded: 1 of 60 rows ({reason}: 1)" in repr(trials)


def test_an_exclusion_shows_the_row_with_its_rt_in_seconds():
    frame = changed(STUDY.assign(rt=STUDY.rt * 1000), [25], rt=20_000, rating=40)
    excluded = load(frame, rt_unit="ms").exclusions()
    assert excluded.columns.tolist() == ["file", "row", "participant", "condition", "rt", "rating", "reason"]
    assert excluded.iloc[0, 1:].tolist() == [26, 2, "gain", 20, 40, "RT above 15 s"]


@pytest.mark.parametrize(("unit", "ends", "dtype"), [("s", [0.7, 15], "float32"), ("ms", [700, 15000], int)])
def test_the_ends_of_the_window_are_kept(unit, ends, dtype):
    frame = STUDY[:2].assign(rt=np.array(ends, dtype=dtype))
    assert load(frame, rt_unit=unit, rt_range=(0.7, 15)).rt.tolist() == [0.7, 15]


def test_max_loss_drops_only_those_who_lose_more():
    frame = changed(STUDY, [0, 1, 20, 21, 22], rt=30)
    assert load(frame).participants.tolist() == [1, 2, 3]
    trials = load(frame, max_loss=0.1)
    assert trials.participants.tolist() == [1, 3]
    assert reasons(trials) == {
        "RT above 15 s": 5,
        "participant lost more than 10% of trials (`max_loss`)": 17,
    }
    assert "(2)" in only_note(trials, "all trials of 1 participant")


@pytest.mark.parametrize("cells", [{"rt": None}, {"rating": None}, {"rt": 900}, {"cue": None}])
def test_one_bad_participant_does_not_stop_the_others(cells):
    trials = load(changed(STUDY, STUDY.id == 2, **cells))
    assert rows(trials) == sorted_rows(STUDY[STUDY.id != 2])
    assert trials.exclusions()["participant"].tolist() == [2] * 20
    assert "(2)" in only_note(trials, "all trials of 1 participant")


def test_trials_set_aside_later_join_the_account():
    trials = load(changed(STUDY, [59], rt=30))
    fewer = trials.set_aside(trials.person_index == 0, "too few trials")
    assert rows(fewer) == sorted_rows(STUDY[20:59])
    assert reasons(fewer) == {"too few trials": 20, "RT above 15 s": 1}
    assert len(trials) == 59
    for mask, phrase in ((np.ones(59, dtype=bool), "No usable trials"), ([0, 1], "true or false")):
        with pytest.raises(DataError, match=phrase):
            trials.set_aside(mask, "unwanted")


def test_the_callers_frame_is_left_alone():
    frame = STUDY.assign(rt=STUDY.rt * 1000)
    before = frame.copy()
    load(frame, rt_unit="ms", missing_values=frame.rating[0])
    pd.testing.assert_frame_equal(frame, before)


def test_participant_and_condition_are_optional():
    trials = load(STUDY, participant=None, condition=None)
    assert (trials.participants.tolist(), trials.conditions.tolist(), len(trials)) == ([1], ["all"], 60)


def test_a_factor_keeps_its_order():
    trials = load(STUDY.assign(cue=pd.Categorical(STUDY.cue, ["loss", "unused", "gain"])))
    assert trials.conditions.tolist() == ["loss", "gain"]


def test_nullable_columns_and_a_named_index():
    assert rows(load(STUDY.convert_dtypes().set_index(["id", "cue"]))) == sorted_rows(STUDY)


def test_crossed_columns():
    frame = changed(STUDY.assign(size=[10, 2] * 30), [0], size=None)
    trials = load(frame, condition=["cue", "size"])
    assert trials.conditions.tolist() == ["gain / 2", "gain / 10", "loss / 2", "loss / 10"]
    assert np.bincount(trials.condition_index).tolist() == [15, 14, 15, 15]
    assert reasons(trials) == {"no condition": 1}


def test_crossed_labels_that_would_read_the_same_stay_apart():
    frame = STUDY.assign(cue=["a / b", "a"] * 30, size=["c", "b / c"] * 30)
    assert load(frame, condition=["cue", "size"]).conditions.nunique() == 2
