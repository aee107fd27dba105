"""A result's tables, in the shapes that R's methods return."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import Array
from pybcdm.checks.expected import expected_responses
from pybcdm.checks.predictive import replicated_trials
from pybcdm.errors import InputError
from pybcdm.r_bridge.live import Item
from pybcdm.report.rank_bands import counts_below, evaluation_points, simultaneous_band
from pybcdm.results.fit import Fit, warn_if_amortized
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.people_tables import participants_table
from pybcdm.seeds import checked_seed, generator, label_text
from pybcdm.trials import Trials
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import listed


def table(item: Item, name: str, participant: Any = None, **options: Any) -> pd.DataFrame:
    """One of the tables, for all participants or for those named."""
    people = trials_of(item).participants
    chosen = None if participant is None else people[_is_chosen(people, participant)]
    rows = _TABLES[name](item, **options)
    if "participant" in rows and name not in _WITH_OWN_COLUMNS and not options.get("pointwise"):
        rows = with_design(rows, trials_of(item))
    return rows if chosen is None else rows[rows["participant"].isin(chosen)]


def participants(study: Multilevel, level: float) -> pd.DataFrame:
    return participants_table(study, study.estimates_by_condition(level), level, in_full=True)


def profile(study: Multilevel, parameter: str, by: str, within: Any, level: float = 0.95) -> dict[str, Any]:
    means, _ = study.profile(parameter, by, within or None, level)
    within = pd.Series(as_list(within or []), dtype="string")
    return {"parameter": parameter, "by": by, "within": within, "level": level, "means": means}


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
            one_each = ranks[np.arange(people), np.arange(people) % ranks.shape[1]]
            curve = {
                "parameter": name,
                "rank": points,
                "difference": counts_below(one_each, points) / people - points,
            }
            curves.append(pd.DataFrame({**curve, "lower": lower, "upper": upper}))
    return pd.concat(curves, ignore_index=True)


def trials_of(item: Item) -> Trials:
    return item if isinstance(item, Trials) else item.trials


def _is_chosen(people: pd.Index, participant: Any) -> Array:
    texts = [label_text(label) for label in people]
    wanted = as_list(participant)
    unknown = [label for label in wanted if label_text(label) not in texts]
    if unknown or not wanted:
        raise InputError(
            f"There is no `participant` {listed(unknown) or 'named'}; there are {listed(people)}."
        )
    return np.isin(texts, [label_text(label) for label in wanted])


def _cells(trials: Trials) -> pd.DataFrame:
    cells = trials.to_frame().groupby(["participant", "condition"], sort=False, observed=True, as_index=False)
    return cells.agg(trials=("rt", "size"), mean_rating=("rating", "mean"), median_rt=("rt", "median"))


def _fitted(fit: Fit | Multilevel, as_residuals: bool) -> pd.DataFrame:
    """In the order of the user's rows."""
    trials = fit.trials
    frame = fit.trials.to_frame()
    expected = expected_responses(fit)
    frame[list(expected)] = frame[list(expected)] - expected if as_residuals else expected
    for name in trials.columns.condition[: len(trials.columns.condition) == 1]:
        if name not in frame:
            frame[name] = frame["condition"]
    frame.insert(0, "row", trials.ledger.row[trials.ledger_index], allow_duplicates=True)
    if len(trials.ledger.files) > 1:
        frame.insert(
            0,
            "file",
            trials.ledger.files[trials.ledger.file_index[trials.ledger_index]],
            allow_duplicates=True,
        )
    return frame.iloc[np.argsort(trials.ledger_index)]


def _replicates(fit: Fit, count: Any, seed: Any) -> pd.DataFrame:
    """Each data set comes from another draw, chosen by the seed."""
    draws = fit.draw_count
    seed = checked_seed(seed)
    chosen = generator(seed, "draws").choice(draws, checked_count(count, "nsim", 1, draws), replace=False)
    return replicated_trials(replace(fit, seed=seed), chosen)


def _loo(fit: Fit, pointwise: bool) -> pd.DataFrame:
    result = fit.loo()
    warn_if_amortized(fit)
    return result.pointwise() if pointwise else result.summary()


_WITH_OWN_COLUMNS = ("trials", "fitted", "replicates", "participants")
_TABLES: dict[str, Callable[..., pd.DataFrame]] = {
    "trials": lambda item: trials_of(item).to_frame(),
    "summary": lambda result, **options: result.summary(**options),
    "participants": participants,
    "by_condition": lambda study, level: study.estimates_by_condition(level),
    "members": lambda comparison: comparison.members(),
    "diagnostics": lambda fit: fit.diagnostics(),
    "quantiles": lambda fit, replicates: fit.check(replicates).quantiles(),
    "ratings": lambda fit: fit.check().ratings(),
    "session": lambda fit: fit.check().session(),
    "cells": _cells,
    "fitted": _fitted,
    "replicates": _replicates,
    "loo": _loo,
}
