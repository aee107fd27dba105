"""What a release stored opens whole, and gives the numbers that it gave then."""

import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests.support import STORED


def assert_as_stored(table, name, **tolerance):
    expected = pd.read_csv(STORED / name)
    pd.testing.assert_frame_equal(table[list(expected)], expected, check_dtype=False, **tolerance)


@pytest.fixture(scope="module")
def anchored():
    return pybcdm.load(STORED / "anchored_v1.bcdm")


def test_results_of_version_one():
    fit = pybcdm.load(STORED / "fit_v1.bcdm")
    assert_as_stored(fit.summary(), "fit_v1_summary.csv", rtol=1e-4)
    assert fit.diagnostics()["method"].tolist() == ["mcmc"]
    assert np.isfinite(fit.loo().elpd).all()
    assert pybcdm.load(STORED / "comparison_v1.bcdm").summary()["participant"].tolist() == ["ann"]


def test_a_fit_of_version_one_keeps_its_anchors_priors_and_exclusions(anchored):
    assert_as_stored(anchored.summary(), "anchored_v1_summary.csv", rtol=1e-4)
    assert anchored.anchors.places == (0, 50, 100)
    assert (anchored.prior.fixed, anchored.prior.bounds("ter")) == ({"rho": 0.15}, (0, 1))
    assert "a" not in anchored.shared and anchored.prior.mean_guess_share == 0.1
    assert len(anchored.trials.exclusions()) == 1
    assert not anchored.diagnostics()["flagged"].any()


def test_a_fit_of_version_one_keeps_its_density_and_its_predictions(anchored):
    expected, loo = pd.read_csv(STORED / "anchored_v1_loo.csv"), anchored.loo()
    np.testing.assert_allclose(anchored.log_likelihood()[0], expected["log_likelihood"], atol=1e-3)
    # The smoothing of version 1 took the draws for independent, which gave its tails another length.
    np.testing.assert_allclose(loo.elpd, expected["elpd"], atol=0.05)
    assert loo.elpd.sum() == pytest.approx(expected["elpd"].sum(), abs=0.2)
    # Rounding tips ties in the BDDM's noise basis, so another processor may simulate other replicates.
    assert_as_stored(anchored.check().cells(), "anchored_v1_check.csv", rtol=0.3)


def test_a_fit_of_version_two():
    fit = pybcdm.load(STORED / "fit_v2.bcdm")
    assert_as_stored(fit.summary(), "fit_v2_summary.csv", rtol=1e-4)
    assert [habit.to_record() for habit in fit.habits] == [{"places": (0, 50)}]
    assert fit.loo().elpd.sum() == pytest.approx(
        pd.read_csv(STORED / "fit_v2_loo.csv")["elpd"].sum(), abs=0.01
    )


def test_a_fit_of_version_three():
    fit = pybcdm.load(STORED / "fit_v3.bcdm")
    assert_as_stored(fit.summary(), "fit_v3_summary.csv", rtol=1e-4)
    assert [habit.kind for habit in fit.habits] == ["practice", "rounding", "anchor_bells"] and fit.prior.wide
    assert_as_stored(fit.loo().pointwise(), "fit_v3_loo.csv", atol=0.01)


def test_a_fit_of_version_four():
    fit = pybcdm.load(STORED / "fit_v4.bcdm")
    assert_as_stored(fit.summary(), "fit_v4_summary.csv", rtol=1e-4)
    assert {"spread", "settling", "fading", "travel"} < {habit.kind for habit in fit.habits}
    assert_as_stored(fit.loo().pointwise(), "fit_v4_loo.csv", atol=0.01)
    assert fit.trials.to_frame()["start"].nunique() > 10


def test_a_fit_of_version_one_is_saved_again_whole(anchored, tmp_path):
    anchored.save(tmp_path / "again")
    again = pybcdm.load(tmp_path / "again")
    assert again.anchors == anchored.anchors and again.version == "0.1.0"
    np.testing.assert_array_equal(again.log_likelihood(), anchored.log_likelihood())


def test_a_bundle_of_version_one_serves_both_methods(anchored):
    fit = pybcdm.fit(anchored.trials, "hcdm", 200, networks=STORED / "bundle_v1")
    assert_as_stored(fit.summary(), "bundle_v1_summary.csv", rtol=1e-3, atol=1e-4)
    likelihoods = pd.DataFrame({"log_likelihood": fit.log_likelihood().mean(axis=0)})
    assert_as_stored(likelihoods, "bundle_v1_likelihood.csv", atol=2e-3)
    sampled = pybcdm.fit(anchored.trials, "hcdm", networks=STORED / "bundle_v1", method="mcmc")
    assert not sampled.diagnostics()["unconverged"].any()
    assert sampled.prior.bounds("a") == (1, 6)


@pytest.mark.filterwarnings("ignore:Release 0.2.0 fitted")
def test_a_multilevel_result_of_version_one_keeps_the_terms_that_it_was_fitted_with():
    study = pybcdm.load(STORED / "multilevel_v1_terms.bcdm")
    expected = pd.read_csv(STORED / "multilevel_v1_terms.csv").groupby("table")
    tables = {
        "summary": study.summary(),
        "means": study.means("location", "cue"),
        "contrasts": study.contrasts("location", "cue"),
        "deviations": study.deviations(),
        "participants": study.participants(),
    }
    for name, table in tables.items():
        before = expected.get_group(name)
        if name == "participants":  # their `ter` lacked their site's effect
            table, before = (rows.query("parameter != 'ter'") for rows in (table, before))
        np.testing.assert_allclose(table["mean"], before["mean"], rtol=1e-3, atol=1e-3, err_msg=name)
    assert study.summary()["term"].tolist() == expected.get_group("summary")["term"].tolist()
    np.testing.assert_allclose(study.loo().summary()["elpd"], expected.get_group("loo")["mean"], atol=0.05)


@pytest.mark.filterwarnings("error::pybcdm.DataWarning")
def test_a_multilevel_result_of_version_two():
    study = pybcdm.load(STORED / "multilevel_v2.bcdm")
    loo = study.loo().summary().rename(columns={"elpd": "mean"})
    found = pd.concat([study.summary(), study.contrasts("a", "group"), study.participants(), loo])
    np.testing.assert_allclose(
        found["mean"], pd.read_csv(STORED / "multilevel_v2.csv")["mean"], rtol=1e-3, atol=1e-3
    )


@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_a_multilevel_result_of_version_three():
    study = pybcdm.load(STORED / "multilevel_v3.bcdm")
    loo = study.loo().summary().rename(columns={"elpd": "mean"})
    found = pd.concat([study.summary(), study.explanations("group"), study.participants(), loo])
    expected = pd.read_csv(STORED / "multilevel_v3.csv")
    np.testing.assert_allclose(found["mean"], expected["mean"], rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(found["bayes_factor"], expected["bayes_factor"], rtol=0.02)
    assert "  to height: group" in repr(study).splitlines()
    assert study.converge == "all" and study.diagnostics()["divergent_share"].isna().all()


@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_a_multilevel_result_of_version_four():
    study = pybcdm.load(STORED / "multilevel_v4.bcdm")
    loo = study.loo().summary().rename(columns={"elpd": "mean"})
    found = pd.concat([study.summary(), study.explanations("group"), loo])
    expected = pd.read_csv(STORED / "multilevel_v4.csv")
    np.testing.assert_allclose(found["mean"], expected["mean"], rtol=1e-3, atol=1e-3)
    np.testing.assert_allclose(found["bayes_factor"], expected["bayes_factor"], rtol=0.02)
    assert study.converge == "asked" and "of 60 trajectories diverged" in repr(study)
