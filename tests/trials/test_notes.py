"""Notes on data that can be fitted, and the scale's step."""

import numpy as np
import pandas as pd
import pytest

from pybcdm.errors import DataWarning
from pybcdm.trials import load_trials
from tests import monte_carlo as mc
from tests.trials.studies import OPTIONS, load, only_note, study

STUDY = study(people=range(1, 7), trials=50)
TWO_PEOPLE = STUDY.id <= 2


@pytest.mark.monte_carlo
@pytest.mark.parametrize("seed", range(10))
def test_ordinary_data_earn_no_note(seed):
    assert load(study(trials=10 + 30 * seed, seed=mc.seed(seed))).notes == ()


@pytest.mark.parametrize(
    ("frame", "phrase", "count"),
    [
        (STUDY.assign(rt=STUDY.rt.mask(TWO_PEOPLE, STUDY.rt / 4)), "faster than", "2 participants of 6"),
        (
            STUDY.assign(rating=STUDY.rating.mask(TWO_PEOPLE & (STUDY.index % 2 == 0), 100)),
            "endpoints",
            "2 participants of 6",
        ),
        (STUDY.assign(rating=STUDY.rating.mask(TWO_PEOPLE, 50)), "identical", "4 participant-by-condition"),
        (STUDY.assign(rating=50), "identical", "12 participant-by-condition"),
        (STUDY.assign(rating=0), "endpoints", "6 participants of 6"),
        (STUDY.assign(rating=STUDY.rating / 100), "only run from", "0.01 to 0.99"),
        (pd.concat([STUDY, STUDY[TWO_PEOPLE]]), "repeat another", "2 participants of 6"),
        (STUDY.assign(rt=STUDY.rt.mask(STUDY.index % 5 == 0, 20)), "outside `rt_range`", "120 of 600"),
    ],
)
def test_each_note_is_said_once_with_a_count(frame, phrase, count):
    with pytest.warns(DataWarning) as caught:
        trials = load_trials(frame, **OPTIONS)
    assert count in only_note(trials, phrase)
    assert [str(warning.message) for warning in caught] == list(trials.notes)
    assert {warning.filename for warning in caught} == {__file__}
    assert np.isfinite([*trials.rt, *trials.rating, trials.step]).all()
    assert phrase in repr(trials)


def test_an_earlier_cut_is_noted_until_it_is_declared():
    frame = study(trials=500).query("rt <= 3")
    assert "end `rt_range` at 3 " in only_note(load(frame), "stop abruptly")
    assert load(frame, rt_range=(0.1, 3)).notes == ()


def on_scale(scale, points, digits=12):
    grid = np.linspace(*scale, points).round(digits)
    return STUDY.assign(rating=np.random.default_rng(0).choice(grid, len(STUDY)))


@pytest.mark.parametrize(
    ("scale", "points", "digits"),
    [
        ((1, 7), 7, 0),
        ((0, 100), 7, 2),
        ((0, 100), 7, 0),
        ((-5, 5), 11, 0),
        ((0, 1), 21, 2),
        ((0, 100), 101, 0),
    ],
)
@pytest.mark.parametrize("precision", ["float64", "float32"])
def test_the_step_is_read_from_the_ratings(scale, points, digits, precision):
    trials = load(on_scale(scale, points, digits).astype({"rating": precision}), scale=scale)
    assert trials.points == points
    assert trials.step == pytest.approx((scale[1] - scale[0]) / (points - 1))
    assert ["less precise" in note for note in trials.notes] == [True] * (points < 11)


def test_a_continuous_scale_has_no_step():
    trials = load(STUDY.assign(rating=np.random.default_rng(0).uniform(0, 100, len(STUDY))))
    assert (trials.step, trials.points) == (0, 101)


def test_a_few_round_ratings_do_not_make_a_coarse_scale():
    trials = load(STUDY[:4].assign(rating=[25, 75, 75, 25]))
    assert trials.points == 101
    assert "give `step`" in only_note(trials, "cannot be told")


def test_a_stray_rating_does_not_hide_a_coarse_scale():
    frame = on_scale((0, 100), 11)
    frame.loc[0, "rating"] = 47.3
    assert "set `step` to 10" in only_note(load(frame), "All but 1 rating")
    assert "leaves 1 rating" in only_note(load(frame, step=10), "nearest point")
