"""Where the handle starts."""

import numpy as np
import pandas as pd
import pytest

import pybcdm
from pybcdm.cli import main
from pybcdm.models.habits.choice import HabitOptions
from tests.support import load

pytestmark = pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    columns = {"participant": rng.choice(["b", "a"], 60), "condition": rng.choice(["y", "x"], 60)}
    ratings = rng.permutation(np.arange(20, 80))
    return pd.DataFrame(columns | {"rt": rng.uniform(0.5, 3, 60), "rating": ratings, "first": 100 - ratings})


def test_a_column_of_starts_follows_its_trials(frame, tmp_path):
    frame.loc[3, ["rt", "first"]] = np.nan
    frame.assign(first=frame["first"] - 0.5).to_csv(tmp_path / "study.csv", sep=";", decimal=",")
    for source, less in ((frame, 0), (tmp_path / "study.csv", 0.5)):
        kept = load(source, start="first").to_frame()
        assert len(kept) == 59 and (kept["start"] == 100 - less - kept["rating"]).all()


@pytest.mark.parametrize(("start", "anchors"), [(30, (30,)), ("same", (30,)), ("first", ())])
def test_only_a_fixed_start_becomes_an_anchor(frame, start, anchors):
    trials = load(frame.assign(same=30), start=start)
    assert HabitOptions("auto").for_trials(trials).anchors.places == anchors
    assert HabitOptions(None).for_trials(trials).anchors.places == ()


@pytest.mark.parametrize(
    ("start", "message"),
    [
        (101, "a rating from 0 to 100"),
        (True, "a rating from 0 to 100"),
        ("frist", "'first'"),
        ("rating", "not that of the ratings"),
        ("gaps", "no start for 1 trial"),
        ("pixels", "outside `scale`"),
    ],
)
def test_a_start_that_cannot_be_right_is_refused(frame, start, message):
    frame = frame.assign(gaps=frame["first"].mask(frame.index == 7), pixels=8 * frame["first"])
    with pytest.raises(pybcdm.DataError, match=message):
        load(frame, start=start)


@pytest.mark.parametrize(
    ("flags", "kinds"), [("", ["spread", "travel"]), ("--no-rivals --travel", ["travel"])]
)
def test_the_command_takes_the_start_and_the_rivals(frame, tmp_path, flags, kinds):
    frame.to_csv(tmp_path / "study.csv")
    command = (
        f"multilevel {tmp_path / 'study.csv'} --model hcdm --rating rating --rt rt --participant participant"
    )
    command += f" --scale 0 100 --start first --prior-only --chains 1 --draws 50 --out {tmp_path} {flags}"
    assert main(command.split()) == 0
    study = pybcdm.load(tmp_path / "multilevel.bcdm")
    assert [habit.kind for habit in study.habits] == kinds and study.habits[-1].knows_start
    assert study.trials.to_frame().eval("start + rating == 100").all()
