"""A habit that is declared here, and nowhere else, is fitted, tabled, checked, saved and handed to R."""

import math
from dataclasses import dataclass, replace

import numpy as np
import pytest

import pybcdm
from pybcdm.cli import main
from pybcdm.compiling.jit import lean
from pybcdm.models.habits.declaration import JOINT, MARGINAL, HabitDensity, HabitParameter, OptionalHabit
from pybcdm.r_bridge.contents import contents
from tests import monte_carlo as mc
from tests.support import TYPICAL, load, typical_frame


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

    @classmethod
    def from_option(cls, option, slider):
        return cls(option)

    @property
    def option(self):
        return self.point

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


@pytest.fixture
def offered(monkeypatch):
    """A habit of the package would declare its flag in the class. Other tests must not meet this one."""
    monkeypatch.setattr(Favourite, "flag", {"type": int, "help": "a number that people like"})


@pytest.mark.usefixtures("offered")
@pytest.mark.filterwarnings("ignore::pybcdm.DataWarning")
def test_every_entry_point_takes_it(tmp_path):
    table = TYPICAL["hcdm"] | {"p_favourite": 1}
    assert set(pybcdm.simulate("hcdm", table, 5, scale=(0, 100), favourite=77)["rating"]) == {77}
    frame = typical_frame(trials=12)
    study = pybcdm.multilevel(load(frame), "hcdm", prior_only=True, chains=1, draws=10, favourite=77)
    assert "p_favourite" in set(study.summary()["parameter"])
    recovery = pybcdm.validate("hcdm", conditions=1, people=4, draws=50, method="mcmc", favourite=77)
    assert "p_favourite" in set(recovery.summary()["parameter"])

    frame.to_csv(tmp_path / "study.csv", index=False)
    command = (
        "--rating rating --rt rt --participant participant --scale 0 100 --draws 50 --favourite 77 --out"
    )
    assert main(["analyse", str(tmp_path / "study.csv"), *command.split(), str(tmp_path / "out")]) == 0
    assert Favourite(77) in pybcdm.load(tmp_path / "out" / "bddm.bcdm").habits
    with pytest.raises(TypeError, match=r"no argument `favorite`\. Did you mean `favourite`"):
        pybcdm.fit(load(frame), "hcdm", favorite=77)


@pytest.mark.monte_carlo
@pytest.mark.usefixtures("offered")
def test_everything_follows_from_the_declaration(tmp_path, monkeypatch):
    frame = typical_frame(people=["one"], trials=100)
    frame.loc[::4, "rating"] = 77
    options = {"draws": 400, "seed": mc.seed(), "method": "mcmc", "anchors": [50]}
    pybcdm.fit(load(frame), "hcdm", favourite=77, **options).save(tmp_path / "fit")
    fit = pybcdm.load(tmp_path / "fit")

    assert [habit.kind for habit in fit.habits] == ["favourite", "anchor_bells"]
    (row,) = fit.summary().query("parameter == 'p_favourite'").itertuples()
    # The 50 favourites are no random draw, so these estimates vary by only about 0.005 over seeds.
    assert row.mean == pytest.approx(0.25, abs=0.03) and row.sd == pytest.approx(0.03, abs=0.01)
    assert fit.columns()["anchor_50"].mean() < 0.05
    assert fit.check().predicted_points[:, 77].mean() == pytest.approx(0.25, abs=0.04)
    assert pybcdm.compare_loo(fit, pybcdm.fit(load(frame), "hcdm", **options))["preferred"][0] == "first"
    assert "favourite number" in repr(fit) and "p_favourite[one]" in set(contents(fit)["variables"])

    monkeypatch.delitem(OptionalHabit.kinds, "favourite")
    with pytest.raises(pybcdm.FormatError, match=r"habit 'favourite'.*Upgrade"):
        pybcdm.load(tmp_path / "fit")
