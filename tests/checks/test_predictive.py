import numpy as np
import pytest

import pybcdm
from tests import monte_carlo as mc
from tests.support import load, typical_frame

LEVELS = [0.1, 0.3, 0.5, 0.7, 0.9]


def test_gof_is_the_published_sum_over_the_replicated_trials(small_fit):
    check, cell = small_fit.check(), ["participant", "condition"]
    replicates = check.replicates()
    assert replicates["replicate"].nunique() == 100
    each = replicates.groupby([*cell, "replicate"])[["rt", "rating"]].quantile(LEVELS)
    observed = small_fit.trials.to_frame().groupby(cell)[["rt", "rating"]].quantile(LEVELS)
    gaps = (each.groupby(level=[0, 1, 3]).mean() - observed).abs().groupby(level=0).sum()
    summary = check.summary()
    np.testing.assert_allclose(summary["gof_rt"], gaps["rt"])
    np.testing.assert_allclose(summary["gof_rating"], gaps["rating"] * np.pi / 100)
    np.testing.assert_allclose(summary["gof_total"], gaps["rt"] + 5 * gaps["rating"] / 100)
    np.testing.assert_allclose(check.quantiles().query("measure == 'rating'")["observed"], observed["rating"])
    np.testing.assert_allclose(check.cells().groupby("participant")["gof_total"].sum(), summary["gof_total"])


@pytest.mark.monte_carlo
def test_replicates_pass_through_the_window_the_rounding_and_the_guesses():
    frame = typical_frame(trials=[60, 200, 90, 30], l=6.0, a=6.0, phi=0.8, ter=1.5, p_guess=0.2)
    frame["rating"] = (frame["rating"] / 10).round()
    fit = pybcdm.fit(load(frame, scale=(0, 10), rt_range=(0.5, 3)), "hcdm", 200, seed=mc.seed())
    replicates = fit.check().replicates(40)
    assert replicates["rt"].between(0.5, 3).all()
    assert set(replicates["rating"]) == set(range(11))
    sizes = replicates.groupby(["replicate", "participant", "condition"]).size()
    assert sizes.tolist() == 40 * fit.layout.design.counts.tolist()
    assert (replicates["rating"] > 7).any()  # far from the drift, so only a guess lands there


@pytest.mark.monte_carlo
def test_delta_gof_is_negative_where_the_bddm_fits_better():
    """Over seeds it is -5, with an SD of 0.4."""
    trials = load(typical_frame("bddm", ["one"], trials=600, h=0.4, rho=0.4, a=0.6, mu=0.5, kappa=12.0))
    hcdm, bddm = (pybcdm.fit(trials, model, 100, seed=mc.seed()) for model in ("hcdm", "bddm"))
    table = pybcdm.delta_gof(hcdm, bddm)
    assert table["delta_gof"][0] == table["gof_bddm"][0] - hcdm.check().summary()["gof_total"][0] < 0
    with pytest.raises(pybcdm.InputError, match="one fit of the HCDM and one of the BDDM"):
        pybcdm.delta_gof(hcdm, hcdm)
    with pytest.raises(pybcdm.InputError, match="differ in their trials"):
        pybcdm.delta_gof(hcdm, pybcdm.fit(load(typical_frame()), "bddm", 10, seed=mc.seed()))
