"""Simulated studies in which one thing differs. The models are stepped literally, and the rest is done here by hand.

Each has 40 people in two groups, with 30 trials in each of two conditions, which point to 35 and 65.
"""

import sys
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats
from studies import ROOT

sys.path.insert(0, str(ROOT))
from tests.literal import STEPPERS

PEOPLE = 40
TRIALS = 30
DIRECTIONS = {"x": 35, "y": 65}
# The means and SDs between people, of logarithms. The BDDM's give about the HCDM's decision times.
LOG_CAUTION = {"hcdm": (1.1, 0.2), "bddm": (0.9, 0.2)}
LOG_SPEED = {"hcdm": (0.8, 0.2), "bddm": (1.0, 0.2)}
LOG_TER = (-0.4, 0.25)
LOG_KAPPA_EXCESS = (1.4, 0.2)
LOG_RHO = (-2.1, 0.2)
DIRECTION_SD = 4


@dataclass(frozen=True)
class Scenario:
    """The value that is `tested`, and what really differs in the second level of the column `where`.

    Attributes:
        item_sds: Of the items' directions, in points: in the first level and in the second.
        travel: Seconds from 0 to 100, in both levels.
    """

    tested: str
    where: str
    is_true: bool = False
    longer: float = 0
    travel: float = 0
    item_sds: tuple[float, float] = (0, 0)
    scale_use: float = 1
    speed: float = 1
    caution: float = 1

    @property
    def by(self) -> str:
        return "condition" if self.tested == "speed" else "group"


SCENARIOS = {
    "a condition takes 0.2 s longer to read": Scenario("speed", "condition", longer=0.2),
    "the handle starts at 0, and needs 0.6 s": Scenario("speed", "condition", travel=0.6),
    "a condition's items vary more": Scenario("speed", "condition", item_sds=(4, 12)),
    "a group's items vary more": Scenario("caution", "group", item_sds=(4, 12)),
    "a group uses 70% of the scale": Scenario("caution", "group", scale_use=0.7),
    "a group's ter is 0.25 s longer": Scenario("caution", "group", longer=0.25),
    "a group's speed is 20% lower": Scenario("caution", "group", speed=0.8),
    "truly 20% faster": Scenario("speed", "condition", is_true=True, speed=1.2),
    "truly 25% more cautious": Scenario("caution", "group", is_true=True, caution=1.25),
}


def simulated(model: str, scenario: Scenario, rng: np.random.Generator) -> pd.DataFrame:
    """participant, group, condition, rt and rating."""
    cells = []
    for person in range(PEOPLE):
        group = "AB"[person % 2]
        means_and_sds = (LOG_CAUTION[model], LOG_SPEED[model], LOG_TER, LOG_KAPPA_EXCESS, LOG_RHO)
        caution, speed, ter, excess, rho = (rng.lognormal(*each) for each in means_and_sds)
        offset = rng.normal(0, DIRECTION_SD)
        for condition, direction in DIRECTIONS.items():
            differs = (group == "B") if scenario.where == "group" else (condition == "y")
            places = rng.normal(direction + offset, scenario.item_sds[differs], TRIALS)
            values = {"a": caution * scenario.caution**differs, "kappa": 2 + excess, "rho": rho}
            time, rating = _decisions(model, values, speed * scenario.speed**differs, places / 100, rng)
            rating = 0.5 + (rating - 0.5) * scenario.scale_use**differs
            rt = time + ter + scenario.longer * differs + scenario.travel * rating
            labels = {"participant": person, "group": group, "condition": condition}
            cells.append(pd.DataFrame(labels | {"rt": rt, "rating": np.rint(100 * rating)}))
    return pd.concat(cells, ignore_index=True)


def _decisions(
    model: str, values: dict[str, float], speed: float, places: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """[(time, rating), trials], for a direction on [0, 1] on each trial. The BDDM's speed is its peak's height."""
    kappa = values["kappa"]
    decisions = []
    for place, count in zip(*np.unique(np.clip(places, 0.01, 0.99), return_counts=True), strict=True):
        mu = 0.5 + (place - 0.5) * (1 - 2 / kappa)
        peak = stats.beta.pdf(place, mu * kappa, (1 - mu) * kappa) if model == "bddm" else 1
        own = {"l": speed, "phi": np.pi * place, "z1": 0, "z2": 0, "mu": mu, "h": speed / peak}
        decisions.append(STEPPERS[model](values | own, count, rng))
    return np.hstack(decisions)
