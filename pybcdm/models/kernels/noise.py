"""Counter-based random numbers without branches or library calls.

NumPy's generators can neither be vectorised inside a numba loop nor run on a GPU. These do both, and a
stream is one integer, so results do not depend on how the work is divided. The bits are SplitMix64's
(Steele, Lea and Flood, 2014).
"""

from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import compiled, inlined

f32 = np.float32
u64 = np.uint64

INCREMENT = u64(0x9E3779B97F4A7C15)


@inlined
def scramble(state: Any) -> Any:
    bits = u64(state)
    bits = (bits ^ (bits >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> u64(27))) * u64(0x94D049BB133111EB)
    return bits ^ (bits >> u64(31))


@inlined
def random_bits(stream: Any, position: Any) -> Any:
    """The 64 bits at a position of a stream. They also serve as the key of a further stream."""
    return scramble(u64(stream) + (u64(position) + u64(1)) * INCREMENT)


@inlined
def uniform(stream: Any, position: Any) -> float:
    return np.int64(random_bits(stream, position) >> u64(11)) * 2.0**-53


@compiled
def trial_uniforms(seeds: Array, first_trial: Array, stream: int, count: int) -> Array:
    """[count, trials] values inside (0, 1). Each user takes a `stream` of its own, far along each cell's seed."""
    values = np.empty((count, first_trial[-1]))
    for cell in range(len(seeds)):
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            for k in range(count):
                position = (stream << 40) + count * (trial - first_trial[cell]) + k
                values[k, trial] = max(uniform(seeds[cell], position), 2.0**-54)
    return values


@inlined
def unit_field(bits: Any, shift: int, width: int) -> Any:
    """A uniform value inside (0, 1), from `width` bits; at most 23 fit a float32 exactly."""
    field = np.int32((u64(bits) >> u64(shift)) & u64((1 << width) - 1))
    return (f32(field) + f32(0.5)) * f32(1 / (1 << width))


@inlined
def log32(value: Any) -> Any:
    """The logarithm of a positive float32, from its exponent and the series of artanh."""
    bits = f32(value).view(np.int32)
    exponent = np.int32(np.int32(bits - np.int32(0x3F3504F3)) >> np.int32(23))  # mantissa about 1
    mantissa = np.int32(bits - np.int32(exponent << np.int32(23))).view(np.float32)
    ratio = (mantissa - f32(1)) / (mantissa + f32(1))
    square = ratio * ratio
    series = f32(2) + square * (f32(2 / 3) + square * (f32(2 / 5) + square * f32(2 / 7)))
    return f32(exponent) * f32(0.6931471805599453) + ratio * series


@inlined
def normal_pair(for_radius: Any, for_angle: Any) -> tuple[Any, Any]:
    """Two independent standard normals from two uniforms (Box and Muller)."""
    radius = np.sqrt(abs(f32(2) * log32(for_radius)))
    half = (f32(for_angle) - f32(0.5)) * f32(np.pi)
    s = half * half
    sine = half * (
        f32(1) + s * (f32(-1 / 6) + s * (f32(1 / 120) + s * (f32(-1 / 5040) + s * f32(1 / 362880))))
    )
    cosine = f32(1) + s * (
        f32(-1 / 2) + s * (f32(1 / 24) + s * (f32(-1 / 720) + s * (f32(1 / 40320) - s * f32(1 / 3628800))))
    )
    return radius * (cosine * cosine - sine * sine), radius * f32(2) * sine * cosine


NORMALS_PER_FILL = 1024


@compiled
def fill_normals(normals: Array, scratch: Array, stream: Any) -> None:
    """Write NORMALS_PER_FILL standard normals; `scratch` is as long."""
    half = NORMALS_PER_FILL // 2
    # Two loops, because 64-bit work in the second would halve its vectors.
    for pair in range(half):
        bits = random_bits(stream, pair)
        scratch[pair] = unit_field(bits, 0, 23)
        scratch[half + pair] = unit_field(bits, 32, 23)
    for pair in range(half):
        normals[pair], normals[half + pair] = normal_pair(scratch[pair], scratch[half + pair])
