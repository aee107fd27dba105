"""Write pybcdm/population/typical.json, from short multilevel fits of each real study's first people."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
from studies import MODELS, ROOT, STUDIES, show, study

import pybcdm
from pybcdm.population.typical import generic_name

PEOPLE = 24
DRAWS = 200


def described(name: str, model: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By parameter the average and the two SDs; and the correlations over people. All are those of new people."""
    trials = study(name)
    trials = trials.set_aside(trials.person_index >= PEOPLE, "not among the first")
    low, high = trials.scale
    options = {"anchors": (low, (low + high) / 2, high), "rounding": (), "fading": True}
    fit = pybcdm.multilevel(trials, model, **options, chains=1, draws=DRAWS, max_draws=DRAWS)
    design, kept = fit.design, fit.posterior.kept
    cells = np.unique(trials.condition_index, return_index=True)[1]
    rng = np.random.default_rng(0)
    chosen = {column: replace(each, codes=each.codes[cells]) for column, each in design.predictors.items()}
    average = design.linked_at(chosen, len(cells), kept.effects, {})
    deviations = []
    for _ in range(20):
        people = np.einsum("dij,dj->di", kept.roots[0], rng.standard_normal(kept.roots[0].shape[:2]))
        deviations.append(
            design.linked_at(chosen, len(cells), kept.effects, {0: people[:, None].repeat(len(cells), 1)})
            - average
        )
    linked = np.concatenate(deviations)
    names = [generic_name(each, fit.scales, trials.scale) for each in fit.scales.names]
    table = {
        "mean": average.mean(axis=(0, 1)),
        "people": linked.mean(axis=1).std(axis=0),
        "cells": np.sqrt(linked.var(axis=1).mean(axis=0)),
    }
    free = [place for place, each in enumerate(fit.scales.names) if each in fit.prior.model.names[:-1]]
    correlations = pd.DataFrame(linked.mean(axis=1), columns=names).iloc[:, free].corr()
    return pd.DataFrame(table, names), correlations


def typical(model: str) -> dict:
    tables, correlations = zip(*(described(name, model) for name in STUDIES), strict=True)
    every = pd.concat(tables, keys=list(STUDIES))
    show(model.upper(), every.unstack(0), 2)
    # A parameter that no study let differ between conditions does so by half of what people differ.
    medians = every.mask(every.abs() < 1e-6).groupby(level=1, sort=False).median()
    medians = medians.fillna({"mean": 0, "cells": medians["people"] / 2})
    mean_correlations = sum(correlations) / len(correlations)
    return {
        "parameters": medians.round(3).to_dict("index"),
        "correlations": mean_correlations.round(2).to_dict(),
    }


if __name__ == "__main__":
    found = {model: typical(model) for model in MODELS}
    (ROOT / "pybcdm" / "population" / "typical.json").write_text(json.dumps(found, indent=1) + "\n")
