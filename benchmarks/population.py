"""Multilevel fits of simulated studies: false effects, and power beside a t test of point estimates.

To fit many, each study gets one short chain that does not run on.
"""

import argparse
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from studies import PLAIN, cell_means, show

import pybcdm

SHORT: dict[str, Any] = {"rivals": False, "chains": 1, "draws": 300, "max_draws": 300}
CORRELATION = 0.51
SPEED_EFFECT = 0.1


def skeleton(people: int, trials: int, rng: np.random.Generator) -> pd.DataFrame:
    """Two groups, two conditions for each person, a covariate for each trial and a score for each person."""
    person = np.arange(people).repeat(2 * trials)
    columns = {"participant": person, "condition": np.tile(np.repeat(["x", "y"], trials), people)}
    columns |= {"group": np.where(person % 2, "B", "A"), "size": rng.normal(50, 10, len(person))}
    return pd.DataFrame(columns | {"score": rng.normal(size=people)[person]})


def load(frame: pd.DataFrame) -> pybcdm.Trials:
    return pybcdm.load_trials(frame, **PLAIN, scale=(0, 100), step=1, covariates=["group", "size", "score"])


def simulated(
    people: int, trials: int, seed: int, effect: float = 0, r: float = 0, anchoring: float = 0
) -> pybcdm.Trials:
    """The second condition is faster by `effect`, caution goes with the score by `r`, and group B anchors."""
    rng = np.random.default_rng(seed)
    frame = skeleton(people, trials, rng)
    cells = frame.iloc[::trials].assign(z1=0.0, z2=0.2)

    def spread(sd: float) -> np.ndarray:
        return rng.normal(0, sd, people).repeat(2)

    cells["a"] = 3 * np.exp(0.2 * (r * cells["score"] + np.sqrt(1 - r**2) * spread(1)))
    cells["l"] = 3 * np.exp(
        spread(0.2) + (cells["condition"] == "y") * effect + rng.normal(0, 0.07, len(cells))
    )
    cells["phi"] = np.pi / 2 + spread(0.3) + rng.normal(0, 0.1, len(cells))
    cells["ter"] = 0.5 * np.exp(spread(0.2))
    found = pybcdm.simulate("hcdm", cells, trials, seed, scale=(0, 100), step=1, rt_range=(0.1, 15))
    moved = (frame["group"] == "B") & (rng.random(len(frame)) < anchoring)
    return load(
        frame.assign(
            rt=found["rt"], rating=np.where(moved, rng.choice([0, 50, 100], len(frame)), found["rating"])
        )
    )


def nulls(studies: int = 60) -> None:
    formulas = ["caution ~ group", "speed ~ group + condition"]
    rows = {}
    for anchoring in (0, 0.15):
        excluded = []
        for seed in range(studies):
            summary = pybcdm.multilevel(
                simulated(16, 24, seed, anchoring=anchoring), "hcdm", formulas, **SHORT
            ).summary()
            own = summary.query(
                "kind == 'effect' and term != '(Intercept)' and parameter in ('a', 'l', 'phi')"
            )
            excluded.append(own.set_index(["parameter", "term"]).eval("lower > 0 or upper < 0"))
        table = pd.concat(excluded, axis=1)
        rows[f"{anchoring:.0%} anchored in B"] = pd.concat(
            [table.mean(axis=1), pd.Series({("all", ""): table.mean(axis=None)})]
        )
    show(f"% of {studies} studies whose 95% interval excludes a true 0", 100 * pd.DataFrame(rows), 1)


def power(studies: int = 30) -> None:
    for trials_each in (12, 40):
        rows = []
        for seed in range(studies):
            trials = simulated(30, trials_each, seed, SPEED_EFFECT, CORRELATION)
            study = pybcdm.multilevel(
                trials, "hcdm", ["speed ~ condition", "caution ~ score"], anchors=None, **SHORT
            )
            means = cell_means(pybcdm.fit(trials, "hcdm"))
            speed = means["l"].unstack()
            score = trials.to_frame().groupby("participant")["score"].first()
            r = stats.pearsonr(means["a"].to_numpy()[::2], score)
            rows.append(
                {
                    ("speed effect found", "multilevel"): study.contrasts("l", "condition")["lower"][0] > 0,
                    ("speed effect found", "t test"): stats.ttest_rel(
                        speed["y"], speed["x"], alternative="greater"
                    ).pvalue
                    < 0.025,
                    ("correlation found", "multilevel"): study.slope("a", "score")["lower"][0] > 0,
                    ("correlation found", "t test"): r.pvalue < 0.05 and r.statistic > 0,
                    ("r", "multilevel"): study.correlations().query("second == 'score'")["mean"].item(),
                    ("r", "t test"): r.statistic,
                }
            )
        show(
            f"{studies} studies of 30 people, 2 x {trials_each}",
            pd.DataFrame(rows).astype(float).agg(["mean", "sem"]).T,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {each.__name__: each for each in (nulls, power)}
    parser.add_argument("parts", nargs="+", choices=parts)
    for part in parser.parse_args().parts:
        parts[part]()
