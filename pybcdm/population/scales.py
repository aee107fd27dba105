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
from pybcdm.likelihood.tape import FIRST_OUTPUT, FIRST_WIRE, LAST_OUTPUT, LAST_WIRE, Program, Recorder
from pybcdm.models.declaration import GUESS_SHARE, NON_DECISION_TIME, Parameter
from pybcdm.models.habits.declaration import Habit
from pybcdm.models.links.basic import SOFTNESS, Range, overlap, softly_clipped
from pybcdm.models.links.moving_end import from_moving_end, moving_end_constants
from pybcdm.models.priors import Prior

_PLACE_SOFTNESS = 0.1
_TER_OFFSET = 0.3  # in seconds; it lets `ter` reach 0
# Formulas take the place of a habit's latent parameters, which stay at this standard score.
_LATENT_SCORE = 0.6
_HABIT_SPAN = 4.0
_CELL_HABIT_SPAN = 7.0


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
        return value if self.offset is None else math.log(value + self.offset)


class Scales:
    """`each` has a scale for every free parameter, in the order of a vector of link values.

    Attributes:
        program: From a tape that starts with those to the values. Its first `decision_steps` give the decision's.
        slots: Where it leaves the decision parameters, `ter`, then each habit's, the guesses' first.
        weight_slots: Where it leaves the habits' log weights.
    """

    def __init__(self, prior: Prior, habits: Sequence[Habit]) -> None:
        self.prior = prior
        self.habits = [prior.guesses, *habits]
        model = prior.model
        free_habits = self.habits[GUESS_SHARE.name in prior.fixed :]
        own = [each for each in model.parameters if each.name in prior.free and each != GUESS_SHARE]
        theirs = [each for habit in free_habits for each in habit.parameters]
        names = [*(each.name for each in own), *(each.name for each in theirs if not each.latent)]
        constants = {**prior.fixed, **{each.name: _LATENT_SCORE for each in theirs if each.latent}}
        self._recorder = Recorder([0.0] * len(names) + list(constants.values()))
        self._slots = {name: slot for slot, name in enumerate([*names, *constants])}
        scales = self._add_joint_link()
        for parameter in own:
            if parameter == NON_DECISION_TIME:
                self.decision_steps = self._recorder.steps
            if parameter.name not in scales:
                scales[parameter.name] = self._add_link(parameter)
        if NON_DECISION_TIME not in own:
            self.decision_steps = self._recorder.steps
        weights = [self._add_habit(habit) for habit in free_habits]
        for each in theirs:
            span = _CELL_HABIT_SPAN if each.by_condition or each.is_rare else _HABIT_SPAN
            scales[each.name] = Scale(each.name, 0.0, span, "a standard score")
        self.each = [scales[name] for name in names]
        self.names = names
        self.program = self._recorder.program()
        self.columns = [*model.names, *(name for habit in habits for name in habit.names)]
        self.slots = np.array([self._slots[name] for name in self.columns], np.int64)
        self.weight_slots = np.array([slot for each in weights for slot in each], np.int64)

    def new_slopes(self, copies: int) -> Array:
        steps = self.program.steps
        outputs = steps[:, LAST_OUTPUT] - steps[:, FIRST_OUTPUT]
        wires = steps[:, LAST_WIRE] - steps[:, FIRST_WIRE]
        return np.zeros((copies, len(steps), outputs.max(), wires.max()))

    def natural(self, linked: Array) -> Array:
        """From link values [..., `names`] to values [..., `columns`]."""
        rows = np.ascontiguousarray(linked, np.float64).reshape(-1, len(self.names))
        (slopes,) = self.new_slopes(1)
        values = np.empty((len(rows), len(self.slots)))
        inputs = np.empty(slopes.shape[-1])
        _each_row(self.program, rows, self.program.blank.copy(), inputs, slopes, self.slots, values)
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
            name: Scale(name, sum(span) / 2, span[1] - span[0], words, _beyond(ends, span))
            for name, span, words, ends in zip(
                joint.link.names, joint.link.spans, joint.words, joint.ends, strict=True
            )
        }

    def _add_link(self, parameter: Parameter) -> Scale:
        prior = self.prior
        name = parameter.name
        bell = self.prior.bells.get(parameter.name)
        ends = prior.ranges[name]
        offset = bell.offset if bell else None
        usual = overlap(ends, (parameter.low, parameter.high))
        words = name
        centre = bell.centre if bell and usual[0] < bell.centre < usual[1] else None
        if name in prior.moving_ends:
            side = prior.moving_ends[name].side
            offset = None
            ends = (0.0, 1.0)
            usual = (0.0, 0.7)
            centre = None
            words = f"the place of {name} within its range"
        elif parameter == NON_DECISION_TIME:
            offset = _TER_OFFSET
        elif offset is None and parameter.is_positive and not parameter.tracks:
            offset = 0.05 * (usual[1] - usual[0])
        scale = Scale(
            name,
            0,
            0,
            words if offset is None else f"log({name}{f' + {offset:g}' * (offset > 0)})",
            ends,
            offset,
        )
        low, high, first, last = map(scale.to_link, (*ends, *usual))
        # People lie close to the ends of a place, and sharp walls there would bend the posterior's ridges.
        walls = (low, high, _PLACE_SOFTNESS if name in prior.moving_ends else SOFTNESS * (last - first))
        if name in prior.moving_ends:
            # That link counts from the moving end, and this scale must rise with the value.
            self._add(_walled, (*walls, side, 1 - 2 * side), [name], [name])
            constants = moving_end_constants(replace(prior, bells={}), name)
            self._add(from_moving_end, constants.tolist(), [name, *prior.moving_ends[name].needs], [name])
        else:
            link, rest = (_walled, (0, 1)) if offset is None else (_exponential, (offset,))
            self._add(link, (*walls, *rest), [name], [name])
        flat = low - walls[2] / 2 if ends[0] == 0 and not parameter.tracks else None
        middle = (first + last) / 2 if centre is None else scale.to_link(centre)
        return replace(
            scale,
            centre=middle,
            span=last - first,
            ends=(low - 3 * walls[2], high + 3 * walls[2]),
            flat_below=flat,
        )

    def _add_habit(self, habit: Habit) -> range:
        model = self.prior.model
        self._add(habit.density.link, habit.constants, habit.names, habit.names)
        if habit.density.weigh is None or model.direction is None:
            return range(0)
        inputs = [self._slots[name] for name in (*habit.names, model.direction)]
        return self._recorder.add(habit.density.weigh, (*habit.constants, model.rating_span), inputs, 1)


def _beyond(ends: Range, span: Range) -> Range:
    margin = 3 * SOFTNESS * (span[1] - span[0])
    return ends[0] - margin, ends[1] + margin


@lean
def _walled(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    value, slope = softly_clipped(inputs[0], constants[0], constants[1], constants[2])
    outputs[0] = constants[3] + constants[4] * value
    slopes[0, 0] = constants[4] * slope


@lean
def _exponential(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    value, slope = softly_clipped(inputs[0], constants[0], constants[1], constants[2])
    shifted = math.exp(value)
    outputs[0] = max(shifted - constants[3], 0.0)
    slopes[0, 0] = shifted * slope


@lean
def _each_row(
    program: Program, rows: Array, own: Array, inputs: Array, slopes: Array, slots: Array, values: Array
) -> None:
    for row in range(len(rows)):
        for k in range(rows.shape[1]):
            own[k] = rows[row, k]
        tape.forward(program, own, inputs, slopes)
        for k in range(len(slots)):
            values[row, k] = own[slots[k]]
