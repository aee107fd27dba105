import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pybcdm.checks.yardstick import yardstick
from pybcdm.models.layout import Layout
from tests import monte_carlo as mc
from tests.support import load


def study(people, trials, rng):
    size = people * trials
    condition = np.arange(size) % 2
    rating = stats.binom(100, 0.3 + 0.4 * condition)
    frame = pd.DataFrame({"participant": np.arange(size) // trials, "condition": condition})
    return frame.assign(rating=rating.rvs(random_state=rng), rt=rng.lognormal(0, 0.4, size))


@pytest.mark.monte_carlo
def test_with_many_trials_it_nears_the_true_density_from_below():
    trials = load(study(2, 3000, mc.rng()), rt_range=(0, 15))
    truth = stats.binom.logpmf(trials.rating, 100, 0.3 + 0.4 * trials.condition_index)
    truth += stats.lognorm.logpdf(trials.rt, 0.4)
    # Over seeds it is -0.008, with an SD of 0.002.
    assert -0.02 < (yardstick(Layout(trials)) - truth).mean() < 0.002


@pytest.mark.monte_carlo
def test_no_trial_predicts_itself():
    rng = mc.rng(1)
    frame = study(800, 6, rng).assign(rating=rng.integers(101, size=4800), rt=rng.uniform(1, 3, 4800))
    # Fitting the mixture's weights gains 0.002, with an SD of 0.001.
    assert yardstick(Layout(load(frame, rt_range=(1, 3)))).mean() == pytest.approx(-np.log(101 * 2), abs=0.02)


def test_a_person_with_one_trial_gets_a_finite_value():
    assert np.isfinite(yardstick(Layout(load(study(3, 20, np.random.default_rng(2)).iloc[:41])))).all()
