import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numba import njit

from pybcdm.compiling.vectors import (
    add_to,
    any_at_most,
    exp,
    greater,
    is_below,
    lesser,
    log,
    signed_as,
    store,
    total,
    vectors_of,
)

load, repeat = vectors_of(8)
load_16, _ = vectors_of(16)

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)
VECTORS = arrays(np.float32, 8, elements=st.floats(-80, 80, width=32))


@njit
def apply_all(left, right):
    a, b, out = load(left, 0), load(right, 0), np.empty((11, 8), np.float32)
    divisor = greater(b, 1)
    results = (a + b, a - b, a * b, a / divisor, 2 - a, a * 0.5, repeat(3))
    for row, result in enumerate((*results, lesser(a, b), greater(a, b), signed_as(a, b), exp(a))):
        store(out, 8 * row, result)
    return out, total(a), any_at_most(a, b)


@quick
@given(VECTORS, VECTORS)
def test_operations_match_numpy(a, b):
    out, summed, any_lower = apply_all(a, b)
    arithmetic = [a + b, a - b, a * b, a / np.maximum(b, 1), 2 - a, a * 0.5, np.full(8, 3)]
    np.testing.assert_array_equal(out[:7], arithmetic)
    np.testing.assert_array_equal(out[7:10], [np.minimum(a, b), np.maximum(a, b), np.where(b < 0, -a, a)])
    np.testing.assert_allclose(out[10], np.exp(a.astype(np.float64)), rtol=1e-5)
    np.testing.assert_allclose(summed, a.sum(dtype=np.float64), atol=1e-4)
    assert any_lower == (a <= b).any()


def test_any_at_most_sees_a_tie_in_each_lane():
    ones = np.ones(8, np.float32)
    assert not apply_all(2 * ones, ones)[2]
    assert all(apply_all(2 * ones - lane, ones)[2] for lane in np.eye(8, dtype=np.float32))


def test_unaligned_loads_and_stores_touch_only_their_width():
    source, target = np.arange(32, dtype=np.float32), np.zeros(32, np.float32)
    njit(lambda source, target: store(target, 5, load_16(source, 3)))(source, target)
    np.testing.assert_array_equal(target, np.pad(source[3:19], (5, 11)))


@njit
def add_logs_where_below(values, limit, target):
    for start in range(0, len(values), 8):
        add_to(target, start, log(load(values, start)) * is_below(load(values, start), limit))


def test_logarithms_comparisons_and_sums_in_place():
    values, target = np.geomspace(1e-30, 1e30, 800, dtype=np.float32), np.ones(800, np.float32)
    add_logs_where_below(values, values[700], target)
    expected = 1 + np.log(values.astype(float)) * (np.arange(800) < 700)
    np.testing.assert_allclose(target, expected, rtol=3e-7, atol=5e-7)
