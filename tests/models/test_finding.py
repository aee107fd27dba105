"""`anchors="auto"` finds the habits that were put into a study, and none in a study without them."""

import numpy as np
import pytest

from pybcdm.models.habits.choice import HabitOptions
from pybcdm.models.habits.finding import find_habits
from pybcdm.models.layout import Layout
from tests import monte_carlo as mc
from tests.support import from_prior, load

pytestmark = pytest.mark.monte_carlo
# Finding a habit is itself a significance test, which goes wrong in one or two studies of 100.
STUDIES = 10
ENOUGH = mc.fewest(STUDIES, 0.98)


@pytest.fixture(scope="module")
def frames():
    """Studies of thirty people whose ratings thin out towards the ends, on 0 to 100."""
    frame, rng = from_prior("hcdm", 30)[1].to_frame(), mc.rng()
    centres = rng.uniform(0.25, 0.75, (STUDIES, 120)).repeat(45, axis=1)
    return [frame.assign(rating=each) for each in np.rint(100 * rng.beta(6 * centres, 6 * (1 - centres)))]


def changed(frame, share, change, rng, people=30):
    moved = (rng.random(len(frame)) < share) & (frame["participant"] <= people)
    return frame.assign(rating=np.where(moved, change(frame["rating"].to_numpy(), rng), frame["rating"]))


def on(*places):
    return lambda rating, rng: rng.choice(places, len(rating))


def to_nearest(unit):
    return lambda rating, rng: unit * np.rint(rating / unit + rng.normal(0, 1e-6, len(rating)))


def found(frame, **options):
    places, units = find_habits(Layout(load(frame, **options)))
    return sorted(places), units


def test_nothing_is_found_where_there_is_nothing(frames):
    assert sum(found(frame) == ([], []) for frame in frames) >= ENOUGH
    simulated = (from_prior("hcdm", 40, seed=seed)[1].to_frame() for seed in range(STUDIES))
    assert sum(found(frame, scale=(0, 1), step=0.01)[1] == [] for frame in simulated) >= ENOUGH


@pytest.mark.parametrize(
    ("share", "change", "people", "expected"),
    [
        (0.15, on(0, 50, 100), 15, [([0, 50, 100], [])]),
        (0.3, on(50), 1, [([50], [])]),
        (0.1, on(1, 2, 2, 3), 30, [([0], [])]),
        (0.05, on(37), 30, [([37], [])]),
        (0.08, on(30), 30, [([30], [])]),
        (0.9, to_nearest(5), 1, [([], [5]), ([50], [5])]),  # the middle is one of those numbers
    ],
)
def test_each_habit_is_found_alone(frames, share, change, people, expected):
    rng = mc.rng(1)
    assert sum(found(changed(frame, share, change, rng, people)) in expected for frame in frames) >= ENOUGH


def test_round_numbers_are_no_anchors_unless_one_stands_above_the_others(frames):
    rng, landmarks = mc.rng(1), {0, 50, 100}
    rounded = [
        changed(changed(frame, 0.2, to_nearest(5), rng), 0.25, to_nearest(10), rng) for frame in frames
    ]
    assert (
        sum(units == [5, 10] and set(places) <= landmarks for places, units in map(found, rounded)) >= ENOUGH
    )
    assert (
        sum(set(found(changed(frame, 0.2, on(20), rng))[0]) - landmarks == {20} for frame in rounded)
        >= ENOUGH
    )


def test_the_finding_is_on_the_users_scale(frames):
    rng, right = mc.rng(1), 0
    for frame in frames:
        frame = changed(changed(frame, 0.3, to_nearest(10), rng), 0.1, on(33, 100), rng)
        trials = load(frame.assign(rating=frame["rating"] / 10 - 5), scale=(-5, 5), step=0.1)
        finding = HabitOptions("auto").for_trials(trials).finding
        has_anchors = "-1.7 (perhaps where the slider starts)" in finding and "5 (the high end)" in finding
        right += has_anchors and finding.endswith("rounding to the nearest 1.")
    assert right >= ENOUGH
