"""The likelihood of a whole study at its link values, and its gradient, cell by cell.

A plain cell takes one row of a pass through the network. In a swept cell the network's outputs are smooth in the
swept parameter, so they are interpolated between a few nodes, at a small part of the cost of a row for each trial.
"""

from typing import NamedTuple

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.compiling.vectors import store
from pybcdm.likelihood import perceptron
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.likelihood.scoring import score_trials
from pybcdm.likelihood.workspace import TrialArrays, Workspace
from pybcdm.models.habits.declaration import RUN
from pybcdm.models.mixture import COMPONENTS, OUTPUTS, repeat, unpack
from pybcdm.population.sampler import chebyshev, log_weights, panels
from pybcdm.population.sampler.cells import (
    Cells,
    Tapes,
    load_linked,
    pull_back_links,
    read_settings,
    run_links,
    start_gradient,
)
from pybcdm.population.sampler.chebyshev import NODE_PLACES, NODES, Interpolant
from pybcdm.population.sampler.panels import Panels

# In a swept cell the nodes take the first rows of the tapes, the settings this one, and the log weights the next.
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
    panels: Panels
    batch: Array
    grad_outputs: Array


@lean
def score_plain_cells(
    cells: Cells, buffers: Buffers, linked: Array, is_stale: Array, pointwise: Array, grad_linked: Array
) -> None:
    """For the plain cells in `is_stale`, fill each trial's log likelihood and the gradient. The rest stays."""
    n_cells = len(is_stale)
    n_waiting = 0
    for cell in range(n_cells):
        if is_stale[cell] and not cells.is_swept[cell]:
            buffers.batch[n_waiting] = cell
            n_waiting += 1
        if n_waiting == MOST_ROWS or (n_waiting > 0 and cell == n_cells - 1):
            _score_plain(cells, buffers, buffers.batch[:n_waiting], linked, pointwise, grad_linked)
            n_waiting = 0


@lean
def score_swept_cells(
    cells: Cells, buffers: Buffers, linked: Array, is_stale: Array, pointwise: Array, grad_linked: Array
) -> None:
    """Likewise for the swept cells."""
    for cell in range(len(is_stale)):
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
        unpack(outputs, buffers.workspace.mixtures[0])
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
        log_weights.add_in_plain_cell(cells, tapes, row, cell, pointwise)
    perceptron.backward(buffers.network, tapes.decisions[:n_rows], layers, tapes.grad_decisions[:n_rows])
    for row in range(n_rows):
        grad_cell = grad_linked[_of_cell(cells, batch[row])]
        grad_cell[:] = 0
        pull_back_links(links.program, links.decision_slots, tapes, row, grad_cell)


@lean
def _score_swept(
    cells: Cells, buffers: Buffers, cell: int, linked: Array, pointwise: Array, grad_linked: Array
) -> None:
    """One swept cell, panel by panel."""
    links = cells.links
    tapes = buffers.tapes
    cell_linked = linked[_of_cell(cells, cell)]
    grad_cell = grad_linked[_of_cell(cells, cell)]
    swept_values = linked[_of_trials(cells)]
    grad_swept = grad_linked[_of_trials(cells)]
    grad_cell[:] = 0
    # The settings do not depend on the swept parameter, so any value of it serves here.
    load_linked(tapes, _SETTINGS_ROW, cell_linked)
    run_links(links.program, links.decision_slots, tapes, _SETTINGS_ROW)
    read_settings(links, tapes, _SETTINGS_ROW)

    order = buffers.panels.order
    ends = buffers.panels.ends
    n_trials = cells.first_trial[cell + 1] - cells.first_trial[cell]
    for place in range(n_trials):
        order[place] = cells.first_trial[cell] + place
    start = 0
    ends[0] = n_trials
    n_waiting = 1
    while n_waiting > 0:
        panel = order[start : ends[n_waiting - 1]]
        middle, half_width = panels.interval(cells, panel, swept_values)
        error = _fit_nodes(cells, buffers, cell_linked, middle, half_width)
        if error > cells.tolerance and half_width > cells.least_half_width:
            n_below = panels.split(panel, swept_values, middle)
            if 0 < n_below < len(panel):  # or else a trajectory has diverged, and a value is NaN
                ends[n_waiting] = start + n_below
                n_waiting += 1
                continue
        _score_panel(buffers, panel, swept_values, middle, half_width, pointwise, grad_swept)
        _pull_back_nodes(cells, buffers, grad_cell)
        start += len(panel)
        n_waiting -= 1

    start_gradient(links, tapes, _SETTINGS_ROW)
    log_weights.add_in_swept_cell(
        cells=cells,
        tapes=tapes,
        row=_SETTINGS_ROW,
        cell=cell,
        swept_values=swept_values,
        pointwise=pointwise,
        grad_swept=grad_swept,
    )
    tapes.grad_decisions[_SETTINGS_ROW] = 0
    pull_back_links(links.program, links.decision_slots, tapes, _SETTINGS_ROW, grad_cell)


@lean
def _fit_nodes(cells: Cells, buffers: Buffers, cell_linked: Array, middle: float, half_width: float) -> float:
    """Run the network at an interval's nodes, and fit the interpolant. Returns its estimated error."""
    tapes = buffers.tapes
    layers = buffers.workspace.layers
    for node in range(NODES):
        load_linked(tapes, node, cell_linked)
        tapes.values[node, cells.swept] = middle + half_width * NODE_PLACES[node]
        run_links(cells.links.decision_program, cells.links.decision_slots, tapes, node)
    perceptron.forward(buffers.network, tapes.decisions[:NODES], layers)
    chebyshev.fit(buffers.interpolant, layers[OUTPUT_LAYER])
    return chebyshev.estimated_error(buffers.interpolant, layers[OUTPUT_LAYER], buffers.workspace.mixtures[0])


@lean
def _score_panel(
    buffers: Buffers,
    panel: Array,
    swept_values: Array,
    middle: float,
    half_width: float,
    pointwise: Array,
    grad_swept: Array,
) -> None:
    """Fill its trials' log likelihoods and `grad_swept`, and add to the gradients by the series and the settings."""
    for start in range(0, len(panel), RUN):
        run = panel[start : start + RUN]
        panels.gather(buffers.trials, run, buffers.panels.run)
        for place in range(len(run)):
            outputs = buffers.grad_outputs[place * OUTPUTS :]
            x = (swept_values[run[place]] - middle) / half_width
            chebyshev.interpolate(buffers.interpolant, place, x, outputs)
            unpack(outputs, buffers.workspace.mixtures[0][place * OUTPUTS :])
            for field in range(0, OUTPUTS, COMPONENTS):
                store(outputs, field, repeat(0))  # they now collect their gradient
        score_trials(
            trials=buffers.panels.run,
            workspace=buffers.workspace,
            start=0,
            end=len(run),
            n_pilot=0,
            stride=OUTPUTS,
            settings=buffers.tapes.settings,
            grad_settings=buffers.tapes.grad_settings,
            grad_outputs=buffers.grad_outputs,
            pointwise=buffers.panels.run_pointwise,
        )
        for place in range(len(run)):
            pointwise[run[place]] = buffers.panels.run_pointwise[place]
        chebyshev.pull_back(buffers.interpolant, run, buffers.grad_outputs, 1 / half_width, grad_swept)


@lean
def _pull_back_nodes(cells: Cells, buffers: Buffers, grad_cell: Array) -> None:
    """From the gradient by the series, add to that by the cell's link values."""
    tapes = buffers.tapes
    layers = buffers.workspace.layers
    chebyshev.pull_back_fit(buffers.interpolant, layers[OUTPUT_LAYER])
    perceptron.backward(buffers.network, tapes.decisions[:NODES], layers, tapes.grad_decisions[:NODES])
    for node in range(NODES):
        tapes.grad_values[node] = 0
        pull_back_links(cells.links.decision_program, cells.links.decision_slots, tapes, node, grad_cell)


@lean_internal
def _of_cell(cells: Cells, cell: int) -> slice:
    """One cell's part of the link values, or of their gradient."""
    return slice(cell * cells.links.n_linked, (cell + 1) * cells.links.n_linked)


@lean_internal
def _of_trials(cells: Cells) -> slice:
    """The swept parameter's part, which has a value for each trial."""
    first = len(cells.is_swept) * cells.links.n_linked
    return slice(first, first + cells.first_trial[-1])
