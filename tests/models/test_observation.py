import numpy as np
import pytest
from scipy import stats

from pybcdm.errors import InputError
from pybcdm.models import observation
from pybcdm.models.design import Design
from pybcdm.models.prior_options import adjust_prior
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from tests import monte_carlo as mc
from tests.models.distributions import literal_sample, p_same, values_of

TER = 0.4


def observed(model="hcdm", case="typical", p_guess=0.0, window=(0.1, 15), points=0, cut=True):
    natural = np.array([[*values_of(model, case).values(), TER, p_guess]])
    design = Design.alike(1, [40_000], window, points)
    responses = observation.observe(get_model(model), natural, design, np.array([mc.seed()], np.uint64), cut)
    return responses.rt, responses.rating


@pytest.mark.monte_carlo
def test_the_window_is_filled_to_the_count_with_the_truncated_distribution():
    low, high = 0.8005, 1.0005
    rt, rating = observed(window=(low, high))
    assert len(rt) == 40_000 and ((rt >= low) & (rt <= high)).all()
    times, ratings = literal_sample("hcdm", "typical")
    kept = (times + TER >= low) & (times + TER <= high)
    assert p_same((rt - TER, rating), (times[kept], ratings[kept])) > mc.ALPHA
    assert len(np.unique(rating)) > 38_000  # later rounds do not repeat earlier ones


@pytest.mark.monte_carlo
def test_timeouts_are_missing_without_a_cut_and_replaced_with_one():
    rt, rating = observed(case="timeouts", points=11, cut=False)
    assert np.isnan(rt).any()
    np.testing.assert_array_equal(np.isnan(rt), np.isnan(rating))
    assert not np.isnan(observed(case="timeouts")).any()


@pytest.mark.monte_carlo
def test_guesses_replace_their_share_and_are_uniform():
    plain, mixed = observed(window=(0.2, 5)), observed(window=(0.2, 5), p_guess=0.2)
    guessed = plain[0] != mixed[0]
    assert stats.binomtest(guessed.sum(), len(guessed), 0.2).pvalue > mc.ALPHA
    np.testing.assert_array_equal(plain[1][~guessed], mixed[1][~guessed])
    rt, rating = mixed[0][guessed], mixed[1][guessed]
    assert stats.kstest(rt, stats.uniform(0.2, 4.8).cdf).pvalue > mc.ALPHA
    assert stats.kstest(rating, "uniform").pvalue > mc.ALPHA
    assert stats.pearsonr(rt, rating).pvalue > mc.ALPHA


@pytest.mark.parametrize("points", [7, 101])
def test_ratings_and_guesses_round_to_the_nearest_point(points):
    exact, rounded = (observed(case="small a", p_guess=0.3, points=each)[1] for each in (0, points))
    np.testing.assert_allclose(rounded, np.rint(exact * (points - 1)) / (points - 1))


def test_bddm_ratings_stay_on_their_grid_at_101_points():
    np.testing.assert_allclose(observed("bddm", points=101)[1], observed("bddm")[1], atol=1e-6)


@pytest.mark.monte_carlo
def test_rounding_leaves_no_comb_from_the_bddm_grid():
    # On 71 points, nearest rounding would give some points two grid points and others one.
    rating = observed("bddm", "small a, weak drift", points=71)[1]
    counts = np.bincount(np.rint(rating * 70).astype(int))[20:51]
    assert stats.chisquare(counts).pvalue > mc.ALPHA


@pytest.mark.monte_carlo
def test_people_are_kept_only_if_they_mostly_respond_inside_the_window():
    prior, design = Prior.default(get_model("hcdm")), Design.alike(150, [60, 40], (0.1, 3), 101)
    natural, responses = observation.simulate_people(prior, design, mc.rng(1))
    assert ((responses.rt >= 0.1) & (responses.rt <= 3)).all() and len(responses.rt) == 15_000
    natural[:, -1] = 0
    uncut = Design.alike(150, [200, 200], (0.1, 3), 0)
    rt = observation.observe(
        prior.model, natural, uncut, np.arange(mc.seed(0), mc.seed(300), dtype=np.uint64), cut=False
    ).rt
    inside = (rt <= 3).reshape(300, 200).mean(axis=1)
    # The rule is judged on a sample of trials, so some people just under a half pass, and rarely one far under.
    assert (inside < 0.35).sum() <= mc.most(300, 2e-4) and inside.min() < 0.65


def test_a_window_that_nobody_meets_is_refused(monkeypatch):
    monkeypatch.setattr(observation, "_ACCEPTANCE_ROUNDS", 5)
    prior = adjust_prior(Prior.default(get_model("hcdm")), {"ter": [4, 5]}, "`priors`")
    with pytest.raises(InputError, match="Widen `rt_range`"):
        observation.simulate_people(prior, Design.alike(1, [10], (0.1, 3), 0), np.random.default_rng(1))
