"""The completed formulas as matrices: where each coefficient stands, and what it multiplies."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy import sparse

from pybcdm.arrays import Array
from pybcdm.errors import TooLargeError
from pybcdm.population.bases import Basis, Predictors
from pybcdm.population.formulas import FACTOR, PARTICIPANT, Bar, Formula, Term, Variable
from pybcdm.population.weights import averaging_matrix, balancing_weights
from pybcdm.trials.covariates import Predictor, combined, varies_within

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
    """The participants, or the items. It has `count` levels, each with `size` effects.

    Blocks with a given SD come first, then other independent ones, then the correlated ones.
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
    """The linear predictor of trial t for parameter p is  x_pt' β_p + Σ_groupings z_pt' u_(p, the trial's level).

    Attributes:
        formulas: Complete, one for each parameter.
        fixed: A block of β for each parameter. `effects` is their number in all.
        groupings: The participants first, if they have any effects.
    """

    def __init__(self, formulas: Sequence[Formula], predictors: Predictors) -> None:
        self.formulas = list(formulas)
        self.predictors = predictors
        self._bases: dict[tuple[tuple[Term, ...], bool], Basis] = {}
        self.fixed = self._blocks([(index, None) for index in range(len(formulas))])
        self.effects = self.fixed[-1].place.stop
        bars_of: dict[tuple[str, ...], list[tuple[int, Bar | None]]] = {(PARTICIPANT,): []}
        for index, bar in self._bars():
            bars_of.setdefault((PARTICIPANT,) if bar.is_nested else bar.group, []).append((index, bar))
        self.groupings = [
            Grouping(columns, combined([predictors[name] for name in columns]), self._blocks(bars))
            for columns, bars in bars_of.items()
            if bars
        ]

    @cached_property
    def term_names(self) -> list[tuple[str, str]]:
        """The parameter and the term of each of the population's effects."""
        return [
            (self.formulas[block.parameter].parameter, name)
            for block in self.fixed
            for name in block.basis.names
        ]

    @cached_property
    def trial_weights(self) -> Array:
        """[trials]. They sum to 1, and each participant weighs the same."""
        return balancing_weights(self.predictors[PARTICIPANT].codes)

    @cached_property
    def of_people(self) -> list[int]:
        """The groupings whose effects belong to the participants: their own, and those of sites and the like."""
        people = self.predictors[PARTICIPANT]
        return [
            index
            for index, grouping in enumerate(self.groupings)
            if not all(varies_within(self.predictors[name], people) for name in grouping.columns)
        ]

    def of_items(self, index: int) -> list[int]:
        """Likewise for another grouping: itself, and any that holds its levels, as a category holds words."""
        return [
            other
            for other, grouping in enumerate(self.groupings)
            if grouping.name != PARTICIPANT
            and not varies_within(grouping.levels, self.groupings[index].levels)
        ]

    def check_size(self) -> None:
        sizes = [("population effects", self.effects, MOST_EFFECTS)]
        for grouping in self.groupings:
            n_correlated = grouping.size - grouping.first_correlated
            sizes += [
                (f"effects for each {grouping.name}", grouping.size, MOST_PER_LEVEL),
                (f"correlated effects for each {grouping.name}", n_correlated, MOST_CORRELATED),
                (f"levels of {grouping.name}", grouping.count, MOST_ENTRIES // grouping.size**2),
            ]
        for what, size, most in sizes:
            if size > most:
                raise TooLargeError(
                    f"The design has {size:,} {what}, over the limit of {most:,}. "
                    "Merge conditions, drop interactions, or give simpler terms such as (1 | participant)."
                )

    def linked(self, effects: Array, levels: Sequence[Array], draws: Array | slice, trials: Array) -> Array:
        """The linear predictors [draws, trials, parameters].

        `effects` is [all draws, effects], and each grouping's `levels` [all draws, count, size].
        """
        rows = {basis: basis.fitted_matrix[trials] for basis in self._bases.values()}
        linked = self._fixed_part(effects[draws], rows)
        for grouping, of_levels in zip(self.groupings, levels, strict=True):
            of_trials = of_levels[draws][:, grouping.levels.codes[trials]]
            for block in grouping.blocks:
                part = np.einsum("dtk,tk->dt", of_trials[..., block.place], rows[block.basis])
                linked[..., block.parameter] += part
        return linked

    def linked_at(
        self,
        predictors: Predictors,
        n_rows: int,
        effects: Array,
        levels: Mapping[int, Array],
        parameters: Collection[int] | None = None,
    ) -> Array:
        """The linear predictors [draws, rows, parameters] of new rows; with `parameters`, the others are left at 0.

        By grouping, `levels` has the effects [draws, rows, size] of each row's level. Other groupings count as 0.
        """
        linked = np.zeros((len(effects), n_rows, len(self.fixed)))
        parts = [
            (self.fixed, effects[:, None]),
            *((self.groupings[index].blocks, of_rows) for index, of_rows in levels.items()),
        ]
        matrix_of = cache(lambda basis: basis.matrix(predictors, n_rows))
        for blocks, coefficients in parts:
            for block in blocks:
                if parameters is None or block.parameter in parameters:
                    linked[..., block.parameter] += np.einsum(
                        "dtk,tk->dt", coefficients[..., block.place], matrix_of(block.basis)
                    )
        return linked

    def mean_linked(self, effects: Array, levels: Mapping[int, Array], trials: Array, sets: Array) -> Array:
        """Their means [draws, sets, parameters] over sets of trials, with only the groupings that `levels` has.

        `sets` numbers the set of each of the `trials`, from 0.
        """
        averaging = averaging_matrix(sets)
        rows = {basis: basis.fitted_matrix[trials] for basis in self._bases.values()}
        linked = self._fixed_part(effects, {basis: averaging @ matrix for basis, matrix in rows.items()})
        for index, of_levels in levels.items():
            present, level = np.unique(self.groupings[index].levels.codes[trials], return_inverse=True)
            for block in self.groupings[index].blocks:
                z = _in_levels_columns(rows[block.basis], level)
                u = of_levels[:, present, block.place].reshape(len(effects), -1)
                linked[..., block.parameter] += ((averaging @ z) @ u.T).T
        return linked

    def _fixed_part(self, effects: Array, rows: dict[Basis, Array]) -> Array:
        return np.stack([effects[:, block.place] @ rows[block.basis].T for block in self.fixed], axis=-1)

    def _bars(self) -> list[tuple[int, Bar]]:
        """With their parameters, in the blocks' order. A formula's second term for a grouping is independent."""
        bars = []
        for index, formula in enumerate(self.formulas):
            for place, bar in enumerate(formula.bars):
                is_later = any(other.group == bar.group for other in formula.bars[:place])
                if bar.terms:
                    bars.append((index, replace(bar, correlated=False) if bar.is_nested or is_later else bar))
        return sorted(bars, key=lambda pair: (pair[1].sd is None, pair[1].correlated))

    def _blocks(self, parts: Sequence[tuple[int, Bar | None]]) -> list[Block]:
        """For each parameter's bar, or for its population terms where there is none."""
        blocks = []
        first = 0
        for index, bar in parts:
            terms = self.formulas[index].terms if bar is None else _terms_of(bar)
            centred = bar is not None and bar.centred
            basis = self._bases.setdefault((terms, centred), Basis(terms, self.predictors, centred))
            blocks.append(Block(index, basis, slice(first, first + len(basis.names)), bar))
            first += len(basis.names)
        return blocks


def _terms_of(bar: Bar) -> tuple[Term, ...]:
    """(1 | participant:cue) is held as each participant's (0 + factor(cue)), with one SD."""
    cell = tuple(Variable(name, FACTOR) for name in bar.group if name != PARTICIPANT)
    return (cell,) if bar.is_nested else bar.terms


def _in_levels_columns(rows: Array, level: Array) -> sparse.csr_array:
    """lme4's Z [trials, levels x k]: each of the rows [trials, k] in the columns of its trial's level."""
    n_trials, width = rows.shape
    columns = level[:, None] * width + np.arange(width)
    starts = np.arange(n_trials + 1) * width
    return sparse.csr_array((rows.ravel(), columns.ravel(), starts), (n_trials, (level.max() + 1) * width))
