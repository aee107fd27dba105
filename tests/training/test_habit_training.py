"""The people that the networks with habits learn from, and short real trainings of them."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit

import pybcdm
from pybcdm.models.design import Design
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.hcdm import HCDM
from pybcdm.models.observation import simulate_people
from pybcdm.models.priors import Prior
from pybcdm.networks.habits.known import KnownHabits
from pybcdm.networks.limits import DesignLimits
from pybcdm.training.decision_store import DecisionStore, simulate_decisions
from pybcdm.training.habit_people import deal_group
from pybcdm.training.matching import Matching
from pybcdm.training.typical import Scatter, TypicalPrior
from tests import monte_carlo as mc
from tests.support import STORED, load, typical_frame

WIDE = Prior.default(HCDM).widened()
LIMITS = DesignLimits(conditions=(2, 2), trials=(30, 30))
PILES = (AnchorBells((0.0, 0.5), (0, 1)), Rounding((0.1,), (0, 1)))


def store_of(prior, people, rng):
    return DecisionStore(prior, LIMITS, [simulate_decisions(prior, LIMITS, people, rng, "cpu")])


@pytest.mark.monte_carlo
def test_people_dealt_with_habits_are_distributed_as_fresh_ones():
    rng = mc.rng()
    design = Design.alike(2000, [30, 30], (0.1, 6), 101)
    habits = KnownHabits.among(PILES)
    group = deal_group(store_of(WIDE, 10_000, rng), design, habits, rng)

    def statistics(values, responses):
        rt = responses.rt.reshape(-1, 30)
        point = responses.point.reshape(-1, 30)
        columns = dict(zip([*HCDM.names, *habits.names], values.T, strict=True))
        seen = [
            rt.mean(axis=1) - columns["ter"],
            point.std(axis=1),
            (point == 50).mean(axis=1) - columns["anchor_0.5"],
            (point % 10 == 0).mean(axis=1) - columns["round_0.1"],
        ]
        return np.array([*values.T, *seen])[:, ::2]

    dealt = statistics(habits.values_of(WIDE, group.scores), group.described.responses)
    fresh = statistics(*simulate_people(WIDE, design, rng, habits=habits.every))
    assert stats.ks_2samp(dealt, fresh, axis=1).pvalue.min() > mc.ALPHA / len(fresh)


@pytest.mark.monte_carlo
def test_typical_people_follow_their_table_and_their_practice():
    rng = mc.rng()
    table = {"l": Scatter(0.5, 0.4, 0.3), "ter": Scatter(-1, 0.2, 0), "practice": Scatter(1, 0.01, 0)}
    table["a"] = Scatter(0, 0.3, 0)  # so that the window turns nobody away
    prior = TypicalPrior.within(WIDE, table)
    design = Design.alike(1000, [30, 30], (0, 15), 101)
    group = deal_group(store_of(prior, 20_000, rng), design, KnownHabits.among([Practice(1)]), rng)
    speed, ter = (group.scores[:, prior.free.index(name)].reshape(-1, 2) for name in ("l", "ter"))
    for found, mean, sd in (
        (speed[:, 0], 0.5, 0.5),
        (np.diff(speed)[:, 0], 0, 0.3 * 2**0.5),
        (ter[:, 0], -1, 0.2),
    ):
        assert stats.kstest(found, stats.norm(mean, sd).cdf).pvalue > mc.ALPHA / 3
    responses = group.described.responses
    doublings = np.log2(responses.order).reshape(-1, 30)
    doublings -= doublings.mean(axis=1, keepdims=True)
    line = stats.linregress(doublings.ravel(), np.log(responses.rt))
    mc.assert_close(line.slope, -0.12, line.stderr, within=0.01)


def test_matching_makes_two_models_means_and_variances_equal():
    rng = np.random.default_rng(0)
    is_second = np.arange(4000) >= 2000
    statistics = np.where(is_second[:, None], rng.normal(0.8, 0.6, (4000, 2)), rng.uniform(-2, 2, (4000, 2)))
    weights = Matching.learn(statistics, is_second).weights(statistics, is_second)
    first, second = (
        np.average(np.hstack([statistics, statistics**2])[side], axis=0, weights=weights[side])
        for side in (~is_second, is_second)
    )
    np.testing.assert_allclose(first, second, atol=2e-3)
    assert weights[is_second].sum() == pytest.approx(weights[~is_second].sum(), rel=1e-3)


@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_short_trainings_give_bundles_that_fit_and_compare(tmp_path):
    pybcdm.train(STORED / "config_v2.toml", out=tmp_path / "own" / "hcdm_habits", work=tmp_path / "work")
    budget = {"steps": 3, "batch_people": 16, "validation_people": 20, "members": 1}
    ensemble = {"model": "comparison", "habits": True, "network": {"width": 16}, "budget": budget}
    pybcdm.train(ensemble, out=tmp_path / "own" / "comparison_habits", work=tmp_path / "work")
    trials = load(typical_frame(people=["ann"]), order=True)
    options = {"networks": tmp_path / "own", "habits": True, "anchors": (0, 30, 100), "rounding": (5, 10)}
    own = pybcdm.fit(trials, "hcdm", 50, **options)
    shipped = pybcdm.fit(trials, "hcdm", 50, **options | {"networks": None})
    assert own.networks != shipped.networks and own.likelihood == shipped.likelihood
    assert list(own.draws()) == list(shipped.draws())
    plain = pybcdm.compare(trials, **options).probabilities
    assert plain.shape == (1, 1, 2)
    pybcdm.train(ensemble | {"temperature": 2}, out=tmp_path / "tempered", work=tmp_path / "work")
    tempered = pybcdm.compare(trials, **options | {"networks": tmp_path / "tempered"}).probabilities
    np.testing.assert_allclose(logit(tempered), logit(plain) / 2, rtol=0.01)
    with pytest.raises(pybcdm.InputError, match="need `habits` True"):
        pybcdm.fit(trials, "hcdm", networks=tmp_path / "own")
