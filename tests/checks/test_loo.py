from dataclasses import replace

import arviz
import numpy as np
import pytest
from scipy.special import logsumexp

import pybcdm
from pybcdm.checks.draws import Draws
from pybcdm.checks.loo import leave_one_out
from pybcdm.checks.predictive import predictive_check
from tests.support import load, typical_frame


def test_loo_equals_arviz(mcmc_fit):
    data = mcmc_fit.to_arviz()
    expected, loo = arviz.loo(data, pointwise=True), mcmc_fit.loo()
    np.testing.assert_allclose(loo.elpd, expected.loo_i, atol=5e-3)
    assert loo.summary()["p_loo"].sum() == pytest.approx(expected.p_loo, abs=0.05)
    assert data.posterior["l"].dims == ("chain", "draw", "participant", "condition")
    assert data.posterior["a"].shape == (4, 250, 2)
    own = mcmc_fit.draws().query("participant == 'bo' and condition == 'x'")["l"]
    np.testing.assert_array_equal(
        data.posterior["l"].sel(participant="bo", condition="x").values.ravel(), own
    )


def test_each_trials_k_allows_for_the_dependence_of_its_draws(mcmc_fit):
    sticky = replace(mcmc_fit, values=mcmc_fit.values[:, np.arange(1000) // 4 * 4])
    sticky.values[...] += np.random.default_rng(0).normal(0, 1e-5, sticky.values.shape)
    pointwise, k = sticky.log_likelihood().T.astype(float), sticky.loo().pareto_k
    efficiency = [
        arviz.ess(np.exp(each).reshape(4, -1), method="identity", relative=True) for each in pointwise
    ]
    expected = [arviz.psislw(-each, reff=own)[1] for each, own in zip(pointwise, efficiency, strict=True)]
    np.testing.assert_allclose(k, expected, atol=0.02)
    assert np.abs(k - arviz.psislw(-pointwise)[1]).max() > 0.15


def test_fewer_draws_lower_the_threshold_for_k(small_study):
    loo = pybcdm.fit(small_study, "hcdm", 100, method="mcmc").loo()
    assert loo.k_threshold == 0.5 and "over 0.50" in repr(loo)
    assert loo.summary()["unreliable"].sum() == (loo.pareto_k > 0.5).sum() > (loo.pareto_k > 0.7).sum()


def test_the_checks_need_only_trials_and_draws(mcmc_fit):
    class Other(Draws):
        trials, prior, values = mcmc_fit.trials, mcmc_fit.prior, mcmc_fit.values
        seed, likelihood, chains = mcmc_fit.seed, mcmc_fit.likelihood, 4

    np.testing.assert_array_equal(leave_one_out(Other()).elpd, mcmc_fit.loo().elpd)
    assert predictive_check(Other(), 100).summary().equals(mcmc_fit.check().summary())


def test_loo_predicts_a_trial_as_a_fit_without_it_does(mcmc_fit):
    frame, left_out = mcmc_fit.trials.to_frame().query("participant == 'ann'"), 37
    refit = pybcdm.fit(load(frame.drop(index=left_out)), "hcdm", method="mcmc")
    pointwise = mcmc_fit.scorer(0).pointwise(refit.person_values(0))[:, left_out]
    assert mcmc_fit.loo().elpd[left_out] == pytest.approx(logsumexp(pointwise) - np.log(1000), abs=0.08)


def test_log_likelihood_runs_over_the_trials_in_order(mcmc_fit):
    whole = mcmc_fit.log_likelihood()
    assert whole.shape == (1000, 160)
    np.testing.assert_array_equal(mcmc_fit.log_likelihood("bo"), whole[:, 80:])
    with pytest.raises(pybcdm.InputError, match="no `participant` 'cy'"):
        mcmc_fit.log_likelihood("cy")


def test_loo_prefers_the_model_that_gave_the_data():
    trials = load(typical_frame("bddm", ["one"], trials=300, h=0.5, rho=0.03))
    hcdm, bddm = (pybcdm.fit(trials, model, method="auto") for model in ("hcdm", "bddm"))
    row = pybcdm.compare_loo(hcdm, bddm).iloc[0]
    assert row["preferred"] == "second"
    assert row["difference"] == pytest.approx(row["elpd_first"] - row["elpd_second"])


def test_loo_of_amortized_draws_warns(small_study):
    with pytest.warns(pybcdm.DataWarning, match="'auto' or 'mcmc'"):
        pybcdm.fit(small_study, "hcdm", 100).loo()
