"""The likelihood network of a bundle or a saved fit: its ONNX files, and the weights read from them."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pybcdm.errors import FormatError
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.perceptron import Perceptron
from pybcdm.models.mixture import OUTPUTS
from pybcdm.networks.graph import graph_of
from pybcdm.networks.onnx_file import OnnxFile

FORWARD = "likelihood.onnx"
BACKWARD = "likelihood_gradient.onnx"
# It starts the names of the files that serve the wide prior.
WIDE = "wide_"


@dataclass(frozen=True)
class Likelihood:
    """The content of its two graphs: parameters to mixture, and gradients back to the parameters."""

    forward: bytes
    backward: bytes

    @classmethod
    def among(cls, files: Mapping[str, bytes], wide: bool = False) -> "Likelihood | None":
        prefix = WIDE if wide else ""
        if prefix + FORWARD not in files:
            return None
        return cls(forward=files[prefix + FORWARD], backward=files[prefix + BACKWARD])

    @property
    def files(self) -> dict[str, bytes]:
        return {FORWARD: self.forward, BACKWARD: self.backward}

    @property
    def network(self) -> Perceptron:
        return _checked_network(self.forward)


@lru_cache(maxsize=12)
def _checked_network(content: bytes) -> Perceptron:
    """Weights that were misread would give wrong estimates silently, so ONNX Runtime must agree with them."""
    graph = graph_of(content)
    unknown = "The likelihood network is not of a form that this release knows"
    try:
        network = _read_network(OnnxFile.read(content))
    except (LookupError, ValueError):
        raise FormatError(f"{unknown}. Upgrade pybcdm, or train it again.") from None
    n_parameters = len(network.centre) - len(network.logged)
    layers = perceptron.new_layers(network)
    values = network.centre[:n_parameters] * np.linspace(0.8, 1.2, perceptron.MOST_ROWS)[:, None]
    perceptron.forward(network, values, layers)
    outputs = layers[perceptron.OUTPUT_LAYER][:, :OUTPUTS]
    if not np.allclose(outputs, graph({"values": values})["mixture"], rtol=1e-3, atol=1e-3):
        raise FormatError(
            f"{unknown}: its weights do not give its outputs. Upgrade pybcdm, or train it again."
        )
    return network


def _read_network(file: OnnxFile) -> Perceptron:
    """The export lists the trained weights by name. The other constants are found beside the logarithm."""
    parts = {
        part: [file.constants[name].reshape(shape) for name, shape in entries]
        for part, entries in json.loads(file.metadata["weights"]).items()
    }
    (centre,) = parts["centre"]
    (scale,) = parts["scale"]
    dense = parts["hidden"] + parts["last"]
    logs = [node.output for node in file.nodes if node.operation == "Log"]
    # Before the logarithm, a matrix selects the parameters and a vector is added. After it comes `skip`.
    before_log = {constant.ndim: constant for name in logs for constant in file.constants_behind(name)}
    logged = before_log[2].argmax(axis=0) if before_log else np.empty(0, np.int64)
    beside_log = [name for node in file.nodes if set(logs) & set(node.inputs) for name in node.inputs]
    skips = [file.constants[name] for name in beside_log if name in file.constants]
    return perceptron.pack(
        logged=logged,
        nudge=before_log.get(1, np.empty(0)),
        centre=centre,
        scale=scale,
        skip=sum(skips, np.zeros((len(logged), OUTPUTS))),
        layers=list(zip(dense[::2], dense[1::2], strict=True)),
    )
