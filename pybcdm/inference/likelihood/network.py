"""The likelihood network of a bundle, applied to trials."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.graph import graph_of
from pybcdm.inference.likelihood.density import rating_bins, score_rows
from pybcdm.models.anchors import Anchors
from pybcdm.models.declaration import Model
from pybcdm.models.design import Responses

FORWARD, BACKWARD = "likelihood.onnx", "likelihood_gradient.onnx"


@dataclass(frozen=True)
class Likelihood:
    """The content of its two graphs: parameters to mixture, and gradients back to the parameters."""

    forward: bytes
    backward: bytes

    @classmethod
    def among(cls, files: Mapping[str, bytes]) -> "Likelihood | None":
        return cls(files[FORWARD], files[BACKWARD]) if FORWARD in files else None

    @property
    def files(self) -> dict[str, bytes]:
        return {FORWARD: self.forward, BACKWARD: self.backward}


class Scorer:
    """Scores people who share an RT window and a scale.

    Values are [rows, columns]: the model's parameters, then the anchors'. Each row belongs to a cell.
    """

    def __init__(self, likelihood: Likelihood, model: Model, anchors: Anchors, responses: Responses) -> None:
        design, points = responses.design, int(responses.design.points[0])
        self._forward, self._backward = graph_of(likelihood.forward), graph_of(likelihood.backward)
        self._split, self._counts = len(model.decision_parameters), design.counts
        trials = (design.first_trial, responses.rt, np.rint(responses.rating * (points - 1)).astype(np.int64))
        self._study = (trials, tuple(design.window[0].tolist()), rating_bins(points), anchors.bumps(points))

    def with_gradient(self, values: Array, cell_of_row: Array) -> tuple[Array, Array]:
        passed, (density, by_mixture, by_settings) = self._score(values, cell_of_row, np.empty(0, np.float32))
        by_decision = self._backward(passed | {"by_mixture": by_mixture})["by_values"]
        return density, np.hstack([by_decision, by_settings])

    def pointwise(self, values: Array, cell_of_row: Array) -> Array:
        """The log likelihood of each row's trials, row after row."""
        result = np.empty(self._counts[cell_of_row].sum(), np.float32)
        self._score(values, cell_of_row, result)
        return result

    def _score(
        self, values: Array, cell_of_row: Array, pointwise: Array
    ) -> tuple[dict[str, Array], tuple[Array, Array, Array]]:
        passed = {"values": values[:, : self._split].astype(np.float32)}
        passed |= self._forward(passed)
        settings = np.ascontiguousarray(values[:, self._split :], np.float64)
        return passed, score_rows(passed["mixture"], settings, cell_of_row, *self._study, pointwise)
