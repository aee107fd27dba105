"""The HCDM's simulator.

Far from the arc it takes at once as many 1 ms steps as cannot reach it. Trials advance side by side in
lanes, so that the compiler can use vector instructions.
"""

import math
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.models.declaration import MAX_STEPS, TIME_STEP
from pybcdm.models.kernels.noise import INCREMENT, f32, log32, normal_pair, random_bits, scramble, unit_field

# A leap keeps the arc this many standard deviations away: under 1 in 10,000 leaps touch it.
_MARGIN = 4.5

# The lanes' state is one flat array, so that the compiler can see that its fields do not overlap.
_LANES = 64
_X, _Y, _STEPS, _DRIFT_X, _DRIFT_Y, _SPEED, _ARC, _RADIUS_U, _ANGLE_U, _BRIDGE_U, _ENDED, _STATE_SIZE = (
    field * _LANES for field in range(12)
)


@inlined
def start_of(speed: float, phi: float, arc: float, z1: float, z2: float) -> tuple[Any, Any, Any, Any]:
    """The starting point, and the drift from there towards the arc at `phi`."""
    towards_x = math.cos(phi) - z1
    towards_y = math.sin(phi) - z2
    factor = speed / math.sqrt(towards_x * towards_x + towards_y * towards_y)
    return f32(z1 * arc), f32(z2 * arc), f32(factor * towards_x), f32(factor * towards_y)


@inlined
def leap_uniforms(bits: Any) -> tuple[Any, Any, Any]:
    return unit_field(bits, 0, 23), unit_field(bits, 23, 19), unit_field(bits, 42, 22)


@inlined
def leap(
    x: Any, y: Any, steps: Any, drift_x: Any, drift_y: Any, speed: Any, arc: Any, uniforms: Any
) -> tuple[Any, Any, Any]:
    """Advance by one step or more. All values are float32."""
    gap = max(arc - np.sqrt(x * x + y * y), f32(0))
    # The root of speed * t + margin * sqrt(t) = gap.
    root = f32(2) * gap / (f32(_MARGIN) + np.sqrt(f32(_MARGIN**2) + f32(4) * speed * gap))
    count = max(min(np.floor(root * root * f32(1 / TIME_STEP)), f32(MAX_STEPS) - steps), f32(1))
    time = count * f32(TIME_STEP)
    noise_x, noise_y = normal_pair(uniforms[0], uniforms[1])
    spread = np.sqrt(time)
    rise = drift_y * time + spread * noise_y
    # Over many steps, mirroring lifts the path by as much as its lowest point lay below zero.
    lowest = f32(0.5) * (rise - np.sqrt(abs(rise * rise - f32(2) * time * log32(uniforms[2]))))
    new_y = max(y + rise, rise - lowest) if count > f32(1) else y + rise
    return x + drift_x * time + spread * noise_x, abs(new_y), steps + count


@compiled
def _leap_all(state: Array, streams: Array) -> None:
    for lane in range(_LANES):
        streams[lane] += INCREMENT
        uniforms = leap_uniforms(scramble(streams[lane]))
        state[_RADIUS_U + lane], state[_ANGLE_U + lane], state[_BRIDGE_U + lane] = uniforms
    for lane in range(_LANES):
        arc = state[_ARC + lane]
        x, y, steps = leap(
            state[_X + lane],
            state[_Y + lane],
            state[_STEPS + lane],
            state[_DRIFT_X + lane],
            state[_DRIFT_Y + lane],
            state[_SPEED + lane],
            arc,
            (state[_RADIUS_U + lane], state[_ANGLE_U + lane], state[_BRIDGE_U + lane]),
        )
        state[_X + lane] = x
        state[_Y + lane] = y
        state[_STEPS + lane] = steps
        timed_out = f32(-1) if steps >= f32(MAX_STEPS) else f32(0)
        state[_ENDED + lane] = f32(1) if x * x + y * y >= arc * arc else timed_out


@compiled
def simulate_half_disc(parameters: Array, counts: Array, seeds: Array) -> tuple[Array, Array]:
    """A `Simulator` with the columns l, phi, a, z1, z2."""
    total = counts.sum()
    steps = np.zeros(total, np.int32)
    ratings = np.zeros(total, np.float32)
    state = np.zeros(_STATE_SIZE, np.float32)
    streams = np.zeros(_LANES, np.uint64)
    trial_of_lane = np.full(_LANES, -1)
    state[_ENDED:] = 1
    start = (f32(0), f32(0), f32(0), f32(0))
    cell = -1
    left_in_cell = 0
    started = 0
    finished = 0
    while finished < total:
        for lane in range(_LANES):
            if state[_ENDED + lane] == 0:
                continue
            trial = trial_of_lane[lane]
            if trial >= 0:
                finished += 1
                trial_of_lane[lane] = -1
                if state[_ENDED + lane] > 0:
                    steps[trial] = state[_STEPS + lane]
                    ratings[trial] = math.atan2(state[_Y + lane], state[_X + lane]) / f32(math.pi)
            if started == total:
                continue
            while left_in_cell == 0:
                cell += 1
                left_in_cell = counts[cell]
                row = parameters[cell]
                start = start_of(row[0], row[1], row[2], row[3], row[4])
            state[_X + lane], state[_Y + lane], state[_DRIFT_X + lane], state[_DRIFT_Y + lane] = start
            state[_SPEED + lane] = parameters[cell, 0]
            state[_ARC + lane] = parameters[cell, 2]
            state[_STEPS + lane] = 0
            streams[lane] = random_bits(seeds[cell], counts[cell] - left_in_cell)
            trial_of_lane[lane] = started
            started += 1
            left_in_cell -= 1
        _leap_all(state, streams)
    return steps, ratings
