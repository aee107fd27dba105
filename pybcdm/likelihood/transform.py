"""A person's parameters as coordinates for the sampler: those shared by the conditions, then each one's own."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.tape import Recorder
from pybcdm.models.declaration import GUESS_SHARE, NON_DECISION_TIME, Parameter
from pybcdm.models.habits.declaration import Habit
from pybcdm.models.links.basic import Link, linear_link, logarithmic_link, standard_normal, stretched_normal
from pybcdm.models.links.bells import bell_density, from_share
from pybcdm.models.links.moving_end import from_moving_end, moving_end_constants
from pybcdm.models.priors import Prior

_NORMAL_SPAN = (-2.0, 2.0)
_STRETCHED_SPAN = (-1.0, 5.0)


class Transform:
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
        self.prior = prior
        self.cells = cells
        self.habits = [prior.guesses, *habits]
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
        spans |= {each.name: _STRETCHED_SPAN if each.is_rare else _NORMAL_SPAN for each in self._normal}
        own = [name for name in spans if name in self._varying]
        keys = [(name, 0) for name in spans if name not in own]
        self.shared = len(keys)
        keys += [(name, 1 + cell) for cell in range(cells) for name in own]
        self.names = [name for name, _ in keys]
        self.spans = np.array([spans[name] for name, _ in keys])
        self.cell = np.array([part - 1 for _, part in keys])
        self.reach = np.ptp(self.spans, axis=1) / 3

        self._coordinates = {key: slot for slot, key in enumerate(keys)}
        self._scores = dict(self._coordinates)  # the standard normals that the habits' links take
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
        self.prior_slots = np.array(self._terms, np.int64)
        self.program = self._recorder.program()

    def values_in_cells(self, free: Array) -> Array:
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
        for parameter in _unlinked(self.prior):
            if belongs([parameter.name]):
                self._finish(parameter.name, part)
        for name in (each.name for each in self._normal if each.is_rare and belongs([each.name])):
            inputs = self._find(self._coordinates, [name], part)
            self._scores[name, part], term = self._recorder.add(stretched_normal, (), inputs, 2)
            self._terms.append((term, part))
        direction = self.prior.model.direction
        span = self.prior.model.rating_span
        for habit in self._free_habits:
            if belongs(habit.names):
                inputs = self._find(self._scores, habit.names, part)
                self._add_step(habit.density.link, habit.constants, inputs, habit.names, part)
            if habit.density.weigh and direction and belongs([*habit.names, direction]):
                inputs = self._find(self._values, [*habit.names, direction], part)
                constants = (*habit.constants, span)
                self._add_step(habit.density.weigh, constants, inputs, (), part, has_density=True)
        plain = [each.name for each in self._normal if not each.is_rare and belongs([each.name])]
        self._add_step(
            standard_normal, (), self._find(self._coordinates, plain, part), (), part, has_density=True
        )

    def _finish(self, name: str, part: int) -> None:
        """Its own link left it uniform: over its range, or over 0 to 1 if an end of that moves."""
        end = self.prior.moving_ends.get(name)
        bell = self.prior.bells.get(name)
        if end is not None:
            inputs = self._find(self._values, [name, *end.needs], part)
            self._add_step(from_moving_end, moving_end_constants(self.prior, name), inputs, [name], part)
        if bell is not None:
            link, outputs = (bell_density, []) if end is None else (from_share, [name])
            self._add_step(
                link, bell.constants, self._find(self._values, [name], part), outputs, part, end is None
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
    if prior.wide:
        link = prior.model.wide_link and prior.model.wide_link(prior.ranges, prior.bells)
    else:
        link = prior.model.link and prior.model.link(prior.ranges)
    return (
        link if link and any(set(link.names) <= set(kind) for kind in (prior.shared, prior.varying)) else None
    )


def _unlinked(prior: Prior) -> list[Parameter]:
    joint = _joint_link(prior)
    taken = {GUESS_SHARE.name, *prior.fixed, *(joint.names if joint else ())}
    return [parameter for parameter in prior.model.parameters if parameter.name not in taken]


def _links_of(prior: Prior) -> list[Link]:
    joint = _joint_link(prior)
    return [*([joint] if joint else []), *(_own_link(prior, parameter) for parameter in _unlinked(prior))]


def _own_link(prior: Prior, parameter: Parameter) -> Link:
    name = parameter.name
    usual = (parameter.low, parameter.high) if prior.wide else None
    if name in prior.moving_ends:  # its place within its range, which `from_moving_end` then replaces
        return linear_link(name, (0, 1))
    is_scale = parameter.is_positive and parameter != NON_DECISION_TIME and not parameter.tracks
    offset = prior.bells[name].offset if name in prior.bells else None
    if is_scale or offset is not None:
        return logarithmic_link(name, prior.ranges[name], usual, offset)
    return linear_link(name, prior.ranges[name], usual)
