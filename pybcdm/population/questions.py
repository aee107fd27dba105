"""The effects that formulas ask about, for a report or a figure to show."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from pybcdm.models.declaration import NON_DECISION_TIME, Model
from pybcdm.population.bases import Predictors, is_factor, is_nested_in
from pybcdm.population.formulas import Formula, Term, Variable


class Question(NamedTuple):
    column: str
    within: tuple[str, ...]
    is_slope: bool


def questions_of(formula: Formula, predictors: Predictors) -> list[Question]:
    """Each predictor; and for an interaction, its first within the levels of its factors."""
    questions = []
    for term in filter(None, formula.terms):
        first, *rest = sorted(term, key=lambda variable: _precedence(variable, term, predictors))
        questions += [Question(variable.column, (), not is_factor(variable, predictors)) for variable in term]
        if rest and all(is_factor(variable, predictors) for variable in rest):
            within = tuple(variable.column for variable in rest)
            questions.append(Question(first.column, within, not is_factor(first, predictors)))
    return list(dict.fromkeys(questions))


def _precedence(variable: Variable, term: Term, predictors: Predictors) -> tuple[bool, bool]:
    """Covariates come first. A factor that holds another comes last: sites differ within groups, not the reverse."""
    holds_another = any(
        is_factor(other, predictors) and is_nested_in(predictors[other.column], predictors[variable.column])
        for other in term
        if other != variable
    )
    return is_factor(variable, predictors), holds_another


def asked_formulas(completed: Sequence[Formula], asked: Sequence[str], model: Model) -> list[Formula]:
    """Those that were given, or else the direction's and the speed's; each under its role, if it has one."""
    roles = {name: role for role, name in model.roles.items()}
    formulas = {formula.parameter: formula for formula in completed}
    names = asked or [model.roles.get(role, "") for role in ("direction", "speed")]
    return [replace(formulas[name], parameter=roles.get(name, name)) for name in names if name in formulas]


def reported_value(model: Model, parameter: str) -> str:
    """The direction goes on the user's own scale, where the models can be compared."""
    name = model.role_values.get(parameter, parameter)
    return "location" if name == model.direction and "location" in model.meanings else name


def in_words(model: Model, value: str) -> str:
    """A reported value by its role, where it has one."""
    words = {reported_value(model, role): role for role in model.roles} | {
        NON_DECISION_TIME.name: "non-decision time"
    }
    return words.get(value, value)
