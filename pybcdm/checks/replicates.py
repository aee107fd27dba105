"""Data sets simulated from a fit's draws, recorded as the real ones were."""

from collections.abc import Iterator

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.checks.draws import Draws
from pybcdm.likelihood.moments import mean_ratings
from pybcdm.models.decisions import child_seeds
from pybcdm.models.design import Design
from pybcdm.models.habits.declaration import RESHAPING, with_values
from pybcdm.models.observation import observe
from pybcdm.parallel import map_in_threads


def chosen_draws(fit: Draws, replicates: int) -> Array:
    """Evenly spaced, so that they come from every chain."""
    return evenly_spaced(replicates, fit.draw_count)


def replicate_people(fit: Draws, draws: Array, label: str) -> Iterator[tuple[Array, Array]]:
    people = range(fit.layout.design.people)
    return map_in_threads(lambda person: replicate_person(fit, person, draws), people, label)


def replicate_person(fit: Draws, person: int, draws: Array) -> tuple[Array, Array]:
    """RTs and ratings on [0, 1], both [draws, the person's trials].

    They pass through the same RT window, rounding and habits, and each cell has its real size and order.
    """
    design = fit.layout.design
    model = fit.prior.model
    cells = design.cells_at(person)
    n_parameters = len(model.names)
    counts, values = fit.trial_values(person, draws)
    values = values.reshape(-1, values.shape[2])
    seeds = fit.replicate_seeds[cells]
    if len(counts) > len(seeds):
        seeds = child_seeds(np.full(len(counts), seeds[0]), np.arange(len(counts)))
    numbers = np.repeat(np.arange(len(draws)) if len(set(draws)) < len(draws) else draws, len(counts))
    seeds = child_seeds(np.tile(seeds, len(draws)), numbers)
    copies = Design.alike(len(draws), counts, design.window[person], design.points[person])
    orders, starts = (
        None if each is None else np.tile(each[design.trials_at(person)], len(draws))
        for each in (fit.layout.responses.order, fit.layout.responses.start)
    )
    habits = with_values(fit.habits, values[:, n_parameters:])
    centres = None
    if fit.likelihood is not None and any(habit.stage in RESHAPING for habit in fit.habits):
        centres = mean_ratings(fit.likelihood.network, values[:, : len(model.decision_parameters)])
    responses = observe(
        model,
        values[:, :n_parameters],
        copies,
        seeds,
        habits=habits,
        order=orders,
        start=starts,
        centres=centres,
    )
    return responses.rt.reshape(len(draws), -1), responses.rating.reshape(len(draws), -1)
