"""jsPsych and PsychoPy files, and `where`."""

import json

import pytest

from tests.trials.studies import (
    FORMS,
    JSPSYCH,
    SLIDER,
    csv_file,
    jspsych_records,
    load,
    reasons,
    refusal,
    rows,
    sorted_rows,
    study,
    write,
)


@pytest.mark.parametrize("form", ["jspsych-csv", "jspsych-json"])
def test_jspsych_needs_where_and_its_unit(tmp_path, form):
    path, options = FORMS[form](tmp_path, study())
    trials = load(path, **options)
    assert reasons(trials) == {"not selected by `where` (trial_type)": 39}
    assert trials.notes == ()
    assert "`where`" in refusal(path, **{**options, "where": None})
    assert "set `rt_unit` to 'ms'" in refusal(path, **{**options, "rt_unit": "s"})
    assert SLIDER in refusal(path, **{**options, "where": {"trial_type": "slider"}})


def test_a_button_press_does_not_pass_for_a_rating(tmp_path):
    path = write(tmp_path / "raw.json", json.dumps(jspsych_records(study())[2:]))
    assert f"keep trial_type '{SLIDER}'" in refusal(path, **{**JSPSYCH, "where": None})


@pytest.mark.parametrize("wrap", [lambda trials: {"trials": trials}, lambda trials: [trials[:9], trials[9:]]])
def test_nested_lists_of_trials(tmp_path, wrap):
    path = write(tmp_path / "raw.json", json.dumps(wrap(jspsych_records(study()))))
    assert rows(load(path, **JSPSYCH)) == sorted_rows(study())


def test_psychopy_rows_of_other_routines_are_listed_without_a_note(tmp_path):
    path, options = FORMS["psychopy"](tmp_path, study())
    trials = load(path, **options)
    assert reasons(trials) == {"no rating and no RT": 72}
    assert trials.notes == ()
    assert "did you mean 'slider.rt'?" in refusal(path, **{**options, "rt": "rt"})


@pytest.mark.parametrize(
    ("where", "people"),
    [({"id": 2}, [2]), ({"id": "2"}, [2]), ({"id": [1, 3.0]}, [1, 3]), ({"late": "TRUE", "id": [1, 3]}, [3])],
)
def test_where_finds_a_value_however_it_is_typed(tmp_path, where, people):
    frame = study().assign(late=lambda frame: frame.id > 1)
    for source in (frame, csv_file(tmp_path, frame)):
        assert load(source, where=where).participants.tolist() == people


@pytest.mark.parametrize("ids", [["007", "7"], ["1.1", "1.10"]])
def test_where_keeps_lookalike_text_apart(tmp_path, ids):
    path = csv_file(tmp_path, study(people=ids))
    assert [len(load(path, where={"id": label})) for label in ids] == [12, 12]
