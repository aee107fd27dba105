"""A multilevel result's tables of means, contrasts, slopes and correlations."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, product
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.population.averages import Average, Averages
from pybcdm.population.bases import is_factor
from pybcdm.population.completion import nearest, resolver, varies_within
from pybcdm.population.formulas import PARTICIPANT, Variable
from pybcdm.results.tables import describe_draws
from pybcdm.trials import Trials
from pybcdm.trials.covariates import Predictor
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import shown

_MOST_VALUES = 30
_MOST_SETTINGS = 200
_PROFILE_POINTS = 9
Setting = dict[str, int]


class Effects:
    """`prior` has the mean and covariance of the population's effects. `names` are the values that may be asked for."""

    def __init__(
        self, averages: Averages, trials: Trials, prior: tuple[Array, Array], names: list[str]
    ) -> None:
        self.averages = averages
        self.trials = trials
        self.prior = prior
        self.names = names
        self.predictors = averages.design.predictors

    def means(self, parameter: str, by: Any, level: float) -> pd.DataFrame:
        name = self._name(parameter)
        settings = list(self._settings(self._columns(by)))
        return self._table(settings, [self._at(name, each).draws for each in settings], level)

    def contrasts(self, parameter: str, by: Any, within: Any, level: float) -> pd.DataFrame:
        name = self._name(parameter)
        compared = self._columns(by)
        split = self._columns(within)
        if not compared or set(compared) & set(split):
            raise InputError("`by` must name the columns whose levels are compared, and `within` others.")
        self._check_effect(name, compared)
        rows = []
        for outer in self._settings(split):
            means = [
                (self._label(inner), self._at(name, outer | inner)) for inner in self._settings(compared)
            ]
            rows += [
                (outer, f"{last} - {first}", later - earlier)
                for (first, earlier), (last, later) in combinations(means, 2)
            ]
        settings, labels, changes = map(list, zip(*rows, strict=True))
        table = self._changes(settings, changes, level)
        table.insert(len(split), "contrast", labels, allow_duplicates=True)
        return table

    def slope(self, parameter: str, covariate: str, within: Any, level: float) -> pd.DataFrame:
        name = self._name(parameter)
        columns = self._columns(covariate, False)
        settings = list(self._settings(self._columns(within)))
        if self._is_categorical(columns):
            raise InputError(
                f"{shown(covariate)} is a factor here, so it has contrasts and no slope. For a slope, write "
                f"as.numeric({covariate}) in every formula that has it."
            )
        self._check_effect(name, columns)
        own = self.predictors[columns[0]]
        values = own.levels.to_numpy(np.float64)
        step = 1e-3 * min(own.numbers.std(), values.min() if values.min() > 0 else np.inf)
        changes = []
        for setting in settings:
            higher, lower = (
                self._at(name, setting, {columns[0]: replace(own, levels=pd.Index(values + each))})
                for each in (step, -step)
            )
            changes.append((higher - lower) / (2 * step))
        return self._changes(settings, changes, level)

    def profile(self, parameter: str, by: str, within: Any, level: float) -> tuple[pd.DataFrame, bool]:
        name = self._name(parameter)
        columns = self._columns(by, False)
        places: list[tuple[Any, Setting, dict[str, Predictor]]] = []
        if is_categorical := self._is_categorical(columns):
            places += [(self._label(each), each, {}) for each in self._settings(columns)]
        else:
            own = self.predictors[columns[0]]
            for at in np.linspace(own.numbers.min(), own.numbers.max(), _PROFILE_POINTS):
                places.append((at, {}, {columns[0]: self._constant(at)}))
        rows = [
            (self._label(outer), at, self._at(name, outer | setting, change).draws)
            for outer in self._settings(self._columns(within))
            for at, setting, change in places
        ]
        table = pd.DataFrame([row[:2] for row in rows], columns=["within", "at"])
        return table.assign(**describe_draws(np.array([row[2] for row in rows]), level)), not is_categorical

    def predictors_of(self, parameter: str) -> pd.DataFrame:
        """Each trial's predictors of a value: factors as categories, and the others as numbers."""
        needed = np.flatnonzero(self.averages.sensitivity(self._name(parameter)))
        columns: dict[str, Any] = {}
        for name in (
            each.column
            for index in needed
            for term in self.averages.design.formulas[index].terms
            for each in term
        ):
            own = self.predictors[name]
            is_categorical = self._is_categorical([name])
            texts = [own.text(code) for code in range(len(own.levels) * is_categorical)]
            columns[name] = (
                pd.Categorical.from_codes(own.codes, pd.Index(texts)) if is_categorical else own.numbers
            )  # type: ignore[arg-type]
        return pd.DataFrame(columns, pd.RangeIndex(len(self.trials)))

    def draws_at(self, parameter: str, grid: pd.DataFrame) -> Array:
        """[draws, rows]: the population's mean at each row of a table like that of `predictors_of`."""
        name = self._name(parameter)
        known = self.predictors_of(parameter)
        draws = []
        for row in range(len(grid)):
            setting = {}
            changes = {}
            for column, own in known.items():
                at = grid[column].iloc[row]
                if self._is_categorical([str(column)]):
                    setting[str(column)] = list(own.cat.categories).index(at)
                else:
                    changes[str(column)] = self._constant(at)
            draws.append(self._at(name, setting, changes).draws)
        return np.array(draws).T

    def correlations(self, level: float) -> pd.DataFrame:
        """Of people's own averages on the link scale: between parameters, and with their formulas' covariates."""
        design = self.averages.design
        kept = self.averages.kept
        people = self.predictors[PARTICIPANT]
        blocks = (
            design.groupings[0].blocks if design.groupings and design.groupings[0].name == PARTICIPANT else []
        )
        chosen = sorted({block.parameter for block in blocks if block.bar and block.bar.correlated})
        covariates = {
            each.column: None
            for index in chosen
            for each in design.formulas[index].variables
            if not is_factor(each, self.predictors)
            and not varies_within(self.predictors[each.column], people)
        }
        names = [*(design.formulas[index].parameter for index in chosen), *covariates]
        explained = np.zeros((len(kept.effects), len(names), len(people.levels)))
        own = np.zeros((*explained.shape[:2], kept.roots[0].shape[1] if blocks else 0))
        for row, index in enumerate(chosen):
            fixed = design.fixed[index]
            explained[:, row] = kept.effects[:, fixed.place] @ _by_person(fixed.basis.fitted_matrix, people).T
            for block in (each for each in blocks if each.parameter == index):
                own[:, row] += (self.averages.weights @ block.basis.fitted_matrix) @ kept.roots[0][
                    :, block.place
                ]
        for row, name in enumerate(covariates, len(chosen)):
            explained[:, row] = _by_person(self.predictors[name].numbers[:, None], people)[:, 0]
        explained -= explained.mean(axis=2, keepdims=True)
        covariance = explained @ explained.transpose(0, 2, 1) / (
            len(people.levels) - 1
        ) + own @ own.transpose(0, 2, 1)
        pairs = [
            (one, other)
            for one, other in combinations(range(len(names)), 2)
            if one < len(chosen)
            and (other < len(chosen) or names[other] in design.formulas[chosen[one]].columns)
        ]
        draws = [covariance[:, a, b] / np.sqrt(covariance[:, a, a] * covariance[:, b, b]) for a, b in pairs]
        table = pd.DataFrame([(names[a], names[b]) for a, b in pairs], columns=["first", "second"])
        statistics = describe_draws(np.reshape(draws, (len(pairs), len(covariance))), level)
        return table.assign(**statistics, p_positive=[(each > 0).mean() for each in draws])

    def _is_categorical(self, columns: list[str]) -> bool:
        uses = [
            each
            for formula in self.averages.design.formulas
            for each in formula.variables
            if each.column in columns
        ]
        return len(columns) != 1 or any(
            is_factor(each, self.predictors) for each in uses or [Variable(columns[0])]
        )

    def _name(self, parameter: Any) -> str:
        roles = self.averages.scales.prior.model.roles
        if not isinstance(parameter, str) or parameter not in (*self.names, *roles):
            hint = nearest(str(parameter), [*self.names, *roles])
            raise InputError(
                f"There is no parameter {shown(parameter)}.{hint} There are: {', '.join(self.names)}."
            )
        return parameter if parameter in self.names else roles[parameter]

    def _columns(self, names: Any, are_set: bool = True) -> list[str]:
        resolve = resolver(self.trials)
        columns = list(
            dict.fromkeys(
                each for name in ([] if names is None else as_list(names)) for each in resolve(str(name))
            )
        )
        used = {each.column for formula in self.averages.design.formulas for each in formula.variables}
        for column in columns:
            own = self.predictors[column]
            if column not in used and len(own.levels) > 1:
                raise InputError(
                    f"No formula has {shown(column)} as a predictor, so the model says nothing of it. Add it to one."
                )
            if are_set and not own.is_factor and len(own.levels) > _MOST_VALUES:
                raise InputError(f"{shown(column)} has {len(own.levels):,} values. Ask for its slope.")
        if are_set and np.prod([len(self.predictors[each].levels) for each in columns]) > _MOST_SETTINGS:
            raise InputError(f"Those columns have over {_MOST_SETTINGS} combinations. Ask for fewer.")
        return columns

    def _check_effect(self, name: str, columns: list[str]) -> None:
        """A difference that the formulas rule out would come back as a certain 0."""
        formulas = self.averages.design.formulas
        needed = [formulas[index] for index in np.flatnonzero(self.averages.sensitivity(name))]
        if not any(each.column in columns for formula in needed for term in formula.terms for each in term):
            raise InputError(
                f"The formulas give {name} no effect of {' or '.join(columns)}"
                + "".join(f"; there is '{formula}'" for formula in needed[:2])
                + ". Fit again with that term."
            )

    def _settings(self, columns: list[str]) -> Iterator[Setting]:
        levels = product(*(range(len(self.predictors[each].levels)) for each in columns))
        return (dict(zip(columns, each, strict=True)) for each in levels)

    def _label(self, setting: Setting) -> str:
        return " / ".join(self.predictors[name].text(code) for name, code in setting.items())

    def _constant(self, value: float) -> Predictor:
        return Predictor(pd.Index([value]), np.zeros(len(self.trials), np.int64), False)

    def _at(self, name: str, setting: Setting, further: dict[str, Predictor] | None = None) -> Average:
        codes = {column: np.full(len(self.trials), code) for column, code in setting.items()}
        changes = {column: replace(self.predictors[column], codes=own) for column, own in codes.items()}
        return self.averages.average(name, changes | (further or {}))

    def _table(self, settings: list[Setting], draws: list[Array], level: float) -> pd.DataFrame:
        labels = {
            name: self.predictors[name].levels[[each[name] for each in settings]] for name in settings[0]
        }
        statistics = pd.DataFrame(describe_draws(np.array(draws), level))
        return pd.concat([pd.DataFrame(labels, statistics.index), statistics], axis=1)

    def _changes(self, settings: list[Setting], changes: list[Average], level: float) -> pd.DataFrame:
        # Crossed columns may include one with no effect, and the pairs that differ only in it have no evidence.
        scale = max(np.abs(each.weights).max() for each in changes)
        evidence = [
            self.averages.evidence(each, *self.prior) if np.abs(each.weights).max() > 1e-9 * scale else {}
            for each in changes
        ]
        return pd.concat(
            [self._table(settings, [each.draws for each in changes], level), pd.DataFrame(evidence)], axis=1
        )


def _by_person(matrix: Array, people: Predictor) -> Array:
    """Each person's mean row. Their trials stand together."""
    counts = np.bincount(people.codes)
    return np.add.reduceat(matrix, counts.cumsum() - counts) / counts[:, None]
