"""The order over labelled blocks and sessions, over a trial's questions, and in rows that were sorted."""

import numpy as np
import pandas as pd
import pytest

from pybcdm.trials.sequences import spelt_order
from tests.trials.studies import CASES, as_done, load, only_note, ratings_by, refusal, session, study

DONE = session(study(trials=12))
BLOCKS = DONE.assign(place=(DONE["trial"] - 1) // 12, trial=(DONE["trial"] - 1) % 12 + 1)


@pytest.mark.parametrize(
    "labels",
    [
        ["ses-01", "ses-02", "ses-10"],
        ["Block 2", "block 10"],
        ["first", "second", "third", "fourth"],
        ["1st", "2nd", "3rd", "11th"],
        ["day one", "day two", "day three"],
        ["I", "II", "IV", "IX"],
        ["pre", "post", "follow-up"],
        ["test", "retest"],
        ["predrug", "postdrug", "followup"],
        ["baseline", "week6", "week12"],
        ["practice", "main"],
        ["practice", "block1", "block2"],
        ["day1_pre", "day1_post", "day2_pre"],
    ],
)
def test_labels_that_spell_an_order(labels):
    assert spelt_order(labels[::-1]) == list(range(len(labels)))[::-1]


@pytest.mark.parametrize(
    "labels",
    [
        ["A", "B"],
        ["drug1", "placebo2"],
        ["baseline", "reappraise"],
        ["pressure", "posture"],
        ["01/02/2025", "02/01/2025"],
        ["5 Jan", "3 Feb"],
        ["12:30", "1:00"],
        ["2025-03-01 12:30 PM", "2025-03-01 1:00 PM"],
    ],
)
def test_labels_that_do_not(labels):
    assert spelt_order(labels) is None


def test_rows_sorted_as_text_take_their_sessions_order():
    path = CASES / "rows_sorted_as_text.csv"
    trials = load(path, condition=None, order=["session", "trial"])
    assert as_done(trials) == ratings_by(pd.read_csv(path).sort_values(["session", "trial"]))


@pytest.mark.parametrize("first", [0, 1])
@pytest.mark.parametrize("keys", [["id", "trial"], ["id", "place", "trial"], ["trial"]])
def test_rows_sorted_as_text_give_no_order_of_their_own(first, keys):
    frame = BLOCKS.assign(trial=BLOCKS["trial"] - 1 + first).drop(index=12)
    assert load(frame, order=True).notes == ()
    assert "as text" in refusal(frame.sort_values(keys, key=lambda column: column.astype(str)), order=True)


def test_shuffled_rows_are_noted():
    assert only_note(
        load(DONE.sample(frac=1, random_state=0), order=True), "not in the order of column 'trial'"
    )


def test_counterbalanced_blocks_take_the_order_of_each_persons_rows():
    frame = BLOCKS.assign(block=np.array(["easy", "hard"])[(BLOCKS["place"] + BLOCKS["id"]) % 2])
    trials = load(frame, order=["block", "trial"])
    assert as_done(trials) == ratings_by(DONE) and trials.notes == ()
    assert only_note(load(frame.sort_values(["id", "block"]), order=["block", "trial"]), "alphabetical")
    assert "whose order is not known" in refusal(frame.sort_values(["id", "trial"]), order=["block", "trial"])


@pytest.mark.parametrize(
    ("column", "options", "noted"),
    [
        ("question", {"order": "trial"}, False),
        ("about", {"order": ["trial", "about"]}, False),
        ("about", {"order": "trial", "condition": "about"}, True),
    ],
)
def test_a_trials_questions_share_its_place(column, options, noted):
    frame = DONE.assign(trial=(DONE["trial"] + 1) // 2, **{column: ["liking", "wanting"] * 36})
    trials = load(frame, **options)
    assert trials.order.tolist() == frame["trial"].to_numpy()[trials.ledger_index].tolist()
    assert len(trials.notes) == noted


def test_items_do_not_pass_for_the_questions_of_unnamed_sessions():
    frame = BLOCKS.drop(columns="place").assign(item=range(72)).sort_values(["id", "trial"])
    assert "repeats within a participant" in refusal(frame, order="trial")
