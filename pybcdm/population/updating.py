"""Change a fit's formulas, as R's `update` does."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import replace

from pybcdm.errors import DataWarning, InputError
from pybcdm.models.declaration import Model
from pybcdm.population.formulas import DOT, PARTICIPANT, Bar, Formula, groups_named, parse, quoted
from pybcdm.population.names import resolver
from pybcdm.trials import Trials


def updated(
    given: Sequence[str], changes: Sequence[str], completed: Sequence[Formula], trials: Trials, model: Model
) -> list[str]:
    """Each change replaces its parameter's formula, or the first if it names none. A dot stands for what that had."""
    resolve = _lenient(resolver(trials))
    texts = list(given)
    fitted = {formula.parameter: formula for formula in completed}
    for change in changes:
        formulas = [parse(text, resolve) for text in texts]
        left, tilde, right = change.partition("~")
        if tilde and left.strip() in ("", DOT) and formulas:
            change = f"{quoted(formulas[0].parameter)} ~{right}"
        subjects = [model.aliases.get(formula.parameter, formula.parameter) for formula in formulas]
        named = change.partition("~")[0].strip().strip("`")
        subject = model.aliases.get(named, named)
        if subject not in subjects:
            parse(change, resolve)
            texts.append(change)
            continue
        place = subjects.index(subject)
        earlier = replace(formulas[place], parameter=named)
        texts[place] = str(_changed(change, earlier, fitted.get(subject, earlier), resolve))
    return texts


def for_model(
    texts: Sequence[str], priors: Sequence[str], old: Model, new: Model
) -> tuple[list[str], list[str]]:
    """The formulas, and the names of the priors, that carry over. A formula follows its parameter's role."""
    foreign = {*old.names, *old.aliases} - {*new.names, *new.aliases}
    role_of = {
        name: role for role, name in (*old.roles.items(), *old.role_values.items()) if role in new.roles
    }
    formulas = []
    dropped = []
    for text in texts:
        formula = parse(text)
        if formula.parameter not in foreign:
            formulas.append(text)
        elif formula.parameter in role_of:
            formulas.append(str(replace(formula, parameter=role_of[formula.parameter])))
        else:
            dropped.append(f"the formula '{text}'")
    dropped += [f"the prior of {name}" for name in priors if name in foreign]
    if dropped:
        message = f"Left out {' and '.join(dropped)}: the {new.name.upper()} has no such parameter."
        warnings.warn(message, DataWarning, stacklevel=2)
    return formulas, [name for name in priors if name not in foreign]


def _changed(change: str, earlier: Formula, fitted: Formula, resolve: Callable[[str], list[str]]) -> Formula:
    """Participant terms that were completed are completed anew, to suit the new terms.

    A change that names a participant term ends that completion, so its dot stands for the formula as it was fitted.
    """
    if PARTICIPANT not in (name for group in groups_named(change, resolve) for name in group):
        return parse(change, resolve, earlier)
    if not _has_participants(earlier):
        completion = [bar for bar in fitted.bars if PARTICIPANT in bar.group]
        earlier = replace(earlier, bars=(*completion, *earlier.bars))
    formula = parse(change, resolve, earlier)
    if _has_participants(formula):
        return formula
    return replace(formula, bars=(Bar((), (PARTICIPANT,)), *formula.bars))


def _has_participants(formula: Formula) -> bool:
    return any(PARTICIPANT in bar.group for bar in formula.bars)


def _lenient(resolve: Callable[[str], list[str]]) -> Callable[[str], list[str]]:
    """A new column may come with new data. If not, the fit names it."""

    def columns(name: str) -> list[str]:
        try:
            return resolve(name)
        except InputError:
            return [name]

    return columns
