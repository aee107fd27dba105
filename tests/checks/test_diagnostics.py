import numpy as np
import pytest

import pybcdm
from tests.support import from_prior, load, typical_frame


def diagnose(frame, **options):
    return pybcdm.fit(load(frame, **options), "hcdm", 300).diagnostics()


@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_people_from_the_model_pass_and_anchoring_people_do_not(model):
    _, trials = from_prior(model, 40)
    assert pybcdm.fit(trials, model, 300).diagnostics()["flagged"].sum() <= 5
    frame, rng = trials.to_frame().query("participant <= 15"), np.random.default_rng(0)
    moved = np.where(rng.random(len(frame)) < 1 / 3, rng.choice([0, 0.5, 1], len(frame)), frame["rating"])
    fit = pybcdm.fit(load(frame.assign(rating=100 * moved)), model, 300)
    assert fit.diagnostics()["clusters"].sum() >= 14
    assert f"Flagged: {fit.diagnostics()['flagged'].sum()} of 15 participants" in repr(fit)


@pytest.mark.parametrize(
    ("changes", "flag", "words"),
    [
        ({"p_guess": 0.45}, "many_guesses", "look like guesses"),
        ({"ter": 3.5, "a": 1.0}, "at_bound", "bound"),
    ],
)
def test_each_fault_gets_its_reason(changes, flag, words):
    table = diagnose(typical_frame(trials=100, **changes))
    assert table[flag].all() and table["flagged"].all()
    assert table["reasons"].str.contains(words).all()


def test_two_peaks_of_rt_fit_poorly_and_look_unfamiliar():
    frame = typical_frame(trials=200, l=8.0, a=5.0)
    frame.loc[::2, "rt"] += 3
    table = diagnose(frame)
    assert table["poor_fit"].all() and table["unfamiliar"].all()


def test_the_likelihood_disputes_draws_that_were_moved(small_study):
    fit = pybcdm.fit(small_study, "hcdm")
    fit.values[:2, :, :2] += 2 * fit.values[:2, :, :2].std(axis=1, keepdims=True)
    table = fit.diagnostics()
    assert table["disputed"].tolist() == [True, False]
