"""The likelihood network in compiled code, forwards and backwards, a few rows at a time.

One call of ONNX Runtime costs more than a person's whole gradient, and it rounds a row differently in
different batches. Here each row goes through the same instructions, wherever it stands.

    logs = log(parameters[logged] + nudge),    h₀ = ([parameters, logs] - centre) / scale
    hᵢ = silu(hᵢ₋₁ Wᵢ + bᵢ),    outputs = hₙ₋₁ Wₙ + bₙ + logs · skip
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import aligned_zeros, exp, store, total
from pybcdm.models.mixture import COMPONENTS, OUTPUTS, clip, load, repeat

MOST_ROWS = 16
# Four rows share each load of the weights. Layers are padded to whole vectors.
_TOGETHER = 4
_LANES = COMPONENTS
# The first axis of `new_layers`. The inputs have no activation, so their _DERIVATIVES hold the logs.
_STATES, _DERIVATIVES = range(2)
# The index of the outputs [MOST_ROWS, OUTPUTS or more] in those buffers.
OUTPUT_LAYER = (_STATES, -1)
_GATE_LIMIT = 30  # beyond it the logistic function is 0 or 1


class Perceptron(NamedTuple):
    """Its inputs are the decision parameters, then logarithms of some of them.

    Attributes:
        logged, nudge: The columns whose logarithms are taken, and what is first added to each.
        centre, scale: They standardise the inputs.
        skip: [logged, OUTPUTS] how the logarithms enter the outputs directly.
        widths: Of the inputs and of each layer.
        starts: Where each layer starts in `weights` and in `transposed`.
        weights, transposed: Each layer's matrix and its transpose, flat, in strips that are one vector wide.
        biases: [layers, width]
    """

    logged: Array
    nudge: Array
    centre: Array
    scale: Array
    skip: Array
    widths: Array
    starts: Array
    weights: Array
    transposed: Array
    biases: Array


def pack(
    logged: Array, nudge: Array, centre: Array, scale: Array, skip: Array, layers: list[tuple[Array, Array]]
) -> Perceptron:
    """`layers` are (weights [inputs, outputs], biases)."""
    sizes = [len(centre), *(len(bias) for _, bias in layers)]
    widths = np.array([math.ceil(size / _LANES) * _LANES for size in sizes], np.int64)
    starts = offsets_of(widths[:-1] * widths[1:])
    weights, transposed = aligned_zeros(2, starts[-1])
    biases = aligned_zeros(len(layers), widths.max())
    for layer, ((matrix, bias), (start, end)) in enumerate(zip(layers, pairwise(starts), strict=True)):
        padded = np.zeros(widths[layer : layer + 2])
        padded[: len(matrix), : len(bias)] = matrix
        biases[layer, : len(bias)] = bias
        for target, source in ((weights, padded), (transposed, padded.T)):
            target[start:end] = source.reshape(len(source), -1, _LANES).transpose(1, 0, 2).ravel()
    return Perceptron(
        logged=np.array(logged, np.int64),
        nudge=np.array(nudge, np.float32),
        centre=np.array(centre, np.float32),
        scale=np.array(scale, np.float32),
        skip=np.array(skip, np.float32),
        widths=widths,
        starts=starts,
        weights=weights,
        transposed=transposed,
        biases=biases,
    )


def new_layers(network: Perceptron) -> Array:
    """Buffers for [(states, their activations' derivatives), the inputs and each layer, rows, width]."""
    return aligned_zeros(2, len(network.widths), MOST_ROWS, network.widths.max())


@lean
def _multiply(
    source: Array, n_rows: int, n_inputs: int, matrix: Array, target: Array, n_outputs: int
) -> None:
    """target ← source · matrix"""
    stride = source.shape[1]
    height = len(matrix) // n_outputs
    for column in range(0, n_outputs, _LANES):
        for row in range(0, n_rows, _TOGETHER):
            first = second = third = fourth = repeat(0)
            for k in range(n_inputs):
                weights = load(matrix, column * height + k * _LANES)
                place = np.uint64(k)
                first += weights * source[np.uint64(row), place]
                second += weights * source[np.uint64(row + 1), place]
                third += weights * source[np.uint64(row + 2), place]
                fourth += weights * source[np.uint64(row + 3), place]
            store(target, row * stride + column, first)
            store(target, (row + 1) * stride + column, second)
            store(target, (row + 2) * stride + column, third)
            store(target, (row + 3) * stride + column, fourth)


@lean_inlined
def _activate(states: Array, derivatives: Array, bias: Array, n_rows: int, width: int) -> None:
    """states ← silu(states + bias), where silu(x) = x · logistic(x); and that function's derivatives."""
    for row in range(n_rows):
        for column in range(0, width, _LANES):
            place = row * states.shape[1] + column
            linear = load(states, place) + load(bias, column)
            gate = 1 / (1 + exp(clip(0 - linear, _GATE_LIMIT)))
            state = linear * gate
            store(states, place, state)
            store(derivatives, place, gate + state - state * gate)


@lean
def forward(network: Perceptron, values: Array, layers: Array) -> None:
    """From decision parameters [up to MOST_ROWS, parameters] to the outputs, `layers[OUTPUT_LAYER]`."""
    n_rows, n_parameters = values.shape
    states = layers[_STATES]
    widths = network.widths
    n_layers = len(network.biases)
    logs = layers[_DERIVATIVES, 0]
    for row in range(n_rows):
        for k in range(len(network.logged)):
            logs[row, k] = math.log(values[row, network.logged[k]] + network.nudge[k])
        for k in range(len(network.centre)):
            raw = values[row, k] if k < n_parameters else logs[row, k - n_parameters]
            states[0, row, k] = (raw - network.centre[k]) / network.scale[k]
    for layer in range(n_layers):
        matrix = network.weights[network.starts[layer] : network.starts[layer + 1]]
        n_inputs = widths[layer] if layer > 0 else len(network.centre)
        _multiply(states[layer], n_rows, n_inputs, matrix, states[layer + 1], widths[layer + 1])
        if layer + 1 < n_layers:
            _activate(
                states[layer + 1],
                layers[_DERIVATIVES, layer + 1],
                network.biases[layer],
                n_rows,
                widths[layer + 1],
            )
    outputs = states[n_layers]
    bias = network.biases[n_layers - 1]
    for row in range(n_rows):
        for column in range(0, OUTPUTS, _LANES):
            place = row * outputs.shape[1] + column
            output = load(outputs, place) + load(bias, column)
            for k in range(len(network.logged)):
                output += load(network.skip, k * OUTPUTS + column) * logs[row, k]
            store(outputs, place, output)


@lean
def backward(network: Perceptron, values: Array, layers: Array, grad_values: Array) -> None:
    """After `forward`, from a gradient by the outputs, put in their place, to that by the parameters."""
    n_rows, n_parameters = values.shape
    states = layers[_STATES]
    widths = network.widths
    n_layers = len(network.biases)
    for layer in range(n_layers - 1, -1, -1):
        matrix = network.transposed[network.starts[layer] : network.starts[layer + 1]]
        gradient = states[layer]
        _multiply(states[layer + 1], n_rows, widths[layer + 1], matrix, gradient, widths[layer])
        if layer == 0:
            break
        derivatives = layers[_DERIVATIVES, layer]
        for row in range(n_rows):
            for place in range(row * gradient.shape[1], row * gradient.shape[1] + widths[layer], _LANES):
                store(gradient, place, load(gradient, place) * load(derivatives, place))
    grad_outputs = states[n_layers]
    for row in range(n_rows):
        for k in range(n_parameters):
            grad_values[row, k] = states[0, row, k] / network.scale[k]
        for k, column in enumerate(network.logged):
            grad_through_skip = repeat(0)
            for field in range(0, OUTPUTS, _LANES):
                grad_output = load(grad_outputs, row * grad_outputs.shape[1] + field)
                grad_through_skip += grad_output * load(network.skip, k * OUTPUTS + field)
            grad_log = (
                total(grad_through_skip) + states[0, row, n_parameters + k] / network.scale[n_parameters + k]
            )
            grad_values[row, column] += grad_log / (values[row, column] + network.nudge[k])
