import json

import pytest

import pybcdm
from pybcdm.networks.bundle import read_manifest
from pybcdm.training.config import load_config
from tests.support import ROOT


def test_a_file_changes_the_preset_and_arguments_change_the_file():
    config = load_config(ROOT / "configs" / "speed_accuracy.toml", steps=7, seed=3)
    assert config.priors[0].varying == ("l", "phi", "a")
    assert (config.limits.conditions, config.budget.steps, config.seed) == ((2, 2), 7, 3)


def test_a_configuration_of_version_one_keeps_its_meaning():
    config = load_config(ROOT / "tests" / "stored" / "config_v1.toml")
    (prior,) = config.priors
    assert (prior.ranges["a"], prior.fixed, prior.mean_guess_share) == ((1, 6), {"z1": 0}, 0.1)
    assert "ter" in prior.varying
    assert (config.limits.trials, config.limits.upper_cut, config.width) == ((10, 80), (4, 4), 32)


def test_a_configuration_of_version_two_keeps_its_meaning():
    config = load_config(ROOT / "tests" / "stored" / "config_v2.toml")
    wide, typical = config.kinds_of_people(config.priors[0])
    assert wide.bounds("a") == (0.3, 30) and typical.typical["ter"] == (-1, 0.5, 0)
    assert config.limits.upper_cut == (1.5, 15)


@pytest.mark.parametrize("folder", sorted((ROOT / "onnx_models").iterdir()), ids=lambda path: path.name)
def test_each_shipped_bundle_has_its_configuration(folder):
    settings = json.loads(json.dumps(load_config(ROOT / "configs" / f"{folder.name}.toml").settings))
    assert read_manifest(folder)["training"]["configuration"] == settings


@pytest.mark.parametrize(
    ("model", "network", "batch", "stored", "steps"),
    [
        ("hcdm", (256, 4), 64, 0, 100 * 512),
        ("bddm", (512, 3), 256, 100_000, 100 * 391),
        ("comparison", (256, 4), 256, 200_000, 30 * 782),
    ],
)
def test_the_paper_preset_has_the_published_settings(model, network, batch, stored, steps):
    config = load_config(model=model, preset="paper")
    budget = config.budget
    assert (config.width, config.depth) == network
    assert (budget.batch_people, budget.simulated_people, budget.steps) == (batch, stored, steps)
    assert (config.limits.conditions, config.limits.trials) == ((4, 4), (39, 50))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("model = hcdm", "not valid TOML"),
        ('modle = "hcdm"', "Did you mean 'model'"),
        ('model = "hcdm"\nversion = 3', "newer than this pybcdm"),
        ('model = "hcdm"\n[parameters]\na = [9, 1]', "Put the low end first"),
        ('model = "hcdm"\n[parameters]\nz1 = [-0.9, 0.9]', "inside the arc"),
        ('model = "hcdm"\n[parameters]\nter = [4, 5]', "no trial would be kept"),
        ('model = "bddm"\n[parameters]\nkappa = [2, 5]', "must be able to exceed"),
        ('model = "hcdm"\n[design]\npoints = [3, 101]', "within 7 to 101"),
        ('model = "hcdm"\n[budget]\nsteps = 0', "`steps`"),
        ('model = "hcdm"\npreset = "paper"\n[design]\nconditions = [1, 4]', "fixed design"),
        ('model = "hcdm"\nstart_from = "shipped"\n[network]\nwidth = 32', "keep those settings"),
        ('model = "hcdm"\npreset = "paper"\n[budget]\nlikelihood_steps = 5', "has no likelihood"),
        ('model = "hcdm"\nstart_from = "nowhere"', "not a network bundle"),
        ('model = "hcdm"\nhabits = "yes"', "true or false"),
        ('model = "hcdm"\nhabits = true\npreset = "paper"', "knows no `habits`"),
        ('model = "hcdm"\nhabits = true\n[budget]\nlikelihood_steps = 5', "give `wide_steps`"),
        ('model = "hcdm"\n[typical]\na = [0, 1, 0]', "Add `habits = true`"),
        ('model = "hcdm"\nhabits = true\n[typical]\nrho = [0, 1, 0]', "has no 'rho'"),
        ('model = "hcdm"\nhabits = true\n[typical]\na = [0, -1, 0]', "an SD between people"),
        ('model = "comparison"\nhabits = true\n[typical.hcdm]\na = [0, 1, 0]', "both models"),
    ],
)
def test_mistakes_are_reported_before_any_work(tmp_path, text, message):
    (tmp_path / "run.toml").write_text(text)
    with pytest.raises(pybcdm.InputError, match=message):
        pybcdm.train(tmp_path / "run.toml", out=tmp_path / "out")
    assert [path.name for path in tmp_path.iterdir()] == ["run.toml"]


def test_a_folder_with_other_files_is_never_replaced(tmp_path):
    (tmp_path / "thesis.tex").write_text("mine")
    with pytest.raises(pybcdm.ConfigError, match="will not replace"):
        pybcdm.train(model="hcdm", out=tmp_path, overwrite=True)
