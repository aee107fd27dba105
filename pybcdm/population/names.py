"""From the names in a user's formulas to columns and parameters."""

import difflib
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from pybcdm.errors import InputError
from pybcdm.models.declaration import Model
from pybcdm.population.formulas import PARTICIPANT, Formula, parse
from pybcdm.trials import Trials
from pybcdm.trials.cells import folded
from pybcdm.trials.covariates import CONDITION
from pybcdm.trials.wording import listed, shown


def nearest(name: str, known: Iterable[str]) -> str:
    by_folded = {folded(candidate): candidate for candidate in known}
    close = difflib.get_close_matches(folded(name), by_folded, n=1, cutoff=0.6)
    return f" Did you mean {shown(by_folded[close[0]])}?" if close else ""


def condition_columns(trials: Trials) -> list[str]:
    """Trials that an early release stored have only the crossed labels."""
    columns = list(trials.columns.condition)
    return columns if columns and set(columns) <= set(trials.predictors()) else [CONDITION]


def resolver(trials: Trials) -> Callable[[str], list[str]]:
    """From a name in a formula to the predictors that it stands for."""
    known = {name: [name] for name in trials.predictors()}
    if CONDITION not in trials.covariates:
        known[CONDITION] = condition_columns(trials)
    known |= {trials.columns.id_column or PARTICIPANT: [PARTICIPANT], PARTICIPANT: [PARTICIPANT]}

    def resolve(name: str) -> list[str]:
        matches = [name] if name in known else [other for other in known if folded(other) == folded(name)]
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
    if formulas is None:
        return []
    return list(formulas) if isinstance(formulas, list | tuple) else [formulas]


def read_formulas(texts: Any, trials: Trials) -> list[Formula]:
    return [parse(text, resolver(trials)) for text in as_texts(texts)]


def columns_to_keep(formulas: Any) -> list[str]:
    """The columns that the formulas name, beside those that trials always have."""
    names = dict.fromkeys(name for text in as_texts(formulas) for name in parse(text).columns)
    return [name for name in names if name not in (PARTICIPANT, CONDITION, "order")]


def parameter_named(name: str, model: Model, names: Sequence[str]) -> str:
    """`names` are the parameters that may be meant. A role stands for one of them."""
    parameter = name if name in names else model.aliases.get(name)
    if parameter is not None and parameter in names:
        return parameter
    if (parameter or name) in model.names:
        raise InputError(f"{shown(name)} is fixed by the priors, so it can have no formula.")
    known = [*model.roles, *names]
    hint = " It is derived from the parameters." if name in model.meanings else nearest(name, known)
    raise InputError(
        f"The {model.name.upper()} has no parameter {shown(name)}.{hint} It has: {', '.join(known)}."
    )
