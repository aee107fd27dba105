import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri, softmax

import pybcdm
from pybcdm.inference.likelihood.hamiltonian import Chains
from pybcdm.inference.likelihood.target import Space, Target
from tests.support import TYPICAL, load, means, typical_frame


def test_chains_find_a_stretched_normal_from_a_poor_start():
    rng = np.random.default_rng(0)
    root = np.linalg.qr(rng.normal(size=(6, 6)))[0] * np.geomspace(0.02, 3, 6)
    precision = np.linalg.inv(root @ root.T)

    def target(position):
        gradient = -(position - 1) @ precision
        return 0.5 * (gradient * (position - 1)).sum(axis=-1), gradient

    chains = Chains(target, rng.normal(size=(1, 4, 6)), 0.1 * np.eye(6)[None], 6, [rng])
    chains.warm_up((20, 30, 40, 15))
    whitened = np.linalg.solve(root, (chains.sample(1500).reshape(-1, 6) - 1).T)
    np.testing.assert_allclose(whitened.mean(axis=1), 0, atol=0.08)
    np.testing.assert_allclose(np.cov(whitened), np.eye(6), atol=0.12)


def test_draws_match_the_posterior_on_a_grid():
    fixed = {name: TYPICAL["hcdm"][name] for name in ("phi", "z1", "z2", "ter")} | {"p_guess": 0.05}
    trials = load(typical_frame(people=["one"], conditions=["x"], trials=8))
    fit = pybcdm.fit(trials, "hcdm", 4000, method="mcmc", priors=fixed)
    space, levels = Space(fit.prior, fit.anchors), ndtri((np.arange(150) + 0.5) / 150)
    grid = np.stack(np.meshgrid(levels, levels), axis=-1).reshape(1, -1, 2)
    log_likelihood = Target(fit.likelihood, space, fit.layout.responses)(grid)[0] + 0.5 * (grid**2).sum(
        axis=-1
    )
    weights, values = softmax(log_likelihood[0]), fit.prior.model.columns(space.to_natural(grid[0], 1)[:, 0])
    for name in ("l", "a"):
        mean = weights @ values[name]
        sd = np.sqrt(weights @ (values[name] - mean) ** 2)
        assert fit.columns()[name].mean() == pytest.approx(mean, abs=0.1 * sd)
        assert fit.columns()[name].std() == pytest.approx(sd, rel=0.1)
    assert (fit.draws()["ter"] == np.float32(0.5)).all()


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
