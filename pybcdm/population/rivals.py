"""The terms that `rivals` adds, so that a duller difference is not taken for one in speed or caution.

Non-decision time and the ratings' spread can each pass for either, so they get every term of both. Speed and caution
can also pass for each other. People can only set their caution by what they know beforehand, so those two share
just the terms that differ between people or that ran in blocks.
"""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd

from pybcdm.models.declaration import NON_DECISION_TIME, Model
from pybcdm.models.habits.spread import SPREAD
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT, Bar, Formula, Term, distinct
from pybcdm.population.scales import Scales
from pybcdm.trials import Trials
from pybcdm.trials.covariates import Predictor, varies_within

# A column ran in blocks if neighbouring trials differ in it by less than this share of what any two do. For two
# levels that takes blocks of five trials.
_BLOCKED_RATIO = 0.5
# Terms follow the order if they explain this share of its variance within people.
_FOLLOWING_SHARE = 0.1


def rivals_of(scales: Scales) -> list[str]:
    """The free parameters that could pass for speed or caution."""
    return [name for name in scales.names if name in (NON_DECISION_TIME.name, *scales.rival_habits)]


def held_rivals(scales: Scales, named: Collection[str]) -> list[str]:
    """`spread`, if a free parameter of the model does the same work, and the user has not `named` it.

    Chains could not settle on how to share that work. So its average and its people are held near no effect.
    """
    is_needless = SPREAD in scales.names and scales.prior.model.scatter in scales.names
    return [SPREAD] if is_needless and SPREAD not in named else []


def explaining(scales: Scales) -> list[str]:
    """The parameters of speed and caution, as far as the model has them free."""
    model = scales.prior.model
    return [name for name in (model.speed, model.boundary) if name in scales.names]


def offered_terms(formulas: Mapping[str, Formula], trials: Trials, scales: Scales) -> dict[str, Formula]:
    """By parameter, the terms that it should have, and those for groupings other than the participants."""
    sources = [formulas[name] for name in explaining(scales)]
    terms = distinct(term for formula in sources for term in formula.terms)
    bars: dict[tuple[str, ...], Bar] = {}
    for bar in (bar for formula in sources for bar in formula.bars if PARTICIPANT not in bar.group):
        bars.setdefault(bar.group, bar)
    offers = {name: Formula(name, terms, tuple(bars.values())) for name in rivals_of(scales)}
    foreseen_terms = tuple(term for term in terms if is_foreseen(term, trials))
    foreseen_bars = tuple(
        bar for group, bar in bars.items() if all(is_steady(name, trials) for name in group)
    )
    return offers | {name: Formula(name, foreseen_terms, foreseen_bars) for name in explaining(scales)}


def withheld_terms(
    formulas: Mapping[str, Formula], asked: Sequence[str], trials: Trials, scales: Scales
) -> dict[str, list[Term]]:
    """By parameter, the terms that it would have been given, but for the user's own formula."""
    withheld = {}
    for name, offer in offered_terms(formulas, trials, scales).items():
        present = [{variable.column for variable in term} for term in formulas[name].terms]
        terms = [
            term for term in offer.terms if term and {variable.column for variable in term} not in present
        ]
        if name in asked and terms:
            withheld[name] = terms
    return withheld


def is_foreseen(term: Term, trials: Trials) -> bool:
    """Whether each of its columns differs only between people, or ran in blocks."""
    return all(is_steady(variable.column, trials) for variable in term)


def direction_follows_order(design: PopulationDesign, model: Model, trials: Trials) -> bool:
    """Whether the direction's terms predict the log trial number, as those of a first and a second phase do."""
    blocks = [
        block for block in design.fixed if design.formulas[block.parameter].parameter == model.direction
    ]
    if not blocks or trials.order is None:
        return False
    table = pd.DataFrame(np.column_stack([np.log(trials.order), blocks[0].basis.fitted_matrix]))
    within = (table - table.groupby(trials.person_index).transform("mean")).to_numpy()
    order = within[:, 0]
    terms = within[:, 1:]
    predicted = terms @ np.linalg.lstsq(terms, order, rcond=None)[0]
    return bool(predicted @ predicted > _FOLLOWING_SHARE * (order @ order))


def is_steady(column: str, trials: Trials) -> bool:
    predictors = trials.predictors()
    if not varies_within(predictors[column], predictors[PARTICIPANT]):
        return True
    return trials.order is not None and _ratio_of_changes(predictors[column], trials) < _BLOCKED_RATIO


def _ratio_of_changes(predictor: Predictor, trials: Trials) -> float:
    """How much a person's neighbouring trials differ, over how much any two of theirs do: 1 for a random order.

    Two trials differ in a factor by 0 or 1. For a number it is their squared difference, as in von Neumann's ratio.
    """
    assert trials.order is not None
    in_session = np.lexsort([trials.order, trials.person_index])
    values = predictor.codes if predictor.is_factor else predictor.numbers
    neighbouring = any_two = 0.0
    for session in np.split(values[in_session], np.cumsum(np.bincount(trials.person_index))[:-1]):
        n_trials = len(session)
        # Both sums are over n - 1 pairs.
        if predictor.is_factor:
            neighbouring += np.count_nonzero(np.diff(session))
            any_two += n_trials - np.square(np.bincount(session)).sum() / n_trials
        else:
            neighbouring += np.square(np.diff(session)).sum()
            any_two += 2 * n_trials * session.var()
    return neighbouring / any_two
