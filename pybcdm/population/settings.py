"""The rows over which a mean runs: some predictors are set, and the others stay as the study had them.

Nested factors stay possible. Setting an emotion also sets its valence, and setting a group brings in that group's own
sites, in their proportions. A factor is nested in a column when each of its levels has one value of that column.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.population.bases import Predictors, is_factor, is_nested_in
from pybcdm.population.design import PopulationDesign
from pybcdm.trials.covariates import Predictor

# By column, the number of a level.
Setting = dict[str, int]
# No column can be called this.
_WEIGHT = "`weight`"


@dataclass(frozen=True)
class Rows:
    """Distinct combinations of predictors, whose `weights` [rows] sum to 1."""

    predictors: dict[str, Predictor]
    weights: Array

    def with_numbers(self, column: str, numbers: Array | float) -> "Rows":
        """Let the column's levels stand for other numbers. Where it serves as a factor, nothing changes."""
        predictor = self.predictors[column]
        levels = pd.Index(np.broadcast_to(numbers, len(predictor.levels)), np.float64)
        return replace(self, predictors=self.predictors | {column: replace(predictor, levels=levels)})


class Settings:
    """For the formulas of some `parameters`, and questions about the `asked` columns."""

    def __init__(self, design: PopulationDesign, parameters: Sequence[int], asked: Sequence[str]) -> None:
        self.predictors = design.predictors
        variables = [variable for index in parameters for variable in design.formulas[index].variables]
        # The outer of two nested factors has fewer levels, and so comes first.
        self.columns = sorted(
            {*asked, *(variable.column for variable in variables)},
            key=lambda name: (len(self.predictors[name].levels), name),
        )
        factors = {variable.column for variable in variables if is_factor(variable, self.predictors)}
        factors |= {name for name in asked if self.predictors[name].is_factor}
        self.outer = {
            name: _outer(name, self.columns, self.predictors) for name in self.columns if name in factors
        }
        codes = {name: self.predictors[name].codes for name in self.columns}
        self._observed = _merged(pd.DataFrame(codes | {_WEIGHT: design.trial_weights}), self.columns)

    def implied_by(self, setting: Mapping[str, int]) -> Setting | None:
        """With the columns in which the set factors are nested. None if no such combination can exist."""
        implied = dict(setting)
        for inner, code in setting.items():
            example = self._observed[self._observed[inner] == code]
            for outer in self.outer.get(inner, []):
                value = int(example[outer].iloc[0])
                if implied.setdefault(outer, value) != value:
                    return None
        return implied

    def rows(self, setting: Mapping[str, int]) -> Rows | None:
        """None if it cannot exist, or if it would need a nest that the study lacks."""
        if (implied := self.implied_by(setting)) is None:
            return None
        table = self._observed.assign(**implied)
        changed = set(implied)
        for inner, outer in self.outer.items():
            if inner in implied or not changed & set(outer):
                continue
            earlier = self.columns[: self.columns.index(inner)]
            given = [name for name in outer if name in changed or (name in self.outer and name in earlier)]
            drawn = [inner, *(name for name in outer if name not in given)]
            table = self._redrawn(table, drawn, given)
            if table[inner].isna().any():
                return None
            changed |= set(drawn)
        table = _merged(table, self.columns)
        predictors = {
            name: replace(self.predictors[name], codes=table[name].to_numpy(np.int64))
            for name in self.columns
        }
        return Rows(predictors, table[_WEIGHT].to_numpy())

    def _redrawn(self, table: pd.DataFrame, drawn: list[str], given: list[str]) -> pd.DataFrame:
        """p(the other columns) x p(drawn | given), the second as the study had it."""
        conditional = _merged(self._observed, [*given, *drawn])
        conditional[_WEIGHT] /= conditional.groupby(given)[_WEIGHT].transform("sum")
        others = _merged(table, [name for name in self.columns if name not in drawn])
        joint = others.merge(conditional, "left", on=given, suffixes=("", "`"))
        joint[_WEIGHT] *= joint.pop(f"{_WEIGHT}`")
        return joint


def _outer(inner: str, columns: Sequence[str], predictors: Predictors) -> list[str]:
    return [name for name in columns if name != inner and is_nested_in(predictors[inner], predictors[name])]


def _merged(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """One row for each combination of the columns, with its total weight."""
    if not columns:
        return pd.DataFrame({_WEIGHT: [table[_WEIGHT].sum()]})
    return table.groupby(columns)[_WEIGHT].sum().reset_index()
