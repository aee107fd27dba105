"""`anchors="auto"` finds the habits that were put into a study, and none in a study without them."""

import numpy as np
import pytest

from pybcdm.models.habits.choice import chosen_habits
from pybcdm.models.habits.finding import find_habits
from pybcdm.models.layout import Layout
from tests.support import from_prior, load


@pytest.fixture(scope="module")
def frame():
    """Thirty people whose ratings thin out towards the ends, on 0 to 100."""
    frame, rng = from_prior("hcdm", 30)[1].to_frame(), np.random.default_rng(0)
    centres = rng.uniform(0.25, 0.75, 120).repeat(45)
    return frame.assign(rating=np.rint(100 * rng.beta(6 * centres, 6 * (1 - centres))))


def changed(frame, share, change, people=30, seed=1):
    rng = np.random.default_rng(seed)
    moved = (rng.random(len(frame)) < share) & (frame["participant"] <= people)
    return frame.assign(rating=np.where(moved, change(frame["rating"].to_numpy(), rng), frame["rating"]))


def on(*places):
    return lambda rating, rng: rng.choice(places, len(rating))


def to_nearest(unit):
    return lambda rating, rng: unit * np.rint(rating / unit + rng.normal(0, 1e-6, len(rating)))


def found(frame, **options):
    places, units = find_habits(Layout(load(frame, **options)))
    return sorted(places), units


def test_nothing_is_found_where_there_is_nothing(frame):
    assert found(frame) == ([], [])
    for seed in range(5):
        assert found(from_prior("hcdm", 40, seed=seed)[1].to_frame(), scale=(0, 1), step=0.01)[1] == []


@pytest.mark.parametrize(
    ("share", "change", "people", "expected"),
    [
        (0.15, on(0, 50, 100), 15, ([0, 50, 100], [])),
        (0.3, on(50), 1, ([50], [])),
        (0.1, on(1, 2, 2, 3), 30, ([0], [])),
        (0.05, on(37), 30, ([37], [])),
        (0.08, on(30), 30, ([30], [])),
        (0.9, to_nearest(5), 1, ([50], [5])),  # the middle is one of those numbers
    ],
)
def test_each_habit_is_found_alone(frame, share, change, people, expected):
    assert found(changed(frame, share, change, people)) == expected


def test_round_numbers_are_no_anchors_unless_one_stands_above_the_others(frame):
    rounded = changed(changed(frame, 0.2, to_nearest(5)), 0.25, to_nearest(10), seed=2)
    places, units = found(rounded)
    assert units == [5, 10] and set(places) <= {0, 50, 100}
    assert set(found(changed(rounded, 0.2, on(20), seed=3))[0]) - {0, 50, 100} == {20}


def test_the_finding_is_on_the_users_scale(frame):
    frame = changed(changed(frame, 0.3, to_nearest(10)), 0.1, on(33, 100), seed=2)
    trials = load(frame.assign(rating=frame["rating"] / 10 - 5), scale=(-5, 5), step=0.1)
    finding = chosen_habits(trials, "auto", None, False).finding
    assert "-1.7 (perhaps where the slider starts)" in finding and "5 (the high end)" in finding
    assert finding.endswith("rounding to the nearest 1.")
