import numpy as np
import pytest

import pybcdm
from tests import monte_carlo as mc
from tests.support import from_prior, load, typical_frame


def diagnose(frame, **options):
    return pybcdm.fit(load(frame, **options), "hcdm", 300, mc.seed()).diagnostics()


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_people_from_the_model_pass_and_anchoring_people_do_not(model):
    """The rates are those of `benchmarks/flags.py`."""
    _, trials = from_prior(model, 100)
    assert pybcdm.fit(trials, model, 300, seed=mc.seed()).diagnostics()["flagged"].sum() <= mc.most(100, 0.04)
    frame, rng = trials.to_frame().query("participant <= 20"), mc.rng()
    moved = np.where(rng.random(len(frame)) < 1 / 3, rng.choice([0, 0.5, 1], len(frame)), frame["rating"])
    fit = pybcdm.fit(load(frame.assign(rating=100 * moved)), model, 300, seed=mc.seed())
    assert fit.diagnostics()["clusters"].sum() >= mc.fewest(20, 0.995)
    assert f"Flagged: {fit.diagnostics()['flagged'].sum()} of 20 participants" in repr(fit)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    ("changes", "flag", "words"),
    [
        ({"p_guess": 0.45}, "many_guesses", "look like guesses"),
        ({"ter": 3.5, "a": 1.0}, "at_bound", "bound"),
    ],
)
def test_each_fault_gets_its_reason(changes, flag, words):
    """The estimated share of guesses, 0.39 with an SD of 0.02, is far above the flag's 0.24."""
    table = diagnose(typical_frame(trials=100, **changes))
    assert table[flag].all() and table["flagged"].all()
    assert table["reasons"].str.contains(words).all()


@pytest.mark.monte_carlo
def test_two_peaks_of_rt_fit_poorly_and_look_unfamiliar():
    """The misfit, 3.5 with an SD of 0.26, is far above the flag's 2."""
    frame = typical_frame(trials=200, l=8.0, a=5.0)
    frame.loc[::2, "rt"] += 3
    table = diagnose(frame)
    assert table["poor_fit"].all() and table["unfamiliar"].all()


@pytest.mark.monte_carlo
def test_the_likelihood_disputes_draws_that_were_moved():
    fit = pybcdm.fit(load(typical_frame(people=range(50))), "hcdm", 500, mc.seed())
    fit.values[:50, :, :2] += 2 * fit.values[:50, :, :2].std(axis=1, keepdims=True)
    moved, others = fit.diagnostics()["disputed"].to_numpy().reshape(2, 25).sum(axis=1)
    # The weights of moved draws are heavy-tailed, so a few such people slip through.
    assert moved >= mc.fewest(25, 0.93) and others <= mc.most(25, 0.005)
