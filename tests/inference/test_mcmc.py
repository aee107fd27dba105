import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri, softmax

import pybcdm
from pybcdm.inference.notes import fit_notes
from tests import monte_carlo as mc
from tests.support import TYPICAL, load, means, typical_frame


@pytest.mark.monte_carlo
def test_draws_match_the_posterior_on_a_grid():
    fixed = {name: TYPICAL["hcdm"][name] for name in ("phi", "z1", "z2", "ter")} | {"p_guess": 0.05}
    trials = load(typical_frame(people=["one"], conditions=["x"], trials=8))
    fit = pybcdm.fit(trials, "hcdm", 16_000, method="mcmc", priors=fixed, seed=mc.seed())
    levels = ndtri((np.arange(150) + 0.5) / 150)
    grid = fit.prior.to_natural(np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 1, 2))
    weights, values = softmax(fit.scorer(0).log_density(grid)), fit.prior.model.columns(grid[:, 0])
    for name in ("l", "a"):
        mean = weights @ values[name]
        sd = np.sqrt(weights @ (values[name] - mean) ** 2)
        scores = (fit.columns()[name].reshape(4, -1) - mean) / sd
        moments, errors = mc.chain_mean([scores, scores**2])
        mc.assert_close(moments, [0, 1], errors, within=[0.1, 0.2])
    assert (fit.draws()["ter"] == np.float32(0.5)).all()


@pytest.mark.monte_carlo
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"mu": (0.6, 0.8), "kappa": (3, 12)},
        {"kappa": {"range": (7, 20), "by_condition": False}},
        {"mu": {"by_condition": False}},
        {"mu": 0.3},
    ],
)
@pytest.mark.filterwarnings("ignore:The posterior has separate peaks")
def test_the_bddms_coordinates_leave_its_posterior_as_it_is(options):
    """Three trials leave much of the prior, whose draws are weighed here without any of the sampler's code."""
    # Simulated trials would now and then leave too little of it.
    trials = load(
        pd.DataFrame({"participant": "one", "condition": "x", "rating": [58, 70, 81], "rt": [2.9, 1.6, 2.2]})
    )
    priors = {"a": 2.5, "rho": 0.15, "ter": 0.5} | options
    if isinstance(options.get("kappa"), dict):
        priors["mu"] = {"by_condition": False}
    fit = pybcdm.fit(trials, "bddm", 40_000, method="mcmc", priors=priors, seed=mc.seed())
    values = fit.prior.sample(np.ones(300_000, int), mc.rng())
    weights = softmax(fit.scorer(0).log_density(values[:, None]))
    columns = [fit.prior.model.names.index(name) for name in fit.prior.free]
    sampled, levels = fit.values[0][:, columns].T.astype(float), np.array([0.05, 0.25, 0.5, 0.75, 0.95])
    cuts = np.quantile(sampled, levels, axis=1)[..., None]
    shares, weighed_size = mc.weighted_share(weights, cuts > values[:, columns].T)
    sampled_size = mc.chain_size((sampled < cuts).reshape(len(levels), len(columns), 4, -1))
    mc.assert_shares(shares, levels[:, None], mc.joint_size(weighed_size, sampled_size), within=0.05)


@pytest.mark.monte_carlo
def test_separate_peaks_get_their_shares_and_are_named():
    """Ratings at both ends: the drift points to one of them, and the other's are guesses. The sides are alike."""
    frame = typical_frame(people=["torn", "plain"], conditions=["x"], phi=0.25, l=6.0, z1=0.0)
    frame.loc[20:39, "rt"], frame.loc[20:39, "rating"] = (
        frame["rt"][:20].to_numpy(),
        100 - frame["rating"][:20].to_numpy(),
    )
    priors = {"z1": 0, "z2": 0.2, "a": 3, "l": 6, "ter": 0.5, "p_guess": 0.5}
    with pytest.warns(pybcdm.DataWarning, match=r"separate peaks for 1 participant \('torn'\)"):
        fit = pybcdm.fit(load(frame), "hcdm", 10_000, method="mcmc", priors=priors, seed=mc.seed())
    table, torn = fit.diagnostics().set_index("participant"), list(fit.trials.participants).index("torn")
    grid = fit.prior.to_natural(ndtri((np.arange(4000) + 0.5) / 4000).reshape(-1, 1, 1))
    low_side = softmax(fit.scorer(torn).log_density(grid))[:2000].sum()
    assert 0.1 < low_side < 0.9
    is_low = fit.columns()["phi"][torn].reshape(4, -1) < np.pi / 2
    mc.assert_shares(is_low.mean(), low_side, mc.chain_size(is_low), within=0.05)
    # The valley is placed to within a hundredth of the draws.
    assert table.loc["torn", "peak_share"] == pytest.approx(min(is_low.mean(), 1 - is_low.mean()), abs=0.011)
    assert re.search(r"separate peaks \((phi|location) in condition 'x'", table.loc["torn", "reasons"])
    assert not table.loc["plain", "separate_peaks"] and not table["unconverged"].any()


@pytest.mark.monte_carlo
def test_mcmc_agrees_with_the_amortized_fit_on_data_from_the_model(small_fit, mcmc_fit):
    amortized, sampled, diagnostics = small_fit.summary(), mcmc_fit.summary(), mcmc_fit.diagnostics()
    gaps = (amortized["mean"] - sampled["mean"]).abs() / sampled["sd"]
    # Over seeds, their root mean square is 0.13 with an SD of 0.03, and the largest 0.3 with an SD of 0.09.
    assert np.sqrt((gaps**2).mean()) < 0.35 and gaps.max() < 1
    assert (diagnostics["r_hat"] < 1.05).all() and (diagnostics["ess"] > 200).all()
    assert set(diagnostics["method"]) == {"mcmc"}


def test_chains_do_not_depend_on_the_batch(mcmc_fit):
    alone = pybcdm.fit(load(typical_frame(people=["bo"])), "hcdm", method="mcmc", seed=mc.seed())
    np.testing.assert_array_equal(alone.values, mcmc_fit.values[2:])


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("ter", "prior"), [(0.03, (0, 1)), (4.0, (2, 6))])
def test_non_decision_times_beyond_the_amortized_prior(ter, prior):
    frame = typical_frame(people=["one"], trials=1200, ter=ter, a=1.5)
    fit = pybcdm.fit(load(frame), "hcdm", method="mcmc", priors={"ter": prior}, seed=mc.seed())
    draws = fit.columns()["ter"][0]
    mc.assert_close(draws.mean(), ter, draws.std(), within=0.05)


@pytest.mark.monte_carlo
def test_every_trial_is_used_however_small_or_large_the_cell():
    fit = pybcdm.fit(
        load(typical_frame(people=["one"], trials=[1, 1300])), "hcdm", method="mcmc", seed=mc.seed()
    )
    assert fit.layout.design.counts.tolist() == [1, 1300]
    sds = fit.columns()["phi"].std(axis=1)
    # The ratio is about the root of that of the counts, 36.
    assert sds[0] > 10 * sds[1]


@pytest.mark.monte_carlo
def test_anchors_are_recovered_and_remove_the_bias():
    shares = {"anchor_0": 0.25, "anchor_50": 0.1, "anchor_100": 0.0, "anchor_exact": 0.5}
    trials = load(
        typical_frame(people=["one"], conditions=["x"], trials=2000, anchors=(0, 50, 100), **shares)
    )
    with_anchors, without = (
        pybcdm.fit(trials, "hcdm", method="mcmc", anchors=a, seed=mc.seed()) for a in ((0, 50, 100), None)
    )
    found = with_anchors.summary().set_index("parameter").loc[[*list(shares)[:3], "phi"]]
    mc.assert_close(
        found["mean"], [*list(shares.values())[:3], 1.2], found["sd"], within=[0.07, 0.08, 0.05, 0.1]
    )
    assert abs(means(without)["phi"][0] - 1.2) > 0.1
    assert with_anchors.check().summary()["gof_rating"][0] < 0.5 * without.check().summary()["gof_rating"][0]
    assert without.diagnostics()["clusters"][0] and not with_anchors.diagnostics()["clusters"][0]
    assert pybcdm.compare_loo(with_anchors, without)["preferred"][0] == "first"


@pytest.mark.monte_carlo
@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_auto_keeps_what_the_likelihood_vouches_for():
    odd = typical_frame(people=["odd"])
    parts = [
        typical_frame(people=list("abcdefghijklmnop")),
        odd.assign(rating=np.resize([0, 50, 100], len(odd)), rt=3 + odd["rt"] / 20),
        typical_frame(people=["short"], trials=3),
    ]
    trials = load(pd.concat(parts))
    auto, amortized = (
        pybcdm.fit(trials, "hcdm", method=method, seed=mc.seed()) for method in ("auto", "amortized")
    )
    table = auto.diagnostics().set_index("participant")
    assert table.loc[["odd", "short"], "method"].tolist() == ["mcmc", "mcmc"]
    kept = table.index[table["method"] == "amortized"]
    assert len(kept) >= mc.fewest(16, 0.94) and (table.loc[kept, "pareto_k"] <= 0.7).all()
    one, other = (
        fit.draws().query("participant in @kept", local_dict={"kept": kept}) for fit in (auto, amortized)
    )
    np.testing.assert_array_equal(one["a"], other["a"])


def test_a_person_whose_trajectories_often_diverge_is_flagged_and_named(mcmc_fit):
    assert (mcmc_fit.diagnostics()["divergent_share"] < 0.05).all()
    shares = np.zeros(len(mcmc_fit.trials.participants))
    shares[0] = 0.2
    fit = replace(mcmc_fit, sampling=mcmc_fit.sampling | {"divergent": shares})
    table = fit.diagnostics()
    assert table["divergences"].tolist() == (shares > 0).tolist() and "diverged (20%)" in table["reasons"][0]
    assert any(f"diverged for 1 participant ('{table['participant'][0]}')" in note for note in fit_notes(fit))
