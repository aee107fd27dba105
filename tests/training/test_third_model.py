import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests import monte_carlo as mc
from tests.support import ROOT, load, means
from tests.training import third_model


@pytest.mark.monte_carlo
def test_a_declared_model_trains_exports_and_fits(tmp_path):
    settings = {
        "model": third_model.AIM.name,
        "design": {"conditions": [1, 2], "trials": [20, 80]},
        "network": {"width": 32, "depth": 1},
        "budget": {
            "steps": 95,
            "batch_people": 64,
            "learning_rate": 0.02,
            "simulated_people": 2000,
            "wide_steps": 60,
        },
    }
    networks = pybcdm.train(settings, out=tmp_path / "aim", seed=mc.seed())
    parameters = {"condition": ["low", "high"], "speed": 2, "aim": [0.3, 0.7], "wobble": 0.08, "ter": 0.6}
    trials = load(pybcdm.simulate("aim", parameters, 60, scale=(0, 100), step=1, seed=mc.seed()))
    for method in ("amortized", "mcmc"):
        pybcdm.fit(trials, "aim", networks=networks, method=method, seed=mc.seed()).save(tmp_path / "fit")
        fit = pybcdm.load(tmp_path / "fit")
        np.testing.assert_allclose(means(fit)["location"], [70, 30], atol=6)
        assert np.isfinite(fit.diagnostics()["misfit"]).all()
    wide = pybcdm.fit(trials, "aim", networks=networks, method="mcmc", priors="wide", seed=mc.seed())
    people = pd.concat([pd.DataFrame(parameters).assign(participant=each) for each in range(4)])
    several = load(pybcdm.simulate("aim", people, 20, scale=(0, 100), step=1, seed=mc.seed()))
    options = {"networks": networks, "chains": 1, "draws": 100, "max_draws": 100}
    with pytest.warns(pybcdm.DataWarning, match="did not converge"):
        study = pybcdm.multilevel(several, "aim", "direction ~ condition", seed=mc.seed(), **options)
    assert study.contrasts("location", "condition")["mean"][0] == pytest.approx(-40, abs=8)
    assert {"spread", "travel"} <= set(study.links()["parameter"])
    explained = study.explanations("condition").set_index("explanation")["mean"]
    assert explained[["direction", "speed", "spread"]].notna().all() and np.isnan(explained["caution"])
    assert wide.prior.bounds("ter") == (0, 5) and wide.likelihood != fit.likelihood
    np.testing.assert_allclose(means(wide)["location"], [70, 30], atol=6)


def test_the_manual_shows_this_model():
    code = (ROOT / "tests" / "training" / "third_model.py").read_text().partition("\n\n")[2]
    assert code in (ROOT / "docs" / "new-model.md").read_text(encoding="utf-8")
