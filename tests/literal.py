"""The models stepped literally, 1 ms at a time. They share no code with the package's simulators.

Both return decision times in seconds and ratings on [0, 1], NaN where 15 s brought no decision.
"""

import numpy as np
from numba import njit
from scipy import stats

DT = 0.001
STEPS = 15_000


@njit(cache=True)
def _step_hcdm(speed, phi, a, z1, z2, count, rng):
    times, ratings = np.full(count, np.nan), np.full(count, np.nan)
    direction = np.arctan2(np.sin(phi) - z2, np.cos(phi) - z1)
    move_x, move_y, spread = speed * np.cos(direction) * DT, speed * np.sin(direction) * DT, np.sqrt(DT)
    for trial in range(count):
        x, y = z1 * a, z2 * a
        for step in range(1, STEPS + 1):
            x += move_x + spread * rng.standard_normal()
            y = abs(y + move_y + spread * rng.standard_normal())
            if x * x + y * y >= a * a:
                times[trial], ratings[trial] = step * DT, np.arctan2(y, x) / np.pi
                break
    return times, ratings


@njit(cache=True, fastmath={"reassoc", "contract"})
def _step_bddm(move, factor, a, count, rng):
    times, ratings = np.full(count, np.nan), np.full(count, np.nan)
    normals, noise = np.empty(101), np.empty(101)
    for trial in range(count):
        evidence = np.zeros(101)
        for step in range(1, STEPS + 1):
            for point in range(101):
                normals[point] = rng.standard_normal()
            np.dot(factor, normals, noise)
            for point in range(101):
                evidence[point] += move[point] + noise[point]
            mean, peak = evidence.mean(), -np.inf
            for point in range(101):
                evidence[point] -= mean
                peak = max(peak, evidence[point])
            if peak >= a:
                times[trial], ratings[trial] = step * DT, evidence.argmax() / 100
                break
    return times, ratings


def hcdm(values, count, rng):
    return _step_hcdm(*(float(values[name]) for name in ("l", "phi", "a", "z1", "z2")), count, rng)


def bddm(values, count, rng):
    grid = np.linspace(0, 1, 101)
    drift = np.zeros(101)
    mu, kappa = values["mu"], values["kappa"]
    drift[1:-1] = values["h"] * stats.beta.pdf(grid[1:-1], mu * kappa, (1 - mu) * kappa)
    kernel = np.exp(-((grid[:, None] - grid) ** 2) / (2 * values["rho"] ** 2))
    factor = np.linalg.cholesky(kernel + 1e-10 * np.eye(101))
    factor[np.abs(factor) < 1e-30] = 0  # subnormal numbers would slow the benchmark's baseline
    return _step_bddm(drift * DT, factor * np.sqrt(DT), float(values["a"]), count, rng)


STEPPERS = {"hcdm": hcdm, "bddm": bddm}
