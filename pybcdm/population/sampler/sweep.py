"""The likelihood of a whole study at its link values, and its gradient, cell by cell.

A cell is a run of one person's trials that share their link values. In a *swept* cell one decision parameter
differs from trial to trial. The network's outputs are smooth in it, so they are interpolated between a few
Chebyshev nodes, at a small part of the cost of a pass for each trial.
"""

import math
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, store, total
from pybcdm.likelihood import perceptron, tape
from pybcdm.likelihood.mixture import COMPONENTS, OUTPUTS, load, repeat, unpack
from pybcdm.likelihood.perceptron import MOST_ROWS, Perceptron
from pybcdm.likelihood.scoring import TrialArrays, Workspace, score_trials
from pybcdm.likelihood.tape import Program
from pybcdm.models.habits.declaration import RUN

NODES = 12
_ANGLES = np.pi * (np.arange(NODES) + 0.5) / NODES
_PLACES = np.cos(_ANGLES)
# [degree, node]: from the values at the nodes to the coefficients of the Chebyshev polynomials.
_TO_SERIES = (np.cos(np.outer(np.arange(NODES), _ANGLES)) * 2 / NODES).astype(np.float32)
_TO_SERIES[0] /= 2
_FROM_SERIES = np.ascontiguousarray(_TO_SERIES.T)


class Cells(NamedTuple):
    """Link values are flat: `width` for each cell, then one for each trial if any cell is swept.

    Attributes:
        first_trial, is_swept: For each cell. The swept cells come last.
        weights: For each cell, its share in the habits' log weights.
        swept: The swept parameter's column; its `ends`, and the least half width of the nodes.
        program, slots, weight_slots, decision_steps: As in `Scales`.
    """

    first_trial: Array
    is_swept: Array
    weights: Array
    width: int
    swept: int
    ends: tuple[float, float, float]
    program: Program
    slots: Array
    weight_slots: Array
    decision_steps: int


class Buffers(NamedTuple):
    """For one thread. Each of the network's rows has a tape, and a swept cell's settings take the last."""

    network: Perceptron
    study: TrialArrays
    work: Workspace
    tapes: Array
    slopes: Array
    by_tapes: Array
    inputs: Array
    decisions: Array
    settings: Array
    block: Array
    series: Array
    polynomials: Array
    by_outputs: Array


@lean
def sweep(
    cells: Cells, room: Buffers, linked: Array, wanted: Array, pointwise: Array, by_linked: Array
) -> None:
    """For the `wanted` cells, fill each trial's log likelihood and the gradient. Both keep the rest as it was."""
    waiting = 0
    for cell in range(len(wanted)):
        if wanted[cell] and not cells.is_swept[cell]:
            room.block[waiting] = cell
            waiting = waiting + 1
        if waiting == MOST_ROWS or (waiting and cell + 1 == len(wanted)):
            _score_block(cells, room, room.block[:waiting], linked, pointwise, by_linked)
            waiting = 0
    for cell in range(len(wanted)):
        if wanted[cell] and cells.is_swept[cell]:
            _score_swept(cells, room, cell, linked, pointwise, by_linked)


@lean
def _score_block(
    cells: Cells, room: Buffers, block: Array, linked: Array, pointwise: Array, by_linked: Array
) -> None:
    decisions = room.decisions[0, : len(block)]
    by_decisions = room.decisions[1, : len(block)]
    for row in range(len(block)):
        _load(cells, room, row, linked[block[row] * cells.width :])
        _run_links(cells, room, row, len(cells.program.steps))
    perceptron.forward(room.network, decisions, room.work.layers)
    for row in range(len(block)):
        outputs = room.work.layers[0, -1, row]
        cell = block[row]
        unpack(outputs, room.work.mixture)
        outputs[:OUTPUTS] = 0
        _take_settings(cells, room, row)
        first, end = cells.first_trial[cell], cells.first_trial[cell + 1]
        score_trials(
            room.study, room.work, first, end, 0, 0, room.settings[0], room.settings[1], outputs, pointwise
        )
        pointwise[first] += _give_settings(cells, room, row, cells.weights[cell])
    perceptron.backward(room.network, decisions, room.work.layers, by_decisions)
    for row in range(len(block)):
        by_cell = by_linked[block[row] * cells.width : (block[row] + 1) * cells.width]
        by_cell[:] = 0
        _run_back(cells, room, row, len(cells.program.steps), by_cell)


@lean
def _score_swept(
    cells: Cells, room: Buffers, cell: int, linked: Array, pointwise: Array, by_linked: Array
) -> None:
    first = cells.first_trial[cell]
    end = cells.first_trial[cell + 1]
    own = linked[cell * cells.width :]
    each = linked[len(cells.is_swept) * cells.width :]
    by_each = by_linked[len(cells.is_swept) * cells.width :]
    low, high = cells.ends[1], cells.ends[0]
    for trial in range(first, end):
        value = min(max(each[trial], cells.ends[0]), cells.ends[1])
        low, high = min(low, value), max(high, value)
    middle = (low + high) / 2
    half = max((high - low) / 2, cells.ends[2])
    for row in range(NODES + 1):
        _load(cells, room, row, own)
        room.tapes[row, cells.swept] = middle + (half * _PLACES[row] if row < NODES else 0)
        _run_links(cells, room, row, cells.decision_steps if row < NODES else len(cells.program.steps))
    nodes = room.work.layers[0, -1]
    series = room.series[0]
    by_series = room.series[1]
    perceptron.forward(room.network, room.decisions[0, :NODES], room.work.layers)
    _combine(_TO_SERIES, nodes, series)
    by_series[:] = 0

    _take_settings(cells, room, NODES)
    for start in range(first, end, RUN):
        count = min(end - start, RUN)
        for trial in range(count):
            _interpolate(room, trial, (each[start + trial] - middle) / half)
        score_trials(
            room.study,
            room.work,
            start,
            start + count,
            0,
            OUTPUTS,
            room.settings[0],
            room.settings[1],
            room.by_outputs,
            pointwise,
        )
        _spread_back(room, count, by_each[start:], 1 / half)
    pointwise[first] += _give_settings(cells, room, NODES, cells.weights[cell])

    _combine(_FROM_SERIES, by_series, nodes)
    perceptron.backward(room.network, room.decisions[0, :NODES], room.work.layers, room.decisions[1, :NODES])
    room.decisions[1, NODES] = 0
    by_cell = by_linked[cell * cells.width : (cell + 1) * cells.width]
    by_cell[:] = 0
    for row in range(NODES + 1):
        if row < NODES:
            room.by_tapes[row] = 0
        _run_back(
            cells, room, row, cells.decision_steps if row < NODES else len(cells.program.steps), by_cell
        )


@lean_inlined
def _load(cells: Cells, room: Buffers, row: int, linked: Array) -> None:
    for k in range(cells.width):
        room.tapes[row, k] = linked[k]


@lean_inlined
def _first_steps(program: Program, steps: int) -> Program:
    return Program(program.steps[:steps], program.constants, program.wires, program.blank)


@lean
def _run_links(cells: Cells, room: Buffers, row: int, steps: int) -> None:
    tape.forward(_first_steps(cells.program, steps), room.tapes[row], room.inputs, room.slopes[row])
    for k in range(room.decisions.shape[2]):
        room.decisions[0, row, k] = room.tapes[row, cells.slots[k]]


@lean
def _run_back(cells: Cells, room: Buffers, row: int, steps: int, by_cell: Array) -> None:
    for k in range(room.decisions.shape[2]):
        room.by_tapes[row, cells.slots[k]] += room.decisions[1, row, k]
    tape.backward(_first_steps(cells.program, steps), room.slopes[row], room.by_tapes[row])
    for k in range(cells.width):
        by_cell[k] += room.by_tapes[row, k]


@lean_inlined
def _take_settings(cells: Cells, room: Buffers, row: int) -> None:
    for k in range(room.settings.shape[1]):
        room.settings[0, k] = room.tapes[row, cells.slots[room.decisions.shape[2] + k]]
        room.settings[1, k] = 0


@lean_inlined
def _give_settings(cells: Cells, room: Buffers, row: int, weight: float) -> float:
    """Start the row's gradient with that by the settings. Returns the cell's part of the habits' log weights."""
    room.by_tapes[row] = 0
    log_weight = 0.0
    for k in range(room.settings.shape[1]):
        room.by_tapes[row, cells.slots[room.decisions.shape[2] + k]] = room.settings[1, k]
    for slot in cells.weight_slots:
        room.by_tapes[row, slot] = weight
        log_weight += weight * room.tapes[row, slot]
    return log_weight


@lean
def _combine(weights: Array, source: Array, target: Array) -> None:
    for row in range(NODES):
        for field in range(0, OUTPUTS, COMPONENTS):
            mixed = repeat(0)
            for k in range(NODES):
                mixed += load(source, k * source.shape[1] + field) * weights[row, k]
            store(target, row * target.shape[1] + field, mixed)


@lean_inlined
def _interpolate(room: Buffers, trial: int, place: float) -> None:
    """Unpack the trial's mixture, and leave the polynomials and their slopes for the way back."""
    values = room.polynomials[0, trial]
    slopes = room.polynomials[1, trial]
    outputs = room.by_outputs[trial * OUTPUTS :]
    x = np.float32(min(max(place, -1.0), 1.0))
    moves = np.float32(math.fabs(place) <= 1 + 1e-9)
    values[0] = 1
    values[1] = x
    slopes[0] = 0
    slopes[1] = moves
    for k in range(2, NODES):
        values[k] = (x + x) * values[k - 1] - values[k - 2]
        slopes[k] = (moves + moves) * values[k - 1] + (x + x) * slopes[k - 1] - slopes[k - 2]
    for field in range(0, OUTPUTS, COMPONENTS):
        output = repeat(0)
        for k in range(NODES):
            output += load(room.series, k * OUTPUTS + field) * values[k]
        store(outputs, field, output)
    unpack(outputs, room.work.mixture[trial * OUTPUTS :])
    for field in range(0, OUTPUTS, COMPONENTS):
        store(outputs, field, repeat(0))


@lean
def _spread_back(room: Buffers, count: int, by_each: Array, per_half: float) -> None:
    """From the gradient by a run's outputs to those by each trial's link value and by the series."""
    for trial in range(count):
        by_place = repeat(0)
        slopes = room.polynomials[1, trial]
        for field in range(0, OUTPUTS, COMPONENTS):
            slope = repeat(0)
            for k in range(1, NODES):
                slope += load(room.series, k * OUTPUTS + field) * slopes[k]
            by_place += slope * load(room.by_outputs, trial * OUTPUTS + field)
        by_each[trial] = total(by_place) * per_half
    for k in range(0, NODES, 4):
        for field in range(0, OUTPUTS, COMPONENTS):
            first = second = third = fourth = repeat(0)
            for trial in range(count):
                by_output = load(room.by_outputs, trial * OUTPUTS + field)
                values = room.polynomials[0, trial]
                first += by_output * values[k]
                second += by_output * values[k + 1]
                third += by_output * values[k + 2]
                fourth += by_output * values[k + 3]
            for step, each in enumerate((first, second, third, fourth)):
                add_to(room.series, (NODES + k + step) * OUTPUTS + field, each)
