"""Data outside the networks' limits are refused, set aside or subsampled, and never silently."""

import numpy as np
import pandas as pd
import pytest

import pybcdm
from tests import monte_carlo as mc
from tests.support import load, typical_frame


def test_small_cells_and_people_are_set_aside_and_accounted_for():
    frame = typical_frame(people=["full", "gap", "short"], trials=[30, 30, 30, 4, 9, 9])
    with pytest.warns(pybcdm.DataWarning) as caught:
        fit = pybcdm.fit(load(frame), "hcdm", 10)
    assert [str(warning.message) for warning in caught] == list(fit.notes)
    assert "'gap'" in fit.notes[0] and "'short'" in fit.notes[1]
    assert fit.layout.labels().to_numpy().tolist() == [["full", "x"], ["full", "y"], ["gap", "x"]]
    assert sorted(fit.trials.exclusions()["reason"].value_counts()) == [4, 18]
    assert len(fit.trials) + len(fit.trials.exclusions()) == len(frame)


@pytest.mark.monte_carlo
def test_large_cells_are_subsampled_at_random_and_reproducibly():
    frame = typical_frame(people=["one"], trials=[3000, 50])
    with pytest.warns(pybcdm.DataWarning, match="random 1,000 trials"):
        fit, again = (pybcdm.fit(load(rows), "hcdm", 10, seed=mc.seed()) for rows in (frame, frame[::-1]))
    assert fit.layout.design.counts.tolist() == [1000, 50]
    np.testing.assert_array_equal(fit.values, again.values)
    kept, others = fit.trials.rt, fit.trials.exclusions()["rt"]
    error = frame["rt"].std() / np.sqrt(mc.joint_size(len(kept), len(others)))
    mc.assert_close(kept.mean(), others.mean(), error, within=0.05 * others.mean())


def test_a_window_past_fifteen_seconds_is_narrowed():
    frame = typical_frame()
    frame.loc[0, "rt"] = 40.0
    with pytest.warns(pybcdm.DataWarning, match="set aside 1 slower trial"):
        fit = pybcdm.fit(load(frame, rt_range=(0.1, np.inf)), "hcdm", 10)
    assert fit.trials.rt_range == (0.1, 15)


@pytest.mark.parametrize(
    ("shape", "options", "message"),
    [
        ({"conditions": range(25), "trials": 5}, {}, "up to 25 conditions"),
        ({"trials": 4}, {}, "Nobody can be fitted"),
        ({}, {"rt_range": (0.1, 2.5)}, "upper end of `rt_range` is 2.5 s"),
        ({}, {"rt_range": (1.2, 15)}, "lower end of `rt_range` is 1.2 s"),
    ],
)
def test_unsupported_designs_are_refused(shape, options, message):
    trials = load(typical_frame(**shape), **options)
    for attempt in (lambda: pybcdm.fit(trials, "hcdm"), lambda: pybcdm.compare(trials)):
        with pytest.raises(pybcdm.DataError, match=message):
            attempt()


def test_the_widest_designs_are_served_without_a_note():
    parts = [
        typical_frame(people=["many"], conditions=range(24), trials=5),
        typical_frame(people=["few"], conditions=[3], trials=20),
    ]
    fit = pybcdm.fit(load(pd.concat(parts)), "bddm", 10)
    assert all("cluster" in note for note in fit.notes)  # which chance may bring
    assert fit.layout.design.conditions.tolist() == [1, 24]
