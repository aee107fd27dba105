import arviz
import numpy as np
import pytest
from scipy.special import logsumexp

import pybcdm
from pybcdm.inference.likelihood.network import Scorer
from tests.support import load, typical_frame


def test_loo_equals_arviz(mcmc_fit):
    data = mcmc_fit.to_arviz()
    expected, loo = arviz.loo(data, pointwise=True, reff=1.0), mcmc_fit.loo()
    np.testing.assert_allclose(loo.elpd, expected.loo_i, atol=2e-3)
    assert loo.summary()["p_loo"].sum() == pytest.approx(expected.p_loo, abs=0.05)
    assert data.posterior["l"].dims == ("chain", "draw", "participant", "condition")
    assert data.posterior["a"].shape == (4, 250, 2)
    own = mcmc_fit.draws().query("participant == 'bo' and condition == 'x'")["l"]
    np.testing.assert_array_equal(
        data.posterior["l"].sel(participant="bo", condition="x").values.ravel(), own
    )


def test_loo_predicts_a_trial_as_a_fit_without_it_does(mcmc_fit):
    frame, left_out = mcmc_fit.trials.to_frame().query("participant == 'ann'"), 37
    refit = pybcdm.fit(load(frame.drop(index=left_out)), "hcdm", method="mcmc")
    scorer = Scorer(refit.likelihood, refit.prior.model, refit.anchors, mcmc_fit.layout.responses)
    pointwise = scorer.pointwise(refit.values[0], np.zeros(1000, np.int64)).reshape(1000, -1)[:, left_out]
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
