"""Covariates that are numbers, as people write them."""

import numpy as np
import pandas as pd
import pytest

from tests.trials.studies import CASES, csv_file, load, only_note, refusal, study, write

IN_MS = {"rt_unit": "ms", "covariates": "x"}


def with_x(values, milliseconds=False):
    frame = study(people=range(len(values))).astype({"rating": int})
    frame["rt"] = (frame["rt"] * 1000).round().astype(int) if milliseconds else frame["rt"]
    return frame.assign(x=np.array(values, object)[frame["id"]])


def by_person(trials, column="x"):
    assert not trials.covariates[column].is_factor
    return [
        None if pd.isna(each) else each for each in trials.to_frame().groupby("participant")[column].first()
    ]


@pytest.mark.parametrize("name", ["covariate_thousands.csv", "covariate_thousands_semicolon.csv"])
def test_the_rts_show_which_mark_parts_the_thousands(name):
    trials = load(CASES / name, condition=None, covariates="income")
    assert by_person(trials, "income") == [950, 1200, 12000, 800] and trials.notes == ()


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["1,200", "1,200,000", "5"], [1200, 1200000, 5]),
        (["1.200", "0,5", "3"], [1200, 0.5, 3]),
        (["1,200", "0,5", "3"], [1.2, 0.5, 3]),
        (["1 200", "12'000.5", "−3"], [1200, 12000.5, -3]),
        (["1.125", "0.25", "NA"], [1.125, 0.25, None]),
    ],
)
def test_a_column_shows_its_own_mark_also_across_files(tmp_path, written, meant):
    frame = with_x(written, milliseconds=True)
    assert by_person(load(csv_file(tmp_path, frame), **IN_MS)) == meant
    folder = tmp_path / "people"
    folder.mkdir()
    for person, own in frame.groupby("id"):
        csv_file(folder, own, f"{person}.csv")
    assert by_person(load(folder, **IN_MS)) == meant


def test_what_nothing_settles_is_refused_or_noted(tmp_path):
    path = csv_file(tmp_path, with_x(["950", "1,200", "12,000"], milliseconds=True))
    assert "'1,200' may have a decimal mark or a thousands separator" in refusal(path, **IN_MS)
    assert by_person(load(path, **IN_MS, decimal=".")) == [950, 1200, 12000]
    trials = load(csv_file(tmp_path, with_x(["2.345", "3.001", "4.500"], milliseconds=True)), **IN_MS)
    assert by_person(trials) == [2.345, 3.001, 4.5] and only_note(trials, "was read with a decimal mark")


def test_a_joined_table_has_its_own_mark(tmp_path):
    scores = write(tmp_path / "scores.csv", "id;income;height\n1;950;1,8\n2;1.200;1,75\n3;12.000;1,6\n")
    trials = load(csv_file(tmp_path, study()), join=scores)
    assert by_person(trials, "income") == [950, 1200, 12000] and by_person(trials, "height") == [
        1.8,
        1.75,
        1.6,
    ]


def test_a_doubtful_column_that_nobody_named_stops_nothing(tmp_path):
    scores = write(tmp_path / "scores.csv", "id;income;age\n1;950;20\n2;1.200;30\n3;12.000;40\n")
    trials = load(study(), join=scores)
    assert list(trials.covariates) == ["age"] and only_note(trials, "rows 3, 4 of scores.csv")


def test_a_data_frames_numbers_as_text_are_noted():
    assert only_note(load(with_x(["950", "1,200", "12,000"]), covariates="x"), "numbers as text")


def test_the_ratings_code_is_missing_where_it_lies_far_from_the_rest():
    trials = load(
        CASES / "covariate_missing_code.csv", condition=None, covariates="age", missing_values=[-99]
    )
    assert by_person(trials, "age")[0] is None and min(by_person(trials, "age")[1:]) > 0
    assert only_note(trials, "holds -99 on 5 trials, taken to mean missing")


@pytest.mark.parametrize(
    ("written", "options", "meant", "noted"),
    [
        ([-1, 0, 1], {"missing_values": -1}, [-1, 0, 1], True),
        ([20, 30, 999], {}, [20, 30, 999], True),
        ([20, 30, 999], {"missing_labels": 999}, [20, 30, None], False),
        ([20, 30, -99], {"missing_values": -99, "missing_labels": []}, [20, 30, -99], False),
        ([20, 30, "refused"], {"missing_values": "refused"}, [20, 30, None], False),
        ([60, 99, 130], {}, [60, 99, 130], False),
    ],
)
def test_other_codes(tmp_path, written, options, meant, noted):
    trials = load(csv_file(tmp_path, with_x(written)), covariates="x", **options)
    assert by_person(trials) == meant and len(trials.notes) == noted
