from dataclasses import replace

import arviz
import numpy as np
import pytest

import pybcdm
from pybcdm.checks.draws import Draws
from pybcdm.checks.loo import leave_one_out
from pybcdm.checks.predictive import predictive_check
from pybcdm.sampling.convergence import ess
from tests import monte_carlo as mc
from tests.support import load, typical_frame


@pytest.mark.monte_carlo
def test_loo_equals_arviz(mcmc_fit):
    data = mcmc_fit.to_arviz()
    expected, loo = arviz.loo(data, pointwise=True), mcmc_fit.loo()
    # ArviZ smooths one length of tail for all trials, which moves an elpd by less than its Monte Carlo error.
    inverse, error = mc.chain_mean(np.exp(-mcmc_fit.log_likelihood().T).reshape(-1, 4, 250))
    gaps = np.abs(loo.elpd - expected.loo_i.values)
    assert np.median(gaps) < 5e-4 and (gaps < 5e-3 + error / inverse).all()
    assert loo.summary()["p_loo"].sum() == pytest.approx(expected.p_loo, abs=gaps.sum() + 1e-3)
    assert data.posterior["l"].dims == ("chain", "draw", "participant", "condition")
    assert data.posterior["a"].shape == (4, 250, 2)
    own = mcmc_fit.draws().query("participant == 'bo' and condition == 'x'")["l"]
    np.testing.assert_array_equal(
        data.posterior["l"].sel(participant="bo", condition="x").values.ravel(), own
    )


@pytest.mark.monte_carlo
def test_each_trials_k_allows_for_the_dependence_of_its_draws(mcmc_fit):
    sticky = replace(mcmc_fit, values=mcmc_fit.values[:, np.arange(1000) // 4 * 4])
    sticky.values[...] += mc.rng().normal(0, 1e-5, sticky.values.shape)
    pointwise, k = sticky.log_likelihood().T.astype(float), sticky.loo().pareto_k
    efficiency = ess(np.exp(pointwise).reshape(-1, 4, 250)) / 1000
    # Rounding may tip a tail's length to the next whole number.
    expected = [
        [arviz.psislw(-each, reff=own * nudge)[1] for each, own in zip(pointwise, efficiency, strict=True)]
        for nudge in (0.999, 1.001)
    ]
    gaps = np.abs(k - expected).min(axis=0)
    # So may a tie in single precision, for a rare trial.
    assert (gaps > 1e-3).sum() <= mc.most(len(k), 0.01) and gaps.max() < 0.1
    assert np.abs(k - arviz.psislw(-pointwise)[1]).max() > 0.15


@pytest.mark.monte_carlo
def test_fewer_draws_lower_the_threshold_for_k():
    """About three trials a person have a k between the two thresholds."""
    loo = pybcdm.fit(load(typical_frame(people=range(8))), "hcdm", 100, method="mcmc", seed=mc.seed()).loo()
    assert loo.k_threshold == 0.5 and "over 0.50" in repr(loo)
    assert loo.summary()["unreliable"].sum() == (loo.pareto_k > 0.5).sum() > (loo.pareto_k > 0.7).sum()


def test_the_checks_need_only_trials_and_draws(mcmc_fit):
    class Other(Draws):
        trials, prior, values = mcmc_fit.trials, mcmc_fit.prior, mcmc_fit.values
        seed, likelihood, chains = mcmc_fit.seed, mcmc_fit.likelihood, 4

    np.testing.assert_array_equal(leave_one_out(Other()).elpd, mcmc_fit.loo().elpd)
    assert predictive_check(Other(), 100).summary().equals(mcmc_fit.check().summary())


@pytest.mark.monte_carlo
def test_loo_predicts_a_trial_as_a_fit_without_it_does():
    trials, options = load(typical_frame(people=["ann"])), {"draws": 6000, "method": "mcmc"}
    fit = pybcdm.fit(trials, "hcdm", seed=mc.seed(), **options)
    loo = fit.loo()
    # A trial that sways the fit enough to show, and not so much that its weights have no variance.
    left_out = np.abs(np.log(loo.p_loo / 0.1)).argmin()
    refit = pybcdm.fit(load(trials.to_frame().drop(index=left_out)), "hcdm", seed=mc.seed(2), **options)
    # The refit averages the trial's likelihood, and LOO its reciprocal. A log's error is the relative one.
    logs = [fit.scorer(0).pointwise(refit.person_values(0))[:, left_out], -fit.log_likelihood()[:, left_out]]
    means, errors = mc.chain_mean(np.exp(logs).reshape(2, 4, -1))
    mc.assert_close(loo.elpd[left_out], np.log(means[0]), np.hypot(*errors / means), within=0.07)


def test_log_likelihood_runs_over_the_trials_in_order(mcmc_fit):
    whole = mcmc_fit.log_likelihood()
    assert whole.shape == (1000, 160)
    np.testing.assert_array_equal(mcmc_fit.log_likelihood("bo"), whole[:, 80:])
    with pytest.raises(pybcdm.InputError, match="no `participant` 'cy'"):
        mcmc_fit.log_likelihood("cy")


@pytest.mark.monte_carlo
def test_loo_prefers_the_model_that_gave_the_data():
    """The difference is about seven standard errors, and a preference takes two."""
    trials = load(typical_frame("bddm", ["one"], trials=900, h=0.5, rho=0.03))
    hcdm, bddm = (pybcdm.fit(trials, model, method="auto", seed=mc.seed()) for model in ("hcdm", "bddm"))
    row = pybcdm.compare_loo(hcdm, bddm).iloc[0]
    assert row["preferred"] == "second"
    assert row["difference"] == pytest.approx(row["elpd_first"] - row["elpd_second"])


def test_loo_of_amortized_draws_warns(small_study):
    with pytest.warns(pybcdm.DataWarning, match="'auto' or 'mcmc'"):
        pybcdm.fit(small_study, "hcdm", 100).loo()
