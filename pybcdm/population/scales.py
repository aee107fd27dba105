"""The link scale, on which effects add up: from it to the parameters, and what is large on it.

It is a parameter's own value, or its logarithm if it is a positive scale, and bends only near the ends of the
range that the likelihood knows. A habit's is the standard score of its prior in a single fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.likelihood import tape
from pybcdm.likelihood.tape import Program, Recorder
from pybcdm.models.declaration import GUESS_SHARE, NON_DECISION_TIME, Parameter, SpeedMeasure
from pybcdm.models.habits.declaration import Habit, HabitParameter
from pybcdm.models.links.basic import (
    AFTER_WALLS,
    LOG_OFFSET,
    SOFTNESS,
    Range,
    overlap,
    softly_clipped,
    walls_in,
)
from pybcdm.models.links.moving_end import from_moving_end, moving_end_constants
from pybcdm.models.priors import Prior

# People lie close to the ends of a place, and sharp walls there would bend the posterior's ridges.
_PLACE_SOFTNESS = 0.1
_USUAL_PLACES = (0.0, 0.7)
# This many times its softness beyond a wall, a value has as good as reached it.
_WALL_DEPTH = 3
_TER_OFFSET = 0.3  # in seconds; it lets `ter` reach 0
# Formulas take the place of a habit's latent parameters, which stay at this standard score.
_LATENT_SCORE = 0.6
_HABIT_SPAN = 4.0
_CELL_HABIT_SPAN = 7.0
# The factor by which a speed's measure may lie beyond its parameter's range, which then clips the parameter.
_RATIO_ROOM = 3
_RATIO_SOFTNESS = 0.03
_TINY = 1e-300


@dataclass(frozen=True)
class Scale:
    """`centre` is a usual value on the link scale and `span` the length that holds most people's.

    Beyond `ends` the parameter no longer changes. With an `offset` the link is log(value + offset).
    `flat_below` is where it has as good as reached its least value, if people may lie there.
    """

    name: str
    centre: float
    span: float
    words: str
    ends: Range = (-math.inf, math.inf)
    offset: float | None = None
    flat_below: float | None = None

    def to_link(self, value: float) -> float:
        """Roughly, for a start."""
        return _to_link(value, self.offset)


class Scales:
    """`by_parameter` has a scale for every free parameter, in the order of a vector of link values.

    With `measures_speed`, the speed parameter's link value is that of the model's `speed_measure`, which then stays
    the same wherever the speed's formula has no term.

    Attributes:
        program: From a tape that starts with those to the values. Its first `decision_steps` give the decision's.
        slots: Where it leaves the decision parameters, `ter`, then each habit's, the guesses' first.
        weight_slots: Where it leaves the habits' log weights.
        rival_habits: The habits' parameters that could pass for speed or caution.
        declared: What the model or a habit declares of each parameter.
    """

    def __init__(self, prior: Prior, habits: Sequence[Habit], measures_speed: bool = False) -> None:
        self.prior = prior
        self.speed_measure = prior.model.speed_measure if measures_speed else None
        self.habits = [prior.guesses, *habits]
        model = prior.model
        free_habits = list(habits) if GUESS_SHARE.name in prior.fixed else self.habits
        model_parameters = [
            parameter
            for parameter in model.parameters
            if parameter.name in prior.free and parameter != GUESS_SHARE
        ]
        habit_parameters = [parameter for habit in free_habits for parameter in habit.parameters]
        self.names = [parameter.name for parameter in model_parameters]
        self.names += [parameter.name for parameter in habit_parameters if not parameter.latent]
        self.rival_habits = [parameter.name for parameter in habit_parameters if parameter.is_rival]
        self.declared: dict[str, Parameter | HabitParameter] = {each.name: each for each in model_parameters}
        self.declared |= {each.name: each for each in habit_parameters}
        constants = dict(prior.fixed)
        constants |= {parameter.name: _LATENT_SCORE for parameter in habit_parameters if parameter.latent}
        self._recorder = Recorder([0.0] * len(self.names) + list(constants.values()))
        self._slots = {name: slot for slot, name in enumerate([*self.names, *constants])}

        scales = self._add_joint_link()
        for parameter in model_parameters:
            if parameter == NON_DECISION_TIME:
                self.decision_steps = self._recorder.n_steps
            if parameter.name not in scales:
                scales[parameter.name] = self._add_link(parameter)
        if NON_DECISION_TIME not in model_parameters:
            self.decision_steps = self._recorder.n_steps
        weight_slots = [slot for habit in free_habits for slot in self._add_habit(habit)]
        for habit_parameter in habit_parameters:
            name = habit_parameter.name
            span = (
                _CELL_HABIT_SPAN if habit_parameter.by_condition or habit_parameter.is_rare else _HABIT_SPAN
            )
            scales[name] = Scale(name, centre=0.0, span=span, words=habit_parameter.link_words)

        self.by_parameter = [scales[name] for name in self.names]
        self.program = self._recorder.program()
        self.columns = [*model.names, *(name for habit in habits for name in habit.names)]
        self.slots = np.array([self._slots[name] for name in self.columns], np.int64)
        self.weight_slots = np.array(weight_slots, np.int64)

    def program_for(self, columns: Sequence[str]) -> Program:
        return tape.part_before(self.program, self.slots[np.isin(self.columns, columns)])

    def natural(self, linked: Array, part: Program | None = None) -> Array:
        """From link values [..., `names`] to values [..., `columns`]. A `part` of the program fills only its own."""
        rows = np.ascontiguousarray(linked, np.float64).reshape(-1, len(self.names))
        (jacobians,) = tape.new_jacobians(self.program, n_copies=1)
        values = np.empty((len(rows), len(self.slots)))
        _run_rows(
            program=self.program if part is None else part,
            rows=rows,
            row_tape=self.program.blank.copy(),
            inputs=np.empty(jacobians.shape[-1]),
            jacobians=jacobians,
            slots=self.slots,
            values=values,
        )
        return values.reshape(*linked.shape[:-1], -1)

    def _add(
        self, link: object, constants: Sequence[float], inputs: Sequence[str], outputs: Sequence[str]
    ) -> None:
        slots = self._recorder.add(link, constants, [self._slots[name] for name in inputs], len(outputs))
        self._slots |= dict(zip(outputs, slots, strict=True))

    def _add_joint_link(self) -> dict[str, Scale]:
        joint = self.prior.model.formula_link and self.prior.model.formula_link(self.prior.ranges)
        if not joint or not set(joint.link.names) <= set(self.prior.free):
            return {}
        self._add(joint.link.function, joint.link.constants, joint.link.names, joint.link.names)
        return {
            name: Scale(
                name, centre=sum(span) / 2, span=span[1] - span[0], words=words, ends=_beyond(ends, span)
            )
            for name, span, words, ends in zip(
                joint.link.names, joint.link.spans, joint.words, joint.ends, strict=True
            )
        }

    def _add_link(self, parameter: Parameter) -> Scale:
        if parameter.name in self.prior.moving_ends:
            return self._add_place_link(parameter)
        name = parameter.name
        bell = self.prior.bells.get(name)
        ends = self.prior.ranges[name]
        usual = overlap(ends, (parameter.low, parameter.high))
        offset = bell.offset if bell else None
        measure = self.speed_measure if name == self.prior.model.speed else None
        subject = name
        if (
            measure
        ):  # in units of its usual ratio it is about as large as the parameter, and can share its scale
            subject = f"{measure.name} / {measure.usual_ratio:g}"
            ends = (ends[0] / _RATIO_ROOM, ends[1] * _RATIO_ROOM)
        if parameter == NON_DECISION_TIME:
            offset = _TER_OFFSET
        elif offset is None and parameter.is_positive and not parameter.tracks:
            offset = LOG_OFFSET * (usual[1] - usual[0])
        low, high = (_to_link(end, offset) for end in ends)
        usual_low, usual_high = (_to_link(end, offset) for end in usual)
        softness = SOFTNESS * (usual_high - usual_low)
        if offset is None:
            self._add(_linear, (low, high, softness, 0, 1), [name], [name])
            words = subject
        else:
            self._add(_exponential, (low, high, softness, offset), [name], [name])
            words = f"log({subject} + {offset:g})" if offset > 0 else f"log({subject})"
        if measure:
            self._add_division(name, measure)
        if bell and usual[0] < bell.centre < usual[1]:
            centre = _to_link(bell.centre, offset)
        else:
            centre = (usual_low + usual_high) / 2
        return Scale(
            name,
            centre=centre,
            span=usual_high - usual_low,
            words=words,
            ends=(low - _WALL_DEPTH * softness, high + _WALL_DEPTH * softness),
            offset=offset,
            flat_below=low - softness / 2 if ends[0] == 0 and not parameter.tracks else None,
        )

    def _add_division(self, name: str, measure: SpeedMeasure) -> None:
        """From the speed's measure, in units of its usual ratio, to the parameter."""
        low, high = self.prior.ranges[name]
        constants = (math.log(max(low, _TINY)), math.log(high), _RATIO_SOFTNESS, measure.usual_ratio)
        (log_ratio,) = self._recorder.add(
            measure.log_ratio, (), [self._slots[each] for each in measure.needs], 1
        )
        (self._slots[name],) = self._recorder.add(_divided, constants, [self._slots[name], log_ratio], 1)

    def _add_place_link(self, parameter: Parameter) -> Scale:
        """For a parameter with a floor or a ceiling, whose link value is its place in its range, from 0 to 1."""
        name = parameter.name
        moving_end = self.prior.moving_ends[name]
        # `from_moving_end` counts from the moving end, and this scale must rise with the value.
        intercept, slope = (0, 1) if moving_end.side == 0 else (1, -1)
        self._add(_linear, (0.0, 1.0, _PLACE_SOFTNESS, intercept, slope), [name], [name])
        constants = moving_end_constants(replace(self.prior, bells={}), name)
        self._add(from_moving_end, constants.tolist(), [name, *moving_end.needs], [name])
        usual_low, usual_high = _USUAL_PLACES
        return Scale(
            name,
            centre=(usual_low + usual_high) / 2,
            span=usual_high - usual_low,
            words=f"the place of {name} within its range",
            ends=(-_WALL_DEPTH * _PLACE_SOFTNESS, 1 + _WALL_DEPTH * _PLACE_SOFTNESS),
            flat_below=None if parameter.tracks else -_PLACE_SOFTNESS / 2,
        )

    def _add_habit(self, habit: Habit) -> range:
        """Returns the slot of its log weight, if it has one."""
        model = self.prior.model
        self._add(habit.density.link, habit.constants, habit.names, habit.names)
        if habit.density.weigh is None or model.direction is None:
            return range(0)
        inputs = [self._slots[name] for name in (*habit.names, model.direction)]
        return self._recorder.add(
            habit.density.weigh, (*habit.constants, model.rating_span), inputs, n_outputs=1
        )


def _to_link(value: float, offset: float | None) -> float:
    return value if offset is None else math.log(value + offset)


def _beyond(ends: Range, span: Range) -> Range:
    margin = _WALL_DEPTH * SOFTNESS * (span[1] - span[0])
    return ends[0] - margin, ends[1] + margin


@lean
def _linear(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """intercept + slope · softly_clipped(x)"""
    low, high, softness = walls_in(constants)
    intercept = constants[AFTER_WALLS]
    slope = constants[AFTER_WALLS + 1]
    value, derivative = softly_clipped(inputs[0], low, high, softness)
    outputs[0] = intercept + slope * value
    jacobian[0, 0] = slope * derivative


@lean
def _exponential(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """exp(softly_clipped(x)) - offset"""
    low, high, softness = walls_in(constants)
    offset = constants[AFTER_WALLS]
    value, derivative = softly_clipped(inputs[0], low, high, softness)
    shifted = math.exp(value)
    outputs[0] = max(shifted - offset, 0.0)
    jacobian[0, 0] = shifted * derivative


@lean
def _divided(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """exp(softly_clipped(log(x · usual ratio) - log ratio))"""
    low, high, softness = walls_in(constants)
    measure = max(inputs[0], _TINY)
    value, derivative = softly_clipped(
        math.log(measure * constants[AFTER_WALLS]) - inputs[1], low, high, softness
    )
    outputs[0] = math.exp(value)
    jacobian[0, 0] = outputs[0] * derivative / measure
    jacobian[0, 1] = -outputs[0] * derivative


@lean
def _run_rows(
    program: Program,
    rows: Array,
    row_tape: Array,
    inputs: Array,
    jacobians: Array,
    slots: Array,
    values: Array,
) -> None:
    """Fill `values` [rows, slots]. `row_tape`, `inputs` and `jacobians` are buffers."""
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            row_tape[k] = rows[row, k]
        tape.forward(program, row_tape, inputs, jacobians)
        for k in range(len(slots)):
            values[row, k] = row_tape[slots[k]]
