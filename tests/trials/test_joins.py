import numpy as np
import pandas as pd
import pyreadstat
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pybcdm.trials.further_columns import MOST_JOINED_COLUMNS
from tests.trials.studies import changed, csv_file, load, only_note, refusal, rows, saved, study, write

PEOPLE = pd.DataFrame({"id": [3, 1, 2], "anxiety": [30.5, 10.5, 20.5], "group": ["b", "a", "b"]})


def by_person(trials, column):
    return dict(trials.to_frame().groupby("participant")[column].first().dropna())


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.tuples(st.integers(1, 4), st.sampled_from(["gain", "loss", "other"])), unique=True))
def test_a_join_is_pandas_left_merge(keys):
    keys = list(dict.fromkeys([*keys, (1, "gain")]))
    norms = pd.DataFrame(keys, columns=["id", "cue"]).assign(norm=np.arange(len(keys)) + 0.5)
    expected = study().merge(norms, how="left").sort_values(["id", "cue", "rt", "rating"])
    trials = load(study(), join=norms)
    assert [row[:4] for row in rows(trials)] == rows(load(study()))
    np.testing.assert_array_equal(trials.to_frame()["norm"], expected["norm"])
    unmatched = expected["norm"].isna().sum()
    assert [f"matches {unmatched} trials" in note for note in trials.notes] == [True] * bool(unmatched)


@pytest.mark.parametrize(
    "text",
    [
        "id,anxiety\n3,30.5\n1,10.5\n2,20.5\n",
        "Scores of the STAI\n\n ID ;anxiety\n3,0;30,5\n1,0;10,5\n2,0;20,5\n;\n",
        'id,anxiety\nId,How anxious?\n"{""ImportId"":1}","{}"\n3,30.5\n1,10.5\n2,20.5\n',
        "participant\tanxiety\n3\t30.5\n1\t10.5\n2\t20.5\nNA\t1\nNA\t2\n",
    ],
)
def test_files_and_frames_match_as_labels_do(tmp_path, text):
    scores = write(tmp_path / "scores.txt", text)
    for source in (study(), study(people=[1.0, 2.0, 3.0]), csv_file(tmp_path, study())):
        trials = load(source, join=scores, covariates="Anxiety")
        assert by_person(trials, "Anxiety") == {1: 10.5, 2: 20.5, 3: 30.5} and trials.notes == ()


def test_a_joined_column_serves_in_any_option(tmp_path):
    frame = study().assign(word=list("uvw") * 12)
    words = pd.DataFrame({"word": list("uvw"), "kind": ["noun", "verb", "noun"]})
    kinds = pd.DataFrame({"kind": ["verb", "noun"], "handle": [10, 20]})
    join = [saved(tmp_path, "people.csv", PEOPLE), words, kinds]
    trials = load(
        frame, join=join, condition="kind", where={"group": "b"}, start="handle", reverse={"kind": "verb"}
    )
    chosen = frame.query("id > 1")
    expected = [
        (person, "verb", rt, 100 - rating, 90) if word == "v" else (person, "noun", rt, rating, 20)
        for person, _, rt, rating, word in chosen.itertuples(index=False)
    ]
    assert [row[:5] for row in rows(trials)] == sorted(expected)


def test_a_table_in_the_trials_folder_is_no_person(tmp_path):
    for person, own in study().groupby("id"):
        csv_file(tmp_path, own.drop(columns="id"), f"{person}.csv")
    scores = csv_file(tmp_path, PEOPLE.rename(columns={"id": "participant"}), "scores.csv")
    trials = load(tmp_path, participant=None, join=scores)
    assert by_person(trials, "group") == {1: "a", 2: "b", 3: "b"} and trials.notes == ()


def test_an_id_that_is_stated_once_is_matched_on_all_its_rows(tmp_path):
    frame = study()
    path = csv_file(tmp_path, changed(frame, frame["id"].duplicated(), id=None))
    trials = load(path, join=PEOPLE, where={"group": "b"})
    assert [row[:4] for row in rows(trials)] == rows(load(frame.query("id > 1")))


def test_types_and_value_labels_come_along(tmp_path):
    dose = pd.Categorical(["low", "high"], ["low", "high"])
    trials = load(
        study(), join=pd.DataFrame({"id": [1, 2], "dose": dose, "big": [2**60 + 1, 5], "old": [True, False]})
    )
    assert trials.covariates["dose"].levels.tolist() == ["low", "high"]
    assert by_person(trials, "big") == {1: 2**60 + 1, 2: 5} and by_person(trials, "old") == {
        1: True,
        2: False,
    }
    coded = pd.DataFrame({"id": [1, 2, 3], "sex": [1, 2, 1]})
    pyreadstat.write_sav(coded, str(tmp_path / "a.sav"), variable_value_labels={"sex": {1: "f", 2: "m"}})
    trials = load(study(), join=tmp_path / "a.sav")
    assert trials.covariates["sex"].is_factor and trials.value_labels == {"sex": {"1": "f", "2": "m"}}


def test_a_workbook_gives_the_sheet_with_the_ids(tmp_path):
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"about": ["scores"]}).to_excel(book, sheet_name="read me", index=False)
        PEOPLE.to_excel(book, sheet_name="scores", index=False)
    assert by_person(load(study(), join=tmp_path / "a.xlsx"), "group") == {1: "a", 2: "b", 3: "b"}


def test_rows_without_a_match_are_counted_on_both_sides():
    trials = load(study(people=["1", "2", "07"]), join=PEOPLE.replace({"id": {3: 7}}))
    note = only_note(trials, "No row of the joined data frame matches 12 trials on 'id' ('07')")
    assert "No trial matches 1 row of it ('7')" in note and "only in spelling" in note
    assert len(trials) == 36 and by_person(trials, "group") == {"1": "a", "2": "b"}


def test_the_norms_own_rating_is_no_key():
    trials = load(study(), join=PEOPLE.assign(rating=1))
    assert only_note(trials, "left out") and [row[:4] for row in rows(trials)] == rows(load(study()))


def test_of_a_wide_table_only_the_named_columns_are_kept():
    wide = PEOPLE.assign(**{f"q{each}": each for each in range(MOST_JOINED_COLUMNS)})
    assert only_note(load(study(), join=wide), "only those named in `covariates`")
    trials = load(study(), join=wide, covariates="q7")
    assert list(trials.covariates) == ["q7"] and trials.notes == ()


@pytest.mark.parametrize(
    ("join", "options", "phrase"),
    [
        (pd.concat([PEOPLE, PEOPLE[:1]]), {}, "The key 'id' repeats ('3') in rows 1, 4"),
        (PEOPLE.assign(id=["1", "1.0", "2"]), {}, "repeats"),
        (PEOPLE.rename(columns={"id": "code"}), {}, "shares no column"),
        (PEOPLE.assign(cue="x"), {}, "Rename a column that the two tables share by chance"),
        (PEOPLE, {"covariates": "anxeity"}, "did you mean 'anxiety'"),
        (PEOPLE[:0], {}, "no rows below the header"),
        (PEOPLE.assign(id=[7, 8, 9]), {}, "No trial matches"),
        ("nowhere.csv", {}, "There is no file"),
        ({"id": [1]}, {}, "must be a file, a data frame or a list"),
    ],
)
def test_mistakes_are_named(join, options, phrase):
    assert phrase in refusal(study(), join=join, **options)
