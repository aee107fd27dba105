import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from pybcdm.models.kernels import noise
from tests import monte_carlo as mc

quick = settings(derandomize=True, deadline=None, max_examples=60, database=None)
WORDS = st.integers(0, 2**64 - 1).map(np.uint64)
UNIT = st.floats(2.0**-24, 1 - 2.0**-24, width=32).map(np.float32)


def test_the_bits_are_splitmix64s():
    first = [noise.random_bits(np.uint64(0), position) for position in range(3)]
    assert first == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]


@quick
@given(WORDS, st.integers(0, 2**41))
def test_a_uniform_is_the_top_53_bits(stream, position):
    assert noise.uniform(stream, position) == (noise.random_bits(stream, position) >> 11) / 2**53


@quick
@given(WORDS | st.just(np.uint64(2**64 - 1)), st.sampled_from([(0, 23), (23, 19), (42, 22), (32, 23)]))
def test_a_unit_field_is_the_middle_of_its_bin(bits, field):
    shift, width = field
    assert noise.unit_field(bits, shift, width) == ((int(bits) >> shift) % 2**width + 0.5) / 2**width


@quick
@given(UNIT | st.floats(2.0**-100, 2.0**100, width=32).map(np.float32))
def test_log32(value):
    np.testing.assert_allclose(noise.log32(value), np.log(float(value)), rtol=1e-6)


@quick
@given(UNIT, UNIT)
def test_normal_pair_is_box_muller(for_radius, for_angle):
    radius, angle = np.sqrt(-2 * np.log(float(for_radius))), 2 * np.pi * (float(for_angle) - 0.5)
    expected = radius * np.array([np.cos(angle), np.sin(angle)])
    np.testing.assert_allclose(noise.normal_pair(for_radius, for_angle), expected, atol=1e-5 * radius)


@pytest.mark.monte_carlo
def test_neighbouring_streams_fill_with_independent_standard_normals():
    normals = np.empty((500, noise.NORMALS_PER_FILL), np.float32)
    for stream, row in enumerate(normals):
        noise.fill_normals(row, np.empty_like(row), np.uint64(mc.seed(stream)))
    assert stats.kstest(normals.ravel(), "norm").pvalue > mc.ALPHA
    correlations = [
        np.corrcoef(values.ravel(), np.roll(values, shift, axis).ravel())[0, 1]
        for shift, axis in [(1, 0), (1, 1), (noise.NORMALS_PER_FILL // 2, 1)]
        for values in (normals, normals**2)
    ]
    # Rolling a row by half its length meets each pair twice.
    pairs = normals.size / np.repeat([1, 1, 2], 2)
    mc.assert_close(correlations, 0, 1 / np.sqrt(pairs), within=0.012)
