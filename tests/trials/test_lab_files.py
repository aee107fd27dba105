"""Files as labs' programs write them. Those in `cases` are made up, after the layouts of real ones."""

import json
import sys

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import pybcdm
from tests.trials.studies import CASES, load, only_note, refusal, study

IN_MS = {"rt_unit": "ms", "condition": None}
TWELVE = [
    (rating, rt / 1000) for rating, rt in pd.read_csv(CASES / "ratings_expected.csv").to_numpy()[:, -2:]
]
QUALTRICS = {
    "rating": "{item}_Q1_1",
    "rt": "{item}_T1_Page Submit",
    "participant": "ResponseId",
    "condition": None,
}
PSYTOOLKIT = IN_MS | {"rating": "{item}:1", "rt": "{item}", "participant": "participant"}
GORILLA = IN_MS | {"rating": "Response", "rt": "Reaction Time", "participant": "Participant Private ID"}
LAB_JS = IN_MS | {"rating": "slider", "rt": "duration", "where": {"sender": "rate"}}


def in_file_order(trials):
    order = np.argsort(trials.ledger_index)
    return list(zip(trials.rating[order], trials.rt[order].round(6), strict=True))


def sizes(trials):
    return trials.to_frame().groupby("participant", observed=True).size().to_dict()


@pytest.mark.parametrize(
    ("source", "options", "people"),
    [
        ("ratings.dta", IN_MS, None),
        ("inquisit_folder", IN_MS | {"rating": "response", "rt": "latency", "participant": "subject"}, 2),
        ("osweb_jatos.txt", IN_MS | {"rt": "response_time", "participant": "subject_nr"}, 2),
        ("jspsych_nested.json", IN_MS | {"rating": "response.liking", "participant": "subject"}, 1),
        ("jspsych_nested.csv", IN_MS | {"rating": "response.liking", "participant": "subject"}, 1),
        ("qualtrics_wide.csv", QUALTRICS, None),
    ],
)
def test_each_form_gives_the_same_trials(source, options, people):
    trials = load(CASES / source, **options)
    assert in_file_order(trials) == TWELVE * (people or 1)
    assert trials.rows_read == len(trials)
    assert people in (None, len(trials.participants))


def test_a_loggers_repeats_are_noted_whatever_their_condition():
    options = {
        "rating": "liking",
        "rt": "response_time_liking",
        "participant": "subject_nr",
        "condition": "cond",
    }
    path = CASES / "opensesame_carried_forward.csv"
    assert "`where`" in only_note(load(path, **options, rt_unit="ms"), "24 of the trials repeat")
    chosen = load(path, **options, rt_unit="ms", where={"task": "rate"})
    assert (len(chosen), in_file_order(chosen)[:2], chosen.notes) == (24, [(72, 1.553), (92, 2.101)], ())


def test_a_few_repeats_are_noted_and_those_by_chance_are_not():
    frame = study(trials=50)
    only_note(load(frame.loc[frame.index.repeat(1 + (frame.index % 6 == 0))]), "repeat another")
    coarse = frame.assign(rt=frame["rt"].round(1), rating=frame["rating"].round(-1))
    assert not [note for note in load(coarse).notes if "repeat" in note]


@pytest.mark.parametrize("points", [7, 13, 21])
@pytest.mark.parametrize("rounding", [np.floor, lambda values: 2 * np.floor(values / 2)])
def test_unevenly_rounded_points_are_found(points, rounding):
    frame = study(trials=30)
    trials = load(frame.assign(rating=rounding(np.resize(np.linspace(0, 100, points), len(frame)) + 1e-9)))
    assert trials.points == points


def test_the_uneven_scale_of_21_points():
    trials = load(CASES / "uneven_21_points.csv", **IN_MS)
    assert (len(trials), trials.points, in_file_order(trials)[0]) == (63, 21, (94, 3.322))
    assert load(CASES / "uneven_21_points.csv", **IN_MS, step=5).notes == ()


def test_rs_attributes_are_kept():
    assert sizes(load(CASES / "integer64_ids.rds", **IN_MS)).keys() == {20240315001, 20240315002}
    assert len(load(CASES / "spss_missing_codes.rds", **IN_MS)) == 21
    trials = load(CASES / "attributes.RData", condition=None, covariates="group")
    assert list(trials.participants) == [-5, 2**53 + 1]
    assert in_file_order(trials) == [each for at, each in enumerate(TWELVE) if at % 3 < 2 and each[0] < 95]
    assert trials.value_labels == {"group": {"1": "control", "2": "patiënt"}}
    assert "'units'" in refusal(CASES / "attributes.RData", condition=None, covariates="length")


def test_attributes_that_cannot_be_read_are_refused(monkeypatch):
    monkeypatch.setitem(sys.modules, "rdata", None)
    assert "na_values" in refusal(CASES / "spss_missing_codes.rds", **IN_MS)


def test_an_r_files_encoding_is_passed_on():
    assert "encoding" in refusal(CASES / "cp1252.rds")
    assert list(load(CASES / "cp1252.rds", encoding="cp1252").conditions) == ["café"]


def test_a_labelled_covariate_of_spss_is_a_factor(tmp_path):
    frame, labels = study().assign(group=lambda rows: rows["id"] % 2), {"group": {0: "control", 1: "patient"}}
    pyreadstat.write_sav(frame, str(tmp_path / "study.sav"), variable_value_labels=labels)
    group = load(tmp_path / "study.sav", covariates="group").predictors()["group"]
    assert (group.is_factor, group.text(1)) == (True, "patient")


def test_several_sessions_in_a_file():
    path = CASES / "labjs_jatos.txt"
    only_note(load(path, **LAB_JS, participant=None), "2 lists of trials")
    assert list(sizes(load(path, **LAB_JS, participant="session")).values()) == [12, 12]
    trials = load(path, **LAB_JS, participant="code")
    assert (sizes(trials), in_file_order(trials)[0]) == ({"s1": 12, "s2": 12}, (57, 1.6507))


def test_a_session_without_an_id_goes_to_nobody_else(tmp_path):
    sessions = [json.loads(line) for line in (CASES / "labjs_jatos.txt").read_text().splitlines()]
    del sessions[1][0]["code"]
    (tmp_path / "results.txt").write_text("\n".join(map(json.dumps, sessions)))
    assert sizes(load(tmp_path / "results.txt", **LAB_JS, participant="code")) == {"s1": 12}


def test_an_id_on_a_first_row_is_carried_down_and_one_on_a_last_row_is_not():
    frame = study()
    trials = load(frame.assign(id=frame["id"].mask(frame["id"].duplicated())))
    assert sizes(trials) == {1: 12, 2: 12, 3: 12}
    only_note(trials, "12 to 12 trials")
    assert len(load(frame.assign(id=frame["id"].mask(frame["id"].duplicated(keep="last"))))) == 3


@pytest.mark.parametrize("name", ["id", "Subject_Nr", "PROLIFIC_PID", "Participant Private ID"])
def test_pooling_people_is_noted(name):
    only_note(load(study().rename(columns={"id": name}), participant=None), f"{name!r} looks like ids")


def test_other_signs_of_pooling_and_false_ones(tmp_path):
    frame = study().drop(columns="id")
    only_note(load(frame.assign(trial_index=frame.index % 12), participant=None), "3 sessions")
    (tmp_path / "joined.csv").write_text(frame[:18].to_csv(index=False) + frame[18:].to_csv(index=False))
    only_note(load(tmp_path / "joined.csv", participant=None), "2 sessions")
    assert (
        load(frame.assign(id=frame.index, subject="me", item_id=frame.index % 3), participant=None).notes
        == ()
    )


def test_a_pile_on_the_start_position():
    trials = load(CASES / "untouched_slider.csv", rating="response", condition="cond", rt_unit="ms")
    assert len(trials) == 60
    assert "`anchors`" in only_note(trials, "start position")
    frame = study(trials=30)
    assert load(frame.assign(slider_start=50)).notes == ()
    at_random = frame.assign(startValue=frame["rating"].where(frame.index % 3 == 0, 1))
    assert "`anchors`" not in only_note(load(at_random), "start position")


@pytest.mark.parametrize("twin", ["negative.", "ｎｅｇａｔｉｖｅ", "(negative)", "nega-tive"])
def test_labels_that_differ_by_punctuation_or_width(twin):
    only_note(load(study(conditions=("negative", twin))), "differ only in")
    only_note(load(study(conditions=("negative", twin)), where={"cue": "negative"}), "`where` left out")


@pytest.mark.parametrize(
    "pair", [("CS+", "CS-"), ("CS", "CS-"), ("1_11", "11_1"), ("-1 SD", "1 SD"), ("0.5x", "05x")]
)
def test_marks_that_mean_something(pair):
    assert load(study(conditions=pair)).notes == ()


def test_wide_data():
    frame = pd.read_csv(CASES / "qualtrics_wide.csv").assign(age=["Age", "{}", 20, 30, 40])
    frame = frame.assign(**{f"{item}_word": ["Word", "{}", *[f"w{item}"] * 3] for item in range(1, 5)})
    options = {"participant": None, "covariates": ["age", "{item}_word"], "where": {"item": [1, 3]}}
    table = load(frame, **QUALTRICS | options).to_frame().set_index("rating")
    assert table["participant"].nunique() == 3
    assert table.loc[48, ["rt", "item", "{item}_word", "age"]].tolist() == [3.14, "1", "w1", 20]
    assert len(table) == 6
    only_note(load(frame.drop(columns="2_T1_Page Submit"), **QUALTRICS), "1 item with no column of RTs")
    assert "both" in refusal(frame, **QUALTRICS | {"rt": "1_T1_Page Submit"})
    assert "no `order`" in refusal(frame, **QUALTRICS, order=True)


@pytest.mark.parametrize("source", ["", "data.csv"])
def test_psytoolkits_pair_of_files_is_matched_by_id(source, tmp_path):
    (tmp_path / "data.csv").write_bytes((CASES / "psytoolkit" / "data.csv").read_bytes())
    pd.read_csv(CASES / "psytoolkit" / "data_times.csv")[::-1].to_csv(
        tmp_path / "data_times.csv", index=False
    )
    trials = load(tmp_path / source, **PSYTOOLKIT, scale=(0, 10))
    assert (sizes(trials), in_file_order(trials)[:2]) == (
        {"s0": 4, "s1": 4, "s2": 4},
        [(4, 3.14), (9, 1.201)],
    )


def test_nested_names_work_in_where_and_through_lists():
    frame = study()
    frame["answer"] = [
        repr({"task": {"kind": cue}, "values": [0, rating]})
        for cue, rating in frame[["cue", "rating"]].to_numpy()
    ]
    trials = load(frame.drop(columns="rating"), rating="answer.values.1", where={"answer.task.kind": "gain"})
    assert sorted(trials.rating) == sorted(frame.query("cue == 'gain'")["rating"])


@pytest.mark.parametrize(
    ("source", "options", "advice"),
    [
        ("ratings.mat", {}, "MATLAB file; in MATLAB, save the trials as CSV with writetable"),
        (
            "qualtrics_wide.csv",
            QUALTRICS | {"rating": "1_Q1_1", "rt": "1_T1_Page Submit", "participant": None},
            "wide",
        ),
        ("mat_folder", {}, "s1.mat is a MATLAB file"),
        (
            "pcibex_results.csv",
            {"rating": "Value", "rt": "RT", "participant": "Participant hash"},
            "no header row",
        ),
        ("psytoolkit", PSYTOOLKIT | {"rating": "item1:1", "rt": "item1"}, "look wide"),
        (
            "qualtrics_wide.csv",
            QUALTRICS | {"rating": "1_Q1_1", "rt": "1_T1_Page Submit"},
            "'{item}_T1_Page Submit'",
        ),
        ("qualtrics_wide.csv", QUALTRICS | {"rating": "Q1_1", "rt": "T1_Page Submit"}, "'{item}_Q1_1'"),
        *(
            (
                f"jspsych_nested.{kind}",
                IN_MS | {"rating": name, "participant": "subject"},
                "'response.liking'",
            )
            for kind in ("csv", "json")
            for name in ("response", "liking", "response.likng")
        ),
    ],
)
def test_a_refusal_gives_the_remedy_that_applies(source, options, advice):
    message = refusal(CASES / source, **options)
    assert advice in message
    assert "`encoding`" not in message and "`missing_values`" not in message


def test_gorillas_files_raise_no_false_alarm():
    where = {"Zone Type": "response_slider_endValue"}
    trials = load(CASES / "gorilla_folder" / "task-aaaa.csv", **GORILLA, where=where)
    assert (len(trials), in_file_order(trials)[0], trials.notes) == (12, (46, 1.17), ())
    lines = repr(load(CASES / "gorilla_folder", **GORILLA, where=where)).splitlines()
    assert any(line.endswith("; unusable file: 3)") and len(line) < 120 for line in lines)
    assert max(map(len, lines)) < 450


def test_a_whole_person_is_not_called_a_condition():
    with pytest.warns(pybcdm.DataWarning, match=r"Set aside 1 participant \('s2'\)"):
        assert len(pybcdm.fit(load(CASES / "person_too_few.csv", **IN_MS), "hcdm", draws=20).trials) == 24
