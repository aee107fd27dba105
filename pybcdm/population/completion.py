"""Complete a user's formulas: one for every parameter, each with the participant effects that the design allows."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from pybcdm.errors import InputError
from pybcdm.models.declaration import Parameter
from pybcdm.models.habits.declaration import HabitParameter
from pybcdm.population.bases import Basis, Predictors, is_factor
from pybcdm.population.formulas import (
    INTERCEPT,
    PARTICIPANT,
    Bar,
    Formula,
    Term,
    Variable,
    crossing,
    distinct,
)
from pybcdm.population.names import condition_columns, parameter_named
from pybcdm.population.priors import HELD_SD
from pybcdm.population.rivals import offered_terms
from pybcdm.population.scales import Scales
from pybcdm.trials import Trials
from pybcdm.trials.covariates import Predictor, combined, varies_within

# With more columns than this, a participant's effects of factors share one SD and are not correlated.
_MOST_SLOPES = 9
_MOST_HABIT_CELLS = 12
# Standard scores of the single fits' priors: the SD of a share over a participant's conditions.
_CELL_SD = 0.8


def with_plain_groupings(formulas: Sequence[Formula], predictors: Predictors) -> list[Formula]:
    """One name for each grouping, however it was spelt. So (1 | site / participant) has the participants' own term."""
    spellings: dict[frozenset[str], tuple[str, ...]] = {}
    plain = []
    for formula in formulas:
        bars: list[Bar] = []
        for bar in formula.bars:
            group = plain_group(bar.group, predictors)
            group = spellings.setdefault(frozenset(group), group)
            bars = [
                earlier for earlier in bars if earlier.terms or earlier.group != group
            ]  # (0 | participant)
            is_independent = not bar.correlated or any(earlier.group == group for earlier in bars)
            bars.append(replace(bar, group=group, centred=is_independent))
        plain.append(replace(formula, bars=tuple(bars)))
    return plain


def plain_group(columns: Sequence[str], predictors: Predictors) -> tuple[str, ...]:
    """Less any column that adds nothing to the participant."""
    people = predictors[PARTICIPANT]
    within = [name for name in columns if varies_within(predictors[name], people)]
    if PARTICIPANT in columns:
        return tuple(name for name in columns if name == PARTICIPANT or name in within)
    is_people = not within and not varies_within(people, combined([predictors[name] for name in columns]))
    return (PARTICIPANT,) if is_people else tuple(columns)


class Completion(NamedTuple):
    """A formula for each of the scales, in their order; and by parameter, what `rivals` added to it."""

    formulas: list[Formula]
    added: dict[str, Formula]


def completed(
    given: Sequence[Formula], trials: Trials, scales: Scales, rivals: bool, held: Collection[str]
) -> Completion:
    """The habits in `held` hardly differ between people."""
    predictors = trials.predictors()
    asked: dict[str, Formula] = {}
    for formula in given:
        name = parameter_named(formula.parameter, scales.prior.model, scales.names)
        if name in asked:
            raise InputError(f"There are two formulas for {name}. Join them into one.")
        asked[name] = replace(formula, parameter=name)
    conditions = [Variable(name) for name in condition_columns(trials) if len(predictors[name].levels) > 1]
    of_habits = {parameter.name: parameter for habit in scales.habits for parameter in habit.parameters}
    asked_terms = [term for formula in asked.values() for term in formula.terms]
    formulas = {}
    for name in scales.names:
        if name in asked:
            formulas[name] = asked[name]
        elif name in of_habits:
            formulas[name] = _habit_formula(of_habits[name], asked_terms, conditions, predictors)
        else:
            terms = crossing(conditions if name in scales.prior.by_condition else [])
            formulas[name] = Formula(name, _estimable(terms, predictors))
    added = {}
    for name, offer in offered_terms(formulas, trials, scales).items() if rivals else ():
        if name not in asked:
            usual = (INTERCEPT,) if name in of_habits else formulas[name].terms
            formulas[name] = _with_offer(formulas[name], offer, predictors)
            terms = tuple(term for term in formulas[name].terms if term not in usual)
            if terms or offer.bars:
                added[name] = Formula(name, terms, offer.bars)
    for name in filter(lambda name: name not in asked, scales.names):
        formulas[name] = _with_given_sds(formulas[name], scales.declared[name], name in held, predictors)
    return Completion([_with_participants(formula, predictors) for formula in formulas.values()], added)


def _with_offer(formula: Formula, offer: Formula, predictors: Predictors) -> Formula:
    terms = _estimable([*formula.terms, *offer.terms], predictors)
    return Formula(formula.parameter, terms, (*formula.bars, *offer.bars))


def _with_given_sds(
    formula: Formula, declared: Parameter | HabitParameter, is_held: bool, predictors: Predictors
) -> Formula:
    """For a parameter whose slopes the data cannot tell from those of others: each person's level, and their cells'.

    To estimate how much those cells differ would leave the chains a choice of parameters to put that in.
    """
    if declared.sd_between_cells is None:
        return formula
    numeric, factors = _slopes_and_factors(formula.terms, predictors)
    others = [bar for bar in formula.bars if PARTICIPANT not in bar.group]
    is_habit = isinstance(declared, HabitParameter)
    of_person = Bar(
        numeric,
        (PARTICIPANT,),
        correlated=not is_habit,
        sd=HELD_SD if is_held else None,
        centred=is_habit,
    )
    of_cell = [Bar((INTERCEPT,), (PARTICIPANT, *factors), sd=declared.sd_between_cells)] if factors else []
    return replace(formula, bars=(of_person, *of_cell, *others))


def part_within(term: Term, group: Predictor, predictors: Predictors) -> Term:
    """Those of its variables that vary within the group's levels."""
    return tuple(variable for variable in term if varies_within(predictors[variable.column], group))


def _with_participants(formula: Formula, predictors: Predictors) -> Formula:
    """Leaving a participant term out gives false effects, so it takes (0 | participant) to do so."""
    if any(PARTICIPANT in bar.group for bar in formula.bars):
        return formula
    terms = _participant_terms(formula.terms, predictors)
    numeric, factors = _slopes_and_factors(formula.terms, predictors)
    if factors and len(Basis(terms, predictors).candidates) > _MOST_SLOPES:
        bars = [Bar(numeric, (PARTICIPANT,)), Bar((INTERCEPT,), (PARTICIPANT, *factors))]
    else:
        bars = [Bar(terms, (PARTICIPANT,))]
    return replace(formula, bars=(*bars, *formula.bars))


def _participant_terms(terms: Iterable[Term], predictors: Predictors) -> tuple[Term, ...]:
    slopes = [part_within(term, predictors[PARTICIPANT], predictors) for term in terms]
    return _estimable([INTERCEPT, *slopes], predictors)


def _slopes_and_factors(terms: Iterable[Term], predictors: Predictors) -> tuple[tuple[Term, ...], list[str]]:
    """A participant's terms that have no factor, and the factors of the others."""
    within = _participant_terms(terms, predictors)
    factors = dict.fromkeys(
        variable.column for term in within for variable in term if is_factor(variable, predictors)
    )
    return tuple(term for term in within if not any(variable.column in factors for variable in term)), list(
        factors
    )


def _habit_formula(
    parameter: HabitParameter, asked_terms: list[Term], conditions: list[Variable], predictors: Predictors
) -> Formula:
    """A habit may differ between any groups that are compared, or the difference would leak into the model."""
    people = predictors[PARTICIPANT]
    of_person = Bar((INTERCEPT,), (PARTICIPANT,), correlated=False, sd=parameter.sd_between_people)
    if parameter.is_shape:
        return Formula(parameter.name, (INTERCEPT,), (of_person,))
    between = [
        term for term in [*asked_terms, *crossing(conditions)] if not part_within(term, people, predictors)
    ]
    cells = _habit_cells(asked_terms, conditions, predictors)
    if not parameter.by_condition or not cells:
        return Formula(parameter.name, _estimable([INTERCEPT, *between], predictors), (of_person,))
    columns = [variable.column for variable in cells]
    of_cell = Bar((INTERCEPT,), (PARTICIPANT, *columns), correlated=False, sd=_CELL_SD)
    return Formula(parameter.name, _estimable([*between, *crossing(cells)], predictors), (of_person, of_cell))


def _habit_cells(asked_terms: list[Term], conditions: list[Variable], predictors: Predictors) -> Term:
    """The conditions within people, and such other factors as leave their combinations few."""
    people = predictors[PARTICIPANT]
    cells = part_within(tuple(conditions), people, predictors)
    for term in asked_terms:
        for variable in part_within(term, people, predictors):
            widened = {factor.column: factor for factor in (variable, *cells)}
            n_cells = len(combined([predictors[name] for name in widened]).levels)
            if is_factor(variable, predictors) and n_cells <= _MOST_HABIT_CELLS:
                cells = tuple(widened.values())
    return cells


def _estimable(terms: Iterable[Term], predictors: Predictors) -> tuple[Term, ...]:
    """Nobody asked for these terms, so one that the earlier ones make needless is left out in silence."""
    kept: tuple[Term, ...] = ()
    for term in distinct(terms):
        try:
            kept = (*kept, term) if Basis((*kept, term), predictors).columns else kept
        except InputError:
            continue
    return kept
