"""How unlike the training data a person's data look to a network.

The distance of the network's summary from those of simulated people depends on the design, so its
logarithm is standardised by a regression on the design, then ranked among simulated people.
"""

import io
from dataclasses import asdict, dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.design import Design

NOVELTY_FILE = "novelty.npz"


@dataclass(frozen=True)
class NoveltyReference:
    centre: Array
    whitening: Array
    location: Array
    spread: Array
    scores: Array

    @classmethod
    def learn(cls, summaries: Array, design: Design) -> "NoveltyReference":
        """Half of the people give the metric and the others the distances, as a new person would."""
        half = len(summaries) // 2
        terms = _design_terms(design)
        centre = summaries[:half].mean(axis=0)
        variances, axes = np.linalg.eigh(np.cov(summaries[:half].T))
        whitening = (axes / np.sqrt(np.maximum(variances, 0) + 1e-5 * variances.max() + 1e-12)).astype(
            np.float32
        )
        distance = _log_distance(summaries[half:], centre, whitening)
        terms = terms[half:]
        location = np.linalg.lstsq(terms, distance, rcond=1e-6)[0]
        residual = distance - terms @ location
        spread = np.linalg.lstsq(terms, np.abs(residual), rcond=1e-6)[0]
        scores = np.quantile(residual / np.maximum(terms @ spread, 0.02), np.linspace(0, 1, 1001))
        return cls(centre, whitening, location, spread, scores)

    @classmethod
    def from_bytes(cls, content: bytes) -> "NoveltyReference":
        with np.load(io.BytesIO(content)) as archive:
            return cls(**archive)

    def to_bytes(self) -> bytes:
        np.savez(stream := io.BytesIO(), **asdict(self))
        return stream.getvalue()

    def percentile(self, summaries: Array, design: Design) -> Array:
        """For each person, the share of simulated people who look more ordinary."""
        terms = _design_terms(design)
        residual = _log_distance(summaries, self.centre, self.whitening) - terms @ self.location
        score = residual / np.maximum(terms @ self.spread, 0.02)
        return np.interp(score, self.scores, np.linspace(0, 1, len(self.scores))).round(4)


def _log_distance(summaries: Array, centre: Array, whitening: Array) -> Array:
    whitened = (summaries.astype(np.float64) - centre) @ whitening
    return np.log(np.linalg.norm(whitened, axis=1) + 1e-9)


def _design_terms(design: Design) -> Array:
    trials = np.add.reduceat(design.counts, design.first_cell[:-1])
    logs = np.log([design.conditions / 4, trials / 150, design.window[:, 1] / 8, design.points / 50])
    plain = np.vstack([np.ones(design.people), *logs, design.window[:, 0]])
    return np.vstack([plain[row] * plain[row:] for row in range(len(plain))]).T
