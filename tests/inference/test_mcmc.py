import re

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri, softmax

import pybcdm
from tests.support import TYPICAL, load, means, typical_frame


def test_draws_match_the_posterior_on_a_grid():
    fixed = {name: TYPICAL["hcdm"][name] for name in ("phi", "z1", "z2", "ter")} | {"p_guess": 0.05}
    trials = load(typical_frame(people=["one"], conditions=["x"], trials=8))
    fit = pybcdm.fit(trials, "hcdm", 4000, method="mcmc", priors=fixed)
    levels = ndtri((np.arange(150) + 0.5) / 150)
    grid = fit.prior.to_natural(np.stack(np.meshgrid(levels, levels), axis=-1).reshape(-1, 1, 2))
    weights, values = softmax(fit.scorer(0).log_density(grid)), fit.prior.model.columns(grid[:, 0])
    for name in ("l", "a"):
        mean = weights @ values[name]
        sd = np.sqrt(weights @ (values[name] - mean) ** 2)
        assert fit.columns()[name].mean() == pytest.approx(mean, abs=0.1 * sd)
        assert fit.columns()[name].std() == pytest.approx(sd, rel=0.1)
    assert (fit.draws()["ter"] == np.float32(0.5)).all()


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
    trials = load(typical_frame("bddm", ["one"], ["x"], 3, mu=0.7, h=0.6))
    priors = {"a": 2.5, "rho": 0.15, "ter": 0.5} | options
    if isinstance(options.get("kappa"), dict):
        priors["mu"] = {"by_condition": False}
    fit = pybcdm.fit(trials, "bddm", 16_000, method="mcmc", priors=priors)
    values = fit.prior.sample(np.ones(60_000, int), np.random.default_rng(0))
    weights, sampled = softmax(fit.scorer(0).log_density(values[:, None])), fit.values[0].astype(float)
    for column in map(fit.prior.model.names.index, fit.prior.free):
        cuts = np.quantile(sampled[:, column], levels := [0.05, 0.25, 0.5, 0.75, 0.95])
        np.testing.assert_allclose(weights @ (values[:, [column]] < cuts), levels, atol=0.04)


def test_separate_peaks_get_their_shares_and_are_named():
    """Ratings at both ends: the drift points to one of them, and the other's are guesses. The sides are alike."""
    frame = typical_frame(people=["torn", "plain"], conditions=["x"], phi=0.25, l=6.0, z1=0.0)
    frame.loc[20:39, "rt"], frame.loc[20:39, "rating"] = (
        frame["rt"][:20].to_numpy(),
        100 - frame["rating"][:20].to_numpy(),
    )
    priors = {"z1": 0, "z2": 0.2, "a": 3, "l": 6, "ter": 0.5, "p_guess": 0.5}
    with pytest.warns(pybcdm.DataWarning, match=r"separate peaks for 1 participant \('torn'\)"):
        fit = pybcdm.fit(load(frame), "hcdm", 4000, method="mcmc", priors=priors)
    table, torn = fit.diagnostics().set_index("participant"), list(fit.trials.participants).index("torn")
    grid = fit.prior.to_natural(ndtri((np.arange(4000) + 0.5) / 4000).reshape(-1, 1, 1))
    low_side = softmax(fit.scorer(torn).log_density(grid))[:2000].sum()
    assert 0.1 < low_side < 0.9
    assert (fit.columns()["phi"][torn] < np.pi / 2).mean() == pytest.approx(low_side, abs=0.05)
    assert table.loc["torn", "peak_share"] == pytest.approx(min(low_side, 1 - low_side), abs=0.05)
    assert re.search(r"separate peaks \((phi|location) in condition 'x'", table.loc["torn", "reasons"])
    assert not table.loc["plain", "separate_peaks"] and not table["unconverged"].any()


def test_mcmc_agrees_with_the_amortized_fit_on_data_from_the_model(small_fit, mcmc_fit):
    amortized, sampled, diagnostics = small_fit.summary(), mcmc_fit.summary(), mcmc_fit.diagnostics()
    assert ((amortized["mean"] - sampled["mean"]).abs() < 0.8 * sampled["sd"]).all()
    assert (diagnostics["r_hat"] < 1.05).all() and (diagnostics["ess"] > 200).all()
    assert set(diagnostics["method"]) == {"mcmc"}


def test_chains_do_not_depend_on_the_batch(mcmc_fit):
    alone = pybcdm.fit(load(typical_frame(people=["bo"])), "hcdm", method="mcmc")
    np.testing.assert_array_equal(alone.values, mcmc_fit.values[2:])


@pytest.mark.parametrize(("ter", "prior"), [(0.03, (0, 1)), (4.0, (2, 6))])
def test_non_decision_times_beyond_the_amortized_prior(ter, prior):
    frame = typical_frame(people=["one"], trials=200, ter=ter, a=1.5)
    fit = pybcdm.fit(load(frame), "hcdm", method="mcmc", priors={"ter": prior})
    assert means(fit)["ter"][0] == pytest.approx(ter, abs=0.03)


def test_every_trial_is_used_however_small_or_large_the_cell():
    fit = pybcdm.fit(load(typical_frame(people=["one"], trials=[1, 1300])), "hcdm", method="mcmc")
    assert fit.layout.design.counts.tolist() == [1, 1300]
    sds = fit.columns()["phi"].std(axis=1)
    assert sds[0] > 10 * sds[1]


def test_anchors_are_recovered_and_remove_the_bias():
    shares = {"anchor_0": 0.25, "anchor_50": 0.1, "anchor_100": 0.0, "anchor_exact": 0.5}
    trials = load(typical_frame(people=["one"], conditions=["x"], trials=600, anchors=(0, 50, 100), **shares))
    with_anchors, without = (
        pybcdm.fit(trials, "hcdm", method="mcmc", anchors=a) for a in ((0, 50, 100), None)
    )
    found = means(with_anchors).iloc[0]
    np.testing.assert_allclose(found[list(shares)[:3]], list(shares.values())[:3], atol=0.05)
    assert abs(found["phi"] - 1.2) < 0.1 < abs(means(without)["phi"][0] - 1.2)
    assert with_anchors.check().summary()["gof_rating"][0] < 0.5 * without.check().summary()["gof_rating"][0]
    assert without.diagnostics()["clusters"][0] and not with_anchors.diagnostics()["clusters"][0]
    assert pybcdm.compare_loo(with_anchors, without)["preferred"][0] == "first"


@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_auto_keeps_what_the_likelihood_vouches_for():
    odd = typical_frame(people=["odd"])
    parts = [
        typical_frame(people=list("abcd")),
        odd.assign(rating=np.resize([0, 50, 100], len(odd)), rt=3 + odd["rt"] / 20),
        typical_frame(people=["short"], trials=3),
    ]
    trials = load(pd.concat(parts))
    auto, amortized = (pybcdm.fit(trials, "hcdm", method=method) for method in ("auto", "amortized"))
    table = auto.diagnostics().set_index("participant")
    assert table.loc[["odd", "short"], "method"].tolist() == ["mcmc", "mcmc"]
    kept = table.index[table["method"] == "amortized"]
    assert len(kept) >= 3 and (table.loc[kept, "pareto_k"] <= 0.7).all()
    one, other = (
        fit.draws().query("participant in @kept", local_dict={"kept": kept}) for fit in (auto, amortized)
    )
    np.testing.assert_array_equal(one["a"], other["a"])
