"""Complete a user's formulas: one for every parameter, each with the participant effects that the design allows."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from pybcdm.errors import InputError
from pybcdm.models.declaration import Model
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
    parse,
)
from pybcdm.population.scales import Scales
from pybcdm.trials import Trials
from pybcdm.trials.cells import folded
from pybcdm.trials.covariates import CONDITION, Predictor, combined
from pybcdm.trials.wording import listed, shown

# With more columns than this, a participant's effects of factors share one SD and are not correlated.
_MOST_SLOPES = 9
_MOST_HABIT_CELLS = 12
# Standard scores of the single fits' priors: the SD of a share over a participant's conditions.
_CELL_SD = 0.8


def nearest(name: str, known: Iterable[str]) -> str:
    names = {folded(each): each for each in known}
    close = difflib.get_close_matches(folded(name), names, 1, 0.6)
    return f" Did you mean {shown(names[close[0]])}?" if close else ""


def condition_columns(trials: Trials) -> list[str]:
    """Trials that an early release stored have only the crossed labels."""
    columns = list(trials.columns.condition)
    known = trials.predictors()
    return columns if columns and set(columns) <= set(known) else [CONDITION]


def resolver(trials: Trials) -> Callable[[str], list[str]]:
    """From a name in a formula to the predictors that it stands for."""
    known = {name: [name] for name in trials.predictors()}
    if CONDITION not in trials.covariates:
        known[CONDITION] = condition_columns(trials)
    known |= {trials.columns.participant or PARTICIPANT: [PARTICIPANT], PARTICIPANT: [PARTICIPANT]}

    def resolve(name: str) -> list[str]:
        matches = [name] if name in known else [each for each in known if folded(each) == folded(name)]
        if len(matches) == 1:
            return known[matches[0]]
        if name in (trials.columns.rating, trials.columns.rt):
            raise InputError(f"{shown(name)} is what the model explains, so it cannot be a predictor.")
        raise InputError(
            f"The trials have no column {shown(name)}.{nearest(name, known)} They have {listed(known, 12)}; "
            "keep others with `covariates` in `load_trials`."
        )

    return resolve


def as_texts(formulas: Any) -> list[Any]:
    return [] if formulas is None else list(formulas) if isinstance(formulas, list | tuple) else [formulas]


def columns_to_keep(formulas: Any) -> list[str]:
    """The columns that the formulas name, beside those that trials always have."""
    names = dict.fromkeys(name for text in as_texts(formulas) for name in parse(text).columns)
    return [name for name in names if name not in (PARTICIPANT, CONDITION, "order")]


def parameter_named(name: str, model: Model, names: Sequence[str]) -> str:
    """`names` are the parameters that may be meant. A role stands for one of them."""
    parameter = name if name in names else model.roles.get(name)
    if parameter is not None and parameter in names:
        return parameter
    if (parameter or name) in model.names:
        raise InputError(f"{shown(name)} is fixed by the priors, so it can have no formula.")
    known = [*model.roles, *names]
    hint = " It is derived from the parameters." if name in model.meanings else nearest(name, known)
    raise InputError(
        f"The {model.name.upper()} has no parameter {shown(name)}.{hint} It has: {', '.join(known)}."
    )


def read_formulas(texts: Any, trials: Trials) -> list[Formula]:
    return [parse(text, resolver(trials)) for text in as_texts(texts)]


def completed(given: Sequence[Formula], trials: Trials, scales: Scales) -> list[Formula]:
    """A formula for each of the scales, in their order."""
    predictors = trials.predictors()
    model = scales.prior.model
    own = {}
    for formula in given:
        name = parameter_named(formula.parameter, model, scales.names)
        if name in own:
            raise InputError(f"There are two formulas for {name}. Join them into one.")
        own[name] = replace(formula, parameter=name)
    conditions = [Variable(name) for name in condition_columns(trials) if len(predictors[name].levels) > 1]
    habits = {each.name: each for habit in scales.habits for each in habit.parameters}
    formulas = []
    for name in scales.names:
        if name in habits and name not in own:
            formulas.append(_habit_formula(habits[name], list(own.values()), conditions, predictors))
        else:
            terms = crossing(conditions * (name in scales.prior.by_condition))
            formula = own.get(name) or Formula(name, _estimable(terms, predictors))
            formulas.append(_with_participants(formula, predictors))
    return formulas


def varies_within(predictor: Predictor, group: Predictor) -> bool:
    return len(combined([predictor, group]).levels) > len(group.levels)


def _within(term: Term, predictors: Predictors) -> Term:
    return tuple(each for each in term if varies_within(predictors[each.column], predictors[PARTICIPANT]))


def _with_participants(formula: Formula, predictors: Predictors) -> Formula:
    """Leaving a participant term out gives false effects, so it takes (0 | participant) to do so."""
    if any(PARTICIPANT in bar.group for bar in formula.bars):
        return formula
    terms = _estimable([INTERCEPT, *(_within(term, predictors) for term in formula.terms)], predictors)
    bars = [Bar(terms, (PARTICIPANT,))]
    if Basis(terms, predictors).most_columns > _MOST_SLOPES:
        factors = {each.column: None for term in terms for each in term if is_factor(each, predictors)}
        plain = tuple(term for term in terms if not any(each.column in factors for each in term))
        bars = [Bar(plain, (PARTICIPANT,)), *[Bar((INTERCEPT,), (PARTICIPANT, *factors))] * bool(factors)]
    return replace(formula, bars=(*bars, *formula.bars))


def _habit_formula(
    parameter: HabitParameter, own: list[Formula], conditions: list[Variable], predictors: Predictors
) -> Formula:
    """A habit may differ between any groups that are compared, or the difference would leak into the model."""
    terms = [term for formula in own for term in formula.terms]
    between = [term for term in [*terms, *crossing(conditions)] if not _within(term, predictors)]
    bars = [Bar((INTERCEPT,), (PARTICIPANT,), False, parameter.sd_between_people)]
    if parameter.is_shape:
        return Formula(parameter.name, (INTERCEPT,), tuple(bars))
    cells = _within(tuple(conditions), predictors)
    for variable in (
        each for term in terms for each in _within(term, predictors) if is_factor(each, predictors)
    ):
        more = {each.column: each for each in (variable, *cells)}
        if len(combined([predictors[name] for name in more]).levels) <= _MOST_HABIT_CELLS:
            cells = tuple(more.values())
    if not parameter.by_condition or not cells:
        return Formula(parameter.name, _estimable([INTERCEPT, *between], predictors), tuple(bars))
    bars.append(Bar((INTERCEPT,), (PARTICIPANT, *(each.column for each in cells)), False, _CELL_SD))
    return Formula(parameter.name, _estimable([*between, *crossing(cells)], predictors), tuple(bars))


def _estimable(terms: Iterable[Term], predictors: Predictors) -> tuple[Term, ...]:
    """Nobody asked for these terms, so one that the earlier ones make needless is left out in silence."""
    kept: tuple[Term, ...] = ()
    for term in distinct(terms):
        try:
            kept = (*kept, term) if Basis((*kept, term), predictors).columns else kept
        except InputError:
            continue
    return kept
