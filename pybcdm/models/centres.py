"""The mean rating of a cell's decisions, about which a habit may reshape them."""

import numpy as np

from pybcdm.arrays import Array, owners_of
from pybcdm.models.decisions import child_seeds, decide
from pybcdm.models.declaration import Model
from pybcdm.models.kernels.noise import trial_uniforms

# The mean then errs by at most 3% of the decisions' SD, and by no more than that of the cell's own trials.
_FEWEST_PILOTS = 1024
_MOST_PILOTS = 1_000_000
_CELLS_AT_A_TIME = 1024
_PILOT_NUMBER = 999  # among a cell's seeds
_GRID_STREAM = 5


def simulated_centres(model: Model, natural: Array, counts: Array, seeds: Array, device: str) -> Array:
    """[cells], for natural values [cells, parameters], from decisions that serve nothing else."""
    centres = np.empty(len(seeds))
    for first in range(0, len(seeds), _CELLS_AT_A_TIME):
        cells = slice(first, first + _CELLS_AT_A_TIME)
        pilots = np.clip(counts[cells], _FEWEST_PILOTS, _MOST_PILOTS)
        pilot_seeds = child_seeds(seeds[cells], np.full(len(pilots), _PILOT_NUMBER))
        steps, rating = decide(model, natural[cells], pilots, pilot_seeds, device)
        cell = owners_of(pilots)
        n_decided = np.bincount(cell, steps > 0)
        centres[cells] = np.bincount(cell, np.where(steps > 0, rating, 0)) / np.maximum(n_decided, 1)
    return centres


def off_the_grid(rating: Array, grid: float, first_trial: Array, seeds: Array) -> Array:
    """Each rating moves to a random place among those for which its grid point stands."""
    (places,) = trial_uniforms(seeds, first_trial, _GRID_STREAM, 1)
    return np.clip(rating + grid * (places - 0.5), 0, 1)
