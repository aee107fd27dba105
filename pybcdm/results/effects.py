"""A multilevel result's tables of means, contrasts and slopes."""

import warnings
from collections.abc import Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError, NotEstimableError
from pybcdm.population import evidence
from pybcdm.population.averages import Average, Averager
from pybcdm.population.composites import eccentricity
from pybcdm.population.design import PopulationDesign
from pybcdm.population.evidence import Change
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.means import Means
from pybcdm.population.posterior import Snapshot
from pybcdm.population.scales import Scales
from pybcdm.population.settings import Setting
from pybcdm.population.values import Value
from pybcdm.results.ends import NOTABLE_ECCENTRICITY, ends_note
from pybcdm.results.requests import Request
from pybcdm.results.tables import CONVERGENCE, STATISTICS, describe_chains, describe_draws
from pybcdm.trials import Trials
from pybcdm.trials.wording import listed, shown

_PROFILE_POINTS = 9


class Compared(NamedTuple):
    """One row of a table of contrasts, slopes or interactions. `place` sets the columns of `within`."""

    place: Setting
    label: str
    change: Change | None


class Effects:
    """`values` are those that may be asked for.

    What the data cannot estimate is None on the way, and missing in a table.
    """

    def __init__(
        self,
        design: PopulationDesign,
        scales: Scales,
        kept: Snapshot,
        chains: int,
        trials: Trials,
        prior: KeptPrior,
        values: Mapping[str, Value],
    ) -> None:
        self.design = design
        self.scales = scales
        self.model = scales.prior.model
        self.kept = kept
        self.chains = chains
        self.trials = trials
        self.prior = prior
        self.values = values
        self.predictors = design.predictors
        self._known_pairs: dict[tuple[str, tuple[str, ...], tuple[str, ...]], list[Compared]] = {}

    def means(self, parameter: str, by: Any, level: float) -> pd.DataFrame:
        request = self.request(parameter)
        columns = request.levelled_columns(by)
        request.note_missing_effects(columns)
        means = self.means_of(request.value, columns)
        places = means.possible(columns)
        averages = [means.at(place) for place in places]
        statistics = self._statistics(request, list(map(self.label, places)), averages, level)
        return pd.concat([self.levels_table(places), statistics], axis=1)

    def contrasts(self, parameter: str, by: Any, within: Any, level: float) -> pd.DataFrame:
        request = self.request(parameter)
        compared = request.levelled_columns(by)
        split = request.levelled_columns(within)
        if not compared or set(compared) & set(split):
            raise InputError("`by` must name the columns whose levels are compared, and `within` others.")
        request.check_effect(compared)
        rows = self.pairs(request.value, compared, split)
        if not rows:
            raise NotEstimableError(
                f"Each {' / '.join(split)} has only one {' / '.join(compared)}, so there is nothing to compare "
                "within it. Leave `within` out."
            )
        request.note_missing_effects(compared)
        request.note_missing_interactions(compared, split)
        table = self.changes_table(request, rows, level)
        if self.is_speed(request.value):
            _warn_of(ends_note(self.model.name, self.towards_an_end(compared, split, is_slope=False)))
        labels = pd.DataFrame({"contrast": [row.label for row in rows]})
        return pd.concat([self.levels_table([row.place for row in rows]), labels, table], axis=1)

    def slope(self, parameter: str, covariate: str, within: Any, level: float) -> pd.DataFrame:
        request = self.request(parameter)
        columns = request.columns(covariate)
        split = request.levelled_columns(within)
        request.check_effect(columns)
        if request.is_categorical(columns):
            raise InputError(
                f"{shown(covariate)} is a factor here, so it has contrasts and no slope. For a slope, write "
                f"as.numeric({covariate}) in the formula of {request.factor_formulas(columns)}."
            )
        request.note_missing_interactions(columns, split)
        rows = self.slopes(request.value, columns[0], split)
        table = self.changes_table(request, rows, level)
        if self.is_speed(request.value):
            _warn_of(ends_note(self.model.name, self.towards_an_end(columns, split, is_slope=True)))
        return pd.concat([self.levels_table([row.place for row in rows]), table], axis=1)

    def pairs(self, value: Value, compared: list[str], split: list[str]) -> list[Compared]:
        """Each later level of the `compared` columns less each earlier, at each level of `split`."""
        key = (value.name, tuple(compared), tuple(split))
        if key not in self._known_pairs:
            self._known_pairs[key] = self._pairs(value, compared, split)
        return self._known_pairs[key]

    def _pairs(self, value: Value, compared: list[str], split: list[str]) -> list[Compared]:
        means = self.means_of(value, [*compared, *split])
        rows = []
        for place in means.possible(split):
            cells = means.possible(compared, place)
            averages = [means.at(place | cell, with_gradient=True) for cell in cells]
            for first, last in combinations(range(len(cells)), 2):
                earlier = averages[first]
                later = averages[last]
                label = f"{self.label(cells[last])} - {self.label(cells[first])}"
                rows.append(Compared(place, label, Change(earlier, later) if earlier and later else None))
        return rows

    def slopes(self, value: Value, covariate: str, split: list[str]) -> list[Compared]:
        means = self.means_of(value, split)
        return [Compared(place, "", means.slope(place, covariate)) for place in means.possible(split)]

    def link_contrasts(self, value: Value, change: Change) -> Array:
        blocks = [self.design.fixed[index] for index in value.parameters]
        return change.link_contrasts(blocks, self.design.effects)

    def evidence(self, value: Value, change: Change | None) -> dict[str, float]:
        if change is None:
            return {}
        return evidence.evidence(change, self.link_contrasts(value, change), self.prior, self.kept.effects)

    def slab_weights(self, value: Value, change: Change) -> Array:
        return self.prior.slab_weights(self.kept.effects, self.link_contrasts(value, change).sum(axis=0))

    def is_speed(self, value: Value) -> bool:
        return self.model.speed is not None and self.model.aliases.get(value.name) == self.model.speed

    def towards_an_end(self, columns: list[str], split: list[str], is_slope: bool) -> list[str]:
        """The comparisons that differ in how near an end they point. A slope counts over two SDs."""
        if "location" not in self.values or not self.request("location").has_effect(columns):
            return []
        value = eccentricity(self.values["location"], self.trials.scale)
        if is_slope:
            rows = [row._replace(label=columns[0]) for row in self.slopes(value, columns[0], split)]
            least = NOTABLE_ECCENTRICITY / (2 * self.predictors[columns[0]].numbers.std())
        else:
            rows = self.pairs(value, columns, split)
            least = NOTABLE_ECCENTRICITY
        notable = [row for row in rows if row.change and abs(row.change.draws.mean()) > least]
        return list(map(self.described, notable))

    def label(self, setting: Setting) -> str:
        return " / ".join(self.predictors[name].text(code) for name, code in setting.items())

    def profile(self, parameter: str, by: str, within: Any, level: float) -> tuple[pd.DataFrame, bool]:
        request = self.request(parameter)
        is_categorical = request.is_categorical(request.columns(by))
        columns = request.levelled_columns(by) if is_categorical else request.columns(by)
        split = request.levelled_columns(within)
        request.note_missing_effects([*columns, *split])
        means = self.means_of(request.value, [*columns, *split])
        labels: list[tuple[str, Any]] = []
        averages = []
        for place in means.possible(split):
            if is_categorical:
                for cell in means.possible(columns, place):
                    labels.append((self.label(place), self.label(cell)))
                    averages.append(means.at(place | cell))
            else:
                numbers = self.predictors[columns[0]].numbers
                for number in np.linspace(numbers.min(), numbers.max(), _PROFILE_POINTS):
                    labels.append((self.label(place), number))
                    averages.append(means.at(place, numbers={columns[0]: number}))
        described = [f"{at} in {place}" if place else str(at) for place, at in labels]
        statistics = self._statistics(request, described, averages, level)
        table = pd.concat([pd.DataFrame(labels, columns=["within", "at"]), statistics], axis=1)
        # A level keeps its place, and so its colour, when an earlier one has no estimate.
        table["within"] = pd.Categorical(table["within"], table["within"].unique())
        return table.dropna(subset="mean").reset_index(drop=True), not is_categorical

    def predictors_of(self, parameter: str) -> pd.DataFrame:
        """Each trial's predictors of a value: factors as categories, and the others as numbers."""
        request = self.request(parameter)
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
        request = self.request(parameter)
        known = self.predictors_of(parameter)
        factors = [name for name in request.term_columns if request.is_categorical([name])]
        covariates = [name for name in request.term_columns if name not in factors]
        means = self.means_of(request.value, factors)
        averages = []
        for row in range(len(grid)):
            setting = {name: list(known[name].cat.categories).index(grid[name].iloc[row]) for name in factors}
            averages.append(means.at(setting, numbers={name: grid[name].iloc[row] for name in covariates}))
        return self._draws(averages).T

    def request(self, parameter: Any) -> Request:
        return Request(parameter, self.values, self.design, self.scales, self.trials)

    def means_of(self, value: Value, asked: list[str]) -> Means:
        return Means(Averager(self.design, value, self.kept), asked)

    def with_draws(self, kept: Snapshot) -> "Effects":
        return Effects(self.design, self.scales, kept, 1, self.trials, self.prior, self.values)

    def levels_table(self, places: list[Setting]) -> pd.DataFrame:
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
        draws = self._draws(estimates)
        return pd.DataFrame(describe_draws(draws, level) | describe_chains(draws, self.chains))

    def changes_table(self, request: Request, rows: list[Compared], level: float) -> pd.DataFrame:
        changes = [row.change for row in rows]
        statistics = self._statistics(request, list(map(self.described, rows)), changes, level)
        evidences = [self.evidence(request.value, change) for change in changes]
        parts = [
            statistics[list(STATISTICS)],
            pd.DataFrame(evidences, columns=evidence.COLUMNS, dtype=float),
            statistics[list(CONVERGENCE)],
        ]
        return pd.concat(parts, axis=1)

    def described(self, row: Compared) -> str:
        """With the columns' names, since two factors may each have a level "low"."""
        place = ", ".join(f"{name} {self.label({name: code})}" for name, code in row.place.items())
        return " in ".join(filter(None, [row.label, place]))


def _warn_of(note: str) -> None:
    if note:
        warnings.warn(note, DataWarning, stacklevel=4)
