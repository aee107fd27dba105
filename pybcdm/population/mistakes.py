"""What is wrong with formulas for these trials, named before anything is sampled."""

import re
from collections.abc import Sequence

import numpy as np

from pybcdm.errors import InputError
from pybcdm.population.bases import Basis, Predictors, is_factor, numbers_of
from pybcdm.population.formulas import INTERCEPT, PARTICIPANT, Bar, Formula, Variable
from pybcdm.trials.covariates import combined, varies_within
from pybcdm.trials.wording import shown

MOST_LEVELS = 100
_MOST_COEFFICIENTS = 200
_MOST_COMBINATIONS = 1000
_ID_NAME = re.compile(
    r"(.*[\W_])?(id|subj|subject|participant|pp|item|stim|stimulus)([\W_]?(id|nr|no|num|number))?"
)


def check_formulas(formulas: Sequence[Formula], predictors: Predictors) -> None:
    if len(predictors[PARTICIPANT].levels) < 2:
        raise InputError(
            "A multilevel model needs several participants, and these trials have one. "
            "Name the column of ids in `participant`, or use `fit`."
        )
    groups = {bar.group[0] for formula in formulas for bar in formula.bars if len(bar.group) == 1}
    for formula in formulas:
        try:
            for variable in formula.variables:
                _check_variable(variable, predictors, groups)
            for bar in formula.bars:
                _check_bar(bar, predictors)
            _check_terms(formula, predictors)
        except InputError as error:
            raise InputError(f"In '{formula}': {error}") from None


def _check_variable(variable: Variable, predictors: Predictors, groups: set[str]) -> None:
    name = shown(variable.column)
    predictor = predictors[variable.column]
    as_group = f"For its effects, write (1 | {Variable(variable.column)})"
    if len(predictor.levels) < 2:
        raise InputError(f"{name} is constant: every trial has {shown(predictor.levels[0])}. Leave it out.")
    if variable.column == PARTICIPANT:
        raise InputError(f"{name} holds ids, which are no predictor. {as_group}.")
    if is_factor(variable, predictors):
        if len(predictor.levels) > MOST_LEVELS:
            raise InputError(
                f"{name} has {len(predictor.levels):,} levels, over the limit of {MOST_LEVELS}. {as_group}."
            )
        return
    values = numbers_of(variable, predictors, predictors)
    people = predictors[PARTICIPANT]
    is_named_so = _ID_NAME.fullmatch(variable.column.casefold()) and not (values % 1).any()
    repeats_ids = people.levels.dtype.kind in "iuf" and np.array_equal(values, people.numbers)
    if not variable.function and (variable.column in groups or is_named_so or repeats_ids):
        raise InputError(
            f"{name} looks like numeric ids, whose size means nothing. {as_group}; "
            f"if it is a quantity, write {Variable(variable.column, 'as.numeric')}."
        )


def _check_bar(bar: Bar, predictors: Predictors) -> None:
    group = combined([predictors[name] for name in bar.group])
    if len(group.levels) < 2:
        raise InputError(f"{bar} needs several levels of {bar.group_name}, and there is one.")
    if bar.is_nested and bar.terms != (INTERCEPT,):
        raise InputError(f"{bar} may have only an intercept. Put its slopes in a term for the participant.")
    for variable in (variable for term in bar.terms for variable in term):
        if not varies_within(predictors[variable.column], group):
            raise InputError(
                f"{variable} never varies within a {bar.group_name}, so it can have no slope in {bar}. "
                "Take it out of the brackets."
            )


def _check_terms(formula: Formula, predictors: Predictors) -> None:
    if not formula.terms:
        raise InputError("it has no term for the population. Keep the intercept.")
    for terms in (formula.terms, *(bar.terms for bar in formula.bars)):
        basis = Basis(terms, predictors)
        # Nested factors have many more combinations than coefficients. `columns` refuses collinear terms.
        size = len(basis.columns if len(basis.candidates) <= _MOST_COMBINATIONS else basis.candidates)
        if size > _MOST_COEFFICIENTS:
            raise InputError(f"it has {size:,} coefficients, over the limit of {_MOST_COEFFICIENTS}.")
    for group in {bar.group for bar in formula.bars}:
        terms = tuple(term for bar in formula.bars if bar.group == group for term in bar.terms)
        if len({frozenset(term) for term in terms}) < len(terms):
            raise InputError(
                f"two terms for {':'.join(group)} have the same effect. Start the second with 0 +."
            )
