"""An ONNX graph that runs on one thread, so that no result depends on the number of threads."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
import onnxruntime

from pybcdm.arrays import Array
from pybcdm.errors import FormatError


class Graph:
    """Takes and gives arrays by name. Several threads may call it at once."""

    def __init__(self, content: bytes) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = options.inter_op_num_threads = 1
        options.log_severity_level = 3
        options.enable_mem_pattern = False  # it would keep a plan for every shape of input
        try:
            self._session = onnxruntime.InferenceSession(content, options, ["CPUExecutionProvider"])
        except Exception as error:  # ONNX Runtime's errors share no narrower base
            raise FormatError(
                f"ONNX Runtime {onnxruntime.__version__} cannot load a network: {str(error)[:200]}"
            ) from None
        self._inputs = [item.name for item in self._session.get_inputs()]
        self._outputs = [item.name for item in self._session.get_outputs()]

    def __call__(self, inputs: Mapping[str, Array]) -> dict[str, Array]:
        feed = {name: np.ascontiguousarray(inputs[name], np.float32) for name in self._inputs}
        return dict(zip(self._outputs, self._session.run(None, feed), strict=True))


@lru_cache(maxsize=12)
def graph_of(content: bytes) -> Graph:
    return Graph(content)
