import sys

import pandas as pd
import pytest

from tests.trials.studies import changed, csv_file, load, only_note, refusal, rows, sorted_rows, study

FRAME = study()


@pytest.fixture(params=["parquet", "feather"])
def save(request, tmp_path):
    def saved(frame):
        path = tmp_path / f"study.{request.param}"
        getattr(frame, f"to_{request.param}")(path)
        return path

    return saved


def test_types_keep_their_meaning(save):
    frame = FRAME.assign(
        id=pd.array([None, *(2**55 + FRAME["id"][1:])], "Int64"),
        cue=pd.Categorical(FRAME["cue"], ["loss", "gain"]),
        response=[{"liking": each} for each in FRAME["rating"]],
        path=[[1, 2]] * len(FRAME),
        **{"slider.rt": pd.to_timedelta((1000 * FRAME["rt"]).round(), "ms")},
    )
    trials = load(save(frame), rating="response.liking", rt="slider.rt")
    assert sorted(rows(trials)) == sorted_rows(FRAME[1:].assign(id=2**55 + FRAME["id"]))
    assert trials.conditions.tolist() == ["loss", "gain"]


def test_a_column_that_is_lacking_or_holds_text_is_named(save):
    assert "did you mean 'rating'" in refusal(save(FRAME), rating="ratings")
    assert "row 3 of study." in refusal(save(changed(FRAME, [2], rating="x").astype({"rating": str})))


def test_a_copy_beside_the_text_files_is_not_read_twice(save, tmp_path):
    save(FRAME.query("id == 3").reset_index(drop=True))
    csv_file(tmp_path, FRAME.query("id < 3"), "others.csv")
    assert rows(load(tmp_path)) == sorted_rows(FRAME)
    csv_file(tmp_path, FRAME, "others.csv")
    trials = load(tmp_path)
    assert rows(trials) == sorted_rows(FRAME) and only_note(trials, "files of another format too")


def test_a_cut_file_and_a_missing_pyarrow_are_named(save, monkeypatch):
    path = save(FRAME)
    path.write_bytes(path.read_bytes()[:-20])
    assert "cut off" in refusal(path)
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "needs the package pyarrow" in refusal(path)
