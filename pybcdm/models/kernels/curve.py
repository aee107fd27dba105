"""The BDDM's simulator.

It follows the gap between the boundary and the evidence in long steps. A step in which some grid point
may have crossed is halved by a Brownian bridge, only over those points, down to single 1 ms steps.
"""

import math
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.compiling.vectors import any_at_most, store, vectors_of
from pybcdm.models.declaration import MAX_STEPS, TIME_STEP
from pybcdm.models.kernels.noise import NORMALS_PER_FILL, f32, fill_normals, random_bits

WIDTH = 8
load, repeat = vectors_of(WIDTH)

GRID_POINTS = 101
ROW = 104  # the grid, padded to whole vectors with points that never move

# The noise basis ends when no point lacks more than this share of the largest variance.
_VARIANCE_LEFT = 1e-5
# A bridge between gaps g0 and g1 crosses with probability exp(-2 g0 g1 / variance); e^-11 is ignored.
RISK = 11 / 2
TOP_LEVEL = 12  # the longest step is 2^12 ms


@compiled
def noise_basis(rho: float, basis: Array, variances: Array) -> int:
    """Factor the centred kernel by pivoted Cholesky into rows of `basis`; return their (even) number."""
    by_distance = np.exp(-0.5 * (np.arange(GRID_POINTS) / (GRID_POINTS - 1) / rho) ** 2)
    running = np.cumsum(by_distance)
    row_means = (running + running[::-1] - 1) / GRID_POINTS
    overall = row_means.mean()
    lacking = 1 - 2 * row_means + overall
    variances[:] = 0
    variances[:GRID_POINTS] = lacking
    enough = _VARIANCE_LEFT * lacking.max()
    factor = np.empty((GRID_POINTS, GRID_POINTS))
    rank = 0
    while rank < GRID_POINTS and lacking.max() > enough:
        pivot = lacking.argmax()
        row = factor[rank]
        for point in range(GRID_POINTS):
            row[point] = by_distance[abs(point - pivot)] - row_means[point] - row_means[pivot] + overall
        for earlier in range(rank):
            weight = factor[earlier, pivot]
            for point in range(GRID_POINTS):
                row[point] -= weight * factor[earlier, point]
        scale = 1 / math.sqrt(lacking[pivot])
        for point in range(GRID_POINTS):
            row[point] *= scale
            lacking[point] -= row[point] ** 2
            basis[rank * ROW + point] = row[point]
        rank += 1
    basis[rank * ROW : (rank + 1) * ROW] = 0
    return rank + rank % 2


@compiled
def centred_drift(mu: float, kappa: float, h: float, drift: Array) -> None:
    alpha = mu * kappa
    beta = (1 - mu) * kappa
    log_norm = math.lgamma(kappa) - math.lgamma(alpha) - math.lgamma(beta)
    drift[:] = 0
    for point in range(1, GRID_POINTS - 1):
        u = point / (GRID_POINTS - 1)
        drift[point] = h * math.exp(log_norm + (alpha - 1) * math.log(u) + (beta - 1) * math.log(1 - u))
    drift[:GRID_POINTS] -= drift.sum() / GRID_POINTS


@compiled
def first_level(boundary: float, drift: Array, variances: Array) -> int:
    """The power of two, in steps, nearest a rough guess of the decision time. It affects only speed."""
    seconds = boundary / (drift.max() + 3 * variances.max() / boundary)
    return min(max(int(math.log2(seconds / TIME_STEP)), 2), TOP_LEVEL)


# Row k of the gaps holds the midpoint of the current interval of 2^k steps; long steps alternate in these two.
ONE_END = TOP_LEVEL + 1
OTHER_END = TOP_LEVEL + 2
WAITING_SHAPE = (TOP_LEVEL + 1, 4)


@inlined
def postpone(waiting: Array, depth: int, end: int, level: int, first: int, last: int) -> None:
    """Put an interval's second half on the stack: its end's row, its level, and its risky points."""
    waiting[depth, 0] = end
    waiting[depth, 1] = level
    waiting[depth, 2] = first
    waiting[depth, 3] = last


@inlined
def resume(waiting: Array, depth: int) -> tuple[int, int, int, int]:
    return waiting[depth, 0], waiting[depth, 1], waiting[depth, 2], waiting[depth, 3]


@inlined
def _noise(basis: Array, rank: int, point: int, normals: Array, used: int) -> Any:
    even = repeat(0)
    odd = repeat(0)
    for k in range(0, rank, 2):
        even += load(basis, k * ROW + point) * repeat(normals[np.uint64(used + k)])
        odd += load(basis, (k + 1) * ROW + point) * repeat(normals[np.uint64(used + k + 1)])
    return even + odd


@compiled
def _simulate_cell(
    boundary: float,
    drift: Array,
    basis: Array,
    rank: int,
    variances: Array,
    seed: Any,
    steps: Array,
    ratings: Array,
) -> None:
    normals = np.empty(NORMALS_PER_FILL, np.float32)
    scratch = np.empty(NORMALS_PER_FILL, np.float32)
    used = NORMALS_PER_FILL
    fills = 0
    gaps = np.empty((OTHER_END + 1) * ROW, np.float32)
    waiting = np.empty(WAITING_SHAPE, np.int64)
    one_end = ONE_END * ROW
    other_end = OTHER_END * ROW
    top = first_level(boundary, drift, variances)
    seconds = (TIME_STEP * 2.0 ** np.arange(TOP_LEVEL + 1)).astype(np.float32)
    for trial in range(len(steps)):
        left = one_end
        for point in range(0, ROW, WIDTH):
            store(gaps, left + point, repeat(boundary))
        right = left
        level = -1
        first = 0
        last = 0
        elapsed = 0
        depth = 0
        while elapsed < MAX_STEPS:
            if used + rank > NORMALS_PER_FILL:
                fill_normals(normals, scratch, random_bits(seed, fills))
                used = 0
                fills = fills + 1
            if level < 0:
                right = one_end + other_end - left
                level = top
                first = 0
                last = ROW - WIDTH
                time = repeat(-seconds[top])
                spread = repeat(np.sqrt(seconds[top]))
                for point in range(0, ROW, WIDTH):
                    expected = load(gaps, left + point) + load(drift, point) * time
                    noise = _noise(basis, rank, point, normals, used) * spread
                    store(gaps, right + point, expected + noise)
                used += rank
                continue
            risk = repeat(f32(RISK) * seconds[level] if level > 0 else f32(0))
            risky_first = ROW
            risky_last = -1
            for point in range(first, last + 1, WIDTH):
                product = load(gaps, left + point) * load(gaps, right + point)
                risky = any_at_most(product, load(variances, point) * risk)
                risky_first = min(risky_first, point if risky else ROW)
                risky_last = point if risky else risky_last
            if risky_last < 0:
                elapsed += 1 << level
                left = right
                level = -1
                if depth > 0:
                    depth -= 1
                    right, level, first, last = resume(waiting, depth)
            elif level > 0:
                first = risky_first
                last = risky_last
                middle = level * ROW
                spread = repeat(f32(0.5) * np.sqrt(seconds[level]))
                for point in range(first, last + 1, WIDTH):
                    expected = (load(gaps, left + point) + load(gaps, right + point)) * repeat(0.5)
                    noise = _noise(basis, rank, point, normals, used) * spread
                    store(gaps, middle + point, expected + noise)
                used += rank
                level -= 1
                postpone(waiting, depth, right, level, first, last)
                right = middle
                depth = depth + 1
            else:
                peak = risky_first
                for point in range(risky_first, min(risky_last + WIDTH, GRID_POINTS)):
                    peak = point if gaps[right + point] < gaps[right + peak] else peak
                steps[trial] = elapsed + 1
                ratings[trial] = peak / (GRID_POINTS - 1)
                break


@compiled
def simulate_curve(parameters: Array, counts: Array, seeds: Array) -> tuple[Array, Array]:
    """A `Simulator` with the columns mu, kappa, h, a, rho."""
    steps = np.zeros(counts.sum(), np.int32)
    ratings = np.zeros(counts.sum(), np.float32)
    basis = np.zeros((GRID_POINTS + 1) * ROW, np.float32)
    variances = np.empty(ROW, np.float32)
    drift = np.empty(ROW, np.float32)
    rank = 0
    start = 0
    for cell in range(len(counts)):
        mu, kappa, h, boundary, rho = parameters[cell]
        if cell == 0 or rho != parameters[cell - 1, 4]:
            rank = noise_basis(rho, basis, variances)
        centred_drift(mu, kappa, h, drift)
        end = start + counts[cell]
        _simulate_cell(
            boundary, drift, basis, rank, variances, seeds[cell], steps[start:end], ratings[start:end]
        )
        start = end
    return steps, ratings
