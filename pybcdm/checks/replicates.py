"""Data sets simulated from a fit's draws, recorded as the real ones were."""

from collections.abc import Iterator

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.result import Fit
from pybcdm.models.decisions import child_seeds
from pybcdm.models.design import Design
from pybcdm.models.observation import observe
from pybcdm.parallel import map_in_threads


def chosen_draws(fit: Fit, replicates: int) -> Array:
    """Evenly spaced, so that they come from every chain."""
    return np.arange(replicates) * fit.values.shape[1] // replicates


def replicate_people(fit: Fit, draws: Array, label: str) -> Iterator[tuple[Array, Array]]:
    """For each person, RTs and ratings on [0, 1], both [draws, the person's trials].

    They pass through the same RT window, guesses, rounding and anchors, and each cell has its real size.
    """
    design, model = fit.layout.design, fit.prior.model
    cell_seeds, split = fit.layout.cell_seeds(fit.seed, "replicates"), len(model.names)

    def replicate(person: int) -> tuple[Array, Array]:
        cells = slice(*design.first_cell[person : person + 2])
        counts = design.counts[cells]
        values = fit.values[cells][:, draws].transpose(1, 0, 2).reshape(len(draws) * len(counts), -1)
        seeds = child_seeds(np.tile(cell_seeds[cells], len(draws)), np.repeat(draws, len(counts)))
        copies = Design.alike(len(draws), counts, design.window[person], design.points[person])
        responses = fit.anchors.apply(
            observe(model, values[:, :split], copies, seeds), values[:, split:], seeds
        )
        return responses.rt.reshape(len(draws), -1), responses.rating.reshape(len(draws), -1)

    return map_in_threads(replicate, range(design.people), label)
