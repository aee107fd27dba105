"""Interpolate the network's outputs f in one parameter, scaled to x on [-1, 1].

    f(x) ≈ Σ_k c_k T_k(x),    c_k = (2 - [k = 0]) / n · Σ_i f(x_i) T_k(x_i),    x_i = cos(π (i + 1/2) / n)

The T_k are the Chebyshev polynomials, and k and i run from 0 to n - 1, for n = NODES.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, aligned_zeros, signed_as, store, total
from pybcdm.models.habits.declaration import RUN
from pybcdm.models.mixture import (
    COMPONENTS,
    OUTPUTS,
    RATING_CENTRE,
    RATING_SCALE,
    SLOPE,
    TIME_CENTRE,
    TIME_SCALE,
    WEIGHT,
    load,
    repeat,
    unpack,
)

NODES = 12
_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
NODE_PLACES = np.cos(_ANGLES)
# [k, i]: from the f(x_i) to the c_k.
_TO_SERIES = (np.cos(np.outer(np.arange(NODES), _ANGLES)) * 2 / NODES).astype(np.float32)
_TO_SERIES[0] /= 2
_TO_SERIES_TRANSPOSED = np.ascontiguousarray(_TO_SERIES.T)
# Rounding may put the outermost trial just beyond an end.
_END = 1 + 1e-9


class Interpolant(NamedTuple):
    """One thread's buffers.

    Attributes:
        series, grad_series: [NODES, OUTPUTS] the c_k, and the log likelihood's gradient by them.
        polynomials, derivatives: [RUN, NODES] T_k(x) and T_k'(x), for each trial of a run.
    """

    series: Array
    grad_series: Array
    polynomials: Array
    derivatives: Array


def new_interpolant() -> Interpolant:
    return Interpolant(
        series=aligned_zeros(NODES, OUTPUTS),
        grad_series=aligned_zeros(NODES, OUTPUTS),
        polynomials=aligned_zeros(RUN, NODES),
        derivatives=aligned_zeros(RUN, NODES),
    )


@lean_inlined
def fit(interpolant: Interpolant, at_nodes: Array) -> None:
    """Find the series from the f(x_i), [NODES or more, OUTPUTS or more], and clear its gradient."""
    _multiply(_TO_SERIES, at_nodes, interpolant.series)
    interpolant.grad_series[:] = 0


@lean
def estimated_error(interpolant: Interpolant, at_nodes: Array, mixture: Array) -> float:
    """After `fit`: roughly the most by which interpolating may move a trial's log likelihood.

    The size of the series' last two terms stands for each output's error. That of a centre counts in units of its
    scale. The errors are averaged by the components' weights, at the worst node. `mixture` [OUTPUTS] is a buffer.
    """
    series = interpolant.series
    time_error = _last_terms(series, TIME_CENTRE)
    rating_error = _last_terms(series, RATING_CENTRE)
    other_errors = repeat(0)
    for field in (WEIGHT, TIME_SCALE, RATING_SCALE, SLOPE):
        other_errors += _last_terms(series, field)
    worst = 0.0
    for node in range(NODES):
        unpack(at_nodes[node], mixture)
        centre_errors = time_error * load(mixture, TIME_SCALE) + rating_error * load(mixture, RATING_SCALE)
        worst = max(worst, total(load(mixture, WEIGHT) * (centre_errors + other_errors)))
    return worst


@lean_inlined
def _last_terms(series: Array, field: int) -> Any:
    """|c_(n-2)| + |c_(n-1)|. One alone would be 0 for an even or an odd function."""
    second_last = load(series, (NODES - 2) * OUTPUTS + field)
    last = load(series, (NODES - 1) * OUTPUTS + field)
    return signed_as(second_last, second_last) + signed_as(last, last)


@lean_inlined
def pull_back_fit(interpolant: Interpolant, grad_at_nodes: Array) -> None:
    """Fill the gradient by the f(x_i), from that by the series."""
    _multiply(_TO_SERIES_TRANSPOSED, interpolant.grad_series, grad_at_nodes)


@lean_inlined
def interpolate(interpolant: Interpolant, trial: int, place: float, outputs: Array) -> None:
    """Fill `outputs` with f at x = `place`, for a run's trial. Beyond an end, f stays as it is there."""
    polynomials = interpolant.polynomials[trial]
    derivatives = interpolant.derivatives[trial]
    x = np.float32(min(max(place, -1.0), 1.0))
    dx = np.float32(math.fabs(place) <= _END)
    polynomials[0] = 1
    polynomials[1] = x
    derivatives[0] = 0
    derivatives[1] = dx
    for k in range(2, NODES):
        polynomials[k] = (x + x) * polynomials[k - 1] - polynomials[k - 2]
        derivatives[k] = (dx + dx) * polynomials[k - 1] + (x + x) * derivatives[k - 1] - derivatives[k - 2]
    for field in range(0, OUTPUTS, COMPONENTS):
        output = repeat(0)
        for k in range(NODES):
            output += load(interpolant.series, k * OUTPUTS + field) * polynomials[k]
        store(outputs, field, output)


@lean
def pull_back(
    interpolant: Interpolant, run: Array, grad_outputs: Array, dx_dlinked: float, grad_linked: Array
) -> None:
    """From the gradient by a run's outputs [run * OUTPUTS], add to that by the series.

    Also fill that by the link values, `grad_linked` [trials], at the trials that `run` lists.
    """
    n_trials = len(run)
    for trial in range(n_trials):
        grad_x = repeat(0)
        derivatives = interpolant.derivatives[trial]
        for field in range(0, OUTPUTS, COMPONENTS):
            df_dx = repeat(0)
            for k in range(1, NODES):
                df_dx += load(interpolant.series, k * OUTPUTS + field) * derivatives[k]
            grad_x += df_dx * load(grad_outputs, trial * OUTPUTS + field)
        grad_linked[run[trial]] = total(grad_x) * dx_dlinked
    # Four degrees share each load of the gradient.
    for k in range(0, NODES, 4):
        for field in range(0, OUTPUTS, COMPONENTS):
            first = second = third = fourth = repeat(0)
            for trial in range(n_trials):
                grad_output = load(grad_outputs, trial * OUTPUTS + field)
                polynomials = interpolant.polynomials[trial]
                first += grad_output * polynomials[k]
                second += grad_output * polynomials[k + 1]
                third += grad_output * polynomials[k + 2]
                fourth += grad_output * polynomials[k + 3]
            for offset, grad_term in enumerate((first, second, third, fourth)):
                add_to(interpolant.grad_series, (k + offset) * OUTPUTS + field, grad_term)


@lean
def _multiply(matrix: Array, source: Array, target: Array) -> None:
    """target ← matrix · source, over NODES rows and OUTPUTS columns."""
    for row in range(NODES):
        for field in range(0, OUTPUTS, COMPONENTS):
            product = repeat(0)
            for k in range(NODES):
                product += load(source, k * source.shape[1] + field) * matrix[row, k]
            store(target, row * target.shape[1] + field, product)
