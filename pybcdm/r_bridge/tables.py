"""A result's tables, in the shapes that R's methods return."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import Array
from pybcdm.checks.predictive import replicated_trials
from pybcdm.errors import InputError
from pybcdm.r_bridge.live import Item
from pybcdm.report.rank_bands import counts_below, evaluation_points, simultaneous_band
from pybcdm.results.fit import Fit, warn_if_amortized
from pybcdm.seeds import checked_seed, generator, label_text
from pybcdm.trials import Trials
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import listed


def table(item: Item, name: str, participant: Any = None, **options: Any) -> pd.DataFrame:
    """One of the tables, for all participants or for those named."""
    if participant is None:
        return _TABLES[name](item, **options)
    people = _trials(item).participants
    chosen = people[_is_chosen(people, participant)]
    rows = _TABLES[name](item, **options)
    return rows[rows["participant"].isin(chosen)]


def variables(fit: Fit, participant: Any) -> dict[str, Any]:
    """The draws as [draws, variables], each shared parameter once a person, with the variables' names."""
    design, people = fit.layout.design, fit.trials.participants
    is_chosen = np.full(len(people), True) if participant is None else _is_chosen(people, participant)
    cells = np.flatnonzero(is_chosen[design.person_of_cell])
    first, labels = np.isin(cells, design.first_cell), fit.layout.labels(cells)
    person = np.array([_index_text(label) for label in labels["participant"]], object)
    cell = person + "," + np.array([_index_text(label) for label in labels["condition"]], object)
    names, parts = [], []
    for name, values in fit.columns(cells).items():
        names += [f"{name}[{index}]" for index in (person[first] if name in fit.shared else cell)]
        parts.append(values[first] if name in fit.shared else values)
    return {"values": np.concatenate(parts).T, "names": names, "chains": fit.chains}


def rank_curves(estimates: pd.DataFrame) -> pd.DataFrame:
    """parameter, rank, difference (the ECDF less the uniform one), and the band from lower to upper."""
    people = estimates["participant"].nunique()
    points = evaluation_points(estimates["rank"].to_numpy(), people)
    lower, upper = (limit / people - points for limit in simultaneous_band(people, points))
    curves = []
    for name, part in estimates.groupby("parameter", sort=False):
        if np.ptp(part["truth"]) > 0:
            # The band is for independent ranks, so each person gives one, the conditions taking turns.
            ranks = part["rank"].to_numpy().reshape(people, -1)
            own = ranks[np.arange(people), np.arange(people) % ranks.shape[1]]
            curve = {
                "parameter": name,
                "rank": points,
                "difference": counts_below(own, points) / people - points,
            }
            curves.append(pd.DataFrame({**curve, "lower": lower, "upper": upper}))
    return pd.concat(curves, ignore_index=True)


def _index_text(label: Any) -> str:
    # The posterior package reads commas and brackets as the structure of a name.
    return label_text(label).translate(str.maketrans(",[]", ";()"))


def _trials(item: Item) -> Trials:
    return item if isinstance(item, Trials) else item.trials


def _is_chosen(people: pd.Index, participant: Any) -> Array:
    texts, wanted = [label_text(label) for label in people], as_list(participant)
    unknown = [label for label in wanted if label_text(label) not in texts]
    if unknown or not wanted:
        raise InputError(
            f"There is no `participant` {listed(unknown) or 'named'}; there are {listed(people)}."
        )
    return np.isin(texts, [label_text(label) for label in wanted])


def _cells(trials: Trials) -> pd.DataFrame:
    cells = trials.to_frame().groupby(["participant", "condition"], sort=False, observed=True, as_index=False)
    return cells.agg(trials=("rt", "size"), mean_rating=("rating", "mean"), median_rt=("rt", "median"))


def _coefficients(fit: Fit, statistic: str) -> pd.DataFrame:
    summary, wide = fit.summary(), fit.layout.labels()
    for name in fit.meanings:
        values = summary.loc[summary["parameter"] == name, statistic].to_numpy()
        wide[name] = values[fit.layout.design.person_of_cell] if name in fit.shared else values
    return wide


def _replicates(fit: Fit, count: Any, seed: Any) -> pd.DataFrame:
    """Each data set comes from another draw, chosen by the seed."""
    draws, seed = fit.values.shape[1], checked_seed(seed)
    chosen = generator(seed, "draws").choice(draws, checked_count(count, "nsim", 1, draws), replace=False)
    return replicated_trials(replace(fit, seed=seed), chosen)


def _loo(fit: Fit, pointwise: bool) -> pd.DataFrame:
    result = fit.loo()
    warn_if_amortized(fit)
    return result.pointwise() if pointwise else result.summary()


_TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "trials": lambda item: _trials(item).to_frame(),
    "exclusions": lambda item: _trials(item).exclusions(),
    "summary": lambda result, **options: result.summary(**options),
    "members": lambda comparison: comparison.members(),
    "draws": Fit.draws,
    "diagnostics": lambda fit: fit.diagnostics(),
    "quantiles": lambda fit, replicates: fit.check(replicates).quantiles(),
    "ratings": lambda fit: fit.check().ratings(),
    "session": lambda fit: fit.check().session(),
    "cells": _cells,
    "coefficients": _coefficients,
    "replicates": _replicates,
    "loo": _loo,
}
