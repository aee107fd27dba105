import io

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.results import storage
from tests import monte_carlo as mc
from tests.support import load

# Two people take turns, and the rows are not in the order of the session.
TRIAL = np.array([3, 1, 2, 2, 1, 3, 4, 4])
FRAME = pd.DataFrame(
    {
        "participant": ["ann", "bo"] * 4,
        "condition": ["x", "x", "y", "y"] * 2,
        "rt": [1.3, 2.1, 1.2, 2.2, 1.1, 2.3, 1.4, 2.4],
        "rating": [11, 23, 35, 47, 59, 61, 73, 88],
    }
)
START = pd.Timestamp("2025-03-01 09:59:58")


def order_of(frame, **options):
    return load(frame, **options).to_frame().sort_values("rating")["order"].tolist()


@pytest.mark.parametrize(
    "column",
    [
        TRIAL,
        5 * TRIAL - 7.5,
        (TRIAL + 8).astype(str),
        START + pd.to_timedelta(TRIAL, "s"),
        (START + pd.to_timedelta(TRIAL, "s")).astype(str),
        pd.Categorical((START + pd.to_timedelta(TRIAL, "s")).astype(str)),
        pd.to_timedelta(TRIAL, "min"),
        pd.Categorical.from_codes(TRIAL - 1, ["first", "second", "third", "fourth"], ordered=True),
    ],
)
def test_any_kind_of_column_gives_the_trial_numbers(column):
    assert order_of(FRAME.assign(when=column), order="when") == TRIAL.tolist()


def test_blocks_and_the_rows_own_order():
    frame = FRAME.assign(block=(TRIAL + 1) // 2, trial=(TRIAL + 1) % 2)
    assert order_of(frame, order=["block", "trial"]) == TRIAL.tolist()
    assert order_of(frame, order=True) == [1, 1, 2, 2, 3, 3, 4, 4]
    assert load(frame).order is None and load(frame, order=False).order is None


def test_trials_outside_the_window_keep_their_numbers_and_other_rows_have_none():
    frame = pd.concat(
        [pd.DataFrame({"participant": ["ann"], "rt": [9.0], "trial": "intro"}), FRAME.assign(trial=TRIAL)]
    )
    trials = load(frame, order="trial", rt_range=(1.15, 5))
    assert trials.order[trials.person_index == 0].tolist() == [3, 2, 4]
    assert trials.set_aside(trials.rt < 1.35, "early").order.tolist() == [4, 1, 3, 2, 4]


def test_the_order_is_saved():
    trials, stream = load(FRAME.assign(trial=TRIAL), order="trial"), io.BytesIO()
    storage.write(trials, stream)
    again = storage.read(stream, "trials")
    pd.testing.assert_frame_equal(again.to_frame(), trials.to_frame())
    assert again.columns == trials.columns and "Order: 'trial'" in repr(again)


@pytest.mark.parametrize(
    ("column", "order", "message"),
    [
        (TRIAL % 2, "trial", "repeats within a participant"),
        ([1, 1, np.nan, 2, 3, 3, 4, 4], "trial", "missing in row 3"),
        ([f"0{day}/02/2025" for day in TRIAL], "trial", "holds '03/02/2025'"),
        (TRIAL, "trail", "did you mean 'trial'"),
        (TRIAL, "rt", "not that of the ratings or RTs"),
    ],
)
def test_mistakes_are_named(column, order, message):
    with pytest.raises(pybcdm.DataError, match=message):
        load(FRAME.assign(trial=column), order=order)


@pytest.mark.monte_carlo
def test_rows_that_were_sorted_afterwards_are_noticed():
    rng = mc.rng()
    frame = FRAME.sample(80, replace=True, random_state=mc.seed(0)).assign(
        rt=rng.uniform(1, 3, 80), rating=rng.integers(101, size=80)
    )
    assert not any("order" in note for note in load(frame, order=True).notes)
    assert (
        "one condition after another"
        in load(frame.sort_values("condition", kind="stable"), order=True).notes[-1]
    )
    with pytest.raises(pybcdm.DataError, match="sorted by RT"):
        load(load(frame).to_frame(), order=True)
