"""A multilevel result's tables of means, contrasts and slopes."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError, NotEstimableError
from pybcdm.population import evidence
from pybcdm.population.averages import Average
from pybcdm.population.design import PopulationDesign
from pybcdm.population.evidence import Change
from pybcdm.population.means import Means
from pybcdm.population.posterior import Snapshot
from pybcdm.population.scales import Scales
from pybcdm.population.settings import Setting
from pybcdm.results.requests import Request
from pybcdm.results.tables import describe_draws
from pybcdm.trials import Trials
from pybcdm.trials.wording import listed, shown

_PROFILE_POINTS = 9


class Effects:
    """`prior` has the mean and covariance of the population's effects. `names` are the values that may be asked for.

    What the data cannot estimate is None on the way, and missing in a table.
    """

    def __init__(
        self,
        design: PopulationDesign,
        scales: Scales,
        kept: Snapshot,
        trials: Trials,
        prior: tuple[Array, Array],
        names: list[str],
    ) -> None:
        self.design = design
        self.scales = scales
        self.kept = kept
        self.trials = trials
        self.prior = prior
        self.names = names
        self.predictors = design.predictors

    def means(self, parameter: str, by: Any, level: float) -> pd.DataFrame:
        request = self._request(parameter)
        columns = request.levelled_columns(by)
        request.note_missing_effects(columns)
        means = self._means(request, columns)
        places = means.possible(columns)
        averages = [means.at(place) for place in places]
        statistics = self._statistics(request, list(map(request.label, places)), averages, level)
        return pd.concat([self._levels(places), statistics], axis=1)

    def contrasts(self, parameter: str, by: Any, within: Any, level: float) -> pd.DataFrame:
        request = self._request(parameter)
        compared = request.levelled_columns(by)
        split = request.levelled_columns(within)
        if not compared or set(compared) & set(split):
            raise InputError("`by` must name the columns whose levels are compared, and `within` others.")
        request.check_effect(compared)
        means = self._means(request, [*compared, *split])
        places = []
        labels = []
        changes = []
        for place in means.possible(split):
            cells = means.possible(compared, place)
            averages = [means.at(place | cell, with_gradient=True) for cell in cells]
            for first, last in combinations(range(len(cells)), 2):
                earlier = averages[first]
                later = averages[last]
                places.append(place)
                labels.append(f"{request.label(cells[last])} - {request.label(cells[first])}")
                changes.append(Change(earlier, later) if earlier and later else None)
        if not changes:
            raise NotEstimableError(
                f"Each {' / '.join(split)} has only one {' / '.join(compared)}, so there is nothing to compare "
                "within it. Leave `within` out."
            )
        request.note_missing_effects(compared)
        request.note_missing_interactions(compared, split)
        described = [
            f"{label} in {request.label(place)}" if place else label
            for label, place in zip(labels, places, strict=True)
        ]
        table = self._changes(request, described, changes, level)
        return pd.concat([self._levels(places), pd.DataFrame({"contrast": labels}), table], axis=1)

    def slope(self, parameter: str, covariate: str, within: Any, level: float) -> pd.DataFrame:
        request = self._request(parameter)
        columns = request.columns(covariate)
        split = request.levelled_columns(within)
        request.check_effect(columns)
        if request.is_categorical(columns):
            raise InputError(
                f"{shown(covariate)} is a factor here, so it has contrasts and no slope. For a slope, write "
                f"as.numeric({covariate}) in the formula of {request.factor_formulas(columns)}."
            )
        request.note_missing_interactions(columns, split)
        means = self._means(request, split)
        places = means.possible(split)
        changes = [means.slope(place, columns[0]) for place in places]
        table = self._changes(request, list(map(request.label, places)), changes, level)
        return pd.concat([self._levels(places), table], axis=1)

    def profile(self, parameter: str, by: str, within: Any, level: float) -> tuple[pd.DataFrame, bool]:
        request = self._request(parameter)
        is_categorical = request.is_categorical(request.columns(by))
        columns = request.levelled_columns(by) if is_categorical else request.columns(by)
        split = request.levelled_columns(within)
        request.note_missing_effects([*columns, *split])
        means = self._means(request, [*columns, *split])
        labels: list[tuple[str, Any]] = []
        averages = []
        for place in means.possible(split):
            if is_categorical:
                for cell in means.possible(columns, place):
                    labels.append((request.label(place), request.label(cell)))
                    averages.append(means.at(place | cell))
            else:
                numbers = self.predictors[columns[0]].numbers
                for number in np.linspace(numbers.min(), numbers.max(), _PROFILE_POINTS):
                    labels.append((request.label(place), number))
                    averages.append(means.at(place, numbers={columns[0]: number}))
        described = [f"{at} in {place}" if place else str(at) for place, at in labels]
        statistics = self._statistics(request, described, averages, level)
        table = pd.concat([pd.DataFrame(labels, columns=["within", "at"]), statistics], axis=1)
        return table.dropna(subset="mean").reset_index(drop=True), not is_categorical

    def predictors_of(self, parameter: str) -> pd.DataFrame:
        """Each trial's predictors of a value: factors as categories, and the others as numbers."""
        request = self._request(parameter)
        columns: dict[str, Any] = {}
        for name in request.term_columns:
            predictor = self.predictors[name]
            if request.is_categorical([name]):
                texts = pd.Index([predictor.text(code) for code in range(len(predictor.levels))])
                columns[name] = pd.Categorical.from_codes(predictor.codes, texts)  # type: ignore[arg-type]
            else:
                columns[name] = predictor.numbers
        return pd.DataFrame(columns, pd.RangeIndex(len(self.trials)))

    def draws_at(self, parameter: str, grid: pd.DataFrame) -> Array:
        """[draws, rows]: the population's mean at each row of a table like that of `predictors_of`, or NaN."""
        request = self._request(parameter)
        known = self.predictors_of(parameter)
        factors = [name for name in request.term_columns if request.is_categorical([name])]
        covariates = [name for name in request.term_columns if name not in factors]
        means = self._means(request, factors)
        averages = []
        for row in range(len(grid)):
            setting = {name: list(known[name].cat.categories).index(grid[name].iloc[row]) for name in factors}
            averages.append(means.at(setting, numbers={name: grid[name].iloc[row] for name in covariates}))
        return self._draws(averages).T

    def _request(self, parameter: Any) -> Request:
        return Request(parameter, self.names, self.design, self.scales, self.trials)

    def _means(self, request: Request, asked: list[str]) -> Means:
        return Means(self.design, request.value, self.kept, asked)

    def _levels(self, places: list[Setting]) -> pd.DataFrame:
        columns = {
            name: self.predictors[name].levels[[place[name] for place in places]] for name in places[0]
        }
        return pd.DataFrame(columns, pd.RangeIndex(len(places)))

    def _draws(self, estimates: Sequence[Average | Change | None]) -> Array:
        """[estimates, draws]"""
        missing = np.full(len(self.kept.effects), np.nan)
        return np.array([estimate.draws if estimate else missing for estimate in estimates])

    def _statistics(
        self, request: Request, labels: list[str], estimates: Sequence[Average | Change | None], level: float
    ) -> pd.DataFrame:
        if lost := [label for label, estimate in zip(labels, estimates, strict=True) if estimate is None]:
            subject = request.value.name + (f" for {listed(lost)}" if any(lost) else "")
            message = f"The data cannot estimate {subject}: {request.why_not_estimable()}"
            if not any(estimates):
                raise NotEstimableError(message)
            warnings.warn(message, DataWarning, stacklevel=4)
        return pd.DataFrame(describe_draws(self._draws(estimates), level))

    def _changes(
        self, request: Request, labels: list[str], changes: list[Change | None], level: float
    ) -> pd.DataFrame:
        statistics = self._statistics(request, labels, changes, level)
        blocks = [self.design.fixed[index] for index in request.value.parameters]
        rows = [evidence.evidence(change, blocks, *self.prior) if change else {} for change in changes]
        return pd.concat([statistics, pd.DataFrame(rows, columns=evidence.COLUMNS, dtype=float)], axis=1)
