"""The posterior predictive check, and the article's goodness of fit (GOF)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import Array, evenly_spaced, offsets_of, owners_of
from pybcdm.checks.draws import Draws
from pybcdm.checks.effect_checks import effect_checks
from pybcdm.checks.missed import ALL_TRIALS, has_deadline, missed_shares
from pybcdm.checks.replicates import chosen_draws, replicate_people
from pybcdm.errors import InputError
from pybcdm.printable import printable
from pybcdm.seeds import generator
from pybcdm.trials.covariates import Predictor
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import counted, listed

LEVELS = (0.1, 0.3, 0.5, 0.7, 0.9)
RATING_WEIGHT = 5 / math.pi
MAX_REPLICATED_ROWS = 50_000_000
_STAGES = 20
_GROUPS = 8
_SIDES = ("observed", "predicted", "lower", "upper")


@dataclass(frozen=True, eq=False, repr=False)
class PredictiveCheck:
    """A fit's predictions beside its data, made by `Fit.check`. Ratings in the arrays are on [0, 1].

    Attributes:
        observed, predicted: [cells, (RT, rating), LEVELS] quantiles; `predicted` is the replicates' mean.
        replicate_gof: [participants, replicates] each replicate's own total GOF against `predicted`.
        observed_points, predicted_points: [cells, scale points] the share of ratings on each point.
        point_counts: [participants, replicates, scale points] the replicates' ratings on each point.
        stage_times: [replicates, stages] their mean log RT in each stage of the session; None without an order.
    """

    fit: Draws
    observed: Array
    predicted: Array
    replicate_gof: Array
    observed_points: Array
    predicted_points: Array
    point_counts: Array
    stage_times: Array | None = None

    def summary(self) -> pd.DataFrame:
        """participant, gof_rt, gof_rating, gof_total. Smaller is better; ratings count on [0, π]."""
        by_person = np.add.reduceat(
            _gof(self.observed, self.predicted), self.fit.layout.design.first_cell[:-1]
        )
        return pd.DataFrame({"participant": self.fit.trials.participants, **_gof_columns(by_person)})

    def cells(self) -> pd.DataFrame:
        """The same for each participant and condition."""
        return self.fit.layout.labels().assign(**_gof_columns(_gof(self.observed, self.predicted)))

    def quantiles(self) -> pd.DataFrame:
        """participant, condition, measure ("rt" or "rating", on your scale), quantile, observed, predicted."""
        cell, measure, level = np.indices(self.observed.shape).reshape(3, -1)
        sides = {"observed": self.observed.ravel(), "predicted": self.predicted.ravel()}
        return self.fit.layout.labels(cell).assign(
            measure=np.array(["rt", "rating"])[measure].tolist(),
            quantile=np.array(LEVELS)[level],
            **{name: np.where(measure, self.fit.layout.on_scale(each), each) for name, each in sides.items()},
        )

    def ratings(self) -> pd.DataFrame:
        """rating, observed, predicted, lower, upper: the study's share of ratings on each scale point.

        `lower` and `upper` bound the middle 95% of the replicates.
        """
        layout = self.fit.layout
        trials = len(self.fit.trials)
        points = layout.on_scale(np.linspace(0, 1, self.fit.trials.points)).round(10)
        observed = layout.design.counts @ self.observed_points / trials
        return _beside_replicates({"rating": points}, observed, self.point_counts.sum(axis=0) / trials)

    def session(self) -> pd.DataFrame:
        """trial, observed, predicted, lower, upper: the study's geometric mean RT as the session goes on.

        Each row pools some trial numbers, and `trial` is their mean. The trials need an `order`.
        """
        trials = self.fit.trials
        if trials.order is None or self.stage_times is None:
            raise InputError(
                "RTs over the session need the order of the trials. Give `order` to `load_trials`."
            )
        stage = _stages(trials.order)
        trial, observed = (
            np.bincount(stage, each) / np.bincount(stage) for each in (trials.order, np.log(trials.rt))
        )
        return _beside_replicates({"trial": trial}, np.exp(observed), np.exp(self.stage_times))

    def by(self, column: str | Sequence[str]) -> pd.DataFrame:
        """The columns, measure ("rating" or "rt"), observed, predicted, lower, upper.

        These are the mean rating and the geometric mean RT at each level of a column, or each combination of several.
        A number with many values is cut into eight equal groups, each shown by its mean.
        """
        fit = self.fit
        labels, group = _crossed_groups(fit.trials.predictors(), as_list(column))
        seen = group >= 0
        totals = np.zeros((2, len(labels) + 1, self.replicate_gof.shape[1]))
        draws = self._draws
        design = fit.layout.design
        for person, replicated in enumerate(replicate_people(fit, draws, "Simulating")):
            rt, rating = _complete(*replicated, design.window[person])
            for total, values in zip(totals, (rating, np.log(rt)), strict=True):
                np.add.at(total, group[design.trials_at(person)], values.T)
        to_units: list[Any] = [fit.layout.on_scale, np.exp]
        sizes = np.bincount(group[seen])
        data = fit.layout.responses
        tables = []
        for name, values, total, back in zip(
            ("rating", "rt"),
            (data.rating, np.log(data.rt)),
            totals,
            to_units,
            strict=True,
        ):
            observed = np.bincount(group[seen], values[seen]) / sizes
            tables.append(
                _beside_replicates({**labels, "measure": name}, back(observed), back(total[:-1].T / sizes))
            )
        return pd.concat(tables, ignore_index=True)

    def effects(self, by: str | Sequence[str] | None = None) -> pd.DataFrame:
        """effect, contrast, measure, observed, predicted, lower, upper: how each effect changes the data.

        The measures are the mean and SD of a person's ratings and RTs, averaged over people. A number is split near its
        median. The effects are those of the formulas or the conditions; or that of `by`, where several columns mean
        their interaction. With a deadline, a last row has the share of trials that were missed.
        """
        fit = self.fit
        data = fit.layout.responses
        design = fit.layout.design
        if by is not None:
            _check_columns(fit.trials.predictors(), as_list(by))
        checks = effect_checks(fit, fit.compared if by is None else [as_list(by)], 1 + len(self._draws))
        for person, replicated in enumerate(
            replicate_people(fit, self._draws, "Simulating") if checks else ()
        ):
            trials = design.trials_at(person)
            rt, rating = _complete(*replicated, design.window[person])
            for check in checks:
                ratings = fit.layout.on_scale(np.vstack([data.rating[trials], rating]))
                check.add(trials, ratings, np.vstack([data.rt[trials], rt]))
        tables = [
            _beside_replicates(dict(labels), values[:, 0], values[:, 1:].T).dropna(subset="observed")
            for labels, values in (check.changes() for check in checks)
        ]
        if by is None and has_deadline(fit.trials):
            labels = {"effect": "deadline", "contrast": ALL_TRIALS, "measure": "share missed"}
            tables.append(self.missed().tail(1).assign(**labels)[[*labels, *_SIDES]])
        return (
            pd.concat(tables, ignore_index=True)
            if tables
            else pd.DataFrame(columns=["effect", "contrast", "measure", *_SIDES])
        )

    def missed(self) -> pd.DataFrame:
        """condition, trials, observed, predicted, lower, upper: the share of trials with no response by the deadline.

        The last row is for all. Only rows that the data still had can count as observed.
        """
        if not has_deadline(self.fit.trials):
            raise InputError("These trials have no deadline. If the task had one, give it in `rt_range`.")
        labels, observed, replicated = missed_shares(
            self.fit, self._draws, generator(self.fit.seed, "missed")
        )
        return _beside_replicates(dict(labels), observed, replicated)

    @property
    def _draws(self) -> Array:
        return chosen_draws(self.fit, self.replicate_gof.shape[1])

    def replicates(self, count: int | None = None) -> pd.DataFrame:
        """participant, condition, replicate (from 1), rt, rating: the check's trials, or `count` sets of them."""
        every = self.replicate_gof.shape[1]
        count = every if count is None else checked_count(count, "count", 1, every)
        return replicated_trials(self.fit, self._draws[evenly_spaced(count, every)])

    @printable
    def __repr__(self) -> str:
        table = self.summary().drop(columns="participant").describe(percentiles=[0.1, 0.5, 0.9])
        return (
            f"Predictive check of the {self.fit.model.upper()}: {counted(len(self.replicate_gof), 'participant')}, "
            f"{counted(self.replicate_gof.shape[1], 'replicate')}. Smaller GOF is better.\n"
            + table.loc[["10%", "50%", "90%", "max"]].to_string(float_format="{:.2f}".format)
        )


def predictive_check(fit: Draws, replicates: int) -> PredictiveCheck:
    replicates = checked_count(replicates, "replicates", 2, 10_000)
    draws = chosen_draws(fit, min(replicates, fit.draw_count))
    data = fit.layout.responses
    design = fit.layout.design
    points = fit.trials.points
    observed, predicted = np.empty((2, len(design.counts), 2, len(LEVELS)))
    observed_points, predicted_points = np.empty((2, len(design.counts), points))
    replicate_gof = np.zeros((design.people, len(draws)))
    point_counts = np.zeros((design.people, len(draws), points), np.int32)
    stage = _stages(np.ones(len(data.rt)) if data.order is None else data.order)
    stage_times = np.zeros((stage.max() + 1, len(draws)))
    for person, replicated in enumerate(replicate_people(fit, draws, f"Checking the {fit.model.upper()}")):
        rt, rating = _complete(*replicated, design.window[person])
        np.add.at(stage_times, stage[design.trials_at(person)], np.log(rt).T)
        cells = range(*design.first_cell[person : person + 2])
        for cell, (start, end) in zip(cells, pairwise(offsets_of(design.counts[cells])), strict=True):
            of_cell = slice(*design.first_trial[cell : cell + 2])
            observed[cell] = _quantiles(data.rt[None, of_cell], data.rating[None, of_cell])[0]
            observed_points[cell] = tally(data.rating[None, of_cell], points)[0] / (end - start)
            times = rt[:, start:end]
            ratings = rating[:, start:end]
            each = _quantiles(times, ratings)
            tallies = tally(ratings, points)
            predicted[cell] = each.mean(axis=0)
            predicted_points[cell] = tallies.mean(axis=0) / (end - start)
            replicate_gof[person] += _gof_columns(_gof(each, predicted[cell]))["gof_total"]
            point_counts[person] += tallies
    by_stage = None if data.order is None else stage_times.T / np.bincount(stage)
    return PredictiveCheck(
        fit, observed, predicted, replicate_gof, observed_points, predicted_points, point_counts, by_stage
    )


def replicated_trials(fit: Draws, draws: Array) -> pd.DataFrame:
    if len(draws) * len(fit.trials) > MAX_REPLICATED_ROWS:
        raise InputError(f"That is over {MAX_REPLICATED_ROWS:,} replicated trials. Ask for fewer replicates.")
    rt, rating = (np.hstack(parts) for parts in zip(*replicate_people(fit, draws, "Simulating"), strict=True))
    return fit.layout.labels(np.tile(owners_of(fit.layout.design.counts), len(draws))).assign(
        replicate=np.repeat(np.arange(1, len(draws) + 1), len(fit.trials)),
        rt=rt.ravel(),
        rating=fit.layout.on_scale(rating.ravel()).round(10),
    )


def _check_columns(predictors: dict[str, Predictor], columns: list[Any]) -> None:
    for column in columns or [None]:
        if not isinstance(column, str) or column not in predictors:
            raise InputError(f"The trials have no column {column!r}. They have {listed(predictors, 12)}.")


def _crossed_groups(predictors: dict[str, Predictor], columns: list[Any]) -> tuple[pd.DataFrame, Array]:
    """The labels of the combinations that occur, and each trial's; -1 where it lacks a value."""
    _check_columns(predictors, columns)
    levels, codes = zip(*(_groups_of(predictors[column]) for column in columns), strict=True)
    table = np.column_stack(codes)
    is_known = (table >= 0).all(axis=1)
    combinations, known_groups = np.unique(table[is_known], axis=0, return_inverse=True)
    group = np.full(len(table), -1)
    group[is_known] = known_groups.ravel()
    labels = {name: values[at] for name, values, at in zip(columns, levels, combinations.T, strict=True)}
    return pd.DataFrame(labels), group


def _groups_of(predictor: Predictor) -> tuple[Any, Array]:
    """Their labels, and each trial's group; -1 where it has no value."""
    if predictor.is_factor or len(predictor.levels) <= 1.5 * _GROUPS:
        return predictor.levels, predictor.codes
    values = predictor.numbers[predictor.codes >= 0]
    group = predictor.codes.copy()
    cuts = np.quantile(values, np.arange(1, _GROUPS) / _GROUPS)
    known_groups = np.unique(np.searchsorted(cuts, values), return_inverse=True)[1]
    group[group >= 0] = known_groups
    return np.bincount(known_groups, values) / np.bincount(known_groups), group


def _stages(order: Array) -> Array:
    """Each trial's stage of the session, from 0. The early ones are short, since most changes there."""
    return np.unique(np.ceil(_STAGES * np.sqrt(order / order.max())), return_inverse=True)[1]


def _beside_replicates(labels: dict[str, Any], observed: Array, replicated: Array) -> pd.DataFrame:
    lower, upper = np.quantile(replicated, [0.025, 0.975], axis=0)
    sides = {"observed": observed, "predicted": replicated.mean(axis=0), "lower": lower, "upper": upper}
    return pd.DataFrame(labels | sides)


def _complete(rt: Array, rating: Array, window: Array) -> tuple[Array, Array]:
    """A draw that almost never responds inside the window counts as responding at its very end."""
    missing = np.isnan(rt)
    return np.where(missing, window[1], rt), np.where(missing, 0.5, rating)


def _quantiles(rt: Array, rating: Array) -> Array:
    """As np.quantile gives them, whose general method costs several times as much at these sizes."""
    ordered = np.sort(np.stack([rt, rating], axis=1))
    place = np.multiply(LEVELS, rt.shape[1] - 1)
    below = ordered[..., np.floor(place).astype(int)]
    above = ordered[..., np.ceil(place).astype(int)]
    return below + (above - below) * (place % 1)


def tally(rating: Array, points: int) -> Array:
    index = np.rint(rating * (points - 1)).astype(np.int64) + points * np.arange(len(rating))[:, None]
    return np.bincount(index.ravel(), minlength=len(rating) * points).reshape(-1, points)


def _gof(observed: Array, predicted: Array) -> Array:
    return np.abs(predicted - observed).sum(axis=-1) * [1, math.pi]


def _gof_columns(gof: Array) -> dict[str, Array]:
    return {"gof_rt": gof[:, 0], "gof_rating": gof[:, 1], "gof_total": gof[:, 0] + RATING_WEIGHT * gof[:, 1]}
