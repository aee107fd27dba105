import json
import shutil

import numpy as np
import pytest

import pybcdm
from pybcdm.networks.bundle import open_bundle, shipped_folder
from pybcdm.training.config import load_config
from tests import monte_carlo as mc
from tests.support import ROOT


@pytest.fixture
def copy(tmp_path):
    return shutil.copytree(shipped_folder() / "hcdm", tmp_path / "hcdm")


def edit_manifest(folder, change):
    manifest = json.loads((folder / "manifest.json").read_text())
    change(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def test_a_copy_or_its_parent_serves_as_networks(copy, small_study, small_fit):
    edit_manifest(copy, lambda manifest: None)  # only the layout of the JSON changes
    for networks in (copy, str(copy.parent)):
        np.testing.assert_array_equal(
            pybcdm.fit(small_study, "hcdm", 400, mc.seed(), networks=networks).values, small_fit.values
        )


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda folder: (folder / "posterior.onnx").write_bytes(b"cut"), "posterior.onnx does not match"),
        (lambda folder: (folder / "likelihood.onnx").unlink(), "likelihood.onnx is missing"),
        (lambda folder: (folder / "manifest.json").unlink(), "not a network bundle"),
        (lambda folder: (folder / "manifest.json").write_text('{"form'), "not valid JSON"),
        (lambda folder: (folder / "manifest.json").write_text("[]"), "not the manifest"),
        (lambda folder: edit_manifest(folder, lambda m: m.update(format_version=99)), "too new.*Upgrade"),
        (lambda folder: edit_manifest(folder, lambda m: m.update(feature_version=99)), "too new.*Upgrade"),
        (
            lambda folder: edit_manifest(folder, lambda m: m["priors"][0]["ranges"].update(a=[1, 5])),
            "checksum",
        ),
    ],
)
def test_damage_is_named(copy, small_study, harm, message):
    harm(copy)
    with pytest.raises(pybcdm.FormatError, match=message):
        pybcdm.fit(small_study, "hcdm", networks=copy)


@pytest.mark.parametrize("model", ["hcdm", "bddm", "comparison"])
def test_shipped_bundles_were_trained_by_their_configurations(model):
    settings = json.loads(json.dumps(load_config(ROOT / "configs" / f"{model}.toml").settings))
    assert open_bundle(model).manifest["training"]["configuration"] == settings


def test_shipped_bundles_stay_small():
    assert sum(path.stat().st_size for path in shipped_folder().rglob("*") if path.is_file()) < 20e6
