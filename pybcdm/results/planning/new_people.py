"""Simulate a study of new people and items, from one draw of the population."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, owners_of
from pybcdm.checks.replicates import simulate_values
from pybcdm.models.habits.declaration import with_values
from pybcdm.models.layout import Layout
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import Snapshot
from pybcdm.results.planning.new_designs import resized, with_rows
from pybcdm.results.planning.pilot import Pilot
from pybcdm.seeds import draw_seeds
from pybcdm.trials import Trials
from pybcdm.trials.covariates import combined
from pybcdm.trials.identities import restarting_ids

_PULL_ROUNDS = 10
NO_RESPONSE = "no response inside `rt_range`"


def new_study(
    pilot: Pilot, truth: Snapshot, people: int, trials: int | None, rng: np.random.Generator
) -> Trials:
    """`truth` is one draw. A trial that the RT window never admits is excluded."""
    planned = resized(pilot.trials, pilot.design, people, trials, rng)
    layout = Layout(planned)
    each_alone = replace(
        layout.design, conditions=np.bincount(planned.person_index), counts=np.ones(len(planned), np.int64)
    )
    values = _new_values(pilot, truth, planned, rng)
    seeds = draw_seeds(rng, len(values))
    responses = simulate_values(pilot, values, each_alone, seeds, planned.order, layout.responses.start)
    rating = layout.on_scale(responses.rating).round(10)
    ordered = np.lexsort([rating, responses.rt, owners_of(layout.design.counts)])
    study = with_rows(planned, ordered, rt=responses.rt[ordered], rating=rating[ordered])
    return study.set_aside(np.isnan(study.rt), NO_RESPONSE)


def as_table(study: Trials) -> pd.DataFrame:
    """In the order of the session, and with the condition under the user's own name too."""
    frame = study.to_frame()
    for name in study.columns.condition[: len(study.columns.condition) == 1]:
        frame[name] = frame.get(name, frame["condition"])
    # New people copy a pilot's covariates, and must not share that person's id.
    for name in restarting_ids(study.columns.ids):
        frame[name] = frame["participant"]
    keys = np.zeros(len(study)) if study.order is None else study.order
    return frame.iloc[np.lexsort([keys, study.person_index])].reset_index(drop=True)


def _new_values(pilot: Pilot, truth: Snapshot, planned: Trials, rng: np.random.Generator) -> Array:
    """[trials, columns]. A person is drawn again if the anchors' pull on the direction rejects them."""
    design = pilot.design
    predictors = planned.predictors()
    groups = [combined([predictors[name] for name in grouping.columns]) for grouping in design.groupings]
    levels = [
        rng.standard_normal((len(group.levels), len(root))) @ root.T
        for group, root in zip(groups, truth.roots, strict=True)
    ]
    counts = Layout(planned).design.counts
    is_open = np.ones(len(planned.participants), bool)
    for _ in range(_PULL_ROUNDS):
        of_rows = {index: levels[index][None, group.codes] for index, group in enumerate(groups)}
        values = pilot.scales.natural(
            design.linked_at(predictors, len(planned), truth.effects[None], of_rows)[0]
        )
        pulls = np.bincount(planned.person_index, _log_weights(pilot, values) / np.repeat(counts, counts))
        is_open &= np.log(rng.random(len(is_open))) > pulls
        if not is_open.any() or not levels or design.groupings[0].name != PARTICIPANT:
            break
        levels[0][is_open] = rng.standard_normal(levels[0][is_open].shape) @ truth.roots[0].T
    return values


def _log_weights(pilot: Pilot, values: Array) -> Array:
    model = pilot.prior.model
    total = np.zeros(len(values))
    for habit, of_habit in (
        with_values(pilot.habits, values[:, len(model.names) :]) if model.direction else ()
    ):
        total += habit.log_weights(of_habit, values[:, model.names.index(model.direction)], model.rating_span)
    return total
