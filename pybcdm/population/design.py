"""The completed formulas as matrices: where each coefficient stands, and what it multiplies."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.population.bases import Basis, Predictors
from pybcdm.population.formulas import FACTOR, PARTICIPANT, Bar, Formula, Term, Variable
from pybcdm.trials.covariates import Predictor, combined

MOST_EFFECTS = 400
MOST_PER_LEVEL = 200
MOST_CORRELATED = 60
MOST_ENTRIES = 15_000_000


@dataclass(frozen=True, eq=False)
class Block:
    """Some coefficients of one parameter. `place` is theirs among the population's, or among one level's."""

    parameter: int
    basis: Basis
    place: slice
    bar: Bar | None = None


@dataclass(frozen=True, eq=False)
class Grouping:
    """The participants, or the items. Each level has `size` effects.

    Blocks with a given SD come first, then other independent ones, then the `correlated` ones.
    """

    columns: tuple[str, ...]
    levels: Predictor
    blocks: list[Block]

    @property
    def name(self) -> str:
        return ":".join(self.columns)

    @property
    def size(self) -> int:
        return self.blocks[-1].place.stop

    @property
    def count(self) -> int:
        return len(self.levels.levels)

    @property
    def first_estimated(self) -> int:
        return sum(len(block.basis.names) for block in self.blocks if block.bar and block.bar.sd is not None)

    @property
    def first_correlated(self) -> int:
        return sum(len(block.basis.names) for block in self.blocks if block.bar and not block.bar.correlated)


class PopulationDesign:
    """`formulas` are complete, one for each link value. `fixed` has a block for each."""

    def __init__(self, formulas: Sequence[Formula], predictors: Predictors) -> None:
        self.formulas = list(formulas)
        self.predictors = predictors
        self._bases: dict[tuple[Term, ...], Basis] = {}
        self.fixed = self._blocks([(index, each.terms, None) for index, each in enumerate(formulas)])
        self.effects = self.fixed[-1].place.stop
        bars = list(self._bars())
        names = dict.fromkeys([(PARTICIPANT,), *(_owner(bar) for _, bar in bars)])
        self.groupings = [
            Grouping(name, combined([predictors[each] for each in name]), self._blocks(own))
            for name in names
            if (own := [(index, _terms_of(bar), bar) for index, bar in bars if _owner(bar) == name])
        ]

    @cached_property
    def term_names(self) -> list[tuple[str, str]]:
        """The parameter and the term of each of the population's effects."""
        return [
            (self.formulas[block.parameter].parameter, name)
            for block in self.fixed
            for name in block.basis.names
        ]

    def check_size(self) -> None:
        sizes = [("population effects", self.effects, MOST_EFFECTS)]
        for each in self.groupings:
            sizes += [
                (f"effects for each {each.name}", each.size, MOST_PER_LEVEL),
                (
                    f"correlated effects for each {each.name}",
                    each.size - each.first_correlated,
                    MOST_CORRELATED,
                ),
                (f"levels of {each.name}", each.count, MOST_ENTRIES // each.size**2),
            ]
        for what, size, most in sizes:
            if size > most:
                raise InputError(
                    f"The design has {size:,} {what}, over the limit of {most:,}. "
                    "Merge conditions, drop interactions, or give simpler terms such as (1 | participant)."
                )

    def linked(self, effects: Array, by_level: Sequence[Array], draws: Array | slice, rows: Array) -> Array:
        """[draws, rows, parameters], from effects [draws, effects] and each grouping's [draws, levels, size]."""
        matrices = {basis: basis.fitted_matrix[rows] for basis in self._bases.values()}
        pairs = zip(self.groupings, by_level, strict=True)
        own = {index: levels[draws][:, each.levels.codes[rows]] for index, (each, levels) in enumerate(pairs)}
        return self._linked(effects[draws], matrices, own)

    def mean_rows(self, codes: Array) -> dict[Basis, Array]:
        """For each number in `codes`, the mean row of its trials."""
        averaging = sparse.csr_array((1 / np.bincount(codes)[codes], (codes, np.arange(len(codes)))))
        return {basis: averaging @ basis.fitted_matrix for basis in self._bases.values()}

    def linked_at_means(
        self, kept: Any, means: dict[Basis, Array], rows: Any, grouping: int | None, levels: Array
    ) -> Array:
        """As `linked` for a snapshot of draws, at some of `mean_rows`, with only one grouping's effects."""
        own = {} if grouping is None else {grouping: kept.levels[grouping][:, levels]}
        return self._linked(kept.effects, {basis: each[rows] for basis, each in means.items()}, own)

    def _linked(self, effects: Array, matrices: dict[Basis, Array], own: dict[int, Array]) -> Array:
        parts = [effects[:, block.place] @ matrices[block.basis].T for block in self.fixed]
        for index, values in own.items():
            for block in self.groupings[index].blocks:
                parts[block.parameter] += np.einsum(
                    "drk,rk->dr", values[..., block.place], matrices[block.basis]
                )
        return np.stack(parts, axis=-1)

    def _bars(self) -> Iterator[tuple[int, Bar]]:
        """In the blocks' order. As in lme4, a formula's second term for a grouping is independent of its first."""
        bars = []
        for index, formula in enumerate(self.formulas):
            for place, bar in enumerate(formula.bars):
                is_later = any(other.group == bar.group for other in formula.bars[:place])
                bars.append((index, replace(bar, correlated=False) if bar.is_nested or is_later else bar))
        bars.sort(key=lambda each: (each[1].sd is None, each[1].correlated))
        return (each for each in bars if each[1].terms)

    def _blocks(self, parts: Sequence[tuple[int, tuple[Term, ...], Bar | None]]) -> list[Block]:
        blocks = []
        first = 0
        for index, terms, bar in parts:
            basis = self._bases.setdefault(terms, Basis(terms, self.predictors))
            blocks.append(Block(index, basis, slice(first, first + len(basis.names)), bar))
            first += len(basis.names)
        return blocks


def _owner(bar: Bar) -> tuple[str, ...]:
    return (PARTICIPANT,) if bar.is_nested else bar.group


def _terms_of(bar: Bar) -> tuple[Term, ...]:
    cell = tuple(Variable(name, FACTOR) for name in bar.group if name != PARTICIPANT)
    return (cell,) if bar.is_nested else bar.terms
