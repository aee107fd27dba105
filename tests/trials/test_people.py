"""Who is who: ids in paths, ids in several columns, and the notes on people who were split or merged."""

import io
import re

import pandas as pd
import pytest

from pybcdm.results import storage
from tests.trials.studies import CASES, as_done, load, only_note, ratings_by, refusal, saved, session, study

SLIDERS = {"rating": "{item}_slider.response", "rt": "{item}_slider.rt", "condition": "item"}
STUDY = session(study(people=["01", "02", "03"]))


def two_files_each(folder, name, parts=(1, 2), keep=()):
    for (person, half), own in STUDY.groupby(["id", STUDY["trial"] > 6]):
        own = own.assign(trial=range(1, 7))[["cue", "rt", "rating", "trial", *keep]]
        saved(folder, name.format(id=person, part=parts[half]), own)
    return folder / "**/*.csv"


@pytest.mark.parametrize(
    ("name", "pattern", "parts"),
    [
        ("sub-{id}_task-x_run-{part}_log.csv", "sub-{id}_*_run-{run}_*", (2, 10)),
        ("{id}/{part}.csv", "{id}/{visit}.csv", ("pre", "post")),
        ("{part}/P{id}.csv", "{day}\\p{id}", ("first", "second")),
        ("{id}/{id}_{part}.csv", "{id}/{id}_{when}", ("2024-09-30", "2024-10-01")),
        ("{id}_part{part}.csv", "{id}_*", (9, 10)),
    ],
)
def test_paths_give_the_people_and_the_order(tmp_path, name, pattern, parts):
    source = two_files_each(tmp_path, name, parts)
    for options in ({"participant": "ID", "order": "trial"}, {"participant": None, "order": True}):
        trials = load(source, from_path=pattern, **options)
        assert as_done(trials) == ratings_by(STUDY) and trials.notes == ()


def test_times_that_run_across_files_come_before_their_names(tmp_path):
    for (person, half), own in STUDY.groupby(["id", STUDY["trial"] > 6]):
        saved(tmp_path, f"{person}_list{2 - half}.csv", own.drop(columns="id"))
    assert as_done(load(tmp_path, from_path="{id}_list{list}", order="trial")) == ratings_by(STUDY)


def test_a_field_holds_a_separator_only_where_that_leaves_no_doubt(tmp_path):
    source = two_files_each(tmp_path, "P_{id}_run{part}.csv")
    assert load(source, from_path="{id}_run{run}").participants.tolist() == ["P_01", "P_02", "P_03"]
    assert "in several ways" in refusal(source, from_path="{id}_{run}")


@pytest.mark.parametrize(
    ("pattern", "phrase"),
    [
        ("sub-*", "in braces"),
        ("{id", "in braces"),
        (3, "in braces"),
        ("{id}{run}", "between"),
        ("x{id}", "not fit"),
    ],
)
def test_mistaken_patterns_are_named(tmp_path, pattern, phrase):
    assert phrase in refusal(two_files_each(tmp_path, "{id}_{part}.csv"), from_path=pattern)


def test_a_data_frame_has_no_path():
    assert "a data frame has none" in refusal(STUDY, from_path="{id}")


@pytest.mark.parametrize(
    "name",
    [
        "sub-{id}_run-{part}.csv",
        "{id}_block{part}.csv",
        "rate_p{id}_{part}.csv",
        "s{id}/log{part}.csv",
        "A{id}_2024-03-0{part}_10h22.csv",
    ],
)
def test_files_that_share_an_id_are_noticed_with_a_pattern_that_joins_them(tmp_path, name):
    source = two_files_each(tmp_path, name)
    note = only_note(load(source, participant=None), "Each file counts as a person")
    trials = load(source, participant=None, from_path=re.search("`from_path` '(.*)'", note)[1], order="trial")
    assert list(as_done(trials).values()) == list(ratings_by(STUDY).values())


def test_files_that_share_an_id_in_a_column_are_noticed(tmp_path):
    source = two_files_each(tmp_path, "{part}x{id}.csv", keep=["id"])
    assert "same id in column 'id'" in only_note(load(source, participant=None), "Each file counts")


@pytest.mark.parametrize("name", ["p{id}.csv", "study1_{id}.csv", "{id}_run1.csv", "{id}_2024-03-01.csv"])
def test_a_file_for_each_person_earns_no_note(tmp_path, name):
    for person, own in STUDY.groupby("id"):
        saved(tmp_path, name.format(id=person), own.drop(columns="id"))
    assert load(tmp_path, participant=None).notes == ()


def test_ids_that_start_anew_in_each_group():
    path = CASES / "ids_restart_in_groups.csv"
    frame = pd.read_csv(path)
    trials = load(path, participant=["group", "id"], condition="group", order="trial")
    assert as_done(trials) == ratings_by(frame, frame["group"] + " / " + frame["id"].astype(str))
    assert len(trials.participants) == 8 and trials.notes == ()
    stream = io.BytesIO()
    storage.write(trials, stream)
    assert storage.read(stream, "trials").columns.participant == ("group", "id")


@pytest.mark.parametrize("order", [None, True])
@pytest.mark.parametrize("sort", [[], ["id", "trial"]])
def test_a_clash_of_ids_is_noticed_without_naming_the_group(order, sort):
    frame = pd.read_csv(CASES / "ids_restart_in_groups.csv")
    trials = load(frame.sort_values(sort), condition=None, order=order)
    assert only_note(trials, "give `participant` as ['group', 'id']")


def test_a_group_of_stimuli_is_no_clash():
    assert load(STUDY.assign(group=STUDY["cue"]), order=True).notes == ()


def test_the_rows_own_order_hides_no_id_that_was_given_twice():
    frame = session(study(people=range(6))).replace({"id": {5: 0}})
    assert "no id was given to two people" in only_note(load(frame, order=True), "repeat for 1 participant")
    assert "`order` True" not in refusal(frame, order="trial")


@pytest.mark.parametrize("participant", [None, "participant"])
@pytest.mark.parametrize("order", [True, "trials.thisN", ["trials.thisN", "item"]])
def test_two_sliders_in_a_row_are_one_persons_and_share_its_place(participant, order):
    frame = load(CASES / "two_sliders", **SLIDERS, participant=participant, order=order).to_frame()
    assert frame["participant"].value_counts().to_dict() == {"p1": 20, "p2": 20, "p3": 20}
    for (person, item), own in frame.sort_values("order").groupby(["participant", "condition"]):
        written = pd.read_csv(CASES / "two_sliders" / f"{person}.csv")[f"{item}_slider.response"]
        assert list(zip(own["order"], own["rating"], strict=True)) == list(enumerate(written, start=1))


def test_sliders_of_several_people_in_one_file_are_noticed():
    frame = pd.concat(map(pd.read_csv, (CASES / "two_sliders").iterdir())).drop(columns="trials.thisN")
    assert only_note(load(frame, **SLIDERS, participant=None), "column 'participant' looks like ids")
