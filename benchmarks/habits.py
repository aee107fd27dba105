"""Habits and wide priors on simulated people: bias between groups, recovery, and the cost of a habit not had."""

import argparse

import numpy as np
import pandas as pd
from scipy import stats
from studies import MODELS, PLAIN, cell_means, show

import pybcdm
from pybcdm.models.design import Design
from pybcdm.models.observation import simulate_people
from pybcdm.networks.bundle import open_bundle
from pybcdm.validation import as_trials

STUDIES = 5
GROUP = 20
# The ranges from which both groups' people are drawn, about those of the affect data.
USUAL = {
    "hcdm": {
        "l": (2, 4),
        "phi": (0.7, 2.4),
        "a": (3, 5),
        "z1": (-0.1, 0.1),
        "z2": (0.1, 0.3),
        "ter": (0.3, 0.7),
    },
    "bddm": {
        "mu": (0.3, 0.7),
        "kappa": (5, 12),
        "h": (0.7, 1.4),
        "a": (2, 4),
        "rho": (0.08, 0.2),
        "ter": (0.3, 0.7),
    },
}


def two_groups(model: str, seed: int) -> dict[tuple[str, str], float]:
    """The second group puts 15% of its ratings on the ends and the middle."""
    rng = np.random.default_rng(seed)
    people = 2 * GROUP
    varying = open_bundle(model).priors[0].varying
    table = pd.DataFrame(
        {"participant": np.arange(people).repeat(4), "condition": np.tile(np.arange(4), people)}
    )
    for name, ends in USUAL[model].items():
        table[name] = (
            rng.uniform(*ends, 4 * people) if name in varying else rng.uniform(*ends, people).repeat(4)
        )
    frame = pybcdm.simulate(model, table, 45, seed, scale=(0, 100), step=1, rt_range=(0.1, 15))
    moved = (frame["participant"] >= GROUP) & (rng.random(len(frame)) < 0.15)
    frame["rating"] = np.where(moved, rng.choice([0, 50, 100], len(frame)), frame["rating"])
    trials = pybcdm.load_trials(frame, **PLAIN, scale=(0, 100))
    found = {}
    for name, options in (
        ("quick fit", {}),
        ("quick fit with habits", {"habits": True}),
        ("MCMC with habits", {"method": "mcmc", "habits": True}),
    ):
        estimates = cell_means(pybcdm.fit(trials, model, **options))["a"].to_numpy()[::4]
        errors = (estimates - table["a"].to_numpy()[::4]).reshape(2, GROUP)
        found[name, "difference of errors"] = errors[1].mean() - errors[0].mean()
        found[name, "p < 0.05"] = stats.ttest_ind(*estimates.reshape(2, GROUP)).pvalue < 0.05
    return found


def groups(model: str) -> None:
    table = pd.DataFrame([two_groups(model, seed) for seed in range(STUDIES)])
    show(
        f"{model.upper()}: {STUDIES} studies of two groups, errors in a",
        table.astype(float).agg(["mean", "sem"]),
    )


def recovery(model: str) -> None:
    options = {"anchors": (0, 50, 100), "rounding": 10, "practice": True, "priors": "wide"}
    result = pybcdm.validate(model, conditions=2, trials=60, people=500, method="mcmc", **options)
    show(f"{model.upper()}: {result.design}", result.summary().set_index("parameter"))


def cost(model: str) -> None:
    design = Design.alike(40, [45] * 4, (0.1, 15), 101)
    responses = simulate_people(open_bundle(model).priors[0], design, np.random.default_rng(0))[1]
    frame = as_trials(responses, scale=(0, 100)).to_frame().sample(frac=1, random_state=0)
    trials = pybcdm.load_trials(frame, **PLAIN, scale=(0, 100), order=True)
    plain = pybcdm.fit(trials, model, method="mcmc")
    habits = {"anchors": (0, 50, 100), "rounding": (5, 10), "practice": True}
    losses = {
        name: pybcdm.compare_loo(plain, pybcdm.fit(trials, model, method="mcmc", **{name: value}))[
            "difference"
        ]
        for name, value in habits.items()
    }
    show(f"{model.upper()}: elpd lost by people without the habit", pd.DataFrame(losses).agg(["mean", "sem"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parts = {each.__name__: each for each in (groups, recovery, cost)}
    parser.add_argument("--parts", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--models", nargs="+", default=MODELS)
    arguments = parser.parse_args()
    for model in arguments.models:
        for part in arguments.parts:
            parts[part](model)
