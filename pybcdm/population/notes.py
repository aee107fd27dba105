"""What is worth knowing about formulas that can be fitted."""

from collections.abc import Iterator
from itertools import combinations

from pybcdm.population.bases import Basis, empty_cells, is_factor, is_nested_in
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT, Formula, Term
from pybcdm.trials import Trials
from pybcdm.trials.identities import restarting_ids
from pybcdm.trials.wording import shown


def design_notes(design: PopulationDesign, trials: Trials) -> list[str]:
    notes = [note for formula in design.formulas for note in _grouping_notes(formula, design)]
    notes += [*_shared_id_notes(design, trials), *_order_notes(design, trials)]
    return list(dict.fromkeys([*_empty_cell_notes(design), *notes]))


def superseded_terms(design: PopulationDesign) -> list[str]:
    """The terms of a stored result that release 0.2.0 fitted as another model than they stand for."""
    terms = []
    people = design.predictors[PARTICIPANT]
    for block in (block for grouping in design.groupings for block in grouping.blocks):
        bar = block.bar
        if bar is None or bar.sd is not None:
            continue
        if bar.is_nested:
            others = [design.predictors[name] for name in bar.group if name != PARTICIPANT]
            is_superseded = any(is_nested_in(people, other) for other in others)
        else:
            column_terms = [column.term for column in block.basis.columns]
            is_superseded = not (bar.correlated or bar.centred) and len(set(column_terms)) < len(column_terms)
        if is_superseded:
            terms.append(f"{bar} of {design.formulas[block.parameter].parameter}")
    return terms


def _empty_cell_notes(design: PopulationDesign) -> list[str]:
    for factors in (factors for formula in design.formulas for factors in _factors_together(formula, design)):
        if gaps := empty_cells(factors, design.predictors):
            return [
                f"No trials have {gaps[0]}{f', or {len(gaps) - 1:,} more such combinations' if gaps[1:] else ''}. "
                f"Means and contrasts that need it assume that the effects of "
                f"{' and '.join(variable.column for variable in factors)} add up. Where a formula has their "
                "interaction, they are refused."
            ]
    return []


def _factors_together(formula: Formula, design: PopulationDesign) -> list[Term]:
    """Each pair of its factors, and each interaction's."""
    in_terms = [
        tuple(variable for variable in term if is_factor(variable, design.predictors))
        for term in formula.terms
    ]
    every = dict.fromkeys(variable for factors in in_terms for variable in factors)
    return [*combinations(every, 2), *in_terms]


def _grouping_notes(formula: Formula, design: PopulationDesign) -> Iterator[str]:
    groups = [bar.group for bar in formula.bars]
    for place, bar in enumerate(formula.bars):
        is_later = bar.correlated and bar.group in groups[:place]
        if is_later and len(Basis(bar.terms, design.predictors).candidates) > 1:
            yield (
                f"{bar} is a second term for {bar.group_name}, so its effects are independent of each other, as with "
                "||. In lme4 they would correlate. For that, join the two terms."
            )
        outer = tuple(name for name in bar.group if name != PARTICIPANT)
        if bar.is_nested and outer in groups and (PARTICIPANT,) not in groups:
            yield (
                f"The formula of {formula.parameter} nests the participants in {':'.join(outer)}, but some id has "
                "trials at more than one of its levels. The other parameters take such an id for one person. If the "
                "ids restart, load the trials with both columns as `participant`."
            )


def _shared_id_notes(design: PopulationDesign, trials: Trials) -> list[str]:
    """Where the ids start anew, lme4's habit of (1 | id) joins different people."""
    ids = trials.columns.ids
    if len(ids) < 2:
        return []
    # The last column numbers people within the others, whatever its name.
    own = {*restarting_ids(ids), ids[-1]}
    return [
        f"{bar} gives one effect to all the people who share that {shown(name)}. For each person's own, write "
        f"{PARTICIPANT} in its place."
        for formula in design.formulas
        for bar in formula.bars
        for name in own & set(bar.group)
        if not set(ids) <= set(bar.group) and PARTICIPANT not in bar.group
    ]


def _order_notes(design: PopulationDesign, trials: Trials) -> list[str]:
    name = trials.order_column
    if name is None or not any(name in formula.columns for formula in design.formulas):
        return []
    return [
        f"{shown(name)} is the `order`, so it stands for each trial's number in its participant's session, counted "
        "from 1. For the column's own values, name it in `covariates` too."
    ]
