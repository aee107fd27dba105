"""The layout of a study, and trials in that layout. A cell is one condition of one person."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pybcdm.arrays import Array, offsets_of, owners_of, positions_within


def bin_edges(points: int) -> Array:
    """A scale point stands for the ratings on [0, 1] that are nearest to it: [points + 1] edges."""
    return np.clip((np.arange(points + 1) - 0.5) / (points - 1), 0, 1)


def nearest_points(rating: Array, points: int) -> Array:
    """The scale points of ratings on [0, 1]."""
    # The first rounding keeps a rating halfway between two points from tipping by the scale's units.
    return np.rint((rating * (points - 1)).round(8)).astype(np.int64)


@dataclass(frozen=True)
class Design:
    """Cells run person after person.

    Attributes:
        conditions: [people] the number of cells.
        counts: [cells] the number of trials.
        window: [people, 2] the lower and upper RT cut, in seconds.
        points: [people] the number of scale points; 0 leaves ratings unrounded.
    """

    conditions: Array
    counts: Array
    window: Array
    points: Array

    @classmethod
    def alike(
        cls, people: int, counts: Sequence[int] | Array, window: Sequence[float], points: int
    ) -> "Design":
        """The same cells for everyone."""
        return cls(
            np.full(people, len(counts), np.int64),
            np.tile(np.asarray(counts, np.int64), people),
            np.tile(np.asarray(window, np.float64), (people, 1)),
            np.full(people, points, np.int64),
        )

    @classmethod
    def join(cls, parts: Sequence["Design"]) -> "Design":
        fields = ("conditions", "counts", "window", "points")
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in fields))

    @property
    def people(self) -> int:
        return len(self.conditions)

    @cached_property
    def first_cell(self) -> Array:
        return offsets_of(self.conditions)

    @cached_property
    def first_trial(self) -> Array:
        return offsets_of(self.counts)

    @cached_property
    def person_of_cell(self) -> Array:
        return owners_of(self.conditions)

    def cells_at(self, person: int) -> slice:
        return slice(self.first_cell[person], self.first_cell[person + 1])

    def trials_at(self, person: int) -> slice:
        return slice(*self.first_trial[self.first_cell[person : person + 2]])

    def cells_of(self, people: Array) -> Array:
        sizes = self.conditions[people]
        return np.repeat(self.first_cell[people], sizes) + positions_within(sizes)

    def trials_of(self, cells: Array) -> Array:
        counts = self.counts[cells]
        return np.repeat(self.first_trial[cells], counts) + positions_within(counts)

    def take(self, people: Array) -> "Design":
        return Design(
            self.conditions[people],
            self.counts[self.cells_of(people)],
            self.window[people],
            self.points[people],
        )


@dataclass(frozen=True)
class Responses:
    """Trials, cell after cell: RTs in seconds and ratings on [0, 1].

    Attributes:
        order: Numbers each person's trials from 1.
        start: Where the handle stood as each trial began, on [0, 1].
        centre: In a simulation, the mean rating of the decisions that each trial's parameters give.
    """

    design: Design
    rt: Array
    rating: Array
    order: Array | None = None
    start: Array | None = None
    centre: Array | None = None

    @property
    def points(self) -> int:
        """The number of scale points, where everyone has the same."""
        return int(self.design.points[0])

    @cached_property
    def point(self) -> Array:
        """Each rating's place among those."""
        return nearest_points(self.rating, self.points)

    def is_unfilled(self) -> Array:
        """[people] who has a simulated trial that the window could not be made to hold."""
        return np.logical_or.reduceat(np.isnan(self.rt), self.design.first_trial[self.design.first_cell[:-1]])

    def take(self, people: Array) -> "Responses":
        return self._of_cells(self.design.take(people), self.design.cells_of(people))

    def reorder(self, cells: Array) -> "Responses":
        """`cells` must keep each person's cells together, and the people in their order."""
        return self._of_cells(replace(self.design, counts=self.design.counts[cells]), cells)

    def _of_cells(self, design: Design, cells: Array) -> "Responses":
        return self.of_trials(design, self.design.trials_of(cells))

    def of_trials(self, design: Design, trials: Array) -> "Responses":
        """The given trials, laid out as `design` says."""
        extras = (None if each is None else each[trials] for each in (self.order, self.start, self.centre))
        return Responses(design, self.rt[trials], self.rating[trials], *extras)

    @classmethod
    def join(cls, parts: Sequence["Responses"]) -> "Responses":
        design = Design.join([part.design for part in parts])
        return cls(design, np.concatenate([p.rt for p in parts]), np.concatenate([p.rating for p in parts]))
