"""One person's posterior density, in the form that the sampler takes."""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.likelihood import tape
from pybcdm.likelihood.perceptron import Perceptron
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.scoring import TrialArrays, Values, Workspace, score
from pybcdm.likelihood.tape import FIRST_OUTPUT, FIRST_WIRE, LAST_OUTPUT, LAST_WIRE, Program
from pybcdm.likelihood.transform import Transform
from pybcdm.sampling.density import density_of

_COPIES = 4
_NEWTON_STEPS = 7


class _TransformBuffers(NamedTuple):
    """A transform, with room for _COPIES positions."""

    program: Program
    slots: Array
    prior_slots: Array
    tapes: Array
    by_tape: Array
    inputs: Array
    slopes: Array


class _Scored(NamedTuple):
    """A scorer, with room for _COPIES positions."""

    network: Perceptron
    study: TrialArrays
    work: Workspace
    values: Values
    by_values: Values
    totals: Array
    no_pointwise: Array


class Target:
    """The scorer must have a row for each cell. One thread may use the target at a time."""

    def __init__(self, transform: Transform, scorer: Scorer) -> None:
        steps = transform.program.steps
        blank = transform.program.blank
        wires, outputs = (
            int((steps[:, last] - steps[:, first]).max())
            for first, last in ((FIRST_WIRE, LAST_WIRE), (FIRST_OUTPUT, LAST_OUTPUT))
        )
        room = (np.tile(blank, (_COPIES, 1)), np.empty(len(blank)), np.empty(wires))
        self._buffers = _TransformBuffers(
            transform.program,
            transform.slots,
            transform.prior_slots,
            *room,
            np.zeros((_COPIES, len(steps), outputs, wires)),
        )
        values = (scorer.new_values(_COPIES), scorer.new_values(_COPIES), np.empty(_COPIES * transform.cells))
        scored = _Scored(scorer.network, scorer.study, scorer.work, *values, np.empty((0, 0), np.float32))
        self._free_slots = transform.free_slots
        self._reach = transform.reach
        self._furthest = transform.spans.T + 0.15 * transform.reach * [[-1], [1]]
        self.density = density_of(
            _evaluate, (self._buffers, scored), len(transform.names), transform.shared, transform.cells
        )

    def free_values(self, positions: Array) -> Array:
        """Each coordinate's parameter, at positions [copies, size]."""
        values = np.empty(positions.shape)
        _read_off(self._buffers, np.ascontiguousarray(positions), self._free_slots, values)
        return values

    def position_near(self, values: Array, start: Array) -> Array:
        """Roughly invert `free_values` for one position, by Newton's steps. A value of NaN stays as at `start`."""
        wanted = np.where(np.isnan(values), self.free_values(start[None])[0], values)
        nudges = np.diag(1e-5 * self._reach)
        position = start
        for _ in range(_NEWTON_STEPS):
            here, *moved = self.free_values(np.vstack([position, position + nudges]))
            step = np.linalg.lstsq((moved - here).T / 1e-5, wanted - here, rcond=1e-9)[0]
            # Values beyond a narrowed prior would draw the position ever further past its wall.
            position = np.clip(position + self._reach * np.clip(step, -0.7, 0.7), *self._furthest)
        return position


@lean
def _run_transform(transform: _TransformBuffers, position: Array, copy: int) -> None:
    own = transform.tapes[copy]
    for k in range(len(position)):
        own[k] = position[k]
    tape.forward(transform.program, own, transform.inputs, transform.slopes[copy])


@lean
def _read_off(transform: _TransformBuffers, positions: Array, slots: Array, values: Array) -> None:
    for copy in range(len(positions)):
        _run_transform(transform, positions[copy], 0)
        for k in range(len(slots)):
            values[copy, k] = transform.tapes[0, slots[k]]


@lean
def _evaluate(
    context: tuple[_TransformBuffers, _Scored], positions: Array, parts: Array, gradient: Array
) -> None:
    transform, scored = context
    cells = len(context[0].slots)
    for first in range(0, len(positions), _COPIES):
        copies = min(_COPIES, len(positions) - first)
        for copy in range(copies):
            _run_transform(transform, positions[first + copy], copy)
            _hand_over(transform, copy, scored.values, parts[first + copy])
        rows = copies * cells
        with_gradient = copies * cells * (len(gradient) > 0)
        values = Values(scored.values.decisions[:rows], scored.values.settings[:rows])
        by_values = Values(
            scored.by_values.decisions[:with_gradient], scored.by_values.settings[:with_gradient]
        )
        score(
            scored.network, scored.study, scored.work, values, scored.totals, by_values, scored.no_pointwise
        )
        for copy in range(copies):
            for cell in range(cells):
                parts[first + copy, 1 + cell] += scored.totals[copy * cells + cell]
            if len(gradient):
                _take_back(transform, copy, by_values, gradient[first + copy])


@lean
def _hand_over(transform: _TransformBuffers, copy: int, values: Values, parts: Array) -> None:
    """From a tape to the scorer's values, and the prior's share of the parts."""
    cells, columns = transform.slots.shape
    split = values.decisions.shape[1]
    own = transform.tapes[copy]
    for cell in range(cells):
        for k in range(split):
            values.decisions[copy * cells + cell, k] = own[transform.slots[cell, k]]
        for k in range(split, columns):
            values.settings[copy * cells + cell, k - split] = own[transform.slots[cell, k]]
    parts[:] = 0
    for term in range(len(transform.prior_slots)):
        parts[transform.prior_slots[term, 1]] += own[transform.prior_slots[term, 0]]


@lean
def _take_back(transform: _TransformBuffers, copy: int, by_values: Values, gradient: Array) -> None:
    cells, columns = transform.slots.shape
    split = by_values.decisions.shape[1]
    by_tape = transform.by_tape
    by_tape[:] = 0
    for cell in range(cells):
        for k in range(split):
            by_tape[transform.slots[cell, k]] += by_values.decisions[copy * cells + cell, k]
        for k in range(split, columns):
            by_tape[transform.slots[cell, k]] += by_values.settings[copy * cells + cell, k - split]
    for term in range(len(transform.prior_slots)):
        by_tape[transform.prior_slots[term, 0]] = 1
    tape.backward(transform.program, transform.slopes[copy], by_tape)
    for k in range(len(gradient)):
        gradient[k] = by_tape[k]
