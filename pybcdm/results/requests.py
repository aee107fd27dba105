"""What a user asks of a multilevel result, held against what its formulas can answer."""

import math
import warnings
from collections.abc import Mapping
from functools import cached_property
from itertools import product
from typing import Any

from pybcdm.errors import DataWarning, InputError
from pybcdm.population.bases import empty_cells, is_factor, is_nested_in
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Variable
from pybcdm.population.names import nearest, resolver
from pybcdm.population.scales import Scales
from pybcdm.population.values import Value
from pybcdm.trials import Trials
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import shown

_MOST_VALUES = 30
_MOST_SETTINGS = 200


class Request:
    """About one of the `values`, by its name or role. Only the `formulas` that reach it count."""

    def __init__(
        self,
        parameter: Any,
        values: Mapping[str, Value],
        design: PopulationDesign,
        scales: Scales,
        trials: Trials,
    ) -> None:
        roles = scales.prior.model.role_values
        if not isinstance(parameter, str) or parameter not in (*values, *roles):
            hint = nearest(str(parameter), [*values, *roles])
            raise InputError(
                f"There is no parameter {shown(parameter)}.{hint} There are: {', '.join(values)}."
            )
        self.value = values[parameter if parameter in values else roles[parameter]]
        self.formulas = [design.formulas[index] for index in self.value.parameters]
        self.predictors = design.predictors
        self._terms = [term for formula in self.formulas for term in formula.terms]
        self._in_any_formula = {
            variable.column for formula in design.formulas for variable in formula.variables
        }
        self._resolve = resolver(trials)

    @cached_property
    def term_columns(self) -> list[str]:
        return list(dict.fromkeys(variable.column for term in self._terms for variable in term))

    def columns(self, names: Any) -> list[str]:
        given = [] if names is None else as_list(names)
        columns = list(dict.fromkeys(column for name in given for column in self._resolve(str(name))))
        for column in columns:
            is_known = column in self._in_any_formula or self._has_effect(column)
            if not is_known and len(self.predictors[column].levels) > 1:
                raise InputError(
                    f"No formula has {shown(column)} as a predictor, so the model says nothing of it. Add it to one."
                )
            if (self.predictors[column].codes < 0).any():
                raise InputError(f"Some trials have no value of {shown(column)}.")
        return columns

    def levelled_columns(self, names: Any) -> list[str]:
        """Columns whose levels each get a row."""
        columns = self.columns(names)
        for column in columns:
            predictor = self.predictors[column]
            if len(predictor.levels) > _MOST_VALUES and not self.is_categorical([column]):
                raise InputError(f"{shown(column)} has {len(predictor.levels):,} values. Ask for its slope.")
        if math.prod(len(self.predictors[column].levels) for column in columns) > _MOST_SETTINGS:
            raise InputError(f"Those columns have over {_MOST_SETTINGS} combinations. Ask for fewer.")
        return columns

    def is_categorical(self, columns: list[str]) -> bool:
        if len(columns) != 1:
            return True
        uses = [variable for term in self._terms for variable in term if variable.column == columns[0]]
        return any(is_factor(variable, self.predictors) for variable in uses or [Variable(columns[0])])

    def factor_formulas(self, columns: list[str]) -> str:
        """The parameters whose terms take one of the columns for a factor."""
        return " and ".join(
            formula.parameter
            for formula in self.formulas
            if any(
                variable.column in columns and is_factor(variable, self.predictors)
                for term in formula.terms
                for variable in term
            )
        )

    def has_effect(self, columns: list[str]) -> bool:
        return any(map(self._has_effect, columns))

    def check_effect(self, columns: list[str]) -> None:
        """A difference that the formulas rule out would come back as a certain 0."""
        if not self.has_effect(columns):
            quoted_formulas = "".join(f"; there is '{formula}'" for formula in self.formulas[:2])
            raise InputError(
                f"The formulas give {self.value.name} no effect of {' or '.join(columns)}{quoted_formulas}. "
                "Fit again with that term."
            )

    def has_interaction(self, groups: list[list[str]]) -> bool:
        """Whether one term changes with a column of each group."""
        return any(self._has_effect(*columns) for columns in product(*groups))

    def note_missing_effects(self, columns: list[str]) -> None:
        for column in columns:
            if len(self.predictors[column].levels) > 1 and not self._has_effect(column):
                _note(
                    f"The formulas give {self.value.name} no effect of {column}, so the table assumes that there is "
                    "none and cannot show one. To estimate it, fit again with that term."
                )

    def note_missing_interactions(self, compared: list[str], split: list[str]) -> None:
        for column in split:
            meets = (self._has_effect(column, other) for other in compared)
            if len(self.predictors[column].levels) > 1 and not any(meets):
                _note(
                    f"The formulas give {self.value.name} no interaction of {' or '.join(compared)} with {column}. "
                    "The rows differ only through the link, so do not compare them. To estimate an interaction, "
                    "fit again with that term."
                )

    def why_not_estimable(self) -> str:
        for term in self._terms:
            factors = [variable.column for variable in term if is_factor(variable, self.predictors)]
            if gaps := empty_cells(term, self.predictors):
                return (
                    f"it needs combinations of {' and '.join(factors)} that have no trials, such as {gaps[0]}. "
                    "Naming these columns together in `by` or `within` gives the others."
                )
        return "it needs combinations of the predictors that the study lacks. Simplify the formula."

    def _has_effect(self, *wanted: str) -> bool:
        """Whether one term changes with all those columns: by holding each, or a factor nested in it."""
        return any(
            all(any(self._follows(variable, name) for variable in term) for name in wanted)
            for term in self._terms
        )

    def _follows(self, variable: Variable, column: str) -> bool:
        return variable.column == column or (
            is_factor(variable, self.predictors)
            and self.predictors[column].is_factor
            and is_nested_in(self.predictors[variable.column], self.predictors[column])
        )


def _note(message: str) -> None:
    warnings.warn(message, DataWarning, stacklevel=5)
