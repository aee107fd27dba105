"""From Keras to ONNX, checked; and from ONNX back to Keras weights, to start a training from a bundle."""

import json
import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import onnx
import tf2onnx
from onnx import numpy_helper

from pybcdm.arrays import Array
from pybcdm.networks.graph import Graph
from pybcdm.training.networks.backend import Tensor, keras, tf

# Both are what ONNX Runtime 1.20 loads, the last release that runs on many Windows machines.
OPSET = 18
IR_VERSION = 8
_TOLERANCE = 2e-3

Inputs = Mapping[str, Array]
Function = Callable[..., dict[str, Tensor]]


class ExportError(RuntimeError):
    """The exported graph does not compute what the network does."""


def export(
    function: Function, examples: Sequence[Inputs], holder: Any = None, reference: Function | None = None
) -> bytes:
    """An axis on which the examples differ may have any length.

    The graph must match `reference`, or else the function itself, on every example. It records where
    the weights of the network `holder` are.
    """
    names = list(examples[0])
    signature = []
    for name in names:
        lengths = zip(*(example[name].shape for example in examples), strict=True)
        shape = [each[0] if len(set(each)) == 1 else None for each in lengths]
        signature.append(tf.TensorSpec(shape, tf.float32, name))
    traced = tf.function(lambda *inputs: function(**dict(zip(names, inputs, strict=True))), autograph=False)
    logging.getLogger("tf2onnx").setLevel(logging.ERROR)
    model, _ = tf2onnx.convert.from_function(traced, signature, opset=OPSET)
    _embed_captures(model, traced.get_concrete_function(*signature))
    model.ir_version = IR_VERSION
    model.graph.doc_string = ""
    if holder is not None:
        _index_weights(model, holder)
    content = model.SerializeToString()
    check_export(content, reference or function, examples)
    return content


def check_export(content: bytes, reference: Function, examples: Sequence[Inputs]) -> None:
    graph = Graph(content)
    for example in examples:
        found = graph(example)
        expected = reference(**{name: tf.constant(values, tf.float32) for name, values in example.items()})
        for name, values in expected.items():
            error = np.max(np.abs(found[name] - values.numpy()) / (1 + np.abs(values.numpy())))
            if not error <= _TOLERANCE:
                raise ExportError(f"The exported {name!r} differs from Keras's by {error:.2g}.")


def restore_weights(content: bytes, network: Any) -> list[str]:
    """Copy each part of the network whose weights have the same shapes in the graph; return their names."""
    model = onnx.load_from_string(content)
    index = json.loads(next(entry.value for entry in model.metadata_props if entry.key == "weights"))
    stored = {tensor.name: tensor for tensor in model.graph.initializer}
    restored = []
    for part, weights in _parts(network):
        entries = index.get(part, [])
        if [shape for _, shape in entries] == [list(weight.shape) for weight in weights]:
            for weight, (name, shape) in zip(weights, entries, strict=True):
                weight.assign(numpy_helper.to_array(stored[name]).reshape(shape))
            restored.append(part)
    return restored


def _embed_captures(model: Any, concrete: Any) -> None:
    """The converter leaves the constant tensors that a function captured as inputs of the graph."""
    captured = {placeholder.name: value for value, placeholder in concrete.graph.captures}
    for item in list(model.graph.input):
        if item.name in captured:
            model.graph.initializer.append(
                numpy_helper.from_array(np.asarray(captured[item.name]), item.name)
            )
            model.graph.input.remove(item)


def _parts(network: Any) -> Iterator[tuple[str, list[Any]]]:
    for name, value in sorted(vars(network).items()):
        members = value if isinstance(value, list) else [value]
        weights = [member for member in members if isinstance(member, keras.Variable)]
        weights += [
            weight for member in members if isinstance(member, keras.Layer) for weight in member.weights
        ]
        weights = [weight for weight in weights if weight.dtype == "float32"]
        if weights and not name.startswith("_"):
            yield name, weights


def _index_weights(model: Any, network: Any) -> None:
    """The converter renames weights, so they are found by content. Those that it folded away are added."""
    by_content = {numpy_helper.to_array(tensor).tobytes(): tensor.name for tensor in model.graph.initializer}
    index: dict[str, list[tuple[str, list[int]]]] = {}
    for part, weights in _parts(network):
        for number, weight in enumerate(weights):
            values = weight.numpy()
            if values.tobytes() not in by_content:
                by_content[values.tobytes()] = f"{part}/{number}"
                model.graph.initializer.append(numpy_helper.from_array(values, f"{part}/{number}"))
            index.setdefault(part, []).append((by_content[values.tobytes()], list(values.shape)))
    model.metadata_props.add(key="weights", value=json.dumps(index))
