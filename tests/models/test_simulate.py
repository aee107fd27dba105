import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal

from pybcdm import DataWarning, InputError, parallel, simulate
from tests import monte_carlo as mc
from tests.models.distributions import literal_sample, p_same, values_of

MODELS = ["hcdm", "bddm"]
ONE = values_of("hcdm", "typical") | {"ter": 0.3}


def study(model="hcdm"):
    labels = {"participant": [7, 7, 3, 3], "condition": ["win", "loss"] * 2}
    varied = {"a": [1, 1, 2, 2], "ter": 0.3, "p_guess": 0.1}
    table = pd.DataFrame(labels | values_of(model, "typical") | varied)
    return table.assign(rho=[0.1, 0.1, 0.3, 0.3]) if model == "bddm" else table


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", MODELS)
def test_trials_are_the_models_decisions_plus_ter_on_the_users_scale(model):
    trials = simulate(
        model, values_of(model, "typical") | {"ter": 0.7}, 20_000, scale=(-50, 50), seed=mc.seed()
    )
    sample = (trials["rt"].to_numpy() - 0.7, (trials["rating"].to_numpy() + 50) / 100)
    assert p_same(sample, literal_sample(model, "typical")) > mc.ALPHA
    assert trials[:4096].to_numpy().tolist() != trials[4096:8192].to_numpy().tolist()


@pytest.mark.parametrize(
    "labels",
    [
        pd.Series([7, 3]),
        pd.Series(["007", "7"]),
        pd.Series([2.5, 1.0]),
        pd.Series([True, False]),
        pd.Series([7, 3], dtype="Int64"),
        pd.Series(pd.Categorical(["é", "b"], ["unused", "é", "b"], ordered=True)),
    ],
    ids=lambda labels: str(labels.dtype),
)
def test_labels_keep_their_order_and_type(labels):
    table = pd.DataFrame({"participant": labels, "condition": labels} | ONE).set_axis([9, 9])
    trials = simulate("hcdm", table, [2, 3])
    assert list(trials) == ["participant", "condition", "rt", "rating"]
    expected = table.iloc[[0, 0, 1, 1, 1], :2].reset_index(drop=True)
    assert_frame_equal(trials[["participant", "condition"]], expected)


def test_unlabelled_rows_are_people_and_rows_with_only_conditions_are_one_person():
    assert simulate("hcdm", ONE | {"a": [1, 2]}, 1)["participant"].tolist() == [1, 2]
    assert simulate("hcdm", ONE | {"condition": ["x", "y"]}, 1)["participant"].nunique() == 1
    assert_frame_equal(simulate("hcdm", pd.Series(ONE)), simulate("HCDM", pd.DataFrame([ONE])))


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", MODELS)
def test_no_decision_after_15_s_gives_missing_values(model):
    trials = simulate(model, values_of(model, "timeouts") | {"ter": 2}, 5000, seed=mc.seed())
    assert 0.2 < trials["rt"].isna().mean() < 0.8
    assert trials["rt"].isna().equals(trials["rating"].isna())
    assert 16.9 < trials["rt"].max() <= 17


@pytest.mark.monte_carlo
def test_step_window_and_anchors_apply():
    parameters = ONE | {"anchor_100": 0.3, "anchor_exact": 1}
    trials = simulate(
        "hcdm", parameters, 10_000, scale=(0, 100), step=1, rt_range=(0.7, 1), anchors=[100], seed=mc.seed()
    )
    assert len(trials) == 10_000 and trials["rt"].between(0.7, 1).all()
    assert set(trials["rating"]) <= set(range(101))
    mc.assert_shares((trials["rating"] == 100).mean(), 0.3, 10_000, within=0.025)


def test_a_window_that_a_row_never_meets_is_reported():
    with pytest.warns(DataWarning, match="row 2: almost no response falls inside `rt_range`"):
        trials = simulate("hcdm", ONE | {"ter": [0.3, 4]}, 2, rt_range=(0.1, 3))
    assert trials["rt"].isna().tolist() == [False, False, True, True]


@settings(derandomize=True, deadline=None, max_examples=25, database=None)
@given(
    st.sampled_from(MODELS),
    st.lists(st.integers(0, 3), min_size=1, unique=True),
    st.sampled_from([None, (0.35, 1)]),
)
def test_a_rows_trials_depend_on_neither_order_nor_other_rows(model, rows, rt_range):
    table = study(model)
    whole, part = (simulate(model, each, 5, rt_range=rt_range) for each in (table, table.iloc[rows]))
    expected = whole.iloc[[5 * row + trial for row in rows for trial in range(5)]]
    assert_frame_equal(part, expected.reset_index(drop=True), check_exact=True)


def test_a_draw_gets_its_own_trials_alone_or_among_others():
    draws = pd.DataFrame({"participant": 1, "condition": "x", "draw": [1, 2]} | ONE)
    together = simulate("hcdm", draws, 5)
    first, second = (simulate("hcdm", draws.iloc[[row]], 5)["rating"].tolist() for row in (0, 1))
    assert together["draw"].tolist() == [1] * 5 + [2] * 5
    assert together["rating"].tolist() == first + second
    assert first != second


@pytest.mark.parametrize("model", MODELS)
def test_the_number_of_threads_changes_nothing(monkeypatch, model):
    results = []
    for threads in (1, 3):
        monkeypatch.setattr(parallel, "thread_count", lambda threads=threads: threads)
        results.append(simulate(model, study(model), 20_000))
    assert_frame_equal(*results, check_exact=True)


def test_seeds_and_labels_select_the_noise():
    def ratings(seed, participant):
        return tuple(simulate("hcdm", ONE | {"participant": participant}, 5, seed)["rating"])

    assert ratings(1, 7) == ratings(1, "7") == ratings(1, 7.0)
    assert len({ratings(1, 7), ratings(2, 7), ratings(1, 8), ratings(None, 7), ratings(None, 7)}) == 5


def test_single_precision_draws_at_a_limit_are_accepted():
    rounded_up = float(np.float32(math.pi))
    assert_frame_equal(simulate("hcdm", ONE | {"phi": rounded_up}), simulate("hcdm", ONE | {"phi": math.pi}))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ([1, 2], "must be a table with one row or more"),
        (study().iloc[:0], "must be a table with one row or more"),
        (study().rename(columns={"z1": "z2"}), "one column a parameter"),
        (ONE | {"a": [1, 2], "l": [1, 2, 3]}, "differ in length"),
        (study().drop(columns="ter"), "lacks the column 'ter'. It has: 'participant'"),
        (study().assign(participant=[1, None, 2, 2]), "row 2: the participant or condition is missing"),
        (study().assign(condition="x"), "row 2, 4: the participant and condition repeat"),
        (study().assign(condition="x", draw=1), "row 2, 4: the participant and condition repeat"),
        (ONE | {"participant": [7, "7"]}, "row 2: the participant and condition repeat"),
        (study().assign(a=[1, -1, np.nan, "big"]), "row 2, 3, 4: 'a' must be a number from 0.01 to 1000"),
        (ONE | {"phi": 90}, "'phi' must be a number from 0 to 3.14159"),
        (ONE | {"ter": 300}, "'ter' must be a number from 0 to 60"),
        (ONE | {"p_guess": 5}, "'p_guess' must be a number from 0 to 1"),
        (ONE | {"z1": 0.8, "z2": 0.8}, "row 1: the start must lie inside the arc"),
        (ONE | {"anchor_50": 0.1}, "has 'anchor_50'; give those places in `anchors`"),
    ],
)
def test_mistaken_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=re.escape(message)):
        simulate("hcdm", parameters)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"model": "ddm"}, "Unknown model 'ddm'"),
        ({"trials": [1, 2]}, "one for each of the 4 rows"),
        ({"trials": 0}, "`trials` must be a whole number from 1"),
        ({"trials": 2.5}, "`trials` must be a whole number from 1"),
        ({"trials": 30_000_000}, "over 100,000,000 trials in all"),
        ({"seed": -1}, "`seed` must be a whole number"),
        ({"scale": (100, 0)}, "`scale`"),
        ({"step": 0.3}, "does not divide `scale`"),
        ({"rt_range": (100, 5000)}, "looks like milliseconds"),
        ({"rt_range": (0.1, math.inf)}, "so it needs an upper end"),
        ({"device": "gpu"}, "`device` must be one of 'auto', 'cpu', 'cuda'"),
        ({"anchors": [1]}, "lacks the column 'anchor_1'"),
        (
            {"anchors": [0, 1], "parameters": ONE | {"anchor_0": 0.6, "anchor_1": 0.6, "anchor_exact": 1}},
            "shares add up to more than 1",
        ),
    ],
)
def test_mistaken_options_are_refused(options, message):
    with pytest.raises(InputError, match=re.escape(message)):
        simulate(**({"model": "hcdm", "parameters": study()} | options))
