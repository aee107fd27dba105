"""Data sets simulated from a fit's draws, recorded as the real ones were."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from pybcdm.arrays import Array, evenly_spaced, offsets_of
from pybcdm.checks.draws import Draws
from pybcdm.models.decisions import child_seeds
from pybcdm.models.design import Design
from pybcdm.models.observation import observe
from pybcdm.parallel import map_in_threads


def chosen_draws(fit: Draws, replicates: int) -> Array:
    """Evenly spaced, so that they come from every chain."""
    return evenly_spaced(replicates, fit.values.shape[1])


def replicate_people(fit: Draws, draws: Array, label: str) -> Iterator[tuple[Array, Array]]:
    """For each person, RTs and ratings on [0, 1], both [draws, the person's trials].

    They pass through the same RT window, rounding and habits, and each cell has its real size.
    """
    design, model = fit.layout.design, fit.prior.model
    cell_seeds = fit.layout.cell_seeds(fit.seed, "replicates")
    ends = len(model.names) + offsets_of([len(habit.names) for habit in fit.habits])

    def replicate(person: int) -> tuple[Array, Array]:
        cells = design.cells_at(person)
        counts, values = (
            design.counts[cells],
            fit.person_values(person)[draws].reshape(-1, fit.values.shape[2]),
        )
        seeds = child_seeds(np.tile(cell_seeds[cells], len(draws)), np.repeat(draws, len(counts)))
        copies = Design.alike(len(draws), counts, design.window[person], design.points[person])
        responses = observe(model, values[:, : ends[0]], copies, seeds)
        for habit, (first, last) in zip(fit.habits, pairwise(ends), strict=True):
            responses = habit.apply(responses, values[:, first:last], seeds)
        return responses.rt.reshape(len(draws), -1), responses.rating.reshape(len(draws), -1)

    return map_in_threads(replicate, range(design.people), label)
