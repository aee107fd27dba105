"""One person's posterior density, in the form that the sampler takes.

log p(position) = Σ terms of the transform's log prior + Σ_cells log likelihood(the cell's values)
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.likelihood import tape
from pybcdm.likelihood.perceptron import Perceptron
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.scoring import Values, score
from pybcdm.likelihood.tape import Program
from pybcdm.likelihood.transform import Transform
from pybcdm.likelihood.workspace import TrialArrays, Workspace
from pybcdm.sampling.density import density_of

# The positions that are scored together.
_COPIES = 4
_NEWTON_STEPS = 7
# In units of a coordinate's reach: the finite differences' step, Newton's longest, and how far it may leave a span.
_NUDGE = 1e-5
_LONGEST_STEP = 0.7
_SPAN_MARGIN = 0.15


class _TransformBuffers(NamedTuple):
    """A `Transform`'s arrays, and buffers to run its program at _COPIES positions."""

    program: Program
    slots: Array
    prior_slots: Array
    prior_parts: Array
    tapes: Array
    grad_tape: Array
    inputs: Array
    jacobians: Array


class _ScorerBuffers(NamedTuple):
    """What `score` takes, for _COPIES positions."""

    network: Perceptron
    trials: TrialArrays
    workspace: Workspace
    values: Values
    grad_values: Values
    totals: Array
    no_pointwise: Array


class Target:
    """The scorer must have a row for each cell. One thread may use the target at a time."""

    def __init__(self, transform: Transform, scorer: Scorer) -> None:
        program = transform.program
        jacobians = tape.new_jacobians(program, _COPIES)
        self._buffers = _TransformBuffers(
            program=program,
            slots=transform.slots,
            prior_slots=transform.prior_slots,
            prior_parts=transform.prior_parts,
            tapes=np.tile(program.blank, (_COPIES, 1)),
            grad_tape=np.empty(len(program.blank)),
            inputs=np.empty(jacobians.shape[-1]),
            jacobians=jacobians,
        )
        scorer_buffers = _ScorerBuffers(
            network=scorer.network,
            trials=scorer.trials,
            workspace=scorer.workspace,
            values=scorer.new_values(_COPIES),
            grad_values=scorer.new_values(_COPIES),
            totals=np.empty(_COPIES * transform.cells),
            no_pointwise=np.empty((0, 0), np.float32),
        )
        self._free_slots = transform.free_slots
        self._reach = transform.reach
        self._lowest = transform.spans[:, 0] - _SPAN_MARGIN * transform.reach
        self._highest = transform.spans[:, 1] + _SPAN_MARGIN * transform.reach
        self.density = density_of(
            function=_evaluate,
            context=(self._buffers, scorer_buffers),
            size=len(transform.names),
            shared=transform.shared,
            blocks=transform.cells,
        )

    def free_values(self, positions: Array) -> Array:
        """Each coordinate's parameter, at positions [copies, size]."""
        values = np.empty(positions.shape)
        _read_slots(self._buffers, np.ascontiguousarray(positions), self._free_slots, values)
        return values

    def position_near(self, values: Array, start: Array) -> Array:
        """Roughly invert `free_values` for one position, by Newton's steps. A value of NaN stays as at `start`."""
        goal = np.where(np.isnan(values), self.free_values(start[None])[0], values)
        nudges = np.diag(_NUDGE * self._reach)
        position = start
        for _ in range(_NEWTON_STEPS):
            present, *nudged = self.free_values(np.vstack([position, position + nudges]))
            jacobian = (nudged - present).T / _NUDGE
            step = np.linalg.lstsq(jacobian, goal - present, rcond=1e-9)[0]
            position = position + self._reach * np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            # Values beyond a narrowed prior would draw the position ever further past its wall.
            position = np.clip(position, self._lowest, self._highest)
        return position


@lean
def _run_transform(transform: _TransformBuffers, position: Array, copy: int) -> None:
    copy_tape = transform.tapes[copy]
    for k in range(len(position)):
        copy_tape[k] = position[k]
    tape.forward(transform.program, copy_tape, transform.inputs, transform.jacobians[copy])


@lean
def _read_slots(transform: _TransformBuffers, positions: Array, slots: Array, values: Array) -> None:
    """Fill `values` [copies, slots]."""
    for copy in range(len(positions)):
        _run_transform(transform, positions[copy], 0)
        for k in range(len(slots)):
            values[copy, k] = transform.tapes[0, slots[k]]


@lean
def _evaluate(
    context: tuple[_TransformBuffers, _ScorerBuffers], positions: Array, parts: Array, gradient: Array
) -> None:
    """The function of a `Density`."""
    transform, scorer = context
    n_cells = len(transform.slots)
    with_gradient = len(gradient) > 0
    for first in range(0, len(positions), _COPIES):
        n_copies = min(_COPIES, len(positions) - first)
        for copy in range(n_copies):
            _run_transform(transform, positions[first + copy], copy)
            _read_tape(transform, copy, scorer.values, parts[first + copy])
        n_rows = n_copies * n_cells
        grad_values = _first_rows(scorer.grad_values, n_rows if with_gradient else 0)
        score(
            network=scorer.network,
            trials=scorer.trials,
            workspace=scorer.workspace,
            values=_first_rows(scorer.values, n_rows),
            totals=scorer.totals,
            grad_values=grad_values,
            pointwise=scorer.no_pointwise,
        )
        for copy in range(n_copies):
            for cell in range(n_cells):
                parts[first + copy, 1 + cell] += scorer.totals[copy * n_cells + cell]
            if with_gradient:
                _pull_back(transform, copy, grad_values, gradient[first + copy])


@lean_inlined
def _first_rows(values: Values, n_rows: int) -> Values:
    return Values(decisions=values.decisions[:n_rows], settings=values.settings[:n_rows])


@lean
def _read_tape(transform: _TransformBuffers, copy: int, values: Values, parts: Array) -> None:
    """Fill a copy's rows of the scorer's values, and start its `parts` [1 + cells] with the log prior."""
    n_cells, n_columns = transform.slots.shape
    n_decision = values.decisions.shape[1]
    copy_tape = transform.tapes[copy]
    for cell in range(n_cells):
        row = copy * n_cells + cell
        for k in range(n_decision):
            values.decisions[row, k] = copy_tape[transform.slots[cell, k]]
        for k in range(n_decision, n_columns):
            values.settings[row, k - n_decision] = copy_tape[transform.slots[cell, k]]
    parts[:] = 0
    for term in range(len(transform.prior_slots)):
        parts[transform.prior_parts[term]] += copy_tape[transform.prior_slots[term]]


@lean
def _pull_back(transform: _TransformBuffers, copy: int, grad_values: Values, gradient: Array) -> None:
    """From the log likelihood's gradient by the values, fill the log posterior's by a copy's position."""
    n_cells, n_columns = transform.slots.shape
    n_decision = grad_values.decisions.shape[1]
    grad_tape = transform.grad_tape
    grad_tape[:] = 0
    for cell in range(n_cells):
        row = copy * n_cells + cell
        for k in range(n_decision):
            grad_tape[transform.slots[cell, k]] += grad_values.decisions[row, k]
        for k in range(n_decision, n_columns):
            grad_tape[transform.slots[cell, k]] += grad_values.settings[row, k - n_decision]
    for slot in transform.prior_slots:
        grad_tape[slot] = 1
    tape.backward(transform.program, transform.jacobians[copy], grad_tape)
    for k in range(len(gradient)):
        gradient[k] = grad_tape[k]
