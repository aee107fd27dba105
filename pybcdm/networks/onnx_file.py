"""The constants and wiring inside an ONNX file, which ONNX Runtime runs but does not show.

The `onnx` package would add a large compiled dependency for these few fields. Their numbers are those of
the format's onnx.proto.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from google.protobuf.empty_pb2 import Empty
from google.protobuf.unknown_fields import UnknownFieldSet

from pybcdm.arrays import Array

_MODEL_GRAPH = 7
_MODEL_METADATA = 14
_GRAPH_NODE = 1
_GRAPH_CONSTANT = 5
_NODE_INPUT = 1
_NODE_OUTPUT = 2
_NODE_OPERATION = 4
_TENSOR_SHAPE = 1
_TENSOR_TYPE = 2
_TENSOR_NAME = 8
_TENSOR_BYTES = 9
_ENTRY_KEY = 1
_ENTRY_VALUE = 2
_FLOAT = 1


@dataclass(frozen=True)
class Node:
    operation: str
    inputs: list[str]
    output: str


@dataclass(frozen=True)
class OnnxFile:
    """`constants` has those of single precision."""

    nodes: list[Node]
    constants: dict[str, Array]
    metadata: dict[str, str]

    @classmethod
    def read(cls, content: bytes) -> "OnnxFile":
        model = _fields(content)
        graph = _fields(model[_MODEL_GRAPH][0])
        nodes = [
            Node(
                _text(node, _NODE_OPERATION),
                [name.decode() for name in node[_NODE_INPUT]],
                _text(node, _NODE_OUTPUT),
            )
            for node in map(_fields, graph[_GRAPH_NODE])
        ]
        constants = {
            _text(tensor, _TENSOR_NAME): np.frombuffer(tensor[_TENSOR_BYTES][0], "<f4").reshape(
                tensor[_TENSOR_SHAPE]
            )
            for tensor in map(_fields, graph[_GRAPH_CONSTANT])
            if tensor[_TENSOR_TYPE] == [_FLOAT] and tensor[_TENSOR_BYTES]
        }
        entries = map(_fields, model[_MODEL_METADATA])
        return cls(
            nodes, constants, {_text(entry, _ENTRY_KEY): _text(entry, _ENTRY_VALUE) for entry in entries}
        )

    def constants_behind(self, name: str) -> list[Array]:
        """Those from which a value is computed."""
        if name in self.constants:
            return [self.constants[name]]
        sources = [source for node in self.nodes if node.output == name for source in node.inputs]
        return [constant for source in sources for constant in self.constants_behind(source)]


def _fields(message: bytes) -> dict[int, list[Any]]:
    found = defaultdict(list)
    for field in UnknownFieldSet(Empty.FromString(message)):
        found[field.field_number].append(field.data)
    return found


def _text(fields: dict[int, list[Any]], number: int) -> str:
    return fields[number][0].decode()
