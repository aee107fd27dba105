"""Short real trainings: they export, fit, resume, and start from a bundle."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

import pybcdm
from pybcdm.models.layout import Layout
from pybcdm.networks.amortized import integrate_flow
from pybcdm.networks.bundle import open_bundle
from pybcdm.networks.inputs import trial_inputs
from tests import monte_carlo as mc
from tests.support import ROOT, from_prior, load, means, typical_frame

TINY = """
model = "hcdm"
[parameters]
a = { by_condition = true }
z1 = 0
[design]
conditions = [1, 3]
trials = [10, 60]
[network]
width = 16
depth = 1
[budget]
steps = 60
batch_people = 32
likelihood_steps = 0
validation_people = 20
"""
SMALL_BUDGET = {"steps": 3, "batch_people": 4, "validation_people": 20}


@pytest.mark.monte_carlo
def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one(tmp_path, small_study, caplog):
    (tmp_path / "tiny.toml").write_text(TINY)
    caplog.set_level("INFO", "pybcdm")
    out, work = tmp_path / "killed", tmp_path / "killed.work"
    command = [sys.executable, "-m", "pybcdm", "train", "--config", tmp_path / "tiny.toml", "--out", out]
    command += ["--seed", str(mc.seed())]
    with subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not list(work.glob("hcdm-posterior-*.npz")):
            time.sleep(0.01)
        process.kill()
    assert not out.exists()
    (checkpoint,), (shard,) = work.glob("hcdm-posterior-*.npz"), work.glob("*-shards-*/*.npz")
    assert len(np.load(checkpoint)["losses"]) < 60
    made = shard.stat().st_mtime_ns
    for folder in (out, tmp_path / "whole"):
        pybcdm.train(tmp_path / "tiny.toml", out=folder, seed=mc.seed())
    assert shard.stat().st_mtime_ns == made and "Resuming posterior from step" in caplog.text
    losses, unbroken = (np.load(path)["losses"] for path in (checkpoint, *tmp_path.glob("whole.work/*.npz")))
    # Rounding errors grow once the optimiser takes eigenvectors, after step 3, and a single batch may magnify
    # them. The median gap stays near 0.004, while other batches would give 0.3 or more.
    np.testing.assert_allclose(losses[:3], unbroken[:3], atol=1e-3)
    assert np.median(np.abs(losses - unbroken)) < 0.04
    assert losses[-10:].mean() < losses[:5].mean() - 0.5
    one = pybcdm.fit(small_study, "hcdm", 50, networks=out, seed=mc.seed())
    assert one.summary().query("parameter == 'a'")["condition"].notna().all()
    assert (one.draws()["z1"] == 0).all()
    assert {path.name for path in (out / "validation").iterdir()} == {
        "summary.csv",
        "recovery.png",
        "calibration.png",
    }
    assert str(tmp_path) not in (out / "manifest.json").read_text()
    assert str(ROOT).encode() not in (out / "posterior.onnx").read_bytes()
    with pytest.raises(pybcdm.InputError, match="needs a learned likelihood"):
        pybcdm.fit(small_study, "hcdm", networks=out, method="mcmc", seed=mc.seed())
    with pytest.raises(pybcdm.ConfigError, match="another run's bundle"):
        pybcdm.train(tmp_path / "tiny.toml", out=out, seed=mc.seed(2))


def test_training_starts_from_the_shipped_weights(tmp_path, small_study, small_fit):
    settings = {"model": "hcdm", "start_from": "shipped", "budget": SMALL_BUDGET | {"learning_rate": 1e-9}}
    fit = pybcdm.fit(
        small_study, "hcdm", 400, mc.seed(), networks=pybcdm.train(settings, out=tmp_path / "warm")
    )
    np.testing.assert_allclose(means(fit), means(small_fit), atol=0.01)
    np.testing.assert_allclose(fit.log_likelihood(), small_fit.log_likelihood(), atol=0.01)


@pytest.mark.monte_carlo
def test_the_paper_preset_matches_keras_and_refuses_other_designs(tmp_path, small_study):
    from pybcdm.training.export import restore_weights
    from pybcdm.training.networks.published import FlowMatchingPosterior

    settings = {
        "model": "hcdm",
        "preset": "paper",
        "network": {"width": 16, "depth": 2},
        "budget": SMALL_BUDGET,
    }
    out = pybcdm.train(settings, out=tmp_path / "paper", seed=mc.seed())
    _, trials = from_prior("hcdm", 1, counts=[39, 50, 45, 41])
    assert pybcdm.fit(trials, "hcdm", 20, networks=out, seed=mc.seed()).diagnostics()["method"].tolist() == [
        "amortized"
    ]
    with pytest.raises(pybcdm.DataError, match="only for 4 conditions of 39 to 50 trials"):
        pybcdm.fit(small_study, "hcdm", networks=out, seed=mc.seed())

    bundle, person = open_bundle("hcdm", out), Layout(trials).responses
    network, inputs = FlowMatchingPosterior(12, 16, 2), trial_inputs(person, bundle.limits)
    network.summary_of(**inputs)
    assert restore_weights(bundle.files["velocity.onnx"], network) == ["encoder", "flow"]
    noise = mc.rng().standard_normal((30, 12), np.float32)
    given = np.tile(network.summary_of(**inputs)["summary"], (30, 1))
    expected = network.flow(noise, conditions=given, inverse=True, method="euler", steps=100).numpy()
    assert np.abs(expected - noise).mean() > 0.1
    np.testing.assert_allclose(integrate_flow(bundle, person, noise).flat, expected, atol=1e-3)


def test_the_published_ensemble_trains_on_stored_simulations(tmp_path):
    budget = SMALL_BUDGET | {"members": 1}
    settings = {
        "model": "comparison",
        "preset": "paper",
        "network": {"width": 16, "depth": 2},
        "budget": budget,
    }
    out = pybcdm.train(settings, out=tmp_path / "ensemble")
    trials = load(typical_frame(conditions="wxyz", trials=45), rt_range=(0.1, 5))
    assert pybcdm.compare(trials, out).summary()["p_hcdm"].between(0, 1).all()
    assert json.loads((out / "manifest.json").read_text())["priors"][0]["fixed"] == {"p_guess": 0.1}
    assert len(list(tmp_path.glob("ensemble.work/*-shards-*"))) == 2


def test_export_notices_a_graph_that_differs():
    from pybcdm.training.export import ExportError, export

    with pytest.raises(ExportError, match="'y' differs"):
        export(lambda x: {"y": 2 * x}, [{"x": np.ones(3)}], reference=lambda x: {"y": 2.1 * x})
