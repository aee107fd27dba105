import io

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.results import storage
from tests.support import load

FRAME = pd.DataFrame(
    {
        "participant": [1, 1, 1, 2, 2, 2],
        "condition": ["x", "y", "x", "y", "x", "y"],
        "rt": [1.1, 1.2, 1.3, 1.4, 1.5, 1.6],
        "rating": [11, 23, 35, 47, 59, 88],
        "score": [0.5, 0.5, 0.5, np.nan, np.nan, np.nan],
        "count": [3, 1, 4, 1, 5, 9],
        "word": ["b", "a", None, "b", "a", "c"],
        "dose": pd.Categorical(["low", "high", "low"] * 2, ["low", "high"], ordered=True),
        "old": [True, False] * 3,
        "day": pd.to_datetime(["2025-03-01"] * 3 + ["2025-03-02"] * 3),
    }
)
NAMES = list(FRAME)[4:]


def in_rows(trials):
    return trials.to_frame().sort_values("rt", ignore_index=True)


def test_columns_of_any_type_stay_with_their_trials_through_saving():
    trials, stream = load(FRAME, covariates=NAMES), io.BytesIO()
    storage.write(trials, stream)
    for each in (trials, storage.read(stream, "trials")):
        pd.testing.assert_frame_equal(in_rows(each)[NAMES], FRAME[NAMES], check_dtype=False)
        assert each.covariates["dose"].levels.tolist() == ["low", "high"]
    assert [name for name in NAMES if not trials.covariates[name].is_factor] == ["score", "count"]
    assert in_rows(trials.set_aside(trials.rt < 1.35, "early"))["word"].tolist() == ["b", "a", "c"]


def test_a_files_numbers_are_numbers_however_they_are_spelt(tmp_path):
    FRAME.assign(score=[".5", "1e-20", "NA", "1,10", "-999", ""]).to_csv(
        tmp_path / "study.csv", sep=";", index=False
    )
    trials = load(tmp_path / "study.csv", covariates=["score", "word"], missing_labels=-999)
    np.testing.assert_array_equal(in_rows(trials)["score"], [0.5, 1e-20, np.nan, 1.1, np.nan, np.nan])
    assert len(trials) == 6 and trials.covariates["word"].is_factor


def test_a_file_without_the_column_keeps_its_trials(tmp_path):
    FRAME[:3].to_csv(tmp_path / "one.csv", index=False)
    FRAME[3:].drop(columns="count").to_csv(tmp_path / "two.csv", index=False)
    assert in_rows(load(tmp_path, covariates="count"))["count"].isna().tolist() == [False] * 3 + [True] * 3


def test_the_columns_of_a_crossed_condition_stay_apart():
    trials = load(FRAME, condition=["condition", "count"])
    assert (
        in_rows(trials)["count"].tolist() == FRAME["count"].tolist() and trials.covariates["count"].is_factor
    )


@pytest.mark.parametrize(
    ("name", "message"), [("scor", "did you mean 'score'"), ("rt", "what the models explain")]
)
def test_mistakes_are_named(name, message):
    with pytest.raises(pybcdm.DataError, match=message):
        load(FRAME, covariates=[name])


def test_text_among_a_covariates_numbers_is_noted(tmp_path):
    FRAME.assign(size=["(1.5)", "0.5", "(2.5)", "1.25", "3", "4"]).to_csv(tmp_path / "study.csv")
    with pytest.warns(pybcdm.DataWarning, match=r"'size' holds text \('\(1.5\)', '\(2.5\)'\).* a factor"):
        columns = {"rating": "rating", "rt": "rt", "participant": "participant", "covariates": "size"}
        pybcdm.load_trials(tmp_path / "study.csv", **columns, scale=(0, 100), step=1)
