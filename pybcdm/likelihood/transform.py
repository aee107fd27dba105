"""A person's parameters as coordinates for the sampler: those shared by the conditions, then each one's own.

The log prior density of the coordinates is a sum of terms, each of which belongs to a *part*: part 0 is shared by
the conditions, and part 1 + c is cell c's.
"""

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

_SHARED = 0
_NORMAL_SPAN = (-2.0, 2.0)
_STRETCHED_SPAN = (-1.0, 5.0)


class Transform:
    """For people with a given number of cells. `habits` are those beside guessing.

    Attributes:
        program: From a tape that starts with the coordinates, to the parameters and the prior's log density.
        slots: [cells, columns] where the program leaves each parameter.
        prior_slots, prior_parts: [terms] the slot and the part of each term of the log density.
        names, cell, free_slots: For each coordinate: its parameter, its cell (-1 if shared) and that value's slot.
        spans, reach: For each coordinate: a range with most of its prior, and about its standard deviation.
        habits: Guessing, then the others.
    """

    def __init__(self, prior: Prior, habits: Sequence[Habit], cells: int) -> None:
        self.prior = prior
        self.cells = cells
        self.habits = [prior.guesses, *habits]
        self._free_habits = list(habits) if GUESS_SHARE.name in prior.fixed else self.habits
        self._links = _links_of(prior)
        self._habit_parameters = [parameter for habit in self._free_habits for parameter in habit.parameters]
        self._varying = {
            *prior.varying,
            *(parameter.name for parameter in self._habit_parameters if parameter.by_condition),
        }
        spans = {
            name: span for link in self._links for name, span in zip(link.names, link.spans, strict=True)
        }
        spans |= {
            parameter.name: _STRETCHED_SPAN if parameter.is_rare else _NORMAL_SPAN
            for parameter in self._habit_parameters
        }
        varying = [name for name in spans if name in self._varying]
        keys = [(name, _SHARED) for name in spans if name not in varying]
        self.shared = len(keys)
        keys += [(name, 1 + cell) for cell in range(cells) for name in varying]
        self.names = [name for name, _ in keys]
        self.spans = np.array([spans[name] for name, _ in keys])
        self.cell = np.array([part - 1 for _, part in keys])
        self.reach = np.ptp(self.spans, axis=1) / 3

        self._coordinates = {key: slot for slot, key in enumerate(keys)}
        self._scores = dict(self._coordinates)  # the standard normals that the habits' links take
        self._values = {(name, _SHARED): len(keys) + place for place, name in enumerate(prior.fixed)}
        self._recorder = Recorder([0.0] * len(keys) + list(prior.fixed.values()))
        self._part_of_term: dict[int, int] = {}  # by the term's slot
        for part in range(1 + cells):
            self._add_part(part)
        columns = [*prior.model.names, *(name for habit in habits for name in habit.names)]
        self.slots = np.array(
            [self._find(self._values, columns, 1 + cell) for cell in range(cells)], np.int64
        )
        self.free_slots = np.array(
            [self._find(self._values, [name], part)[0] for name, part in keys], np.int64
        )
        self.prior_slots = np.array(list(self._part_of_term), np.int64)
        self.prior_parts = np.array(list(self._part_of_term.values()), np.int64)
        self.program = self._recorder.program()

    def values_in_cells(self, free: Array) -> Array:
        """From free values [copies, size] to all values [copies, cells, columns]."""
        tapes = np.tile(self.program.blank, (len(free), 1))
        tapes[:, self.free_slots] = free
        return tapes[:, self.slots]

    def _add_part(self, part: int) -> None:
        """Part 0 has the links that no condition's own coordinates enter, and the others one cell's each."""

        def belongs(names: Sequence[str]) -> bool:
            return bool(self._varying & set(names)) == (part != _SHARED)

        for link in self._links:
            if belongs(link.names):
                inputs = self._find(self._coordinates, link.names, part)
                self._add_step(link.function, link.constants, inputs, link.names, part, has_density=True)
        for parameter in _unlinked(self.prior):
            if belongs([parameter.name]):
                self._add_prior_shape(parameter.name, part)
        habit_parameters = [parameter for parameter in self._habit_parameters if belongs([parameter.name])]
        stretched = [parameter.name for parameter in habit_parameters if parameter.is_rare]
        for name in stretched:
            inputs = self._find(self._coordinates, [name], part)
            score_slot, term_slot = self._recorder.add(stretched_normal, (), inputs, n_outputs=2)
            self._scores[name, part] = score_slot
            self._part_of_term[term_slot] = part
        direction = self.prior.model.direction
        for habit in self._free_habits:
            if belongs(habit.names):
                inputs = self._find(self._scores, habit.names, part)
                self._add_step(habit.density.link, habit.constants, inputs, habit.names, part)
            if habit.density.weigh and direction and belongs([*habit.names, direction]):
                inputs = self._find(self._values, [*habit.names, direction], part)
                constants = (*habit.constants, self.prior.model.rating_span)
                self._add_step(habit.density.weigh, constants, inputs, (), part, has_density=True)
        unstretched = [parameter.name for parameter in habit_parameters if not parameter.is_rare]
        inputs = self._find(self._coordinates, unstretched, part)
        self._add_step(standard_normal, (), inputs, (), part, has_density=True)

    def _add_prior_shape(self, name: str, part: int) -> None:
        """Its own link left it uniform: over its range, or over 0 to 1 if an end of that moves."""
        moving_end = self.prior.moving_ends.get(name)
        bell = self.prior.bells.get(name)
        if moving_end is not None:
            inputs = self._find(self._values, [name, *moving_end.needs], part)
            self._add_step(from_moving_end, moving_end_constants(self.prior, name), inputs, [name], part)
        if bell is not None:
            inputs = self._find(self._values, [name], part)
            if moving_end is None:
                self._add_step(bell_density, bell.constants, inputs, (), part, has_density=True)
            else:
                self._add_step(from_share, bell.constants, inputs, [name], part)

    def _add_step(
        self,
        link: Any,
        constants: Any,
        inputs: list[int],
        names: Sequence[str],
        part: int,
        has_density: bool = False,
    ) -> None:
        """The link's outputs are the values of `names`, then a term of the log density if it `has_density`."""
        n_outputs = len(names) + 1 if has_density else len(names)
        slots = self._recorder.add(link, constants, inputs, n_outputs)
        for name, slot in zip(names, slots, strict=False):
            self._values[name, part if name in self._varying else _SHARED] = slot
        if has_density:
            self._part_of_term[slots[-1]] = part

    @staticmethod
    def _find(slots: dict[tuple[str, int], int], names: Sequence[str], part: int) -> list[int]:
        """The slot of each name: the part's if it has one, and else the shared one."""
        return [slots[name, part] if (name, part) in slots else slots[name, _SHARED] for name in names]


def _joint_link(prior: Prior) -> Link | None:
    """The model's own link, if its parameters are all free, and all shared or all by condition."""
    if prior.wide:
        link = prior.model.wide_link and prior.model.wide_link(prior.ranges, prior.bells)
    else:
        link = prior.model.link and prior.model.link(prior.ranges)
    if link and any(set(link.names) <= set(names) for names in (prior.shared, prior.varying)):
        return link
    return None


def _unlinked(prior: Prior) -> list[Parameter]:
    """The free parameters that need a link each."""
    joint = _joint_link(prior)
    taken = {GUESS_SHARE.name, *prior.fixed, *(joint.names if joint else ())}
    return [parameter for parameter in prior.model.parameters if parameter.name not in taken]


def _links_of(prior: Prior) -> list[Link]:
    joint = _joint_link(prior)
    singles = [_single_link(prior, parameter) for parameter in _unlinked(prior)]
    return [joint, *singles] if joint else singles


def _single_link(prior: Prior, parameter: Parameter) -> Link:
    name = parameter.name
    usual = (parameter.low, parameter.high) if prior.wide else None
    if name in prior.moving_ends:  # its place within its range, which `from_moving_end` then replaces
        return linear_link(name, (0, 1))
    is_scale = parameter.is_positive and parameter != NON_DECISION_TIME and not parameter.tracks
    offset = prior.bells[name].offset if name in prior.bells else None
    if is_scale or offset is not None:
        return logarithmic_link(name, prior.ranges[name], usual, offset)
    return linear_link(name, prior.ranges[name], usual)
