"""Recovery of an interaction and of caution's reliability, in studies like the second vignette's."""

import argparse
import warnings

import numpy as np
import pandas as pd
from studies import show

import pybcdm

PEOPLE = 24
TRIALS = 10
INTERACTION = 6.0
CORRELATION = 0.7
FORMULAS = ["direction ~ cue * heat", "caution ~ factor(session)"]
CHAINS = {"chains": 1, "draws": 400, "max_draws": 400}


def simulated(seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The trials, and the true log `a` [people, sessions]."""
    rng = np.random.default_rng(seed)
    levels = {"id": range(PEOPLE), "session": (0, 1), "cue": (0, 1), "heat": (0, 1)}
    cells = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    person, session, cue, heat = cells.to_numpy().T

    def own(sd: float) -> np.ndarray:
        return rng.normal(0, sd, PEOPLE)[person]

    log_a = 0.3 * rng.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], PEOPLE)
    location = 30 + own(7) + cue * (6 + own(4)) + heat * (20 + own(4)) + INTERACTION * cue * heat
    truth = pd.DataFrame(
        {
            "l": 2.5 * np.exp(own(0.15)),
            "phi": np.pi * location.clip(1, 99) / 100,
            "a": 3 * np.exp(log_a[person, session]),
            "z1": 0.0,
            "z2": 0.1,
            "ter": 0.6 * np.exp(own(0.2)),
        }
    )
    answers = pybcdm.simulate("hcdm", truth, TRIALS, seed, scale=(0, 100), step=1)
    rows = cells.loc[cells.index.repeat(TRIALS)].reset_index(drop=True).join(answers[["rt", "rating"]])
    return rows, log_a


def fitted(rows: pd.DataFrame, formulas: list[str], seed: int) -> pybcdm.Multilevel:
    columns = {"participant": "id", "condition": ["cue", "heat"], "covariates": "session"}
    trials = pybcdm.load_trials(rows, rating="rating", rt="rt", **columns, scale=(0, 100), rt_range=(0.1, 4))
    return pybcdm.multilevel(trials, "hcdm", formulas, seed=seed, **CHAINS)


def one_study(seed: int) -> pd.DataFrame:
    """The true reliability is the squared correlation with the truth of a fit of the first session alone."""
    rows, log_a = simulated(seed)
    both = fitted(rows, FORMULAS, seed)
    alone = fitted(rows[rows["session"] == 0], FORMULAS[:1], seed).deviations().query("parameter == 'a'")
    sessions = both.reliability("caution", "session")
    reliability = {
        "mean": sessions["reliability_first"],
        "truth": np.corrcoef(alone["mean"], log_a[:, 0])[0, 1] ** 2,
    }
    return pd.concat(
        [
            both.interactions("location", ["cue", "heat"]).assign(what="interaction", truth=INTERACTION),
            sessions.assign(what="correlation", truth=CORRELATION),
            pd.DataFrame(reliability).assign(what="reliability"),
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=30)
    warnings.simplefilter("ignore", pybcdm.DataWarning)
    table = pd.concat(map(one_study, range(parser.parse_args().studies)), ignore_index=True)
    table["covered"] = (
        table["truth"].between(table["lower"], table["upper"]).astype(float).where(table["lower"].notna())
    )
    table["error"] = table["mean"] - table["truth"]
    columns = ["truth", "mean", "error", "covered", "ess"]
    show("Over the studies", table.groupby("what")[columns].agg(["mean", "sem"]).T)


if __name__ == "__main__":
    main()
