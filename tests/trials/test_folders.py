"""Studies in many files."""

import pytest

from tests.trials.studies import (
    FORMS,
    csv_file,
    load,
    only_note,
    refusal,
    rows,
    sorted_rows,
    study,
    write,
)

STUDY = study(people=["p1", "p2", "p3"])


@pytest.fixture
def folder(tmp_path):
    """Its name has brackets, which a glob would read as a pattern."""
    path = tmp_path / "wave [2]"
    path.mkdir()
    for person, own in STUDY.groupby("id"):
        csv_file(path, own, f"file_{person}.csv")
    return path


def test_a_folder_a_glob_and_a_list_agree(folder):
    files = sorted(folder.iterdir())
    for source in (folder, str(folder.parent / "*" / "*.csv"), files[::-1] + files):
        assert rows(load(source)) == sorted_rows(STUDY)


def test_without_a_column_the_file_name_is_the_id(folder):
    assert load(folder, participant=None).participants.tolist() == ["file_p1", "file_p2", "file_p3"]


def test_a_file_that_lacks_the_id_is_named_after_itself(folder):
    csv_file(folder, study(people=[0]).drop(columns="id"), "p4.csv")
    trials = load(folder)
    assert trials.participants.tolist() == ["p1", "p2", "p3", "p4"]
    assert "'p4.csv'" in only_note(trials, "absent or empty")


def test_an_id_column_that_no_file_has_is_refused(folder):
    assert "Leave `participant` out" in refusal(folder, participant="subject")


def test_namesakes_in_subfolders_stay_apart(tmp_path):
    for seed, name in enumerate("ab"):
        (tmp_path / name).mkdir()
        csv_file(tmp_path / name, study(people=[1], seed=seed), "data.csv")
    assert load(tmp_path / "*" / "data.csv", participant=None).participants.tolist() == ["a/data", "b/data"]
    assert "glob" in refusal(tmp_path)


def test_formats_can_be_mixed(tmp_path):
    frame = study()
    for form, (_, own) in zip(["csv", "sav", "xlsx"], frame.groupby("id"), strict=True):
        FORMS[form](tmp_path, own)
    assert rows(load(tmp_path)) == sorted_rows(frame)
    assert "same participant twice" in refusal(tmp_path, participant=None)


def test_files_may_spell_a_numeric_condition_differently(tmp_path):
    write(tmp_path / "a.csv", "id,cue,rt,rating\n1,2.0,1.5,37\n1,0.5,1.5,38\n")
    write(tmp_path / "b.csv", "id;cue;rt;rating\n2;2;1,5;61\n2;0,5;1,5;62\n")
    assert load(tmp_path).conditions.tolist() == [0.5, 2]
    for cue in ("0.5", "2", 0.5):
        assert load(tmp_path, where={"cue": cue}).participants.tolist() == [1, 2]


def test_logs_and_lock_files_are_passed_over(folder):
    for name in ("p1.log", "~$p1.xlsx", "._p1.csv"):
        write(folder / name, "\0")
    trials = load(folder)
    assert (len(trials), trials.rows_read, trials.notes) == (len(STUDY), len(STUDY), ())


def test_unusable_files_do_not_stop_the_others(folder):
    write(folder / "empty.csv", "")
    write(folder / "quit.csv", "id,consent\np5,yes\np5,no\n")
    write(folder / "torn.csv", "id,cue,rt,rating\np6,gain,1.2,40\np6,ga")
    trials = load(folder)
    excluded = trials.exclusions()
    assert rows(trials) == sorted_rows(STUDY)
    assert excluded["file"].tolist() == ["empty.csv", "quit.csv", "quit.csv", "torn.csv"]
    assert excluded["reason"].str.startswith("unusable file").all()
    assert trials.rows_read == len(STUDY) + 4
    assert only_note(trials, "3 files of 6").startswith("Set aside")


def test_a_column_that_no_file_has_is_refused(folder):
    assert "did you mean 'rating'?" in refusal(folder, rating="ratings")


def test_an_id_in_two_files_is_noted(folder):
    csv_file(folder, study(people=["p1"], seed=5), "again.csv")
    assert "1 participant of 3 ('p1')" in only_note(load(folder), "several files")


def test_a_file_in_other_units_is_set_aside_with_a_note(folder):
    csv_file(folder, study(people=["p4"]).assign(rt=lambda own: own.rt * 1000), "p4.csv")
    trials = load(folder)
    assert rows(trials) == sorted_rows(STUDY)
    assert "'p4'" in only_note(trials, "all trials of 1 participant")


def test_a_path_that_matches_nothing_is_refused(tmp_path):
    assert "No file or folder matches" in refusal(tmp_path / "absent.csv")
