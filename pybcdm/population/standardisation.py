"""Standard coefficients, in which the priors are stated and the sampler moves.

With X a block's design matrix, the user's coefficients are `to_user @ standard`, so the standard columns are
`X @ to_user`. A prior that treats a term's standard coefficients alike depends neither on a covariate's units nor on
which level comes first, nor on how many trials each level has.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.population.bases import Basis, is_factor, least_squares, orthonormalise
from pybcdm.population.design import Block
from pybcdm.population.formulas import INTERCEPT, Term
from pybcdm.population.weights import balancing_weights
from pybcdm.trials.covariates import combined


class Standardisation(NamedTuple):
    """For a block of k coefficients.

    Attributes:
        to_user: [k, k]
        first_of_kind: [k] the first of the standard coefficients with which each shares a scale.
        sizes: [k] the SD of each that gives an SD of 1 to a difference between two levels, or over two SDs of a
            covariate. The intercept's is 1.
        is_intercept: [k]
        terms: The term of each, for a block that is standardised term by term.
    """

    to_user: Array
    first_of_kind: Array
    sizes: Array
    is_intercept: Array
    terms: tuple[Term, ...] = ()


def standardised(block: Block) -> Standardisation:
    n_columns = len(block.basis.columns)
    ones = np.ones(n_columns)
    no_intercept = np.zeros(n_columns, bool)
    if block.bar and block.bar.is_nested:
        return Standardisation(np.eye(n_columns), np.zeros(n_columns, np.int64), ones, no_intercept)
    if block.bar and not block.bar.correlated:
        # Any mixing of the columns would make the user's effects correlate.
        return Standardisation(np.diag(_column_scales(block.basis)), np.arange(n_columns), ones, no_intercept)
    return _by_term(block.basis)


def _column_scales(basis: Basis) -> Array:
    """They make a contrast ±1 in a balanced design, and give a covariate a mean square of 1."""
    scales = np.ones(len(basis.columns))
    for index, column in enumerate(basis.columns):
        for piece in column.pieces:
            if piece.level is None:
                scales[index] /= np.sqrt(np.mean(basis.piece_values(piece, basis.fitted) ** 2))
            elif piece.is_contrast:
                scales[index] *= 2
    return scales


@lru_cache(maxsize=16)
def _by_term(basis: Basis) -> Standardisation:
    """A term's standard columns are orthonormal over its cells, and free of the terms that it contains."""
    matrix = basis.fitted_matrix
    constant = np.ones((basis.n_trials, 1))
    _, beyond_the_span = orthonormalise(constant, after=orthonormalise(matrix)[0])
    blocks = {} if beyond_the_span else {INTERCEPT: constant}
    sizes = [1.0] * len(blocks)
    for term in filter(None, basis.terms):
        contained = [block for other, block in blocks.items() if set(other) < set(term)]
        blocks[term] = _standard_columns(basis, term, np.hstack([constant[:, :0], *contained]))
        n_columns = blocks[term].shape[1]
        sizes += [(2 * _n_compared(basis, term, n_columns)) ** -0.5] * n_columns
    standard = np.hstack(list(blocks.values()))
    if standard.shape != matrix.shape:
        raise InputError("These terms add up to a constant. Keep the intercept, and leave one of them out.")
    terms = [term for term, block in blocks.items() for _ in block.T]
    return Standardisation(
        to_user=least_squares(matrix, standard),
        first_of_kind=np.array([terms.index(term) for term in terms]),
        sizes=np.array(sizes),
        is_intercept=np.array([term == INTERCEPT for term in terms]),
        terms=tuple(terms),
    )


def _standard_columns(basis: Basis, term: Term, contained: Array) -> Array:
    # Each cell weighs the same, or a small group would get a wider prior than the one stated.
    weights = balancing_weights(_cells(basis, term))
    columns = basis.fitted_matrix[:, [column.term == term for column in basis.columns]]
    balanced, _ = orthonormalise(columns, orthonormalise(contained, weights=weights)[0], weights)
    # The contained terms then describe the study's average trial. Differences between cells stay as they are.
    lower, _ = orthonormalise(contained)
    return balanced - lower @ (lower.T @ balanced) / basis.n_trials


def _n_compared(basis: Basis, term: Term, n_columns: int) -> int:
    """With n cells and coefficients of SD 1, two cells differ by an SD of √(2n).

    That holds for a factor, nested or not. An interaction counts as a factor with as many columns.
    """
    pieces = next(column.pieces for column in basis.columns if column.term == term)
    is_one_factor = sum(piece.is_contrast for piece in pieces) <= 1
    if is_one_factor and all(piece.level is not None for piece in pieces):
        return int(_cells(basis, term).max() + 1)
    return n_columns + 1


def _cells(basis: Basis, term: Term) -> Array:
    """[trials]: each one's combination of the term's factors."""
    factors = [basis.fitted[variable.column] for variable in term if is_factor(variable, basis.fitted)]
    return combined(factors).codes if factors else np.zeros(basis.n_trials, np.int64)
