"""Data sets simulated from a fit's draws, recorded as the real ones were."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.checks.draws import Draws
from pybcdm.likelihood.moments import mean_ratings
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.decisions import child_seeds
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.declaration import RESHAPING, OptionalHabit, with_values
from pybcdm.models.observation import observe
from pybcdm.models.priors import Prior
from pybcdm.parallel import map_in_threads


class Simulable(Protocol):
    @property
    def prior(self) -> Prior: ...
    @property
    def habits(self) -> tuple[OptionalHabit, ...]: ...
    @property
    def likelihood(self) -> Likelihood | None: ...


def chosen_draws(fit: Draws, replicates: int) -> Array:
    """Evenly spaced, so that they come from every chain."""
    return evenly_spaced(replicates, fit.draw_count)


def replicate_people(fit: Draws, draws: Array, label: str, cut: bool = True) -> Iterator[tuple[Array, Array]]:
    people = range(fit.layout.design.people)
    return map_in_threads(lambda person: replicate_person(fit, person, draws, cut), people, label)


def replicate_person(fit: Draws, person: int, draws: Array, cut: bool = True) -> tuple[Array, Array]:
    """RTs and ratings on [0, 1], both [draws, the person's trials].

    They pass through the same RT window, rounding and habits, and each cell has its real size and order. Without
    `cut`, RTs outside the window stay.
    """
    design = fit.layout.design
    cells = design.cells_at(person)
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
    responses = simulate_values(fit, values, copies, seeds, orders, starts, cut)
    return responses.rt.reshape(len(draws), -1), responses.rating.reshape(len(draws), -1)


def simulate_values(
    source: Simulable,
    values: Array,
    design: Design,
    seeds: Array,
    order: Array | None,
    start: Array | None,
    cut: bool = True,
) -> Responses:
    """`observe`, for values [cells, the model's parameters + the habits']."""
    model = source.prior.model
    natural, of_habits = np.hsplit(values, [len(model.names)])
    centres = None
    if source.likelihood is not None and any(habit.stage in RESHAPING for habit in source.habits):
        centres = mean_ratings(source.likelihood.network, natural[:, : len(model.decision_parameters)])
    habits = with_values(source.habits, of_habits)
    return observe(
        model, natural, design, seeds, cut, habits=habits, order=order, start=start, centres=centres
    )
