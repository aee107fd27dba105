"""BIDS studies. The layouts follow the specification's templates for events, sessions and scans."""

import shutil

import pandas as pd
import pytest

from tests.trials.studies import CASES, as_done, load, only_note, reasons, refusal, saved, study, write

BIDS = {"rt": "response_time", "participant": None, "condition": None}


def events(root, *names, people=("01", "02")):
    """A file of four trials for each person and name; and each subject's ratings, in the order of the names."""
    ratings = {}
    for person in people:
        for place, name in enumerate(names):
            frame = study([0], trials=2, seed=100 * int(person) + place).rename(
                columns={"rt": "response_time"}
            )
            # No two files share an onset, and later ones start earlier.
            frame = frame.drop(columns="id").assign(onset=[50.0 - 10 * place + each for each in range(4)])
            saved(root, f"sub-{person}/{name.replace('#', f'sub-{person}')}", frame)
            ratings.setdefault(f"sub-{person}", []).extend(frame["rating"])
    return ratings


@pytest.mark.parametrize("source", ["bids", "bids/sub-*/func/*_events.tsv", "bids/**/*.tsv"])
def test_the_subject_is_the_participant(source):
    trials = load(CASES / source, **BIDS, order="onset")
    files = sorted((CASES / "bids").glob("sub-*/func/*.tsv"))
    expected = pd.concat(pd.read_csv(each, sep="\t").assign(id=each.name[:6]) for each in files)
    assert as_done(trials) == {person: own["rating"].tolist() for person, own in expected.groupby("id")}
    frame = trials.to_frame()
    assert frame.groupby("participant")["age"].agg(set).tolist() == [{24}, {31}, {45}]
    assert (frame["run"] == 1 + (frame["order"] > 8)).all() and set(frame["task"]) == {"rate"}
    assert trials.notes == ()


@pytest.mark.parametrize("order", ["onset", True, ["session", "run", "onset"]])
@pytest.mark.parametrize("sessions", [("01", "02"), ("2", "10"), ("pre", "post"), ("predrug", "postdrug")])
def test_the_order_runs_over_sessions_and_runs(tmp_path, sessions, order):
    names = [f"ses-{each}/beh/#_ses-{each}_task-a_run-{run}_beh.tsv" for each in sessions for run in (2, 10)]
    ratings = events(tmp_path, *names)
    trials = load(tmp_path, **BIDS, order=order)
    assert as_done(trials) == ratings and trials.notes == ()
    assert trials.covariates["session"].is_factor and set(trials.to_frame()["run"]) == {2, 10}


@pytest.mark.parametrize("order", ["onset", ["session", "onset"]])
def test_sessions_without_an_order_take_that_of_their_times(tmp_path, order):
    ratings = events(
        tmp_path, *(f"ses-{each}/func/#_ses-{each}_task-a_events.tsv" for each in ("placebo", "drug"))
    )
    assert "'drug', 'placebo'" in only_note(load(tmp_path, **BIDS, order=order), "Nothing tells")
    for person, days in (("01", (9, 10)), ("02", (10, 9))):
        times = [f"2020-{day:02}-01T10:00:00" for day in days]
        listing = pd.DataFrame({"session_id": ["ses-placebo", "ses-drug"], "acq_time": times})
        saved(tmp_path, f"sub-{person}/sub-{person}_sessions.tsv", listing)
    trials = load(tmp_path, **BIDS, order=order)
    assert as_done(trials) == ratings | {"sub-02": ratings["sub-02"][4:] + ratings["sub-02"][:4]}
    assert trials.notes == ()


def test_tasks_take_the_order_of_their_scans(tmp_path):
    ratings = events(tmp_path, "func/#_task-b_events.tsv", "func/#_task-a_events.tsv", people=["01"])
    scans = [f"func/sub-01_task-{task}_echo-1_bold.nii.gz" for task in "ab"]
    listing = pd.DataFrame({"filename": scans, "acq_time": ["2020-01-01T13:05:00", "2020-01-01T09:50:00"]})
    saved(tmp_path, "sub-01/sub-01_scans.tsv", listing)
    assert as_done(load(tmp_path, **BIDS, order="onset")) == ratings


def test_entities_serve_in_any_option_and_copies_are_left(tmp_path):
    names = ["func/#_task-a_acq-x+y_run-01_events.tsv", "eeg/#_task-b_run-01_events.tsv"]
    ratings = events(tmp_path, *names)
    events(tmp_path / "derivatives" / "clean", *names)
    write(tmp_path / "sub-01/func/sub-01_task-a_events.json", "{}")
    saved(tmp_path, "sub-01/func/sub-01_task-rest_events.tsv", pd.DataFrame({"onset": [0], "duration": [9]}))
    trials = load(tmp_path, **BIDS | {"condition": "Task"}, where={"run": 1})
    assert (len(trials), trials.conditions.tolist()) == (16, ["a", "b"])
    assert "task-rest" in only_note(trials, "Set aside 1 file of 5")
    chosen = load(tmp_path, **BIDS, where={"acq": "x+y"}, order="onset")
    assert as_done(chosen) == {person: own[:4] for person, own in ratings.items()}


def test_one_subject_or_one_file_finds_its_participants_file():
    for source in ("bids/sub-02", "bids/sub-02/func/sub-02_task-rate_run-2_events.tsv"):
        frame = load(CASES / source, **BIDS).to_frame()
        assert set(zip(frame["participant"], frame["age"], strict=True)) == {("sub-02", 31)}


def test_n_a_is_missing_among_words_too(tmp_path):
    events(tmp_path, "func/#_task-a_events.tsv", people=["01", "02", "03"])
    write(tmp_path / "participants.tsv", "participant_id\tgroup\tcue\nsub-01\tn/a\tx\nsub-02\tread\ty\n")
    trials = load(tmp_path, **BIDS | {"condition": "group"}, covariates="cue")
    assert trials.participants.tolist() == ["sub-02"] and reasons(trials) == {"no condition": 8}
    assert set(trials.to_frame()["cue"]) == {"gain", "loss"}  # the events' own
    assert "('sub-03')" in only_note(trials, "No row of participants.tsv matches 4 trials")


def test_two_studies_keep_their_subjects_apart(tmp_path):
    for name in ("one", "two"):
        shutil.copytree(CASES / "bids", tmp_path / name)
    trials = load(tmp_path / "*/sub-*/func/*.tsv", **BIDS)
    assert trials.participants.tolist() == [
        f"{name}/sub-0{each}" for name in ("one", "two") for each in "123"
    ]
    assert only_note(trials, "2 BIDS studies")


def test_a_subject_twice_in_the_participants_file_is_refused(tmp_path):
    events(tmp_path, "func/#_task-a_events.tsv")
    write(tmp_path / "participants.tsv", "participant_id\tage\nsub-01\t20\nsub-01\t30\n")
    assert "rows 2, 3 of participants.tsv" in refusal(tmp_path, **BIDS, covariates="age")
    assert only_note(load(tmp_path, **BIDS), "that table is left out")
    mended = pd.DataFrame({"participant_id": ["sub-01", "sub-02"], "age": [20, 30]})
    assert set(load(tmp_path, **BIDS, join=mended).to_frame()["age"]) == {20, 30}
