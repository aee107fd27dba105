"""`predict`: what a multilevel result expects of new rows."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.checks.replicates import simulate_values
from pybcdm.errors import InputError
from pybcdm.models.design import Design
from pybcdm.models.habits.power_law import PowerLaw
from pybcdm.models.layout import Layout
from pybcdm.parallel import map_in_threads
from pybcdm.population.bases import is_factor
from pybcdm.population.design import Grouping
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import Snapshot
from pybcdm.results.planning.pilot import Pilot
from pybcdm.seeds import draw_seeds, generator, label_text
from pybcdm.trials.covariates import CONDITION, Predictor
from pybcdm.trials.wording import listed, shown

COLUMNS = [f"{measure}_{part}" for measure in ("rating", "rt") for part in ("mean", "lower", "upper")]
_DRAWS = 1000
_TRIALS_A_DRAW = 4
_MOST_ROWS = 100_000
_ORDER = "order"
_START = "start"


def predictions(pilot: Pilot, kept: Snapshot, new_rows: Any, level: float, seed: int) -> pd.DataFrame:
    """`kept` has the effects of the people and items that were fitted."""
    if (
        not isinstance(new_rows, pd.DataFrame | dict)
        or not 0 < len(frame := _as_frame(new_rows)) <= _MOST_ROWS
    ):
        raise InputError(
            f"`new_rows` must be a table with 1 to {_MOST_ROWS:,} rows, and a column for each predictor."
        )
    kept = kept.take(evenly_spaced(_DRAWS, len(kept.effects)))
    rows = _NewRows(pilot, frame)
    keys = np.column_stack(
        [*(each.codes for each in rows.predictors.values()), *rows.levels, rows.order, rows.start]
    )
    _, distinct, place = np.unique(keys, axis=0, return_index=True, return_inverse=True)

    def summarise(row: int) -> Array:
        trials = np.array(rows.simulate(kept, row, generator(seed, "predict")))
        ends = np.nanquantile(trials, [(1 - level) / 2, (1 + level) / 2], axis=1)
        return np.vstack([np.nanmean(trials, axis=1), ends]).T.ravel()

    found = np.array(list(map_in_threads(summarise, distinct.tolist(), "Predicting", "rows")))
    return frame.assign(**dict(zip(COLUMNS, found[place.ravel()].T, strict=True)))


def _as_frame(rows: Any) -> pd.DataFrame:
    try:
        return pd.DataFrame(rows)
    except ValueError:
        raise InputError("Each column of `new_rows` must be a list of values, all of one length.") from None


class _NewRows:
    """`levels` has, for each grouping, each row's place among those that were fitted; or -1 for a new one."""

    def __init__(self, pilot: Pilot, frame: pd.DataFrame) -> None:
        self.pilot = pilot
        self.frame = frame
        design = pilot.design
        trials = pilot.trials
        usual = [habit.reference for habit in pilot.habits if isinstance(habit, PowerLaw)]
        self.order = self._numbers_or(_ORDER, usual[0] if usual else 1, (1, np.inf))
        self.start = self._numbers_or(
            _START, trials.scale[0] if trials.start is None else np.median(trials.start), trials.scale
        )
        bases = [
            block.basis
            for block in (*design.fixed, *(each for group in design.groupings for each in group.blocks))
        ]
        variables = [variable for basis in bases for term in basis.terms for variable in term]
        factors = {variable.column for variable in variables if is_factor(variable, design.predictors)}
        columns = dict.fromkeys(variable.column for variable in variables)
        self.predictors = {name: self._predictor(name, name in factors) for name in columns}
        self.levels = [self._known_levels(grouping) for grouping in design.groupings]
        is_estimable = np.all(
            [block.basis.is_estimable(self.predictors, len(frame)) for block in design.fixed], axis=0
        )
        if not is_estimable.all():
            lost = listed((np.flatnonzero(~is_estimable) + 1).tolist())
            raise InputError(
                f"In `new_rows`, row {lost}: the study had no trials with that combination of levels."
            )

    def simulate(self, kept: Snapshot, row: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Ratings and RTs of a few trials for each draw."""
        pilot = self.pilot
        trials = pilot.trials
        n_draws = len(kept.effects)
        levels = {}
        for index, places in enumerate(self.levels):
            roots = kept.roots[index]
            new = np.einsum("dij,dj->di", roots, rng.standard_normal(roots.shape[:2]))
            levels[index] = (new if places[row] < 0 else kept.levels[index][:, places[row]])[:, None]
        predictors = {name: replace(each, codes=each.codes[[row]]) for name, each in self.predictors.items()}
        values = pilot.scales.natural(pilot.design.linked_at(predictors, 1, kept.effects, levels)[:, 0])
        design = Design.alike(n_draws, [_TRIALS_A_DRAW], trials.rt_range, trials.points)
        order = np.full(n_draws * _TRIALS_A_DRAW, self.order[row])
        start = np.full(len(order), (self.start[row] - trials.scale[0]) / np.ptp(trials.scale))
        responses = simulate_values(
            pilot, values, design, draw_seeds(rng, n_draws), order, None if trials.start is None else start
        )
        return Layout(trials).on_scale(responses.rating), responses.rt

    def _column(self, name: str) -> pd.Series | None:
        """Under the name that the user's data had, or under ours."""
        trials = self.pilot.trials
        spellings = {
            PARTICIPANT: trials.columns.id_column,
            _ORDER: trials.order_column,
            _START: trials.columns.start,
        }
        if trials.columns.condition == (name,):
            spellings[name] = CONDITION
        if name == trials.order_column:
            spellings[name] = _ORDER
        return next(
            (self.frame[each] for each in (name, spellings.get(name)) if each in self.frame.columns), None
        )

    def _numbers_or(self, name: str, usual: float, limits: tuple[float, float]) -> Array:
        column = self._column(name)
        return np.full(len(self.frame), usual, float) if column is None else _numbers(column, limits)

    def _predictor(self, name: str, as_factor: bool) -> Predictor:
        fitted = self.pilot.design.predictors[name]
        if (column := self._column(name)) is None:
            raise InputError(f"`new_rows` lacks the column {shown(name)}, which a formula has.")
        if not as_factor:
            codes, levels = pd.factorize(_numbers(column, (-np.inf, np.inf)))
            return Predictor(pd.Index(levels), codes, False)
        codes = _codes(column, fitted)
        if (codes < 0).any():
            raise InputError(
                f"In `new_rows`, {shown(name)} has {listed(column[codes < 0].unique().tolist())}, which the study "
                f"lacks. It had {listed(fitted.levels, 12)}."
            )
        return replace(fitted, codes=codes)

    def _known_levels(self, grouping: Grouping) -> Array:
        fitted = self.pilot.design.predictors
        names = list(grouping.columns)
        ids = self.pilot.trials.columns.ids
        if PARTICIPANT in names and len(ids) > 1 and set(ids) <= set(self.frame.columns) & set(fitted):
            names = [*(name for name in names if name != PARTICIPANT), *ids]
        columns = [self._column(name) for name in names]
        if any(column is None for column in columns):
            return np.full(len(self.frame), -1)
        known = zip(*(fitted[name].codes.tolist() for name in names), strict=True)
        place = dict(zip(known, grouping.levels.codes.tolist(), strict=True))
        codes = [_codes(column, fitted[name]) for column, name in zip(columns, names, strict=True)]  # type: ignore[arg-type]
        return np.array([place.get(key, -1) for key in zip(*codes, strict=True)])


def _codes(column: pd.Series, fitted: Predictor) -> Array:
    """By a level's label, or by the name that a statistics file gave it; -1 for any other."""
    codes = {fitted.text(code): code for code in range(len(fitted.levels))}
    codes |= {label_text(level): code for code, level in enumerate(fitted.levels)}
    return np.array([codes.get(label_text(label), -1) for label in column])


def _numbers(column: pd.Series, limits: tuple[float, float]) -> Array:
    numbers = pd.to_numeric(column.astype(object), errors="coerce").to_numpy(np.float64, na_value=np.nan)
    if not (is_right := np.isfinite(numbers) & (limits[0] <= numbers) & (numbers <= limits[1])).all():
        low, high = limits
        within = f" from {low:g}" * bool(np.isfinite(low)) + f" to {high:g}" * bool(np.isfinite(high))
        rows = listed((np.flatnonzero(~is_right) + 1).tolist())
        raise InputError(f"In `new_rows`, row {rows}: {shown(column.name)} must be a number{within}.")
    return numbers
