"""Draws of a multilevel model, in the user's coding of the terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.population.design import Grouping, PopulationDesign
from pybcdm.population.formulas import INTERCEPT, Bar, term_name
from pybcdm.population.priors import PopulationPrior

EFFECT = "effect"
SD = "sd"
CORRELATION = "correlation"


class Snapshot(NamedTuple):
    """One draw, or many along a first axis.

    Attributes:
        effects: [effects] the population's.
        roots: For each grouping, R [size, size] whose R R' is its covariance.
        levels: For each grouping, its levels' effects [count, size].
    """

    effects: Array
    roots: list[Array]
    levels: list[Array]

    @classmethod
    def of(
        cls, prior: PopulationPrior, effects: Array, precisions: Sequence[Array], levels: Sequence[Array]
    ) -> "Snapshot":
        """From standard coefficients."""
        roots = []
        user_levels = []
        for covariance_prior, precision, standard in zip(
            prior.covariance_priors, precisions, levels, strict=True
        ):
            roots.append(np.linalg.solve(np.linalg.cholesky(precision), covariance_prior.to_user.T).T)
            user_levels.append(standard @ covariance_prior.to_user.T)
        return cls(effects=prior.to_user @ effects, roots=roots, levels=user_levels)

    @classmethod
    def stacked(cls, draws: Sequence["Snapshot"]) -> "Snapshot":
        groupings = range(len(draws[0].roots))
        return cls(
            effects=np.array([draw.effects for draw in draws]),
            roots=[np.array([draw.roots[index] for draw in draws], np.float32) for index in groupings],
            levels=[np.array([draw.levels[index] for draw in draws], np.float32) for index in groupings],
        )

    def take(self, draws: Array | slice | int) -> "Snapshot":
        return Snapshot(
            effects=self.effects[draws],
            roots=[roots[draws] for roots in self.roots],
            levels=[levels[draws] for levels in self.levels],
        )

    def to_arrays(self) -> dict[str, Array]:
        roots = {f"roots_{index}": roots for index, roots in enumerate(self.roots)}
        levels = {f"levels_{index}": levels for index, levels in enumerate(self.levels)}
        return roots | levels | {"effects": self.effects}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Array], groupings: int) -> "Snapshot":
        return cls(
            effects=arrays["effects"],
            roots=[arrays[f"roots_{index}"] for index in range(groupings)],
            levels=[arrays[f"levels_{index}"] for index in range(groupings)],
        )


class _Varying(NamedTuple):
    """An effect whose SD is estimated. `place` is its own among a level's effects."""

    place: int
    parameter: str
    term: str
    bar: Bar


class Quantities:
    """The rows of a summary: every effect, estimated SD and correlation."""

    def __init__(self, design: PopulationDesign) -> None:
        effects = [(parameter, term, EFFECT, "") for parameter, term in design.term_names]
        sds = []
        correlations = []
        self._sd_places: list[list[int]] = []
        self._pair_places: list[Array] = []
        for grouping in design.groupings:
            varying = _varying_effects(design, grouping)
            pairs = list(combinations([effect for effect in varying if effect.bar.correlated], 2))
            self._sd_places.append([effect.place for effect in varying])
            places = [(first.place, second.place) for first, second in pairs]
            self._pair_places.append(np.array(places, np.int64).reshape(-1, 2).T)
            for _, parameter, term, bar in varying:
                sds.append((parameter, f"{term} | {bar.group_name}", SD, bar.group_name))
            for first, second in pairs:
                terms = f"{first.term}, {second.term} | {grouping.name}"
                correlations.append(
                    (f"{first.parameter}, {second.parameter}", terms, CORRELATION, grouping.name)
                )
        self.labels = pd.DataFrame(
            [*effects, *sds, *correlations], columns=["parameter", "term", "kind", "group"]
        )

    def of(self, draw: Snapshot) -> Array:
        """[rows] for one draw."""
        estimated_sds = []
        correlations = []
        for root, places, (first, second) in zip(draw.roots, self._sd_places, self._pair_places, strict=True):
            covariance = root @ root.T
            sds = np.sqrt(covariance.diagonal())
            estimated_sds.append(sds[places])
            correlations.append(covariance[first, second] / (sds[first] * sds[second]))
        return np.concatenate([draw.effects, *estimated_sds, *correlations])


def _varying_effects(design: PopulationDesign, grouping: Grouping) -> list[_Varying]:
    varying = []
    for block in sorted(grouping.blocks, key=lambda block: block.parameter):
        if block.bar is None or block.bar.sd is not None:
            continue
        terms = [term_name(INTERCEPT)] if block.bar.is_nested else block.basis.names
        parameter = design.formulas[block.parameter].parameter
        varying += [
            _Varying(place, parameter, term, block.bar) for place, term in enumerate(terms, block.place.start)
        ]
    return varying


@dataclass(frozen=True)
class Posterior:
    """What a multilevel fit drew.

    Attributes:
        quantities: [chains, draws, rows of the summary]
        kept: Evenly spaced draws, chain after chain.
        divergent: [chains, draws] whether each one's joint trajectory diverged, if that was counted.
        divergent_by_person: [participants] the share of their own trajectories that did.
    """

    quantities: Array
    kept: Snapshot
    divergent: Array | None = None
    divergent_by_person: Array | None = None


def prior_draw(design: PopulationDesign, prior: PopulationPrior, rng: np.random.Generator) -> Snapshot:
    deviations = np.linalg.cholesky(prior.covariance) @ rng.standard_normal(design.effects)
    effects = prior.mean + prior.spikes.draw(None, rng) * deviations
    precisions = [
        covariance_prior.draw(None, np.empty((0, len(covariance_prior.sd_of))), rng)
        for covariance_prior in prior.covariance_priors
    ]
    levels = []
    for precision, grouping in zip(precisions, design.groupings, strict=True):
        scores = rng.standard_normal((grouping.size, grouping.count))
        levels.append(np.linalg.solve(np.linalg.cholesky(precision).T, scores).T)
    return Snapshot.of(prior, effects, precisions, levels)
