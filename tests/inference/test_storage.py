import json
import pickle

import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests.support import load, typical_frame


def test_a_fit_comes_back_whole(tmp_path):
    frame = typical_frame(people=["Zoë", "007"], conditions=[1.5, 2.5])
    frame.loc[3, "rt"] = np.nan
    fit = pybcdm.fit(load(frame), "hcdm", 100, method="mcmc", anchors=[50], priors={"z1": 0})
    fit.save(tmp_path / "fit.bcdm")
    loaded = pybcdm.load(tmp_path / "fit.bcdm")
    for table in (
        pybcdm.Fit.summary,
        pybcdm.Fit.draws,
        pybcdm.Fit.diagnostics,
        lambda f: f.trials.exclusions(),
    ):
        pd.testing.assert_frame_equal(table(loaded), table(fit))
    np.testing.assert_array_equal(loaded.log_likelihood(), fit.log_likelihood())
    assert repr(loaded) == repr(fit)
    assert [path.name for path in tmp_path.iterdir()] == ["fit.bcdm"]


def test_a_comparison_comes_back_whole(small_study, tmp_path):
    comparison = pybcdm.compare(small_study, prior_odds=2)
    comparison.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(pybcdm.load(tmp_path / "saved").members(), comparison.members())
    assert pybcdm.load(tmp_path / "saved").prior_odds == 2


def test_a_failed_save_leaves_the_earlier_file(small_fit, tmp_path, monkeypatch):
    def fill_the_disk(stream, **_):
        stream.write(b"half")
        raise OSError("No space left")

    (tmp_path / "fit").write_bytes(b"earlier")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(OSError, match="No space"):
        small_fit.save(tmp_path / "fit")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize(
    ("harm", "message"),
    [
        (lambda content: content[: len(content) // 2], "cut short"),
        (lambda content: b"participant,rt\n", "not a result saved by pybcdm"),
        (lambda content: content[:90_000] + b"flipped" + content[90_007:], "damaged"),
    ],
)
def test_damaged_files_are_named(small_fit, tmp_path, harm, message):
    small_fit.save(path := tmp_path / "fit")
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(pybcdm.FormatError, match=message):
        pybcdm.load(path)


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (
            np.frombuffer(json.dumps({"format": "pybcdm-result", "format_version": 99}).encode(), np.uint8),
            "too new",
        ),
        (np.array([{"a": "pickle"}], object), "damaged"),
    ],
)
def test_newer_formats_and_pickles_are_refused(tmp_path, header, message):
    np.savez(tmp_path / "file.npz", header=header)
    with pytest.raises(pybcdm.FormatError, match=message):
        pybcdm.load(tmp_path / "file.npz")


def test_a_pickled_fit_keeps_its_prior(small_fit):
    copy, scores = pickle.loads(pickle.dumps(small_fit)), np.ones(7)
    np.testing.assert_array_equal(copy.prior.to_natural(scores), small_fit.prior.to_natural(scores))
