"""The likelihood of a whole study at its link values, and its gradient, cell by cell.

A plain cell takes one row of a pass through the network. In a swept cell the network's outputs are smooth in the
swept parameter, so they are interpolated between a few nodes, at a small part of the cost of a row for each trial.
"""

from typing import NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import store
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.mixture import COMPONENTS, OUTPUTS, repeat, unpack
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.likelihood.scoring import TrialArrays, Workspace, score_trials
from pybcdm.models.habits.declaration import RUN
from pybcdm.population.sampler import chebyshev
from pybcdm.population.sampler.cells import (
    Cells,
    Tapes,
    load_linked,
    pull_back_links,
    read_settings,
    run_links,
    start_gradient,
    weighted_log_weight,
)
from pybcdm.population.sampler.chebyshev import NODE_PLACES, NODES, Interpolant

# In a swept cell the nodes take the first rows of the tapes, and the settings this one.
_SETTINGS_ROW = NODES


class Buffers(NamedTuple):
    """For one thread.

    Attributes:
        batch: [MOST_ROWS] the plain cells that wait for a pass through the network.
        grad_outputs: [RUN * OUTPUTS] the gradient by the network's outputs, for each trial of a swept run.
    """

    network: Perceptron
    trials: TrialArrays
    workspace: Workspace
    tapes: Tapes
    interpolant: Interpolant
    batch: Array
    grad_outputs: Array


@lean
def sweep(
    cells: Cells, buffers: Buffers, linked: Array, is_stale: Array, pointwise: Array, grad_linked: Array
) -> None:
    """For the cells in `is_stale`, fill each trial's log likelihood and the gradient. The rest stays as it was."""
    n_cells = len(is_stale)
    n_waiting = 0
    for cell in range(n_cells):
        if is_stale[cell] and not cells.is_swept[cell]:
            buffers.batch[n_waiting] = cell
            n_waiting += 1
        if n_waiting == MOST_ROWS or (n_waiting > 0 and cell == n_cells - 1):
            _score_plain(cells, buffers, buffers.batch[:n_waiting], linked, pointwise, grad_linked)
            n_waiting = 0
    for cell in range(n_cells):
        if is_stale[cell] and cells.is_swept[cell]:
            _score_swept(cells, buffers, cell, linked, pointwise, grad_linked)


@lean
def _score_plain(
    cells: Cells, buffers: Buffers, batch: Array, linked: Array, pointwise: Array, grad_linked: Array
) -> None:
    """Up to MOST_ROWS cells that are not swept, in one pass through the network."""
    links = cells.links
    tapes = buffers.tapes
    layers = buffers.workspace.layers
    n_rows = len(batch)
    for row in range(n_rows):
        load_linked(tapes, row, linked[_of_cell(cells, batch[row])])
        run_links(links.program, links.decision_slots, tapes, row)
    perceptron.forward(buffers.network, tapes.decisions[:n_rows], layers)
    for row in range(n_rows):
        cell = batch[row]
        outputs = layers[OUTPUT_LAYER][row]
        unpack(outputs, buffers.workspace.mixture)
        outputs[:OUTPUTS] = 0  # they now collect their gradient
        read_settings(links, tapes, row)
        score_trials(
            trials=buffers.trials,
            workspace=buffers.workspace,
            start=cells.first_trial[cell],
            end=cells.first_trial[cell + 1],
            n_pilot=0,
            stride=0,
            settings=tapes.settings,
            grad_settings=tapes.grad_settings,
            grad_outputs=outputs,
            pointwise=pointwise,
        )
        start_gradient(links, tapes, row)
        pointwise[cells.first_trial[cell]] += weighted_log_weight(links, tapes, row, cells.weights[cell])
    perceptron.backward(buffers.network, tapes.decisions[:n_rows], layers, tapes.grad_decisions[:n_rows])
    for row in range(n_rows):
        grad_cell = grad_linked[_of_cell(cells, batch[row])]
        grad_cell[:] = 0
        pull_back_links(links.program, links.decision_slots, tapes, row, grad_cell)


@lean
def _score_swept(
    cells: Cells, buffers: Buffers, cell: int, linked: Array, pointwise: Array, grad_linked: Array
) -> None:
    links = cells.links
    tapes = buffers.tapes
    layers = buffers.workspace.layers
    first = cells.first_trial[cell]
    end = cells.first_trial[cell + 1]
    cell_linked = linked[_of_cell(cells, cell)]
    swept_values = linked[_of_trials(cells)]
    grad_swept = grad_linked[_of_trials(cells)]

    middle, half_width = _interval(cells, swept_values[first:end])
    for node in range(NODES):
        load_linked(tapes, node, cell_linked)
        tapes.values[node, cells.swept] = middle + half_width * NODE_PLACES[node]
        run_links(links.decision_program, links.decision_slots, tapes, node)
    perceptron.forward(buffers.network, tapes.decisions[:NODES], layers)
    chebyshev.fit(buffers.interpolant, layers[OUTPUT_LAYER])

    load_linked(tapes, _SETTINGS_ROW, cell_linked)
    tapes.values[_SETTINGS_ROW, cells.swept] = middle
    run_links(links.program, links.decision_slots, tapes, _SETTINGS_ROW)
    read_settings(links, tapes, _SETTINGS_ROW)
    for start in range(first, end, RUN):
        n_trials = min(end - start, RUN)
        for trial in range(n_trials):
            outputs = buffers.grad_outputs[trial * OUTPUTS :]
            place = (swept_values[start + trial] - middle) / half_width
            chebyshev.interpolate(buffers.interpolant, trial, place, outputs)
            unpack(outputs, buffers.workspace.mixture[trial * OUTPUTS :])
            for field in range(0, OUTPUTS, COMPONENTS):
                store(outputs, field, repeat(0))  # they now collect their gradient
        score_trials(
            trials=buffers.trials,
            workspace=buffers.workspace,
            start=start,
            end=start + n_trials,
            n_pilot=0,
            stride=OUTPUTS,
            settings=tapes.settings,
            grad_settings=tapes.grad_settings,
            grad_outputs=buffers.grad_outputs,
            pointwise=pointwise,
        )
        chebyshev.pull_back(
            buffers.interpolant, n_trials, buffers.grad_outputs, 1 / half_width, grad_swept[start:]
        )
    start_gradient(links, tapes, _SETTINGS_ROW)
    pointwise[first] += weighted_log_weight(links, tapes, _SETTINGS_ROW, cells.weights[cell])

    chebyshev.pull_back_fit(buffers.interpolant, layers[OUTPUT_LAYER])
    perceptron.backward(buffers.network, tapes.decisions[:NODES], layers, tapes.grad_decisions[:NODES])
    grad_cell = grad_linked[_of_cell(cells, cell)]
    grad_cell[:] = 0
    for node in range(NODES):
        tapes.grad_values[node] = 0
        pull_back_links(links.decision_program, links.decision_slots, tapes, node, grad_cell)
    tapes.grad_decisions[_SETTINGS_ROW] = 0
    pull_back_links(links.program, links.decision_slots, tapes, _SETTINGS_ROW, grad_cell)


@lean_inlined
def _interval(cells: Cells, swept_values: Array) -> tuple[float, float]:
    """The middle and half width of the interval that holds a cell's values, as far as the parameter changes."""
    low = cells.swept_high
    high = cells.swept_low
    for value in swept_values:
        clipped = min(max(value, cells.swept_low), cells.swept_high)
        low = min(low, clipped)
        high = max(high, clipped)
    return (low + high) / 2, max((high - low) / 2, cells.least_half_width)


@lean_inlined
def _of_cell(cells: Cells, cell: int) -> slice:
    """One cell's part of the link values, or of their gradient."""
    return slice(cell * cells.links.n_linked, (cell + 1) * cells.links.n_linked)


@lean_inlined
def _of_trials(cells: Cells) -> slice:
    """The swept parameter's part, which has a value for each trial."""
    first = len(cells.is_swept) * cells.links.n_linked
    return slice(first, first + cells.first_trial[-1])
