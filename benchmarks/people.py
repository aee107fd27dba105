"""Real people with habits and wide priors: LOO beside the yardstick, flags, limits, and split-half reliability."""

import argparse

import pandas as pd
from studies import MODELS, STUDIES, cell_means, kept_fit, show, study

import pybcdm
from pybcdm.checks.diagnostics import REASONS

WITH_HABITS = {"method": "mcmc", "habits": True}


def describe(name: str, model: str) -> pd.Series:
    fit = kept_fit(name, model, **WITH_HABITS)
    loo = fit.loo()
    flags = fit.diagnostics()
    means = cell_means(fit)
    print(fit.finding, *fit.notes, sep="\n")
    found = {
        "elpd a trial": loo.elpd.mean(),
        "yardstick": loo.yardstick.mean(),
        "gain": (loo.elpd - loo.yardstick).mean(),
        "its SE over people": loo.summary()["gain"].sem() * len(flags) / len(fit.trials),
        "% of people ahead": 100 * (loo.summary()["gain"] > 0).mean(),
        "r of location with the mean rating": means["location"].corr(
            fit.trials.to_frame().groupby(["participant", "condition"])["rating"].mean()
        ),
        "practice": means["practice"].mean(),
        "% flagged but for separate peaks": 100
        * flags[["poor_fit", "many_guesses", "clusters", "unconverged"]].any(axis=1).mean(),
    }
    return pd.concat([pd.Series(found), 100 * flags[["flagged", *REASONS]].mean().add_prefix("% ")])


def reliability(model: str) -> None:
    """Pearson's r between the halves, for a drift parameter after taking out each condition's mean."""
    trials = study("affect")
    columns = {}
    halves = [trials.set_aside(trials.order % 2 == side, "the other half") for side in (0, 1)]
    for name, options in (("plain", {"method": "mcmc"}), ("with habits", WITH_HABITS)):
        odd, even = (cell_means(pybcdm.fit(half, model, **options)) for half in halves)
        odd, even = (each - each.groupby("condition").transform("mean") for each in (odd, even))
        columns[name] = odd.corrwith(even)
    show(f"{model.upper()}: odd against even trials", pd.DataFrame(columns), 2)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--parts", nargs="+", choices=[*STUDIES, "reliability"], default=[*STUDIES, "reliability"]
    )
    parser.add_argument("--models", nargs="+", default=MODELS)
    arguments = parser.parse_args()
    for model in arguments.models:
        for part in arguments.parts:
            if part == "reliability":
                reliability(model)
            else:
                show(f"{part}, {model.upper()}", describe(part, model))
