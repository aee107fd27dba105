"""What runs on the GPU: one thread for each trial, in float32.

Each trial has a random stream of its own, so that threads never wait for each other.
"""

import math
from types import FunctionType, ModuleType
from typing import Any

import numpy as np
from numba import cuda, njit, types

from pybcdm.arrays import Array
from pybcdm.models.declaration import MAX_STEPS, TIME_STEP
from pybcdm.models.kernels import half_disc, noise
from pybcdm.models.kernels.curve import GRID_POINTS, ONE_END, OTHER_END, RISK, WAITING_SHAPE, postpone, resume
from pybcdm.models.kernels.half_disc import leap_uniforms
from pybcdm.models.kernels.noise import f32, random_bits, u64, unit_field

GAPS_SHAPE = (OTHER_END + 1, GRID_POINTS)
MAX_RANK = GRID_POINTS + 1


@njit
def _lesser(a: Any, b: Any) -> Any:
    return a if a < b else b


@njit
def _greater(a: Any, b: Any) -> Any:
    return a if a > b else b


def _for_gpu(function: Any, **replaced: Any) -> Any:
    """The CPU's own code, with stand-ins for what CUDA lacks: NumPy's functions, and in numba 0.68 `min` and `max`."""
    numpy = ModuleType("numpy_for_gpu")
    vars(numpy).update(pi=math.pi, sqrt=math.sqrt, floor=math.floor)
    names = function.py_func.__globals__ | {"np": numpy, "min": _lesser, "max": _greater} | replaced
    return njit(FunctionType(function.py_func.__code__, names))


normal_pair = _for_gpu(noise.normal_pair)
leap = _for_gpu(half_disc.leap, normal_pair=normal_pair)


@cuda.jit(device=True)
def _cell_of(trial: int, first_trial: Array) -> int:
    low, high = 0, len(first_trial)
    while high - low > 1:
        middle = (low + high) // 2
        if first_trial[middle] <= trial:
            low = middle
        else:
            high = middle
    return low


@cuda.jit
def half_disc_kernel(steps: Array, ratings: Array, first_trial: Array, seeds: Array, cells: Array) -> None:
    """`cells` is [cells, 6]: the start, the drift, its length and the arc's radius."""
    trial: int = cuda.grid(1)  # type: ignore[call-arg]
    if trial >= len(steps):
        return
    cell = _cell_of(trial, first_trial)
    stream = u64(random_bits(seeds[cell], trial - first_trial[cell]))
    x = cells[cell, 0]
    y = cells[cell, 1]
    drift_x = cells[cell, 2]
    drift_y = cells[cell, 3]
    speed = cells[cell, 4]
    arc = cells[cell, 5]
    elapsed = f32(0)
    position = 0
    while elapsed < f32(MAX_STEPS):
        uniforms = leap_uniforms(u64(random_bits(stream, position)))
        x, y, elapsed = leap(f32(x), f32(y), f32(elapsed), drift_x, drift_y, speed, arc, uniforms)
        position += 1
        if x * x + y * y >= arc * arc:
            steps[trial] = np.int32(elapsed)
            ratings[trial] = _lesser(math.atan2(y, x) / f32(math.pi), f32(1))
            return
    steps[trial] = 0
    ratings[trial] = 0


@cuda.jit(device=True)
def curve_trial(
    boundary: Any,
    top: int,
    drift: Array,
    variances: Array,
    basis: Array,
    stream: Any,
    gaps: Array,
    waiting: Array,
    weights: Array,
) -> tuple[int, int]:
    """The steps taken and the grid point that won, by the bisection of `curve`, a point at a time.

    Long steps and midpoints share one update, so that the threads of a warp do the costly part together.
    """
    left = ONE_END
    right = ONE_END
    level = -1
    first = 0
    last = 0
    elapsed = 0
    depth = 0
    position = 0
    rank = len(basis)
    for point in range(GRID_POINTS):
        gaps[left, point] = boundary
    while elapsed < MAX_STEPS:
        if level < 0:
            far = left
            right = ONE_END + OTHER_END - left
            level = top
            first = 0
            last = GRID_POINTS - 1
            drift_time = f32(TIME_STEP) * f32(1 << top)
            spread = f32(math.sqrt(drift_time))
        else:
            seconds = f32(TIME_STEP) * f32(1 << level)
            risk = f32(RISK) * seconds if level > 0 else f32(0)
            risky_first = GRID_POINTS
            risky_last = -1
            for point in range(first, last + 1):
                if gaps[left, point] * gaps[right, point] <= variances[point] * risk:
                    risky_first = _lesser(risky_first, point)
                    risky_last = point
            if risky_last < 0:
                elapsed += 1 << level
                left = right
                level = -1
                if depth > 0:
                    depth -= 1
                    right, level, first, last = resume(waiting, depth)
                continue
            if level == 0:
                peak = risky_first
                for point in range(risky_first + 1, risky_last + 1):
                    peak = point if gaps[right, point] < gaps[right, peak] else peak
                return elapsed + 1, peak
            far = right
            right = level
            level = level - 1
            first = risky_first
            last = risky_last
            postpone(waiting, depth, far, level, first, last)
            depth += 1
            drift_time = f32(0)
            spread = f32(0.5) * f32(math.sqrt(seconds))
        for k in range(0, rank, 2):
            bits = u64(random_bits(stream, position))
            weights[k], weights[k + 1] = normal_pair(unit_field(bits, 0, 23), unit_field(bits, 32, 23))
            position += 1
        for point in range(first, last + 1):
            shift = f32(0)
            for k in range(rank):
                shift += basis[k, point] * weights[k]
            expected = f32(0.5) * (gaps[left, point] + gaps[far, point]) - drift[point] * drift_time
            gaps[right, point] = expected + shift * spread
    return 0, 0


@cuda.jit
def curve_kernel(
    steps: Array,
    ratings: Array,
    first_trial: Array,
    seeds: Array,
    boundaries: Array,
    tops: Array,
    drifts: Array,
    variances: Array,
    bases: Array,
    basis_rows: Array,
) -> None:
    """`basis_rows` is [cells, 2]: where each cell's noise basis starts and ends in `bases`."""
    gaps = cuda.local.array(GAPS_SHAPE, types.float32)
    waiting = cuda.local.array(WAITING_SHAPE, types.int32)
    weights = cuda.local.array(MAX_RANK, types.float32)
    trial: int = cuda.grid(1)  # type: ignore[call-arg]
    if trial >= len(steps):
        return
    cell = _cell_of(trial, first_trial)
    stream = u64(random_bits(seeds[cell], trial - first_trial[cell]))
    basis = bases[basis_rows[cell, 0] : basis_rows[cell, 1]]
    taken, peak = curve_trial(
        boundaries[cell], tops[cell], drifts[cell], variances[cell], basis, stream, gaps, waiting, weights
    )
    steps[trial] = taken
    ratings[trial] = f32(peak) / f32(GRID_POINTS - 1)
