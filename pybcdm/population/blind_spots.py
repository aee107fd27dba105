"""The differences between two designs that LOO over trials cannot see.

LOO predicts a trial from the other trials of the same people and items. Their own effects then take over any term that
is left out, if it is one that they could have themselves.
"""

from collections.abc import Iterator

from pybcdm.population.bases import Predictors, is_nested_in
from pybcdm.population.completion import part_within
from pybcdm.population.formulas import PARTICIPANT, Bar, Formula, Term, term_name
from pybcdm.trials.covariates import Predictor, combined


def taken_over(fuller: Formula, other: Formula, predictors: Predictors) -> Iterator[tuple[str, str]]:
    """Each term that only `fuller` has, and the grouping of the `other` formula that stands in for it."""
    present = {frozenset(term) for term in other.terms}
    for term in fuller.terms:
        if frozenset(term) not in present and (bar := _stand_in(term, other, predictors)):
            yield term_name(term), bar
    for extra in fuller.bars:
        if not extra.terms or any(set(extra.group) == set(bar.group) for bar in other.bars):
            continue
        stand_ins = [_stand_in(term, other, predictors, _levels(extra, predictors)) for term in extra.terms]
        if all(stand_ins):
            yield str(extra), stand_ins[0]


def _stand_in(term: Term, formula: Formula, predictors: Predictors, holder: Predictor | None = None) -> str:
    """A grouping with an effect for all of the term that varies within its levels, which lie within the `holder`'s."""
    for bar in formula.bars:
        levels = _levels(bar, predictors)
        needed = frozenset(part_within(term, levels, predictors))
        if needed in map(frozenset, bar.terms) and (holder is None or is_nested_in(levels, holder)):
            return PARTICIPANT if bar.is_nested else bar.group_name
    return ""


def _levels(bar: Bar, predictors: Predictors) -> Predictor:
    return combined([predictors[name] for name in bar.group])
