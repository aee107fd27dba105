"""From a formula's terms to the columns of a design matrix, coded and named as R does it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.population.formulas import FACTOR, INTERCEPT, LOG, NUMERIC, SCALE, Term, Variable, term_name
from pybcdm.trials.covariates import Predictor
from pybcdm.trials.wording import shown

# A column is taken for a combination of others when they leave less than this share of its spread.
_DEPENDENT = 1e-6

Predictors = Mapping[str, Predictor]


def is_factor(variable: Variable, predictors: Predictors) -> bool:
    return variable.function == FACTOR or (not variable.function and predictors[variable.column].is_factor)


def numbers_of(variable: Variable, predictors: Predictors, fitted: Predictors) -> Array:
    """`fitted` are the study's own predictors, by which `scale` goes whatever values it is asked about."""
    if predictors[variable.column].levels.dtype.kind not in "biuf":
        raise InputError(f"{variable} needs numbers, and column {shown(variable.column)} holds labels.")
    values = predictors[variable.column].numbers
    if variable.function == SCALE:
        own = fitted[variable.column].numbers
        return (values - own.mean()) / own.std(ddof=1)
    if variable.function == LOG:
        if fitted[variable.column].numbers.min() <= 0:
            raise InputError(f"{variable} needs positive numbers, and the column has 0 or less.")
        return np.log(values)
    return values if variable.function == NUMERIC else values**variable.power


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns of some terms, with each factor's first level as its baseline."""

    terms: tuple[Term, ...]
    fitted: Predictors

    @cached_property
    def _every(self) -> list[tuple[Term, tuple[int | None, ...]]]:
        """Each column's term, and the level of each of its variables that is a factor."""
        present = {frozenset(term) for term in self.terms}
        columns = []
        for term in self.terms:
            choices: list[list[int | None]] = []
            for variable in term:
                # As in R, a factor needs its first level too where the term without it is absent.
                first = int(frozenset(term) - {variable} in present)
                levels = len(self.fitted[variable.column].levels)
                choices.append([*range(first, levels)] if is_factor(variable, self.fitted) else [None])
            columns += [(term, levels[::-1]) for levels in product(*choices[::-1])]
            if len(term) == 1 and is_factor(term[0], self.fitted):
                present.add(frozenset())
        return columns

    @property
    def most_columns(self) -> int:
        return len(self._every)

    @cached_property
    def columns(self) -> list[tuple[Term, tuple[int | None, ...]]]:
        """An interaction loses the columns that an empty cell leaves nothing to estimate."""
        kept = _orthonormal(self._matrix(self._every, self.fitted), np.empty((self.rows, 0)))[1]
        for term in self.terms:
            own = [index in kept for index, (each, _) in enumerate(self._every) if each == term]
            if not (any(own) if len(term) > 1 else all(own)):
                others = ", ".join(term_name(each) for each in self.terms[: self.terms.index(term)] if each)
                raise InputError(
                    f"{term_name(term)} is collinear with {others or 'the intercept'}: it says nothing that they "
                    "do not, so the data cannot tell their effects apart. Leave one out."
                )
        return [self._every[index] for index in kept]

    @property
    def rows(self) -> int:
        return len(next(iter(self.fitted.values())).codes)

    @cached_property
    def names(self) -> list[str]:
        def name(variable: Variable, level: int | None) -> str:
            return str(variable) + ("" if level is None else self.fitted[variable.column].text(level))

        return [":".join(map(name, term, levels)) or term_name(INTERCEPT) for term, levels in self.columns]

    def matrix(self, predictors: Predictors) -> Array:
        return self._matrix(self.columns, predictors)

    @cached_property
    def fitted_matrix(self) -> Array:
        return self.matrix(self.fitted)

    @cached_property
    def standardised(self) -> tuple[Array, list[Term]]:
        """A matrix that turns standard coefficients into the user's, and each standard column's term.

        A term's standard columns are free of the terms that it contains, uncorrelated, and of size 1. A prior
        that treats them alike then depends neither on a covariate's units nor on which level comes first.
        """
        matrix = self.fitted_matrix
        ones = np.ones((self.rows, 1))
        none = np.empty((self.rows, 0))
        has_constant = not _orthonormal(ones, _orthonormal(matrix, none)[0])[1]
        blocks = {INTERCEPT: ones} if has_constant else {}
        for term in filter(None, self.terms):
            within = [block for other, block in blocks.items() if set(other) < set(term)]
            own = matrix[:, [each == term for each, _ in self.columns]]
            blocks[term] = _orthonormal(own, _orthonormal(np.hstack([none, *within]), none)[0])[0]
        standard = np.hstack([none, *blocks.values()])
        sizes = np.sqrt(np.mean(matrix**2, axis=0))
        if standard.shape != matrix.shape:
            raise InputError(
                "These terms add up to a constant. Keep the intercept, and leave one of them out."
            )
        to_user = np.linalg.lstsq(matrix / sizes, standard, rcond=1e-13)[0] / sizes[:, None]
        return to_user, [term for term, block in blocks.items() for _ in block.T]

    def _matrix(self, columns: list[tuple[Term, tuple[int | None, ...]]], predictors: Predictors) -> Array:
        matrix = np.ones((len(next(iter(predictors.values())).codes), len(columns)), order="F")
        for column, (term, levels) in zip(matrix.T, columns, strict=True):
            for variable, level in zip(term, levels, strict=True):
                codes = predictors[variable.column].codes
                column *= numbers_of(variable, predictors, self.fitted) if level is None else codes == level
        return matrix


def _orthonormal(matrix: Array, before: Array) -> tuple[Array, list[int]]:
    """By Gram and Schmidt, after the columns `before`, with a mean square of 1; and which columns gave one."""
    done = before
    kept: list[int] = []
    for index, column in enumerate(matrix.T):
        rest = column
        for _ in range(2):  # once more, for what rounding left
            rest = rest - done @ (rest @ done) / len(column)
        size = np.sqrt(np.mean(rest**2))
        if size > _DEPENDENT * column.std() + 1e-13 * np.abs(column).max():
            done = np.column_stack([done, rest / size])
            kept = [*kept, index]
    return done[:, before.shape[1] :], kept
