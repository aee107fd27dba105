"""A person's parameters as coordinates for the sampler: those shared by the conditions, then each one's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.tape import Recorder
from pybcdm.models.declaration import GUESS_SHARE, NON_DECISION_TIME, Parameter
from pybcdm.models.floor_link import above_floor, floor_constants
from pybcdm.models.habits.declaration import Habit
from pybcdm.models.links import Link, linear_link, logarithmic_link, standard_normal
from pybcdm.models.priors import Prior

_NORMAL_SPAN = (-2.0, 2.0)


class Chart:
    """For people with a given number of cells. `habits` are those beside guessing.

    Attributes:
        program: From a tape that starts with the coordinates, to the parameters and the prior's log density.
        slots: [cells, columns] where the program leaves each parameter.
        prior_slots: [terms, 2] each term of the log density: its slot, and 0 if it is shared or 1 + its cell.
        names, cell, free_slots: For each coordinate: its parameter, its cell (-1 if shared) and that value's slot.
        spans, reach: For each coordinate: a range with most of its prior, and about its standard deviation.
        habits: Guessing, then the others.
    """

    def __init__(self, prior: Prior, habits: Sequence[Habit], cells: int) -> None:
        self.prior, self.cells, self.habits = prior, cells, [prior.guesses, *habits]
        self._free_habits = self.habits[GUESS_SHARE.name in prior.fixed :]
        self._links = _links_of(prior)
        self._normal = [parameter for habit in self._free_habits for parameter in habit.parameters]
        self._varying = {
            *prior.varying,
            *(parameter.name for parameter in self._normal if parameter.by_condition),
        }
        spans = {
            name: span for link in self._links for name, span in zip(link.names, link.spans, strict=True)
        }
        spans |= {parameter.name: _NORMAL_SPAN for parameter in self._normal}
        own = [name for name in spans if name in self._varying]
        keys = [(name, 0) for name in spans if name not in own]
        self.shared = len(keys)
        keys += [(name, 1 + cell) for cell in range(cells) for name in own]
        self.names, self.spans = [name for name, _ in keys], np.array([spans[name] for name, _ in keys])
        self.cell, self.reach = np.array([part - 1 for _, part in keys]), np.ptp(self.spans, axis=1) / 3

        self._coordinates = {key: slot for slot, key in enumerate(keys)}
        self._values = {(name, 0): len(keys) + place for place, name in enumerate(prior.fixed)}
        self._recorder = Recorder([0.0] * len(keys) + list(prior.fixed.values()))
        self._terms: list[tuple[int, int]] = []
        for part in range(1 + cells):
            self._add_part(part)
        columns = [*prior.model.names, *(name for habit in habits for name in habit.names)]
        self.slots = np.array(
            [self._find(self._values, columns, 1 + cell) for cell in range(cells)], np.int64
        )
        self.free_slots = np.array(
            [self._find(self._values, [name], part)[0] for name, part in keys], np.int64
        )
        self.prior_slots, self.program = np.array(self._terms, np.int64), self._recorder.program()

    def by_cell(self, free: Array) -> Array:
        """From free values [copies, size] to all values [copies, cells, columns]."""
        tapes = np.tile(self.program.blank, (len(free), 1))
        tapes[:, self.free_slots] = free
        return tapes[:, self.slots]

    def _add_part(self, part: int) -> None:
        """Part 0 has the links that no condition's own coordinates enter, and the others one cell's each."""

        def belongs(names: Sequence[str]) -> bool:
            return bool(self._varying & set(names)) == (part > 0)

        for link in self._links:
            if belongs(link.names):
                inputs = self._find(self._coordinates, link.names, part)
                self._add_step(link.function, link.constants, inputs, link.names, part, has_density=True)
        for parameter in _floored(self.prior):
            if belongs([parameter.name]):
                needs = [self.prior.bounds(name) for name in parameter.floor_needs]
                constants = floor_constants(parameter, *self.prior.ranges[parameter.name], needs)
                inputs = self._find(self._values, [parameter.name, *parameter.floor_needs], part)
                self._add_step(above_floor, constants, inputs, [parameter.name], part)
        for habit in self._free_habits:
            if belongs(habit.names):
                inputs = self._find(self._coordinates, habit.names, part)
                self._add_step(habit.density.link, habit.constants, inputs, habit.names, part)
        normal = [parameter.name for parameter in self._normal if belongs([parameter.name])]
        self._add_step(
            standard_normal, (), self._find(self._coordinates, normal, part), (), part, has_density=True
        )

    def _add_step(
        self,
        link: Any,
        constants: Any,
        inputs: list[int],
        names: Sequence[str],
        part: int,
        has_density: bool = False,
    ) -> None:
        slots = self._recorder.add(link, constants, inputs, len(names) + has_density)
        self._values |= {(name, part * (name in self._varying)): slots[k] for k, name in enumerate(names)}
        self._terms += [(slots[-1], part)] * has_density

    @staticmethod
    def _find(slots: dict[tuple[str, int], int], names: Sequence[str], part: int) -> list[int]:
        return [slots[name, part] if (name, part) in slots else slots[name, 0] for name in names]


def _joint_link(prior: Prior) -> Link | None:
    """The model's own link, if its parameters are all free, and all shared or all by condition."""
    link = prior.model.link and prior.model.link(prior.ranges)
    return (
        link if link and any(set(link.names) <= set(kind) for kind in (prior.shared, prior.varying)) else None
    )


def _unlinked(prior: Prior) -> list[Parameter]:
    joint = _joint_link(prior)
    taken = {GUESS_SHARE.name, *prior.fixed, *(joint.names if joint else ())}
    return [parameter for parameter in prior.model.parameters if parameter.name not in taken]


def _floored(prior: Prior) -> list[Parameter]:
    return [parameter for parameter in _unlinked(prior) if parameter.floor is not None]


def _links_of(prior: Prior) -> list[Link]:
    """A parameter with a floor first gets its place within its range, which `above_floor` then replaces."""
    links = [joint] if (joint := _joint_link(prior)) else []
    for parameter in _unlinked(prior):
        if parameter.floor is not None:
            links.append(linear_link(parameter.name, 0, 1))
        else:
            is_scale = parameter.is_positive and parameter != NON_DECISION_TIME and not parameter.tracks
            links.append(
                (logarithmic_link if is_scale else linear_link)(parameter.name, *prior.ranges[parameter.name])
            )
    return links
