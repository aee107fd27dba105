"""Draws of a multilevel model, in the user's coding of the terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import INTERCEPT, term_name
from pybcdm.population.priors import PopulationPrior

EFFECT = "effect"
SD = "sd"
CORRELATION = "correlation"


class Snapshot(NamedTuple):
    """One draw, or many along a first axis. For each grouping, `roots` has a square root of its covariance
    and `levels` its levels' effects."""

    effects: Array
    roots: list[Array]
    levels: list[Array]

    @classmethod
    def of(
        cls, prior: PopulationPrior, effects: Array, precisions: Sequence[Array], levels: Sequence[Array]
    ) -> "Snapshot":
        """From standard coefficients."""
        to_users = [covariance_prior.to_user for covariance_prior in prior.covariance_priors]
        roots = [
            np.linalg.solve(np.linalg.cholesky(own), to_user.T).T
            for own, to_user in zip(precisions, to_users, strict=True)
        ]
        return cls(
            prior.to_user @ effects, roots, [own @ each.T for own, each in zip(levels, to_users, strict=True)]
        )

    @classmethod
    def stacked(cls, parts: Sequence["Snapshot"]) -> "Snapshot":
        roots, levels = (
            [np.array(own, np.float32) for own in zip(*each, strict=True)]
            for each in list(zip(*parts, strict=True))[1:]
        )
        return cls(np.array([part.effects for part in parts]), roots, levels)

    def take(self, draws: Array | slice | int) -> "Snapshot":
        return Snapshot(
            self.effects[draws], [each[draws] for each in self.roots], [each[draws] for each in self.levels]
        )

    def to_arrays(self) -> dict[str, Array]:
        arrays = {
            f"{name}_{index}": each
            for name in ("roots", "levels")
            for index, each in enumerate(getattr(self, name))
        }
        return arrays | {"effects": self.effects}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], groupings: int) -> "Snapshot":
        roots, levels = (
            [arrays[f"{name}_{index}"] for index in range(groupings)] for name in ("roots", "levels")
        )
        return cls(arrays["effects"], roots, levels)


class Quantities:
    """The rows of a summary: every effect, estimated SD and correlation."""

    def __init__(self, design: PopulationDesign) -> None:
        rows = [(parameter, term, EFFECT, "") for parameter, term in design.term_names]
        self._sds: list[list[int]] = []
        self._pairs: list[Array] = []
        correlations = []
        for grouping in design.groupings:
            self._sds.append([])
            names = []
            for block in sorted(grouping.blocks, key=lambda block: block.parameter):
                parameter = design.formulas[block.parameter].parameter
                bar = block.bar
                if bar is None or bar.sd is not None:
                    continue
                for place, term in enumerate(
                    [term_name(INTERCEPT)] if bar.is_nested else block.basis.names, block.place.start
                ):
                    rows.append((parameter, f"{term} | {bar.group_name}", SD, bar.group_name))
                    self._sds[-1].append(place)
                    names += [(place, parameter, term)] * bar.correlated
            pairs = list(combinations(names, 2))
            self._pairs.append(
                np.array([(one[0], other[0]) for one, other in pairs], np.int64).reshape(-1, 2).T
            )
            correlations += [
                (
                    f"{one[1]}, {other[1]}",
                    f"{one[2]}, {other[2]} | {grouping.name}",
                    CORRELATION,
                    grouping.name,
                )
                for one, other in pairs
            ]
        self.labels = pd.DataFrame([*rows, *correlations], columns=["parameter", "term", "kind", "group"])

    def of(self, draw: Snapshot) -> Array:
        sds = []
        correlations = []
        for root, places, (one, other) in zip(draw.roots, self._sds, self._pairs, strict=True):
            covariance = root @ root.T
            every = np.sqrt(covariance.diagonal())
            sds.append(every[places])
            correlations.append(covariance[one, other] / (every[one] * every[other]))
        return np.concatenate([draw.effects, *sds, *correlations])


@dataclass(frozen=True)
class Posterior:
    """`quantities` is [chains, draws, rows of the summary]. `kept` has evenly spaced draws, chain after chain."""

    quantities: Array
    kept: Snapshot


def prior_draw(design: PopulationDesign, prior: PopulationPrior, rng: np.random.Generator) -> Snapshot:
    effects = prior.mean + np.linalg.cholesky(prior.covariance) @ rng.standard_normal(design.effects)
    precisions = [each.draw(None, np.empty((0, len(each.sd_of))), rng) for each in prior.covariance_priors]
    levels = [
        np.linalg.solve(np.linalg.cholesky(precision).T, rng.standard_normal((each.size, each.count))).T
        for precision, each in zip(precisions, design.groupings, strict=True)
    ]
    return Snapshot.of(prior, effects, precisions, levels)
