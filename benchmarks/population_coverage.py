"""How often a multilevel fit's 90% intervals hold the truth, with habits and rivals on.

Each study's truth is a draw of the prior, and every study counts. Where someone never answers in time, those trials
are lost, as a user's would be. Each study is kept in runs/benchmarks/coverage; delete those after changing code.
"""

import argparse
import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from studies import MODELS, PLAIN, ROOT, show

import pybcdm
from pybcdm.checks.predictive import replicated_trials

FOLDER = ROOT / "runs" / "benchmarks" / "coverage"
FORMULAS = ["direction ~ condition", "speed ~ condition", "caution ~ group"]
HABITS: dict[str, Any] = {"anchors": (0, 50, 100)}
# About the cost of a default fit that stops early. Few of these hard studies converge in that time.
EFFORT: dict[str, Any] = {"chains": 2, "max_draws": 350}
PEOPLE = 8
TRIALS = 20
LEVEL = 0.9
BATCH = 1000
SLOW = 4
MIXED = 1.1
KEYS = ["kind", "parameter", "term"]


def design() -> pd.DataFrame:
    """Two groups, and two conditions for each person in a random order."""
    rng = np.random.default_rng(0)
    person = np.arange(PEOPLE).repeat(2 * TRIALS)
    return pd.DataFrame(
        {
            "participant": person,
            "condition": np.tile(np.repeat(["x", "y"], TRIALS), PEOPLE),
            "group": np.where(person % 2, "B", "A"),
            "order": np.concatenate([1 + rng.permutation(2 * TRIALS) for _ in range(PEOPLE)]),
        }
    )


def load(frame: pd.DataFrame) -> pybcdm.Trials:
    return pybcdm.load_trials(frame, **PLAIN, scale=(0, 100), step=1, order="order", covariates=["group"])


def prior_draws(model: str) -> Iterator[tuple[pybcdm.Multilevel, int]]:
    """Results of `prior_only`, each with a draw. Those lack the anchors' pull, which is put in by rejection."""
    blank = load(design().assign(rt=1.0, rating=50))
    rng = np.random.default_rng(0)
    for seed in itertools.count():
        prior = pybcdm.multilevel(
            blank, model, FORMULAS, prior_only=True, chains=1, draws=BATCH, seed=seed, **HABITS
        )
        declared = prior.prior.model
        names = prior.scales.columns
        values = prior.values.reshape(-1, len(names)).astype(float)
        direction = values[:, names.index(declared.roles["direction"])]
        log_weights = sum(
            habit.log_weights(values[:, list(map(names.index, habit.names))], direction, declared.rating_span)
            for habit in prior.habits
        )
        is_kept = np.log(rng.random(BATCH)) < log_weights.reshape(-1, BATCH).sum(axis=0)
        yield from ((prior, int(draw)) for draw in np.flatnonzero(is_kept))


def one_study(prior: pybcdm.Multilevel, number: int) -> pd.DataFrame:
    """A row for each term. If too little is left to fit, no interval holds the truth."""
    found = replicated_trials(prior, np.array([number]))
    frame = prior.trials.to_frame().assign(rt=found["rt"], rating=found["rating"])
    truth = prior.summary()[KEYS].assign(truth=prior.posterior.quantities[0, number])
    truth["all_answered"] = frame["rt"].notna().all()
    truth["median_rt"] = frame["rt"].median()
    try:
        study = pybcdm.multilevel(
            load(frame.dropna()), prior.model, FORMULAS, seed=number, **HABITS, **EFFORT
        )
    except pybcdm.InputError:
        return truth.assign(covered=False, converged=False, refused=True)
    table = truth.merge(study.summary(LEVEL), "left", on=KEYS)
    is_covered = table["truth"].between(table["lower"], table["upper"])
    return table.assign(covered=is_covered, converged=study.converged, refused=False)


def studies_of(model: str, count: int) -> pd.DataFrame:
    FOLDER.mkdir(parents=True, exist_ok=True)
    paths = [FOLDER / f"{model}-{number}.csv" for number in range(count)]
    for path, (prior, draw) in zip(paths, prior_draws(model), strict=False):
        if not path.exists():
            one_study(prior, draw).assign(study=path.stem).to_csv(path, index=False)
    return pd.concat(map(pd.read_csv, paths), ignore_index=True)


def report(model: str, rows: pd.DataFrame) -> None:
    by_study = rows.groupby("study")[["all_answered", "converged", "refused"]].first()
    show(f"The {model.upper()}: % of {len(by_study)} studies", 100 * by_study.mean(), 1)
    coverage = 100 * rows.groupby(KEYS, sort=False)["covered"].mean()
    judged = coverage.drop("correlation", level="kind")
    show("% covered", judged, 1)
    show("By kind", coverage.groupby("kind").agg(["size", "min", "mean", "max"]), 1)
    terms = rows.query("kind != 'correlation'")
    for name, is_so in {
        f"every R-hat under {MIXED}": terms.groupby("study")["r_hat"].transform("max") < MIXED,
        f"median RT over {SLOW} s": terms["median_rt"] > SLOW,
    }.items():
        groups = terms.groupby(is_so.rename(name))
        show("Of all effects and SDs", groups.agg(studies=("study", "nunique"), covered=("covered", "mean")))
    counts = np.arange(len(by_study) + 1)
    is_outside = np.abs(100 * counts / len(by_study) - 90) > 5
    by_chance = len(judged) * stats.binom.pmf(counts[is_outside], len(by_study), LEVEL).sum()
    print(
        f"{(~judged.between(85, 95)).sum()} of {len(judged)} lie outside 85-95%; chance gives {by_chance:.1f}."
    )
    speed = rows.query("kind == 'effect' and parameter in ('l', 'h') and term == '(Intercept)'")
    show(
        "The average speed, by whether all answered",
        speed.groupby("all_answered")["covered"].agg(["size", "mean"]),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("--studies", type=int, default=150)
    arguments = parser.parse_args()
    report(arguments.model, studies_of(arguments.model, arguments.studies))
