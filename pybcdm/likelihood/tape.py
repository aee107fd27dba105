"""Run a list of links forwards, and their derivatives backwards. Every value has a slot on one tape."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import address_of, call
from pybcdm.compiling.jit import lean

# Columns of `Program.steps`: a link's address, and its ranges of constants, of wires and of output slots.
ADDRESS, FIRST_CONSTANT, LAST_CONSTANT, FIRST_WIRE, LAST_WIRE, FIRST_OUTPUT, LAST_OUTPUT = range(7)


class Program(NamedTuple):
    """`wires` are the slots of the links' inputs. `blank` is a tape with only the fixed values on it."""

    steps: Array
    constants: Array
    wires: Array
    blank: Array


class Recorder:
    """Collects a program. `first_slots` are those before any link's outputs: coordinates and fixed values."""

    def __init__(self, first_slots: Sequence[float]) -> None:
        self._blank = list(first_slots)
        self._steps: list[list[int]] = []
        self._wires: list[int] = []
        self._constants: list[float] = []
        self._start_of: dict[tuple[float, ...], int] = {}

    def add(self, link: Any, constants: Sequence[float], inputs: Sequence[int], n_outputs: int) -> range:
        """Append a link that reads the slots `inputs`. Returns the slots of its outputs."""
        constants = tuple(constants)
        if constants not in self._start_of:  # a floor's table is large, and every cell has the same
            self._start_of[constants] = len(self._constants)
            self._constants += constants
        vector = np.empty(0)
        address = address_of(link, vector, vector, vector, np.empty((0, 0)))
        first_constant = self._start_of[constants]
        constant_range = (first_constant, first_constant + len(constants))
        wire_range = (len(self._wires), len(self._wires) + len(inputs))
        output_range = (len(self._blank), len(self._blank) + n_outputs)
        self._steps.append([address, *constant_range, *wire_range, *output_range])
        self._wires += inputs
        self._blank += [0.0] * n_outputs
        return range(*output_range)

    @property
    def n_steps(self) -> int:
        return len(self._steps)

    def program(self) -> Program:
        return Program(
            steps=np.array(self._steps, np.int64),
            constants=np.array(self._constants, np.float64),
            wires=np.array(self._wires, np.int64),
            blank=np.array(self._blank, np.float64),
        )


def new_jacobians(program: Program, n_copies: int) -> Array:
    """Buffers [copies, steps, outputs, inputs], large enough for any of the program's links."""
    steps = program.steps
    n_outputs = steps[:, LAST_OUTPUT] - steps[:, FIRST_OUTPUT]
    n_inputs = steps[:, LAST_WIRE] - steps[:, FIRST_WIRE]
    return np.zeros((n_copies, len(steps), n_outputs.max(), n_inputs.max()))


def slots_after(program: Program, slot: int) -> Array:
    """[slots] a mask of the slot, and of all that may depend on it."""
    is_reached = np.arange(len(program.blank)) == slot
    for step in program.steps:
        if is_reached[program.wires[step[FIRST_WIRE] : step[LAST_WIRE]]].any():
            is_reached[step[FIRST_OUTPUT] : step[LAST_OUTPUT]] = True
    return is_reached


def part_between(program: Program, source: int, targets: Array) -> tuple[Program, Array]:
    """The steps through which one slot acts on some others; and that slot, with those which these steps fill."""
    part = part_before(program, targets, among=slots_after(program, source))
    filled = [slot for step in part.steps[::-1] for slot in range(step[FIRST_OUTPUT], step[LAST_OUTPUT])]
    return part, np.array([source, *filled], np.int64)


def part_before(program: Program, targets: Array, among: Array | bool = True) -> Program:
    """The steps that those slots need, as far as they fill any of the slots that `among` marks."""
    is_needed = np.isin(np.arange(len(program.blank)), targets)
    is_kept = np.zeros(len(program.steps), bool)
    for index, step in reversed(list(enumerate(program.steps))):
        if (among & is_needed)[step[FIRST_OUTPUT] : step[LAST_OUTPUT]].any():
            is_kept[index] = True
            is_needed[program.wires[step[FIRST_WIRE] : step[LAST_WIRE]]] = True
    return program._replace(steps=program.steps[is_kept])


@lean
def forward(program: Program, tape: Array, inputs: Array, jacobians: Array) -> None:
    """Fill the tape, which starts with the coordinates, and `jacobians` [steps, outputs, inputs].

    `inputs` is a buffer for one link's.
    """
    steps = program.steps
    for step in range(len(steps)):
        wires = program.wires[steps[step, FIRST_WIRE] : steps[step, LAST_WIRE]]
        n_inputs = len(wires)
        for k in range(n_inputs):
            inputs[k] = tape[np.uint64(wires[k])]  # unsigned, to spare the test for a negative index
        constants = program.constants[steps[step, FIRST_CONSTANT] : steps[step, LAST_CONSTANT]]
        outputs = tape[steps[step, FIRST_OUTPUT] : steps[step, LAST_OUTPUT]]
        call(steps[step, ADDRESS], (constants, inputs[:n_inputs], outputs, jacobians[step]))


@lean
def backward(program: Program, jacobians: Array, grad_tape: Array) -> None:
    """The chain rule: for each link from the last to the first, grad_inputs += jacobian' · grad_outputs."""
    steps = program.steps
    for step in range(len(steps) - 1, -1, -1):
        wires = program.wires[steps[step, FIRST_WIRE] : steps[step, LAST_WIRE]]
        grad_outputs = grad_tape[steps[step, FIRST_OUTPUT] : steps[step, LAST_OUTPUT]]
        jacobian = jacobians[step]
        for k in range(len(wires)):
            grad_input = 0.0
            for output in range(len(grad_outputs)):
                grad_input += grad_outputs[output] * jacobian[output, k]
            grad_tape[np.uint64(wires[k])] += grad_input
