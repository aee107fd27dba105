"""A habit that is declared here, and nowhere else, is fitted, tabled, checked, saved and handed to R."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import pybcdm
from pybcdm.compiling.jit import lean
from pybcdm.inference.fitting import checked_request
from pybcdm.models.habits.choice import chosen_habits
from pybcdm.models.habits.declaration import JOINT, MARGINAL, HabitDensity, HabitParameter, OptionalHabit
from pybcdm.r_bridge.contents import contents
from tests import monte_carlo as mc
from tests.support import load, typical_frame


@lean
def mix(values, terms, first, count, before, after):
    for k in range(count):
        stuck = terms[0, first + k] * before[MARGINAL + k]
        after[JOINT + k] = (1 - values[0]) * before[JOINT + k] + values[0] * stuck
        after[MARGINAL + k] = before[MARGINAL + k]


@lean
def pull_back(values, terms, first, count, before, by_densities, by_values):
    for k in range(count):
        by_joint = by_densities[JOINT + k]
        by_values[0] += by_joint * (terms[0, first + k] * before[MARGINAL + k] - before[JOINT + k])
        by_densities[MARGINAL + k] += by_joint * values[0] * terms[0, first + k]
        by_densities[JOINT + k] *= 1 - values[0]


@lean
def link(constants, normal, values, slopes):
    values[0] = 1 / (1 + math.exp(-normal[0]))
    slopes[0, 0] = values[0] * (1 - values[0])


@dataclass(frozen=True)
class Favourite(OptionalHabit):
    point: int

    kind, turn, density = "favourite", 30, HabitDensity(mix, pull_back, link)
    parameters = (HabitParameter("p_favourite", "share of ratings on the favourite number"),)

    def terms(self, responses):
        return (responses.point == self.point)[None]

    def apply(self, responses, values, seeds):
        counts = responses.design.counts
        moved = np.random.default_rng(seeds).random(counts.sum()) < values[:, 0].repeat(counts)
        return replace(responses, rating=np.where(moved, self.point / 100, responses.rating))

    def describe(self):
        return f"Some ratings could fall on {self.point}."

    def to_record(self):
        return {"point": self.point}

    @classmethod
    def from_record(cls, record, scale):
        return cls(record["point"])


@pytest.mark.monte_carlo
def test_everything_follows_from_the_declaration(tmp_path, monkeypatch):
    frame = typical_frame(people=["one"], trials=100)
    frame.loc[::4, "rating"] = 77
    habits = chosen_habits(load(frame), [50], None, False)
    request = checked_request(load(frame), "hcdm", 400, mc.seed(), None, "mcmc", None, habits)
    replace(request, habits=replace(habits, others=(Favourite(77),))).run().save(tmp_path / "fit")
    fit = pybcdm.load(tmp_path / "fit")

    assert [habit.kind for habit in fit.habits] == ["favourite", "anchor_bells"]
    (row,) = fit.summary().query("parameter == 'p_favourite'").itertuples()
    # The 50 favourites are no random draw, so these estimates vary by only about 0.005 over seeds.
    assert row.mean == pytest.approx(0.25, abs=0.03) and row.sd == pytest.approx(0.03, abs=0.01)
    assert fit.columns()["anchor_50"].mean() < 0.05
    assert fit.check().predicted_points[:, 77].mean() == pytest.approx(0.25, abs=0.04)
    assert pybcdm.compare_loo(fit, request.run())["preferred"][0] == "first"
    assert "favourite number" in repr(fit) and "p_favourite[one]" in set(contents(fit)["variables"])

    monkeypatch.delitem(OptionalHabit.kinds, "favourite")
    with pytest.raises(pybcdm.FormatError, match=r"habit 'favourite'.*Upgrade"):
        pybcdm.load(tmp_path / "fit")
