"""Weigh two models' people so that they are alike in what their priors alone would set.

Those are the level and the spread of the RTs, the spread of the ratings and their distance from the middle, how much
a person's conditions differ, and how often they use an end that is an anchor. A logistic regression on these, with
quadratic and radial terms, gives each person's probability of being the other model's, and that is their weight.
Such *overlap weights* make the means of the regression's terms equal.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.models.design import Design
from pybcdm.networks import features as marks
from pybcdm.seeds import generator
from pybcdm.training.batches import Batch, BatchShape
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore
from pybcdm.training.habit_batches import labelled_groups, until_any
from pybcdm.training.habit_people import Group
from pybcdm.training.shards import gather_habit_decisions
from pybcdm.training.workspace import WorkFolder

_NEWTON_STEPS = 12
_RIDGE = 0.1
_MATCHING_BATCHES = 400
# About 2 GB, at the usual size of a batch.
_LARGEST_POOL = 2500
_MOST_KNOTS = 200
_PEOPLE_PER_KNOT = 200
# In SDs. Further out, a quadratic says nothing.
_FURTHEST = 4


def statistics_of(group: Group) -> Array:
    """[people, statistics]"""
    design = group.design
    landmarks = group.described.cells[1]
    logs = np.log(landmarks[:, [marks.RT_CENTRE, marks.RT_SPREAD, marks.RATING_SPREAD]].clip(1e-3))
    is_anchor = np.isin([0, 1], group.described.habits.anchors.positions)
    at_ends = np.sqrt(is_anchor * group.described.unmixed.counts[:, [0, -1]] / design.counts[:, None])
    extremity = np.abs(landmarks[:, marks.RATING_CENTRE] - 0.5)
    by_cell = np.column_stack([logs, extremity, np.sort(at_ends, axis=1)])

    def person_means(values: Array) -> Array:
        return np.add.reduceat(values, design.first_cell[:-1]) / design.conditions[:, None]

    variances = person_means((logs - person_means(logs)[design.person_of_cell]) ** 2)
    return np.hstack([person_means(by_cell), variances**0.25, np.log(design.conditions)[:, None]])


@dataclass(frozen=True)
class Matching:
    """`knots` are the standardised statistics of some people, at which the radial terms peak."""

    centre: Array
    scale: Array
    knots: Array
    coefficients: Array

    @classmethod
    def learn(cls, statistics: Array, is_second: Array) -> "Matching":
        """From statistics [people, ...], and whether each person is the second model's."""
        centre = statistics.mean(axis=0)
        scale = statistics.std(axis=0) + 1e-9
        standardised = (statistics - centre) / scale
        knots = standardised[
            evenly_spaced(min(len(statistics) // _PEOPLE_PER_KNOT, _MOST_KNOTS), len(statistics))
        ]
        terms = _terms(standardised, knots)
        coefficients = np.zeros(terms.shape[1])
        for _ in range(_NEWTON_STEPS):
            p_second = expit(terms @ coefficients)
            information = (terms.T * (p_second * (1 - p_second))) @ terms + _RIDGE * np.eye(terms.shape[1])
            coefficients += np.linalg.solve(
                information, terms.T @ (is_second - p_second) - _RIDGE * coefficients
            )
        return cls(centre, scale, knots, coefficients)

    def weights(self, statistics: Array, is_second: Array) -> Array:
        p_second = expit(_terms((statistics - self.centre) / self.scale, self.knots) @ self.coefficients)
        return np.where(is_second, 1 - p_second, p_second)


def labelled_statistics(labelled: Sequence[tuple[int, Group]]) -> tuple[Array, Array]:
    """The arguments of `Matching.learn` and `weights`."""
    is_second = np.concatenate([np.full(group.design.people, model == 1) for model, group in labelled])
    return np.concatenate([statistics_of(group) for _, group in labelled]), is_second


def matched_batch(
    stores: Sequence[Sequence[DecisionStore]], matching: Matching, shape: BatchShape, rng: np.random.Generator
) -> Batch:
    labelled = until_any(lambda: labelled_groups(stores, shape.draw_design(rng), rng))
    statistics, is_second = labelled_statistics(labelled)
    design = Design.join([group.design for _, group in labelled])
    features = np.concatenate([group.described.cells[0] for _, group in labelled])
    batch = shape.pack(design, {"features": features}, {"truth": np.eye(2)[is_second.astype(int)]})
    batch["person_weight"][: design.people] = matching.weights(statistics, is_second)
    return batch


class MatchedBatches:
    """Dealing a batch takes longer than learning from it, so the members share a pool of them.

    Each meets a batch about twice. Nothing is dealt before it is needed, so this travels light to a cluster.
    """

    def __init__(self, config: Config, workspace: WorkFolder) -> None:
        self.config = config
        self.workspace = workspace
        self.shape = BatchShape(config.limits, config.budget.batch_people)
        self.size = min(-(-config.budget.steps // 2), _LARGEST_POOL)
        self._pool: dict[int, Batch] = {}

    @cached_property
    def stores(self) -> list[list[DecisionStore]]:
        return [gather_habit_decisions(prior, self.config, self.workspace) for prior in self.config.priors]

    @cached_property
    def matching(self) -> Matching:
        rng = generator(self.config.seed, "matching")
        designs = [self.shape.draw_design(rng) for _ in range(min(_MATCHING_BATCHES, self.size))]
        dealt = (labelled_groups(self.stores, design, rng) for design in designs)
        parts = [labelled_statistics(labelled) for labelled in dealt if labelled]
        return Matching.learn(*map(np.concatenate, zip(*parts, strict=True)))

    def __call__(self, rng: np.random.Generator) -> Batch:
        number = int(rng.integers(self.size))
        if number not in self._pool:
            own_rng = generator(self.config.seed, "pool", number)
            self._pool[number] = matched_batch(self.stores, self.matching, self.shape, own_rng)
        return self._pool[number]


def _terms(standardised: Array, knots: Array) -> Array:
    """A constant, each statistic, each product of two, and a normal bell about each knot."""
    plain = np.column_stack([np.ones(len(standardised)), standardised.clip(-_FURTHEST, _FURTHEST)])
    rows, columns = np.triu_indices(plain.shape[1])
    bells = np.exp(-2 * cdist(standardised, knots, "sqeuclidean") / standardised.shape[1])
    return np.hstack([plain[:, rows] * plain[:, columns], bells])
