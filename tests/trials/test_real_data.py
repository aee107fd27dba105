"""Two published studies, which are not part of the repository."""

from pathlib import Path

import pandas as pd
import pytest

from tests.trials.studies import load, only_note, reasons, rows, sorted_rows

DATA = Path(__file__).resolve().parents[3] / "shared" / "data"
pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason="the published data are not here")


def test_the_affect_study():
    path = DATA / "affect_data_bf.txt"
    trials = load(path, rating="affect", participant="participant", condition="outcome")
    frame = pd.read_csv(path, sep=" ", dtype={"rt": str}).assign(rt=lambda frame: frame.rt.map(float))
    assert rows(trials) == sorted_rows(frame.set_axis(["id", "cue", "rt", "rating"], axis=1))
    assert (len(trials), len(trials.participants), trials.step) == (39_994, 215, 1)
    assert "at 5 s" in only_note(trials, "stop abruptly")
    assert not any("row names" in note for note in trials.notes)


def test_the_similarity_study():
    path = DATA / "similarity_study1.csv"
    trials = load(path, rating="resp", participant="subj", condition="nd", scale=(0, 1))
    assert (trials.rows_read, len(trials.participants), trials.points) == (60 * 128, 60, 101)
    assert reasons(trials)["RT above 15 s"] == (pd.read_csv(path).rt > 15).sum()
    assert not any("stop abruptly" in note for note in trials.notes)
