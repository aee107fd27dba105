"""The likelihood network in compiled code, forwards and backwards, a few rows at a time.

One call of ONNX Runtime costs more than a person's whole gradient, and it rounds a row differently in
different batches. Here each row goes through the same instructions, wherever it stands.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import aligned_zeros, exp, store, total
from pybcdm.likelihood.mixture import COMPONENTS, OUTPUTS, clip, load, repeat

MOST_ROWS = 16
# Four rows share each load of the weights. Layers are padded to whole vectors.
_TOGETHER = 4
_LANES = COMPONENTS


class Perceptron(NamedTuple):
    """Its inputs are the decision parameters, then logarithms of some of them.

    Attributes:
        logged, nudge: The columns whose logarithms are taken, and what is first added to each.
        centre, scale: They standardise the inputs.
        skip: [logged, OUTPUTS] how the logarithms enter the outputs directly.
        widths: Of the inputs and of each layer.
        starts: Where each layer starts in `weights` and in `transposed`.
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
    widths = np.array([-(-size // _LANES) * _LANES for size in sizes], np.int64)
    starts = offsets_of(widths[:-1] * widths[1:])
    weights, transposed = aligned_zeros(2, starts[-1])
    biases = aligned_zeros(len(layers), widths.max())
    for layer, ((matrix, bias), (start, end)) in enumerate(zip(layers, pairwise(starts), strict=True)):
        padded = np.zeros(widths[layer : layer + 2])
        padded[: len(matrix), : len(bias)] = matrix
        biases[layer, : len(bias)] = bias
        for target, source in ((weights, padded), (transposed, padded.T)):
            target[start:end] = source.reshape(len(source), -1, _LANES).transpose(1, 0, 2).ravel()
    small = (np.array(each, np.float32) for each in (nudge, centre, scale, skip))
    return Perceptron(np.array(logged, np.int64), *small, widths, starts, weights, transposed, biases)  # type: ignore[call-arg]


def new_layers(network: Perceptron) -> Array:
    """Buffers for [(states, slopes), the inputs and each layer, rows, width]. The last states are the outputs."""
    return aligned_zeros(2, len(network.widths), MOST_ROWS, network.widths.max())


@lean
def _multiply(source: Array, rows: int, inputs: int, matrix: Array, target: Array, outputs: int) -> None:
    stride = source.shape[1]
    height = len(matrix) // outputs
    for column in range(0, outputs, _LANES):
        for row in range(0, rows, _TOGETHER):
            first = second = third = fourth = repeat(0)
            for k in range(inputs):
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
def _activate(states: Array, slopes: Array, bias: Array, rows: int, width: int) -> None:
    for row in range(rows):
        for column in range(0, width, _LANES):
            place = row * states.shape[1] + column
            linear = load(states, place) + load(bias, column)
            gate = 1 / (1 + exp(clip(0 - linear, 30)))
            state = linear * gate
            store(states, place, state)
            store(slopes, place, gate + state - state * gate)


@lean
def forward(network: Perceptron, values: Array, layers: Array) -> None:
    """From decision parameters [up to MOST_ROWS, parameters] to the outputs, `layers[0, -1]`."""
    rows, plain = values.shape
    states = layers[0]
    widths = network.widths
    last = len(network.biases)
    logs = layers[1, 0]
    for row in range(rows):
        for k in range(len(network.logged)):
            logs[row, k] = math.log(values[row, network.logged[k]] + network.nudge[k])
        for k in range(len(network.centre)):
            raw = values[row, k] if k < plain else logs[row, k - plain]
            states[0, row, k] = (raw - network.centre[k]) / network.scale[k]
    for layer in range(last):
        matrix = network.weights[network.starts[layer] : network.starts[layer + 1]]
        inputs = widths[layer] if layer else len(network.centre)
        _multiply(states[layer], rows, inputs, matrix, states[layer + 1], widths[layer + 1])
        if layer + 1 < last:
            _activate(states[layer + 1], layers[1, layer + 1], network.biases[layer], rows, widths[layer + 1])
    outputs = states[last]
    bias = network.biases[last - 1]
    for row in range(rows):
        for column in range(0, OUTPUTS, _LANES):
            place = row * outputs.shape[1] + column
            output = load(outputs, place) + load(bias, column)
            for k in range(len(network.logged)):
                output += load(network.skip, k * OUTPUTS + column) * logs[row, k]
            store(outputs, place, output)


@lean
def backward(network: Perceptron, values: Array, layers: Array, by_values: Array) -> None:
    """After `forward`, from a gradient by the outputs, put in their place, to that by the parameters."""
    rows, plain = values.shape
    states = layers[0]
    widths = network.widths
    last = len(network.biases)
    for layer in range(last - 1, -1, -1):
        matrix = network.transposed[network.starts[layer] : network.starts[layer + 1]]
        gradient = states[layer]
        _multiply(states[layer + 1], rows, widths[layer + 1], matrix, gradient, widths[layer])
        slopes = layers[1, layer]
        for row in range(rows if layer else 0):
            for place in range(row * gradient.shape[1], row * gradient.shape[1] + widths[layer], _LANES):
                store(gradient, place, load(gradient, place) * load(slopes, place))
    by_outputs = states[last]
    for row in range(rows):
        for k in range(plain):
            by_values[row, k] = states[0, row, k] / network.scale[k]
        for k, column in enumerate(network.logged):
            direct = repeat(0)
            for field in range(0, OUTPUTS, _LANES):
                direct += load(by_outputs, row * by_outputs.shape[1] + field) * load(
                    network.skip, k * OUTPUTS + field
                )
            by_log = total(direct) + states[0, row, plain + k] / network.scale[plain + k]
            by_values[row, column] += by_log / (values[row, column] + network.nudge[k])
