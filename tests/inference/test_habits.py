"""People with known habits, from simulation through the fit to its checks and its file."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pybcdm
from tests import monte_carlo as mc
from tests.support import STORED, TYPICAL, load, means, typical_frame

HABITS = {"anchor_100": 0.2, "anchor_exact": 0.1, "width_100": 1.0, "offset_100": -2.0}
HABITS |= {"round_10": 0.3, "practice": 0.1}
OPTIONS = {"scale": (0, 100), "step": 1, "rt_range": (0.1, 2.2), "anchors": "auto", "practice": True}


@pytest.fixture(scope="module")
def fit():
    rows = pd.DataFrame([{"condition": name, **TYPICAL["hcdm"], **HABITS} for name in "xy"])
    trials = load(
        pybcdm.simulate("hcdm", rows, 1000, seed=mc.seed(), **OPTIONS),
        rt_range=OPTIONS["rt_range"],
        order="order",
    )
    return pybcdm.fit(
        trials, "hcdm", method="mcmc", anchors="auto", practice=True, priors="wide", seed=mc.seed()
    )


@pytest.mark.monte_carlo
def test_each_habit_is_found_and_recovered(fit):
    # Chance adds a further habit now and then, which `test_finding.py` counts.
    assert re.search(r"100 \(the high end\), and rounding to the nearest .*10\b", repr(fit))
    assert "describe trial 1,000" in repr(fit)
    summary = fit.summary().groupby("parameter")[["mean", "sd"]].mean()
    truths = pd.Series(TYPICAL["hcdm"] | HABITS)
    within = {"l": 1, "phi": 0.15, "a": 1.5, "z1": 0.3, "z2": 0.6, "ter": 0.25, "practice": 0.03}
    within |= {
        "anchor_100": 0.08,
        "anchor_exact": 0.25,
        "width_100": 0.6,
        "offset_100": 0.6,
        "round_10": 0.09,
    }
    found = summary.loc[truths.index]
    mc.assert_close(found["mean"], truths, found["sd"], within=pd.Series(within)[truths.index].to_numpy())
    # The flags for these two z-scores are meant to catch a few in 100 of the model's own people.
    (row,) = fit.diagnostics().itertuples()
    assert row.misfit < mc.critical() and row.cluster_score < mc.critical()
    assert not (row.at_bound or row.many_guesses or row.unconverged or row.separate_peaks)


@pytest.mark.monte_carlo
def test_the_checks_show_what_a_fit_without_habits_misses(fit):
    with pytest.warns(pybcdm.DataWarning, match="cluster"):
        plain = pybcdm.fit(fit.trials, "hcdm", method="mcmc", seed=mc.seed())
    for name in ("ratings", "session"):
        with_habits, without = (getattr(each.check(), name)() for each in (fit, plain))
        np.testing.assert_array_equal(with_habits["observed"], without["observed"])
        inside, blind = (each.eval("lower <= observed <= upper").sum() for each in (with_habits, without))
        assert inside >= mc.fewest(len(without), 0.94) > blind
    assert fit.loo().summary()["gain"][0] > 0 > plain.loo().summary()["gain"][0]


@pytest.mark.monte_carlo
def test_the_fit_is_saved_whole_and_simulates_its_own_people(fit, tmp_path):
    fit.save(tmp_path / "fit")
    again = pybcdm.load(tmp_path / "fit")
    assert (again.habits, again.prior, again.finding) == (fit.habits, fit.prior, fit.finding)
    np.testing.assert_array_equal(again.log_likelihood(), fit.log_likelihood())
    simulated = pybcdm.simulate("hcdm", fit.draws().query("draw <= 2"), 1000, seed=mc.seed(), **OPTIONS)
    assert sorted(simulated["order"]) == sorted([*range(1, 2001)] * 2)
    # The two posterior draws each stray from the data as far as a fresh study would.
    size = mc.joint_size(len(simulated), 2 * len(fit.trials))
    mc.assert_shares(
        (simulated["rating"] % 10 == 0).mean(), (fit.trials.rating % 10 == 0).mean(), size, within=0.06
    )


@pytest.mark.monte_carlo
def test_practice_is_the_share_saved_when_the_trial_number_doubles():
    trials = pybcdm.simulate(
        "hcdm", TYPICAL["hcdm"] | {"practice": 0.2}, 60_000, practice=True, seed=mc.seed()
    )
    line = stats.linregress(np.log2(trials["order"] / 30_000), np.log(trials["rt"]))
    mc.assert_close(line.slope, np.log(0.8), line.stderr, within=0.005)
    plain = np.log(pybcdm.simulate("hcdm", TYPICAL["hcdm"], 60_000, mc.seed(2))["rt"])
    mc.assert_close(line.intercept, plain.mean(), np.hypot(line.intercept_stderr, plain.sem()), within=0.01)


@pytest.mark.monte_carlo
def test_someone_who_only_clicks_the_ends_points_towards_them():
    frame = typical_frame(people=["one"])
    with pytest.warns(pybcdm.DataWarning, match="direction rests on the prior"):
        fit = pybcdm.fit(
            load(frame.assign(rating=100 * (frame["condition"] == "y"))),
            "hcdm",
            method="mcmc",
            anchors="auto",
            seed=mc.seed(),
        )
    # Over seeds they are 11 and 89, with an SD of 0.85.
    np.testing.assert_allclose(means(fit)["location"], [10, 90], atol=5)


@pytest.mark.monte_carlo
def test_habits_that_people_lack_cost_them_little():
    trials = load(typical_frame(people=range(6), conditions="wxyz", trials=45))
    plain, anchored = (
        pybcdm.fit(trials, "hcdm", method="mcmc", anchors=each, seed=mc.seed())
        for each in (None, (0, 50, 100))
    )
    # A person's cost is 0.63 on average, with an SD of 0.3.
    assert pybcdm.compare_loo(plain, anchored)["difference"].mean() < 0.63 + mc.critical() * 0.3 / np.sqrt(6)


@pytest.mark.monte_carlo
@pytest.mark.parametrize("model", ["hcdm", "bddm"])
def test_a_fit_without_anchors_warns_once_when_a_tenth_cluster(model):
    changes, warned = {"rho": 0.45, "h": 0.4} if model == "bddm" else {}, np.zeros((5, 2), int)
    for study, counts in enumerate(warned):
        frame = typical_frame(model, people=range(20 * study, 20 * (study + 1)), trials=80, **changes)
        for person in range(2):
            frame.loc[(frame["participant"] % 20 == person) & (frame.index % 5 == 0), "rating"] = 50
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always")
                pybcdm.fit(load(frame), model, 100, mc.seed())
            counts[person] = sum("cluster" in str(each.message) for each in caught)
    with_one, with_two = warned.sum(axis=0)
    # In up to one study of 20, a second person seems to cluster by chance.
    assert warned.max() == 1 and with_one <= mc.most(5, 0.05) and with_two >= mc.fewest(5, 0.99)


@pytest.mark.monte_carlo
def test_an_estimate_that_the_prior_cuts_off_is_marked_and_the_wide_prior_frees_it():
    trials = load(typical_frame(people=["one"], trials=500, a=14.0, l=8.0, z2=0.0))
    usual, wide = (
        pybcdm.fit(trials, "hcdm", method="mcmc", priors=each, seed=mc.seed()) for each in (None, "wide")
    )
    marks = usual.summary().groupby("parameter")["bound"].first()
    assert marks[["a", "phi", "z2"]].tolist() == ["at least", "", ""]
    assert "a at its upper bound" in usual.diagnostics()["reasons"][0] and "'wide'" in repr(usual)
    assert (wide.summary()["bound"] == "").all() and not wide.diagnostics()["at_bound"][0]
    caution = wide.columns()["a"][0]
    # The true z2 is at an end of its range, and the estimate of a is 1.4 too low on average over seeds.
    mc.assert_close(caution.mean(), 14, caution.std(), within=7, bias=1.5)
    assert caution.mean() > usual.prior.bounds("a")[1]


@pytest.mark.monte_carlo
def test_validation_draws_habits_from_their_priors():
    options = {"anchors": [50], "rounding": 10, "practice": True, "priors": "wide"}
    table = pybcdm.validate(
        "hcdm", conditions=1, trials=150, people=8, method="mcmc", seed=mc.seed(), **options
    ).summary()
    table = table.set_index("parameter")
    assert {"anchor_50", "width_50", "round_10"} <= set(table.index)
    assert table["r"]["practice"] > mc.lowest_correlation(0.995, 8)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"practice": True}, "needs the order of the trials"),
        ({"practice": "yes"}, "must be true or false"),
        ({"rounding": 1}, r"units from 2 \(two scale points\) to 50"),
        ({"anchors": "automatic"}, "or 'auto'"),
        ({"anchors": "auto", "method": "amortized"}, "need `method` 'mcmc'"),
        ({"priors": "wider"}, "must be 'wide'"),
        ({"priors": {"a": (1, 20)}}, "add `wide` True"),
        ({"priors": {"wide": True, "a": (1, 40)}}, "within 0.3 to 30"),
        ({"priors": {"wide": True, "z2": 0.8}}, "must be able to stay below"),
        ({"priors": "wide", "networks": STORED / "bundle_v1"}, "no wide likelihood"),
    ],
)
def test_mistakes_are_named(small_study, options, message):
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.fit(small_study, "hcdm", **{"method": "mcmc"} | options)
