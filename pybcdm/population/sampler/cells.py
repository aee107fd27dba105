"""A study's cells, and the way from a cell's link values to its parameters and back.

A cell is a run of one person's trials that share their link values. In a *swept* cell one decision parameter
differs from trial to trial.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.likelihood import tape
from pybcdm.likelihood.tape import Program


class Links(NamedTuple):
    """From `n_linked` link values to the parameters.

    Attributes:
        program: All the links.
        decision_program: Its first steps, which give the decision parameters.
        decision_slots, setting_slots: Where it leaves the decision parameters; and `ter` and the habits' values.
        weight_slots: Where it leaves the habits' log weights.
    """

    n_linked: int
    program: Program
    decision_program: Program
    decision_slots: Array
    setting_slots: Array
    weight_slots: Array


class Cells(NamedTuple):
    """The study's link values are flat: `links.n_linked` for each cell, then one for each trial if any is swept.

    Attributes:
        first_trial: [cells + 1] where each cell's trials start, and then their number.
        is_swept: [cells]. The swept cells come last.
        trial_shares: [trials] each trial's share in the habits' log weights.
        swept: The swept parameter's column among the link values.
        swept_low, swept_high: The link values beyond which that parameter no longer changes.
        least_half_width: Of the interval over which it is interpolated.
        tolerance: The estimated error of that interpolation above which a panel is halved.
        swept_weight_program: The links through which it acts on the habits' log weights.
        swept_weight_slots: Its own slot, and those that these links fill.
    """

    links: Links
    first_trial: Array
    is_swept: Array
    trial_shares: Array
    swept: int
    swept_low: float
    swept_high: float
    least_half_width: float
    tolerance: float
    swept_weight_program: Program
    swept_weight_slots: Array


class Tapes(NamedTuple):
    """One thread's buffers for the links, with a row for each set of link values.

    Attributes:
        values, grad_values: [rows, slots] the tapes, and the log likelihood's gradient by them.
        jacobians, inputs: As `tape.forward` takes them, the former for each row.
        decisions, grad_decisions: [rows, decision parameters] the network's inputs, and the gradient by them.
        settings, grad_settings: [settings] those of the row that is being scored, and the gradient by them.
    """

    values: Array
    grad_values: Array
    jacobians: Array
    inputs: Array
    decisions: Array
    grad_decisions: Array
    settings: Array
    grad_settings: Array


def new_tapes(links: Links, n_rows: int) -> Tapes:
    values = np.tile(links.program.blank, (n_rows, 1))
    jacobians = tape.new_jacobians(links.program, n_rows)
    return Tapes(
        values=values,
        grad_values=np.zeros(values.shape),
        jacobians=jacobians,
        inputs=np.empty(jacobians.shape[-1]),
        decisions=np.zeros((n_rows, len(links.decision_slots))),
        grad_decisions=np.zeros((n_rows, len(links.decision_slots))),
        settings=np.zeros(len(links.setting_slots)),
        grad_settings=np.zeros(len(links.setting_slots)),
    )


@lean_internal
def load_linked(tapes: Tapes, row: int, linked: Array) -> None:
    """Start a row's tape with a cell's link values."""
    for k in range(len(linked)):
        tapes.values[row, k] = linked[k]


@lean
def run_links(program: Program, decision_slots: Array, tapes: Tapes, row: int) -> None:
    """From a row's link values to its decision parameters, and to whatever else the program gives."""
    tape.forward(program, tapes.values[row], tapes.inputs, tapes.jacobians[row])
    for k in range(len(decision_slots)):
        tapes.decisions[row, k] = tapes.values[row, decision_slots[k]]


@lean
def pull_back_links(
    program: Program, decision_slots: Array, tapes: Tapes, row: int, grad_linked: Array
) -> None:
    """From the gradients by a row's tape and by its decision parameters, add to that by the cell's link values."""
    for k in range(len(decision_slots)):
        tapes.grad_values[row, decision_slots[k]] += tapes.grad_decisions[row, k]
    tape.backward(program, tapes.jacobians[row], tapes.grad_values[row])
    for k in range(len(grad_linked)):
        grad_linked[k] += tapes.grad_values[row, k]


@lean_internal
def read_settings(links: Links, tapes: Tapes, row: int) -> None:
    """Make the row the one that is being scored."""
    for k in range(len(links.setting_slots)):
        tapes.settings[k] = tapes.values[row, links.setting_slots[k]]
        tapes.grad_settings[k] = 0


@lean_internal
def start_gradient(links: Links, tapes: Tapes, row: int) -> None:
    """Once a row is scored, start the gradient by its tape with that by the settings."""
    tapes.grad_values[row] = 0
    for k in range(len(links.setting_slots)):
        tapes.grad_values[row, links.setting_slots[k]] = tapes.grad_settings[k]
