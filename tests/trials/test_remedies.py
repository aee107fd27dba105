"""Each remedy that loading offers is followed here, and must give the study's own trials."""

import ast
import json
import re

import numpy as np
import pandas as pd
import pytest

from pybcdm.errors import DataError
from tests.trials.studies import (
    CASES,
    FORMS,
    SLIDER,
    as_done,
    changed,
    csv_file,
    load,
    ratings_by,
    saved,
    session,
    sorted_rows,
    study,
    write,
)

DONE = session(study(trials=12))
PLAIN = DONE.drop(columns="trial")
BLOCKS = DONE.assign(trial=(DONE["trial"] - 1) % 12 + 1)
HALF = (DONE["trial"] > 12).astype(int)
MILLISECONDS = (DONE["rt"] * 1000).round().astype(int)


def said(source, **options):
    """The refusal, or else the notes."""
    try:
        return " ".join(load(source, **options).notes)
    except DataError as error:
        return str(error)


def assert_right(trials, expected=DONE):
    found = trials.to_frame()[["participant", "condition", "rt", "rating"]]
    assert sorted(found.itertuples(index=False, name=None)) == sorted_rows(expected)
    assert trials.order is None or as_done(trials) == ratings_by(expected)


def with_extra(**cells):
    """Some rows that are no trials."""
    return pd.concat(
        [PLAIN.assign(kind="slider"), PLAIN[:3].assign(kind="other", **cells)], ignore_index=True
    )


def in_files(folder, frame, name, by):
    for keys, own in frame.groupby(by):
        saved(folder, name.format(*keys), own.drop(columns="id"))
    return folder


def workbook(folder):
    with pd.ExcelWriter(folder / "a.xlsx") as book:
        for name, frame in (("pilot", study(seed=1)), ("main", DONE)):
            frame.to_excel(book, sheet_name=name, index=False)
    return folder / "a.xlsx"


def text(folder, frame, encoding="utf-8", **options):
    return write(folder / "a.csv", frame.to_csv(index=False, **options), encoding)


# The data, the options that fall short, the words of the remedy, and the options that follow it.
BY_OPTION = {
    "nearest name": (DONE, {"rating": "ratings"}, "did you mean 'rating'", {"rating": "rating"}),
    "milliseconds": (DONE.assign(rt=MILLISECONDS), {}, "set `rt_unit` to 'ms'", {"rt_unit": "ms"}),
    "seconds": (DONE, {"rt_unit": "ms"}, "set `rt_unit` to 's'", {"rt_unit": "s"}),
    "window": (DONE, {"rt_range": (100, 9000)}, "give it in seconds", {"rt_range": (0.1, 9)}),
    "narrow window": (
        DONE,
        {"rt_range": (0.1, 1)},
        "check `rt`, `rt_unit` and `rt_range`",
        {"rt_range": (0.1, 15)},
    ),
    "scale": (DONE, {"scale": (0, 90)}, "correct `scale` if the slider reached those", {"scale": (0, 100)}),
    "wide scale": (DONE, {"scale": (0, 1000)}, "check that `scale`", {"scale": (0, 100)}),
    "step": (DONE, {"step": 10}, "check `step`", {"step": 1}),
    "code": (with_extra(rating=-99), {}, "only codes for no response", {"missing_values": -99}),
    "word": (
        with_extra(rating="timeout"),
        {},
        "no response in `missing_values`",
        {"missing_values": "timeout"},
    ),
    "other rows": (with_extra(rating="f"), {}, "rows with `where`", {"where": {"kind": "slider"}}),
    "own RT": (DONE.assign(key=np.nan), {"rt": "key"}, "the slider's own RT column", {"rt": "rt"}),
    "nested": (
        DONE.assign(rating=[{"liking": each} for each in DONE["rating"]]),
        {},
        "as 'rating.liking'",
        {"rating": "rating.liking"},
    ),
    "jsPsych": (
        lambda folder: FORMS["jspsych-json"](folder, PLAIN)[0],
        {"rating": "response", "rt_unit": "ms"},
        "with `where`",
        {"where": {"trial_type": SLIDER}},
    ),
    "twin value": (
        changed(DONE.assign(kind="main"), [0], kind="Main"),
        {"where": {"kind": "main"}},
        "list both",
        {"where": {"kind": ["main", "Main"]}},
    ),
    "covariate": (
        DONE.assign(x=range(72)),
        {"condition": "x"},
        "one of the `covariates`",
        {"condition": "cue", "covariates": "x"},
    ),
    "pooled": (DONE, {"participant": None}, "give it as `participant`", {"participant": "id"}),
    "NA": (
        lambda folder: csv_file(folder, with_extra(cue="NA")),
        {},
        "list it in `missing_labels`",
        {"missing_labels": "NA"},
    ),
    "stray label": (
        lambda folder: csv_file(folder, with_extra(id="#REF!")),
        {},
        "list it in `missing_labels`",
        {"missing_labels": "#REF!"},
    ),
    "thousands": (
        lambda folder: csv_file(folder, DONE.assign(rt=MILLISECONDS.map("{:,}".format))),
        {"rt_unit": "ms"},
        "set `decimal`",
        {"decimal": "."},
    ),
    "delimiter": (lambda folder: text(folder, DONE, sep="~"), {}, "no column 'rating'", {"delimiter": "~"}),
    "encoding": (
        lambda folder: text(folder, DONE.assign(by="Ť"), "cp1250"),
        {},
        "name its `encoding`",
        {"encoding": "cp1250"},
    ),
    "sheet": (workbook, {}, "choose one with `sheet`", {"sheet": "main"}),
    "names": (
        lambda folder: in_files(folder, DONE, "{}.csv", ["id"]),
        {},
        "Leave `participant` out",
        {"participant": None},
    ),
    "id in names": (
        lambda folder: in_files(folder, BLOCKS, "{}_{}.csv", ["id", HALF]),
        {"order": "trial"},
        "from them with `from_path`",
        {"from_path": "{id}_{run}"},
    ),
    "order in names": (
        lambda folder: [saved(folder, f"{half}.csv", own) for half, own in BLOCKS.groupby(HALF)],
        {"order": "trial"},
        "from the files' names with `from_path`",
        {"from_path": "{session}"},
    ),
    "missing number": (changed(DONE, [5], trial=None), {"order": "trial"}, "`order` True", {"order": True}),
    "unmarked blocks": (BLOCKS, {"order": "trial"}, "`order` True", {"order": True}),
    "sorted by RT": (
        DONE.sort_values("rt").rename(columns={"trial": "t"}),
        {"order": True},
        "must name the column of trial numbers",
        {"order": "t"},
    ),
    "sorted by condition": (
        DONE.sort_values("cue", kind="stable"),
        {"order": True},
        "trial numbers",
        {"order": "trial"},
    ),
    "blocks without an order": (
        BLOCKS.assign(block=np.array(["old", "new"])[HALF]).sort_values(["id", "trial"]),
        {"order": ["block", "trial"]},
        "`join` a table",
        {"order": ["place", "trial"], "join": pd.DataFrame({"block": ["old", "new"], "place": [1, 2]})},
    ),
    "files without an order": (
        lambda folder: in_files(folder, BLOCKS, "{}_{}.csv", ["id", np.array(["old", "new"])[HALF]]),
        {"order": "trial", "from_path": "{id}_{list}"},
        "first in `order`, which `join` can supply",
        {"order": ["place", "trial"], "join": pd.DataFrame({"list": ["old", "new"], "place": [1, 2]})},
    ),
}


@pytest.mark.parametrize("case", BY_OPTION)
def test_a_remedy_in_the_options(tmp_path, case):
    source, options, remedy, followed = BY_OPTION[case]
    source = source(tmp_path) if callable(source) else source
    assert remedy in said(source, **options)
    trials = load(source, **options | followed)
    assert_right(trials)
    assert remedy not in " ".join(trials.notes)


def first_offer(message):
    option, value = re.search(r"give `(\w+)` as (\[.*?\]|'.*?')", message).groups()
    return {option: ast.literal_eval(value)}


@pytest.mark.parametrize("order", ["trial", True])
@pytest.mark.parametrize(
    "frame",
    [
        BLOCKS.assign(session=np.array(["pre", "post"])[HALF]),
        BLOCKS.assign(block=HALF, day=0).pipe(
            lambda frame: pd.concat([frame, frame.assign(day=1, rt=frame["rt"] + 1)])
        ),
    ],
)
def test_the_order_that_is_spelt_out_is_the_right_one(frame, order):
    shuffled = frame.sort_values(["id", "trial"], key=lambda column: column.astype(str))
    assert_right(load(shuffled, **first_offer(said(shuffled, order=order))), frame)


@pytest.mark.parametrize("order", ["trial", True, None])
def test_the_participant_that_is_spelt_out_is_the_right_one(order):
    path = CASES / "ids_restart_in_groups.csv"
    options = {"condition": None, "covariates": "group", "order": order}
    message = said(path, **options)
    trials = load(path, **options | first_offer(message))
    assert "`order` True" not in message and np.bincount(trials.person_index).tolist() == [24] * 8


def test_the_patterns_that_are_spelt_out_read_wide_data():
    wide = DONE.pivot(index="id", columns="trial", values=["rating", "rt", "cue"])
    wide = wide.set_axis([f"{name}_{item}" for name, item in wide.columns], axis=1).reset_index()
    rating, rt = re.search("`rating` '(.*?)' and `rt` '(.*?)'", said(wide, condition=None)).groups()
    options = {"rating": rating, "rt": rt, "condition": "cue_{item}"}
    assert "or give 'item'" in said(wide, **options, order=True)
    assert_right(load(wide, **options, order="item"))


def test_a_glob_reaches_what_a_folder_does_not(tmp_path):
    for name, offer in (("{}/a.csv", "*/*.csv"), ("{}.log", "*.log")):
        folder = tmp_path / str(len(offer))
        for person, own in DONE.groupby("id"):
            saved(folder, name.format(person), own)
        assert f"a glob, like {offer}" in said(folder)
        assert_right(load(folder / offer))


def test_one_kind_of_file_is_picked_with_a_glob(tmp_path):
    for ending in ("csv", "tsv"):
        in_files(tmp_path, DONE, "{}." + ending, ["id"])
    assert "a glob, like *.csv" in said(tmp_path, participant=None)
    assert_right(load(tmp_path / "*.csv", participant=None))


def test_lists_of_trials_become_people(tmp_path):
    lists = [own.drop(columns="id").to_dict("records") for _, own in DONE.groupby("id")]
    path = write(tmp_path / "a.json", json.dumps(lists))
    assert "their ids, or 'session'" in said(path, participant=None)
    assert_right(load(path, participant="session"), DONE.assign(id="a.json " + DONE["id"].astype(str)))


def test_a_group_from_the_names_goes_beside_the_id(tmp_path):
    for group, own in BLOCKS.groupby(HALF):
        saved(tmp_path, f"{'ab'[group]}.csv", own)
    assert "goes into `participant`, beside the id" in said(tmp_path, order="trial")
    trials = load(tmp_path, order="trial", from_path="{group}", participant=["group", "id"])
    assert_right(trials, BLOCKS.assign(id=HALF.map({0: "a / ", 1: "b / "}) + BLOCKS["id"].astype(str)))


def test_a_parquet_file_that_is_no_copy_is_read_once_it_is_text(tmp_path):
    saved(tmp_path, "a.csv", DONE[:60])
    DONE[60:].to_parquet(tmp_path / "b.parquet")
    assert "save it in their format" in said(tmp_path)
    saved(tmp_path, "b.csv", DONE[60:])
    assert_right(load(tmp_path))


def test_a_label_is_confirmed(tmp_path):
    frame = DONE.assign(cue=DONE["cue"].map({"gain": "1", "loss": "NA"}))
    assert "give an empty `missing_labels`" in said(csv_file(tmp_path, frame))
    assert_right(load(csv_file(tmp_path, frame), missing_labels=[]), frame)


def test_the_cut_that_is_named_loses_no_trial():
    frame = study(trials=200).query("rt < 1.5")
    cut = float(re.search(r"end `rt_range` at ([\d.]+)", said(frame))[1])
    trials = load(frame, rt_range=(0.1, cut))
    assert_right(trials, frame)
    assert trials.notes == ()


def test_the_step_that_is_named_is_the_sliders():
    frame = study(trials=40).assign(rating=lambda frame: changed(frame.round(-1), [0], rating=37.3)["rating"])
    step = float(re.search(r"set `step` to (\d+)", said(frame))[1])
    assert load(frame, step=step).points == 11


# What a message asks of the data themselves: the data, its words, and the data as mended.
BY_EDIT = {
    "label": (changed(DONE, [0], rating="Not at all"), "as its number", changed(DONE, [0], rating=0)),
    "spelling": (changed(DONE, [0], cue="Gain"), "respell them", DONE),
    "namesake": (pd.concat([DONE, DONE[["rt"]]], axis=1), "rename all but one", DONE),
    "doubled": (pd.concat([PLAIN, PLAIN]), "included twice", DONE),
}


@pytest.mark.parametrize("case", BY_EDIT)
def test_a_remedy_in_the_data(tmp_path, case):
    frame, remedy, mended = BY_EDIT[case]
    assert remedy in said(csv_file(tmp_path, frame))
    trials = load(csv_file(tmp_path, mended))
    assert_right(trials, mended)
    assert trials.notes == ()


SCORED = DONE.assign(x=DONE["id"] + 0.5, begin=DONE["id"] * 10.0)
SCORES = pd.DataFrame({"id": [1, 2, 3], "x": [1.5, 2.5, 3.5]})
SIDES = DONE.assign(side=np.where(DONE["id"] == 1, "left", "right"))
FLIPPED = SIDES.assign(rating=DONE["rating"].where(DONE["id"] != 1, 100 - DONE["rating"]))
LEFT = {"reverse": {"side": "left"}}
ANY_RT = int(MILLISECONDS[3])
IN_MS = DONE.assign(rt=MILLISECONDS, rating=DONE["rating"].astype(int))
WHOLE = {"rt_unit": "ms", "covariates": "x"}
UNTIMED = pd.concat([PLAIN.assign(kind="slider"), *[PLAIN.assign(kind="survey", rt=np.nan)] * 10])
LOGGED = pd.concat([PLAIN.assign(kind="slider"), PLAIN.assign(kind="key")]).sort_index(kind="stable")


def in_bids(folder, key):
    for person, own in DONE.groupby("id"):
        saved(folder, f"sub-{person}/beh/sub-{person}_task-a_beh.tsv", own)
    saved(folder, "participants.tsv", pd.DataFrame({key: ["sub-1", "sub-2", "sub-3"], "x": SCORES["x"]}))
    return folder


def with_copy(folder):
    for name in ("raw", "copy"):
        in_bids(folder / name, "participant_id")
    return folder / "*/sub-*/beh/*.tsv"


# The words of the remedy; the data and options that get it; and those that follow it. `x` and `begin` are SCORED's.
BY_BOTH = {
    "convert it to numbers": (
        (SCORED.assign(x=SCORED["x"].astype(str).str.replace(".", ",")), {"covariates": "x"}),
        (SCORED, {"covariates": "x"}),
    ),
    "empty those cells": (
        (changed(SCORED, [0], x=-99).infer_objects(), {"covariates": "x"}),
        (changed(SCORED, [0], x=np.nan).infer_objects(), {"covariates": "x"}),
    ),
    "list it in `missing_labels` unless": (
        (changed(SCORED, [0], x=-99).infer_objects(), {"covariates": "x"}),
        (changed(SCORED, [0], x=-99).infer_objects(), {"covariates": "x", "missing_labels": -99}),
    ),
    "the same name in both": (
        (DONE, {"join": SCORES.rename(columns={"id": "code"})}),
        (DONE, {"join": SCORES}),
    ),
    "rename it to keep it": ((DONE, {"join": SCORES.rename(columns={"x": "rt"})}), (DONE, {"join": SCORES})),
    "respell them": ((DONE, {"join": SCORES.assign(id=["01", "02", "03"])}), (DONE, {"join": SCORES})),
    "share by chance": ((DONE, {"join": SCORES.assign(cue="a")}), (DONE, {"join": SCORES.assign(other="a")})),
    "BIDS asks for that name": (
        (lambda folder: in_bids(folder, "subject"), {}),
        (lambda folder: in_bids(folder, "participant_id"), {"covariates": "x"}),
    ),
    "only that study's folder": ((with_copy, {"participant": None}), (lambda folder: folder / "raw", {})),
    "fill it in if their scale": ((changed(FLIPPED, [0], side=None), LEFT), (FLIPPED, LEFT)),
    "list both": (
        (changed(FLIPPED, [0], side="Left"), LEFT),
        (changed(FLIPPED, [0], side="Left"), {"reverse": {"side": ["left", "Left"]}}),
    ),
    "fill it in, or leave `start` out": (
        (changed(SCORED, [0], begin=None), {"start": "begin"}),
        (SCORED, {"start": "begin"}),
    ),
    "in the ratings' units": (
        (SCORED.assign(begin=SCORED["begin"] * 8), {"start": "begin"}),
        (SCORED, {"start": "begin"}),
    ),
    "take it out of the list": (
        (with_extra(rating=-99), {"missing_values": [-99, DONE["rating"][0]]}),
        (with_extra(rating=-99), {"missing_values": -99}),
    ),
    "empty those ratings instead": (
        (
            with_extra(rating=ANY_RT).eval("rt = rt * 1000").round(),
            {"missing_values": ANY_RT, "rt_unit": "ms"},
        ),
        (with_extra(rating=None), {}),
    ),
    "pick the slider's own with `where`": ((LOGGED, {}), (LOGGED, {"where": {"kind": "slider"}})),
    "add a first row": (
        (lambda folder: text(folder, DONE, header=False), {}),
        (lambda folder: text(folder, DONE), {}),
    ),
    "or delete that row": (
        (lambda folder: write(folder / "a.csv", DONE.to_csv(index=False) + "3,gain"), {}),
        (lambda folder: text(folder, DONE), {}),
    ),
    "remove the rows of the false start": (
        (pd.concat([DONE[:20].assign(rt=DONE["rt"][:20] + 1), DONE]), {"order": "trial"}),
        (DONE, {"order": "trial"}),
    ),
    "if it numbers the trials, give it as `order`": (
        (DONE.sample(frac=1, random_state=0), {"order": True}),
        (DONE.sample(frac=1, random_state=0), {"order": "trial"}),
    ),
    "pick the timed rows with `where`": ((UNTIMED, {}), (UNTIMED, {"where": {"kind": "slider"}})),
    "group it into a few levels": ((DONE.assign(cue=range(72)), {}), (DONE, {})),
    "set `decimal` to '.' or ',' to settle it": (
        (lambda folder: csv_file(folder, IN_MS.assign(x=SCORED["x"].map("{:.0f}.501".format))), WHOLE),
        (
            lambda folder: csv_file(folder, IN_MS.assign(x=SCORED["x"].map("{:.3f}".format))),
            WHOLE | {"decimal": "."},
        ),
    ),
    "write more of the name": (
        (lambda folder: in_files(folder, DONE, "a_b_{}_c.csv", ["id"]), {"from_path": "{u}_{id}_{v}"}),
        (lambda folder: folder, {"from_path": "a_b_{id}_c"}),
    ),
    "must cover the whole name": (
        (lambda folder: in_files(folder, DONE, "p{}_c.csv", ["id"]), {"from_path": "q{id}"}),
        (lambda folder: folder, {"from_path": "p{id}_*"}),
    ),
}


@pytest.mark.parametrize("remedy", BY_BOTH)
def test_a_remedy_in_the_data_and_the_options(tmp_path, remedy):
    (source, options), (mended, followed) = BY_BOTH[remedy]
    assert remedy in said(source(tmp_path) if callable(source) else source, **options)
    trials = load(mended(tmp_path) if callable(mended) else mended, **followed)
    assert_right(trials)
    assert trials.notes == ()
    frame = trials.to_frame()
    if "covariates" in followed or "join" in followed:
        assert (frame["x"] - frame["participant"]).value_counts().to_dict() in ({0.5: 72}, {0.5: 71})
    if "start" in followed:
        assert (frame["start"] == 10 * frame["participant"]).all()


def test_decimal_commas_need_semicolons_or_quotes(tmp_path):
    unquoted = (
        text(tmp_path, PLAIN.astype({"rating": int}), sep=";", decimal=",").read_text().replace(";", ",")
    )
    assert re.search("semicolons|put quotes", said(write(tmp_path / "b.csv", unquoted)))
    for delimiter in ";,":
        assert_right(load(text(tmp_path, PLAIN, sep=delimiter, decimal=",")))


def test_a_joined_file_is_never_sent_to_the_trials_options(tmp_path):
    people = pd.DataFrame({"id": [1, 2, 3], "town": ["Ťa", "b", "c"]})
    message = said(DONE, join=text(tmp_path, people, "cp1250"))
    assert "`encoding`" not in message and "save it as UTF-8 CSV" in message
    assert "Ťa" in load(DONE, join=text(tmp_path, people)).covariates["town"].levels


def test_a_repeated_key_is_told_apart_by_a_further_column():
    scores = pd.DataFrame({"id": [1, 1, 2, 2, 3, 3], "wave": [0, 1] * 3, "score": range(6)})
    assert "give both tables the column" in said(DONE, join=scores)
    trials = load(DONE.assign(wave=HALF), join=scores, order="trial")
    assert_right(trials)
    frame = trials.to_frame()
    assert (frame["score"] == 2 * (frame["participant"] - 1) + (frame["order"] > 12)).all()
