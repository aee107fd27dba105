"""A pilot's design at another size. Each new person has the groups, covariates and trials of one of the pilot's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, owners_of, positions_within
from pybcdm.errors import InputError
from pybcdm.models.layout import Layout
from pybcdm.population.bases import is_factor
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.rivals import is_steady
from pybcdm.trials import Trials
from pybcdm.trials.covariates import Predictor, combined, varies_within
from pybcdm.trials.ledger import KEPT, Ledger

MOST_TRIALS = 2_000_000


def resized(
    pilot: Trials, design: PopulationDesign, people: int, trials: int | None, rng: np.random.Generator
) -> Trials:
    """With that many `trials` in each of a person's conditions, or as many as the pilot had.

    The RTs and ratings are placeholders. Factors keep all of the pilot's levels, so its design matrices apply.
    """
    layout = Layout(pilot).design
    if people * (layout.conditions.mean() * trials if trials else len(pilot) / layout.people) > MOST_TRIALS:
        raise InputError(f"That is over {MOST_TRIALS:,} trials in one study. Lower `people` or `trials`.")
    templates = _templates(pilot, design, people, rng)
    cells = layout.cells_of(templates)
    person_of_cell = owners_of(layout.conditions[templates])
    covariates = pilot.covariates
    if trials is None:
        rows = layout.trials_of(cells)
        person = np.repeat(person_of_cell, layout.counts[cells])
        order = None if pilot.order is None else pilot.order[rows]
        covariates = {name: replace(each, codes=each.codes[rows]) for name, each in covariates.items()}
    else:
        items = _item_column(pilot, design)
        rows, passes = _chosen_rows(pilot, design, cells, trials, covariates.get(items or ""), rng)
        person = np.repeat(person_of_cell, trials)
        order = None if pilot.order is None else _shuffled_in_blocks(pilot, design, rows, person, rng)
        covariates = {name: replace(each, codes=each.codes[rows]) for name, each in covariates.items()}
        if items and passes.any():
            covariates[items] = _with_further_items(covariates[items], passes)
    new = replace(pilot, participants=pd.RangeIndex(1, people + 1), notes=())
    return with_rows(new, rows, person_index=person, order=order, covariates=covariates)


def with_rows(trials: Trials, rows: Array, **changes: object) -> Trials:
    """Those rows as a study of their own, from which nothing was excluded. `changes` are for the new rows."""
    names = ("person_index", "condition_index", "rt", "rating", "order", "start")
    arrays = {name: None if (each := getattr(trials, name)) is None else each[rows] for name in names}
    covariates = {name: replace(each, codes=each.codes[rows]) for name, each in trials.covariates.items()}
    new = replace(trials, **{**arrays, "covariates": covariates, **changes})  # type: ignore[arg-type]
    ledger = Ledger(
        files=pd.Index([], dtype=str),
        participants=new.participants,
        conditions=new.conditions,
        reasons=(),
        file_index=np.full(len(rows), -1),
        row=np.arange(1, len(rows) + 1),
        person_index=new.person_index,
        condition_index=new.condition_index,
        rt=new.rt,
        rating=new.rating,
        reason_index=np.full(len(rows), KEPT),
    )
    return replace(new, ledger=ledger, ledger_index=np.arange(len(rows)))


def _templates(pilot: Trials, design: PopulationDesign, people: int, rng: np.random.Generator) -> Array:
    """[people] by systematic sampling, so that the groups keep their proportions and everybody serves as often."""
    predictors = design.predictors
    names = {
        each.column
        for formula in design.formulas
        for each in formula.variables
        if is_factor(each, predictors)
    }
    names |= {name for index in design.of_people for name in design.groupings[index].columns} - {PARTICIPANT}
    groups = [
        predictors[name]
        for name in sorted(names)
        if not varies_within(predictors[name], predictors[PARTICIPANT])
    ]
    groups.sort(key=lambda group: -len(group.levels))
    first_trials = np.unique(pilot.person_index, return_index=True)[1]
    ranked = np.lexsort([rng.random(len(first_trials)), *(group.codes[first_trials] for group in groups)])
    return ranked[((np.arange(people) + rng.random()) * len(ranked) / people).astype(int)]


def _item_column(pilot: Trials, design: PopulationDesign) -> str | None:
    """Of the finest grouping of items, if nobody met one of those twice."""
    groupings = [
        grouping
        for index, grouping in enumerate(design.groupings)
        if index not in design.of_people and grouping.name in pilot.covariates
    ]
    finest = max(groupings, key=lambda grouping: grouping.count, default=None)
    if finest is None or len(combined([finest.levels, design.predictors[PARTICIPANT]]).levels) < len(pilot):
        return None
    return finest.name


def _chosen_rows(
    pilot: Trials,
    design: PopulationDesign,
    cells: Array,
    trials: int,
    items: Predictor | None,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """[cells * trials] the pilot's trial that each new one copies; and for items, how often it was copied before.

    Everybody gets the same items. Without those, the trials are spread evenly over the predictors and the session.
    """
    layout = Layout(pilot).design
    counts = layout.counts[cells, None]
    if items is None:
        columns = sorted({variable.column for formula in design.formulas for variable in formula.variables})
        predictors = sorted((design.predictors[name] for name in columns), key=lambda each: -len(each.levels))
        keys = [
            rng.random(len(pilot)) if pilot.order is None else pilot.order,
            *(each.codes for each in predictors),
        ]
        places = ((np.arange(trials) + rng.random((len(cells), 1))) * counts / trials).astype(int)
    else:
        keys = [rng.random(len(items.levels))[items.codes]]
        places = np.arange(trials) % counts
    ranked = np.lexsort([*keys, owners_of(layout.counts)])
    return ranked[layout.first_trial[cells, None] + places].ravel(), (np.arange(trials) // counts).ravel()


def _with_further_items(items: Predictor, passes: Array) -> Predictor:
    """A longer study would not show an item twice either. Each further one has the covariates of its original."""
    texts = [items.text(code) for code in range(len(items.levels))]
    copies = [f"{text} ({number + 1})" for number in range(1, passes.max() + 1) for text in texts]
    return Predictor(pd.Index(texts + copies), items.codes + passes * len(texts), True)


def _shuffled_in_blocks(
    pilot: Trials, design: PopulationDesign, rows: Array, person: Array, rng: np.random.Generator
) -> Array:
    """The new trials' order. What ran in blocks still does, and the rest is mixed at random."""
    assert pilot.order is not None
    columns = {name for formula in design.formulas for name in formula.columns}
    steady = [design.predictors[name] for name in sorted(columns | {PARTICIPANT}) if is_steady(name, pilot)]
    in_session = np.lexsort([pilot.order, pilot.person_index])
    block = np.empty(len(pilot), np.int64)
    block[in_session] = (np.diff(combined(steady).codes[in_session], prepend=-1) != 0).cumsum()
    order = np.empty(len(rows), np.int64)
    order[np.lexsort([rng.random(len(rows)), block[rows], person])] = (
        positions_within(np.bincount(person)) + 1
    )
    return order
