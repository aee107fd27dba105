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

    def add(self, link: Any, constants: Sequence[float], inputs: Sequence[int], outputs: int) -> range:
        """Returns the slots of the outputs."""
        constants = tuple(constants)
        vector = np.empty(0)
        if constants not in self._start_of:  # a floor's table is large, and every cell has the same
            self._start_of[constants] = len(self._constants)
            self._constants += constants
        step = [address_of(link, vector, vector, vector, np.empty((0, 0)))]
        starts = (self._start_of[constants], len(self._wires), len(self._blank))
        for start, count in zip(starts, (len(constants), len(inputs), outputs), strict=True):
            step += [start, start + count]
        self._steps.append(step)
        self._wires += inputs
        self._blank += [0.0] * outputs
        return range(step[FIRST_OUTPUT], step[LAST_OUTPUT])

    @property
    def steps(self) -> int:
        return len(self._steps)

    def program(self) -> Program:
        return Program(
            np.array(self._steps, np.int64),
            np.array(self._constants, np.float64),
            np.array(self._wires, np.int64),
            np.array(self._blank, np.float64),
        )


@lean
def forward(program: Program, tape: Array, inputs: Array, slopes: Array) -> None:
    """The tape starts with the coordinates. `inputs` is scratch, and `slopes` [steps, outputs, inputs]."""
    steps = program.steps
    for step in range(len(steps)):
        first = steps[step, FIRST_WIRE]
        count = steps[step, LAST_WIRE] - steps[step, FIRST_WIRE]
        for k in range(count):
            inputs[k] = tape[program.wires[first + k]]
        constants = program.constants[steps[step, FIRST_CONSTANT] : steps[step, LAST_CONSTANT]]
        outputs = tape[steps[step, FIRST_OUTPUT] : steps[step, LAST_OUTPUT]]
        call(steps[step, ADDRESS], (constants, inputs[:count], outputs, slopes[step]))


@lean
def backward(program: Program, slopes: Array, by_tape: Array) -> None:
    """Add to each slot's gradient what reaches it through the later slots."""
    steps = program.steps
    for step in range(len(steps) - 1, -1, -1):
        first_wire = steps[step, FIRST_WIRE]
        first_output = steps[step, FIRST_OUTPUT]
        for k in range(steps[step, LAST_WIRE] - first_wire):
            through = 0.0
            for output in range(steps[step, LAST_OUTPUT] - first_output):
                through += by_tape[first_output + output] * slopes[step, output, k]
            by_tape[program.wires[first_wire + k]] += through
