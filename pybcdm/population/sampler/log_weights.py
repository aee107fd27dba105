"""The habits' log weights, such as the anchors' pull on the direction.

A fit of one person has each log weight once for each condition. Here the parameters may differ within a condition,
so each trial adds to its own log likelihood

    log weight(the trial's own values) / the number of trials in its person's condition

That holds however the trials are put into cells, and nothing in it is interpolated.
"""

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.likelihood import tape
from pybcdm.population.sampler.cells import Cells, Tapes


@lean_internal
def add_in_plain_cell(cells: Cells, tapes: Tapes, row: int, cell: int, pointwise: Array) -> None:
    """After the row's links have run: add to the cell's trials, and to the gradient by the row's tape."""
    trials = slice(cells.first_trial[cell], cells.first_trial[cell + 1])
    shares = cells.trial_shares[trials]
    cell_pointwise = pointwise[trials]
    for slot in cells.links.weight_slots:
        log_weight = tapes.values[row, slot]
        share_sum = 0.0
        for trial in range(len(shares)):
            cell_pointwise[trial] += shares[trial] * log_weight
            share_sum += shares[trial]
        tapes.grad_values[row, slot] += share_sum


@lean
def add_in_swept_cell(
    cells: Cells, tapes: Tapes, row: int, cell: int, swept_values: Array, pointwise: Array, grad_swept: Array
) -> None:
    """As `add_in_plain_cell`, and add to the gradient by each trial's swept value. Those arrays are [trials].

    For each trial, the links between that value and the log weights run again on the next row, which must be free.
    """
    program = cells.swept_weight_program
    if len(program.steps) == 0:  # no log weight depends on the swept parameter
        add_in_plain_cell(cells, tapes, row, cell, pointwise)
        return
    values = tapes.values[row + 1]
    grad_values = tapes.grad_values[row + 1]
    jacobians = tapes.jacobians[row + 1]
    for slot in range(len(values)):
        values[slot] = tapes.values[row, slot]
        grad_values[slot] = 0
    for trial in range(cells.first_trial[cell], cells.first_trial[cell + 1]):
        values[cells.swept] = swept_values[trial]
        tape.forward(program, values, tapes.inputs, jacobians)
        for slot in cells.links.weight_slots:
            pointwise[trial] += cells.trial_shares[trial] * values[slot]
            grad_values[slot] += cells.trial_shares[trial]
        tape.backward(program, jacobians, grad_values)
        grad_swept[trial] += grad_values[cells.swept]
        # What is left is the gradient by the slots that the trials share, which goes on adding up.
        for slot in cells.swept_weight_slots:
            grad_values[slot] = 0
    for slot in range(len(values)):
        tapes.grad_values[row, slot] += grad_values[slot]
