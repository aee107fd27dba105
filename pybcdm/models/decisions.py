"""Run a model's simulator on all cores, or on the GPU."""

import numpy as np

from pybcdm.arrays import Array, owners_of, positions_within
from pybcdm.compiling.jit import compiled
from pybcdm.models.declaration import Model
from pybcdm.models.kernels.noise import random_bits
from pybcdm.parallel import map_in_threads

# Long cells are cut into pieces with seeds of their own, so that one cell can use every core.
_PIECE = 4096
_TRIALS_PER_JOB = 32_768


@compiled
def child_seeds(seeds: Array, numbers: Array) -> Array:
    children = np.empty_like(seeds)
    for index in range(len(seeds)):
        children[index] = random_bits(seeds[index], numbers[index])
    return children


def decide(
    model: Model, natural: Array, counts: Array, seeds: Array, device: str = "cpu", label: str | None = None
) -> tuple[Array, Array]:
    """Steps and ratings as from a `Simulator`, for natural values [cells, parameters]."""
    pieces = -(-counts // _PIECE)
    cell = owners_of(pieces)
    number = positions_within(pieces)
    sizes = np.minimum(counts[cell] - number * _PIECE, _PIECE).astype(np.int64)
    rows = np.ascontiguousarray(natural[cell, : len(model.decision_parameters)], np.float64)
    piece_seeds = child_seeds(seeds[cell], number)
    if len(cell) == 0:
        return np.empty(0, np.int32), np.empty(0, np.float32)
    if device == "cuda" and model.cuda_simulator is not None:
        return model.cuda_simulator()(rows, sizes, piece_seeds)

    def run(job: Array) -> tuple[Array, Array]:
        return model.simulator(rows[job], sizes[job], piece_seeds[job])

    job_of_piece = (np.cumsum(sizes) - sizes) // _TRIALS_PER_JOB
    jobs = np.split(np.arange(len(cell)), np.flatnonzero(np.diff(job_of_piece)) + 1)
    steps, ratings = zip(*map_in_threads(run, jobs, label, "parts"), strict=True)
    return np.concatenate(steps), np.concatenate(ratings)
