"""The simulators for a CUDA GPU: prepare each cell on the host, and launch the kernels in bounded batches."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import cuda

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.jit import compiled
from pybcdm.models.kernels.cuda_kernels import MAX_RANK, curve_kernel, half_disc_kernel
from pybcdm.models.kernels.curve import ROW, centred_drift, first_level, noise_basis
from pybcdm.models.kernels.half_disc import start_of

THREADS_PER_BLOCK = 64
# Enough trials to fill a large GPU, yet brief: a GPU that drives a display stops long launches.
TRIALS_PER_LAUNCH = 1 << 18
# A cell's noise basis takes up to 42 kB.
CELLS_PER_LAUNCH = 4096


def simulate_half_disc(parameters: Array, counts: Array, seeds: Array) -> tuple[Array, Array]:
    """A `Simulator` with the columns l, phi, a, z1, z2."""
    return _launch_all(half_disc_kernel, half_disc_tables, parameters, counts, seeds)


def simulate_curve(parameters: Array, counts: Array, seeds: Array) -> tuple[Array, Array]:
    """A `Simulator` with the columns mu, kappa, h, a, rho."""
    return _launch_all(curve_kernel, curve_tables, parameters, counts, seeds)


@compiled
def half_disc_tables(parameters: Array) -> tuple[Array, ...]:
    cells = np.empty((len(parameters), 6), np.float32)
    for cell in range(len(parameters)):
        speed, phi, arc, z1, z2 = parameters[cell]
        cells[cell, 0], cells[cell, 1], cells[cell, 2], cells[cell, 3] = start_of(speed, phi, arc, z1, z2)
        cells[cell, 4] = speed
        cells[cell, 5] = arc
    return (cells,)


@compiled
def curve_tables(parameters: Array) -> tuple[Array, ...]:
    cells = len(parameters)
    boundaries = np.empty(cells, np.float32)
    tops = np.empty(cells, np.int64)
    drifts = np.empty((cells, ROW), np.float32)
    variances = np.empty((cells, ROW), np.float32)
    bases = np.empty(cells * MAX_RANK * ROW, np.float32)
    basis_rows = np.empty((cells, 2), np.int64)
    start = 0
    end = 0
    source = 0
    for cell in range(cells):
        mu, kappa, h, boundary, rho = parameters[cell]
        if cell == 0 or rho != parameters[source, 4]:
            start = end
            source = cell
            end += noise_basis(rho, bases[start * ROW :], variances[cell])
        for point in range(ROW):
            variances[cell, point] = variances[source, point]
        centred_drift(mu, kappa, h, drifts[cell])
        boundaries[cell] = boundary
        tops[cell] = first_level(boundary, drifts[cell], variances[cell])
        basis_rows[cell, 0] = start
        basis_rows[cell, 1] = end
    return boundaries, tops, drifts, variances, bases[: end * ROW].reshape(end, ROW), basis_rows


def _launch_all(
    kernel: Any,
    tables_of: Callable[[Array], tuple[Array, ...]],
    parameters: Array,
    counts: Array,
    seeds: Array,
) -> tuple[Array, Array]:
    offsets = offsets_of(counts)
    steps = np.empty(offsets[-1], np.int32)
    ratings = np.empty(offsets[-1], np.float32)
    start = 0
    while start < len(steps):
        first = int(np.searchsorted(offsets, start, "right")) - 1
        end = int(min(start + TRIALS_PER_LAUNCH, offsets[min(first + CELLS_PER_LAUNCH, len(counts))]))
        cells = slice(first, int(np.searchsorted(offsets, end)))
        # A cell that an earlier launch began has a negative first trial, and so continues its streams.
        inputs = (offsets[cells] - start, seeds[cells], *tables_of(parameters[cells]))
        _launch(kernel, inputs, steps[start:end], ratings[start:end])
        start = end
    return steps, ratings


def _launch(kernel: Any, inputs: tuple[Array, ...], steps: Array, ratings: Array) -> None:
    outputs = [cuda.device_array(len(output), output.dtype) for output in (steps, ratings)]
    on_device = [cuda.to_device(np.ascontiguousarray(array)) for array in inputs]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Grid size")  # a small job cannot fill the GPU, and need not
        kernel[-(-len(steps) // THREADS_PER_BLOCK), THREADS_PER_BLOCK](*outputs, *on_device)
    outputs[0].copy_to_host(steps)
    outputs[1].copy_to_host(ratings)
