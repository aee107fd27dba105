"""From a formula's terms to the columns of a design matrix, coded and named as R does it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations, product
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.population.formulas import FACTOR, INTERCEPT, LOG, NUMERIC, SCALE, Term, Variable, term_name
from pybcdm.trials.covariates import Predictor, combined, varies_within
from pybcdm.trials.wording import shown

# A column is taken for a combination of others when they leave less than this share of its spread.
_DEPENDENT = 1e-6

Predictors = Mapping[str, Predictor]


def is_factor(variable: Variable, predictors: Predictors) -> bool:
    return variable.function == FACTOR or (not variable.function and predictors[variable.column].is_factor)


def is_nested_in(inner: Predictor, outer: Predictor) -> bool:
    """The outer has several values, and each level of the inner only one of them."""
    return len(outer.levels) > 1 and not varies_within(outer, inner)


def numbers_of(variable: Variable, predictors: Predictors, fitted: Predictors) -> Array:
    """[rows]. `fitted` are the study's own predictors, by which `scale` goes whatever values it is asked about."""
    if predictors[variable.column].levels.dtype.kind not in "biuf":
        raise InputError(f"{variable} needs numbers, and column {shown(variable.column)} holds labels.")
    values = predictors[variable.column].numbers
    if variable.function == SCALE:
        fitted_values = fitted[variable.column].numbers
        return (values - fitted_values.mean()) / fitted_values.std(ddof=1)
    if variable.function == LOG:
        if fitted[variable.column].numbers.min() <= 0:
            raise InputError(f"{variable} needs positive numbers, and the column has 0 or less.")
        return np.log(values)
    return values if variable.function == NUMERIC else values**variable.power


class Piece(NamedTuple):
    """One variable's part in a column: its numbers, or the indicator of a factor's `level`.

    `is_contrast` says that the term without this variable is in the formula too.
    """

    variable: Variable
    level: int | None
    is_contrast: bool


class Column(NamedTuple):
    """The product of its pieces."""

    term: Term
    pieces: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Basis:
    """The columns of some terms, with each factor's first level as its baseline.

    With `centred`, each contrast has its mean over the trials taken off. The columns span the same, and the
    intercept is then the average.
    """

    terms: tuple[Term, ...]
    fitted: Predictors
    centred: bool = False

    @cached_property
    def candidates(self) -> list[Column]:
        """The columns of R's `model.matrix`, before any is dropped."""
        present = {frozenset(term) for term in self.terms}
        columns = []
        for term in self.terms:
            choices = [self._pieces(variable, frozenset(term) - {variable} in present) for variable in term]
            # As in R, the first variable's levels run fastest.
            columns += [Column(term, pieces[::-1]) for pieces in product(*choices[::-1])]
            if len(term) == 1 and is_factor(term[0], self.fitted):
                present.add(frozenset(INTERCEPT))
        return columns

    @cached_property
    def columns(self) -> list[Column]:
        """An interaction loses the columns that an empty cell leaves nothing to estimate."""
        _, independent = orthonormalise(self._matrix(self.candidates, self.fitted, self.n_trials))
        kept = [self.candidates[index] for index in independent]
        for term in self.terms:
            n_kept = sum(column.term == term for column in kept)
            n_needed = 1 if len(term) > 1 else sum(column.term == term for column in self.candidates)
            if n_kept < n_needed:
                raise InputError(self._why_not_estimable(term))
        return kept

    @property
    def n_trials(self) -> int:
        return len(next(iter(self.fitted.values())).codes)

    @cached_property
    def names(self) -> list[str]:
        """R's, such as `grouppatient`. Where two would be the same, their levels go in brackets: `Q[2]` and `Q2`."""
        plain = [self._name(column, "{}") for column in self.columns]
        counts = Counter(plain)
        bracketed = [self._name(column, "[{}]") for column in self.columns]
        return made_unique(
            [one if counts[one] == 1 else other for one, other in zip(plain, bracketed, strict=True)]
        )

    @cached_property
    def fitted_matrix(self) -> Array:
        """[trials, columns]"""
        return self.matrix(self.fitted, self.n_trials)

    def matrix(self, predictors: Predictors, n_rows: int) -> Array:
        """[rows, columns] at other values of the predictors."""
        return self._matrix(self.columns, predictors, n_rows)

    def is_estimable(self, predictors: Predictors, n_rows: int) -> Array:
        """[rows]: whether the row lies in the row space of the trials' matrix, dropped columns included.

        Only then is its linear predictor the same whichever columns were dropped (Searle, 1971).
        """
        if not self._dropped:
            return np.ones(n_rows, bool)
        dropped = self._matrix(self._dropped, predictors, n_rows)
        kept = self.matrix(predictors, n_rows)
        terms = np.abs(kept) @ np.abs(self._aliases) + np.abs(dropped)
        residuals = dropped - kept @ self._aliases
        return (np.abs(residuals) <= 1e-7 * (terms + np.abs(dropped).max(axis=0)) + 1e-10).all(axis=1)

    def piece_values(self, piece: Piece, predictors: Predictors) -> Array:
        """[rows]"""
        values = self._uncentred(piece, predictors)
        if self.centred and piece.is_contrast:
            return values - self._uncentred(piece, self.fitted).mean()
        return values

    @cached_property
    def _dropped(self) -> list[Column]:
        return [column for column in self.candidates if column not in self.columns]

    @cached_property
    def _aliases(self) -> Array:
        """[columns, dropped]: how the trials' dropped columns follow from the kept ones."""
        return least_squares(self.fitted_matrix, self._matrix(self._dropped, self.fitted, self.n_trials))

    def _pieces(self, variable: Variable, is_contrast: bool) -> list[Piece]:
        if not is_factor(variable, self.fitted):
            return [Piece(variable, None, is_contrast)]
        # As in R, a factor needs its first level too where the term without it is absent.
        levels = range(1 if is_contrast else 0, len(self.fitted[variable.column].levels))
        return [Piece(variable, level, is_contrast) for level in levels]

    def _uncentred(self, piece: Piece, predictors: Predictors) -> Array:
        if piece.level is None:
            return numbers_of(piece.variable, predictors, self.fitted)
        return (predictors[piece.variable.column].codes == piece.level).astype(float)

    def _matrix(self, columns: list[Column], predictors: Predictors, n_rows: int) -> Array:
        matrix = np.ones((n_rows, len(columns)), order="F")
        for values, column in zip(matrix.T, columns, strict=True):
            for piece in column.pieces:
                values *= self.piece_values(piece, predictors)
        return matrix

    def _name(self, column: Column, level_format: str) -> str:
        names = []
        for variable, level, _ in column.pieces:
            suffix = "" if level is None else level_format.format(self.fitted[variable.column].text(level))
            names.append(f"{variable}{suffix}")
        return ":".join(names) or term_name(INTERCEPT)

    def _why_not_estimable(self, term: Term) -> str:
        earlier = [other for other in self.terms[: self.terms.index(term)] if other]
        if gaps := empty_cells(term, self.fitted):
            return (
                f"no trials have {' or '.join(gaps[:3])}, so the data say nothing of {term_name(term)}. "
                "Leave that interaction out."
            )
        if nesting := _nesting(term, earlier, self.fitted):
            outer, inner = nesting
            return (
                f"{term_name(term)} is collinear with the other, since each {inner} has only one {outer}. "
                f"Write {outer} / {inner} in place of the two."
            )
        return (
            f"{term_name(term)} is collinear with {', '.join(map(term_name, earlier)) or 'the intercept'}: it "
            "says nothing that they do not, so the data cannot tell their effects apart. Leave one out."
        )


def empty_cells(term: Term, predictors: Predictors) -> list[str]:
    """The combinations of a term's factors that could exist but have no trials, such as 'positive / patient'."""
    factors = [predictors[variable.column] for variable in term if is_factor(variable, predictors)]
    if len(factors) < 2:
        return []
    first_trials = np.unique(combined(factors).codes, return_index=True)[1]
    seen = set(zip(*(factor.codes[first_trials].tolist() for factor in factors), strict=True))
    nests = {
        (inner, outer): {(cell[inner], cell[outer]) for cell in seen}
        for inner, outer in permutations(range(len(factors)), 2)
        if is_nested_in(factors[inner], factors[outer])
    }
    return [
        " / ".join(factor.text(code) for factor, code in zip(factors, cell, strict=True))
        for cell in product(*(range(len(factor.levels)) for factor in factors))
        if cell not in seen
        and all((cell[inner], cell[outer]) in pairs for (inner, outer), pairs in nests.items())
    ]


def _nesting(term: Term, earlier: list[Term], predictors: Predictors) -> tuple[Variable, Variable] | None:
    """The outer and the inner factor, if this term and an earlier one are such a pair."""
    for other in earlier:
        pair = [*term, *other]
        if len(pair) == 2 and all(is_factor(variable, predictors) for variable in pair):
            outer, inner = sorted(pair, key=lambda variable: len(predictors[variable.column].levels))
            holder = predictors[outer.column]
            held = predictors[inner.column]
            if is_nested_in(held, holder) and not is_nested_in(holder, held):
                return outer, inner
    return None


def made_unique(names: Sequence[str]) -> list[str]:
    """As R's `make.unique`: a name that repeats gets .1, .2 and so on."""
    taken = set(names)
    unique: dict[str, None] = {}
    for name in names:
        candidate = name
        number = 0
        while candidate in unique or (number and candidate in taken):
            number += 1
            candidate = f"{name}.{number}"
        unique[candidate] = None
    return list(unique)


def least_squares(matrix: Array, targets: Array) -> Array:
    """[columns, targets]. The columns are first brought to one size, since a covariate may have any units."""
    sizes = np.sqrt(np.mean(matrix**2, axis=0))
    return np.linalg.lstsq(matrix / sizes, targets, rcond=1e-13)[0] / sizes[:, None]


def orthonormalise(
    matrix: Array, after: Array | None = None, weights: Array | None = None
) -> tuple[Array, list[int]]:
    """Gram and Schmidt's columns [rows, rank], each with a mean square of 1; and which columns gave one.

    They are also orthogonal to the orthonormal columns `after`. Means are taken with `weights`, which sum to 1.
    """
    n_rows = len(matrix)
    weights = np.full(n_rows, 1 / n_rows) if weights is None else weights
    done = np.empty((n_rows, 0)) if after is None else after
    n_given = done.shape[1]
    independent = []
    for index, column in enumerate(matrix.T):
        residual = column
        for _ in range(2):  # once more, for what rounding left
            residual = residual - done @ ((weights * residual) @ done)
        size = np.sqrt(weights @ residual**2)
        if size > _DEPENDENT * column.std() + 1e-13 * np.abs(column).max():
            done = np.column_stack([done, residual / size])
            independent.append(index)
    return done[:, n_given:], independent
