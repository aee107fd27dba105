"""From a model's decisions to what a study records: non-decision time, the RT cut, guesses, habits and the scale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybcdm.arrays import Array, offsets_of, owners_of, positions_within
from pybcdm.compiling.jit import compiled, inlined
from pybcdm.errors import InputError
from pybcdm.models.centres import off_the_grid, simulated_centres
from pybcdm.models.decisions import child_seeds, decide
from pybcdm.models.declaration import TIME_STEP, Model
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.declaration import (
    DELAY,
    DENSITY,
    GUESSING,
    PACE,
    RESHAPING,
    OptionalHabit,
    with_values,
)
from pybcdm.models.habits.guesses import guess
from pybcdm.models.kernels.noise import random_bits, trial_uniforms, unit_field
from pybcdm.models.priors import Prior
from pybcdm.seeds import draw_seeds

# Each round doubles the surplus, so a cell is given up after about 1,000 tries for each missing trial.
_FILL_ROUNDS = 10
# Further rounds would only meet the same stored decisions again.
_STORED_ROUNDS = 6
_MOST_TRIES = 20_000_000
_ACCEPTANCE_ROUNDS = 2000
_ORDER_STREAM = 4
_ANY_TIME = (0.0, np.inf)
# A trial with a delay is given up after this many decisions. Their seeds are numbered apart from the other rounds'.
_DELAY_ROUNDS = 300
_FIRST_DELAY_ROUND = 1000

ValuedHabits = Sequence[tuple[OptionalHabit, Array]]
StoredDecisions = Callable[[Array], tuple[Array, Array]]
"""counts [cells] -> that many further steps and ratings of each cell, as a `Simulator` gives them."""


@inlined
def inside(steps: Any, ter: Any, low: Any, high: Any) -> Any:
    return (steps > 0) & (low <= steps * TIME_STEP + ter) & (steps * TIME_STEP + ter <= high)


@inlined
def record(
    rt: float, rating: float, p_guess: float, low: float, high: float, points: int, grid: float, bits: Any
) -> tuple[float, float]:
    """One trial as it is recorded: perhaps replaced by a guess, then rounded."""
    is_guess, any_rt, any_rating = guess(p_guess, low, high, bits)
    if is_guess:
        rt, rating = any_rt, any_rating
    elif points > 0:
        # A grid point stands for the interval around it. Otherwise some scale points would collect more
        # grid points than others, and a classifier could learn that pattern.
        rating += grid * 0.999 * (unit_field(bits, 32, 23) - 0.5)
    if points > 0 and not np.isnan(rating):
        rating = min(max(np.rint(rating * (points - 1)), 0), points - 1) / (points - 1)
    return rt, rating


def observe(
    model: Model,
    natural: Array,
    design: Design,
    seeds: Array,
    cut: bool = True,
    device: str = "cpu",
    label: str | None = None,
    habits: ValuedHabits = (),
    order: Array | None = None,
    start: Array | None = None,
    centres: Array | None = None,
    stored: StoredDecisions | None = None,
) -> Responses:
    """Simulate the design, for natural values [cells, parameters] and a seed for each cell.

    With `cut`, each cell is filled to its count with trials inside the window. Without, the window only
    bounds the guesses. Trials without a response, or that the window never admits, are NaN.
    `habits` come in their turns, each with its values [cells, parameters]. `order` and `start` are as in `Responses`.
    `centres` [cells] are the decisions' mean ratings; if a habit needs them and they are not given, they are simulated.
    `stored` takes the place of the model's simulator.
    """
    study = _Study(model, natural, design, seeds, cut, device, label, habits, stored)
    cell = owners_of(design.counts)
    blank = Responses(design, np.full(len(cell), np.nan), np.full(len(cell), np.nan), order, start)
    if study.of_stage(*RESHAPING):
        centres = (
            simulated_centres(model, natural, design.counts, seeds, device) if centres is None else centres
        )
        blank = replace(blank, centre=centres[cell])
    stretch = study.applied(study.of_stage(PACE), replace(blank, rt=np.ones(len(cell)))).rt
    admitted = study.window if cut else np.tile(_ANY_TIME, (len(seeds), 1))
    if study.of_stage(DELAY):
        return study.delayed(blank, stretch, admitted)
    rt, rating = study.decided(design.counts, stretch, admitted, seeds)
    return study.recorded(replace(blank, rt=rt, rating=rating))


@dataclass(frozen=True)
class _Study:
    """The arguments of `observe`."""

    model: Model
    natural: Array
    design: Design
    seeds: Array
    cut: bool
    device: str
    label: str | None
    habits: ValuedHabits
    stored: StoredDecisions | None

    @property
    def window(self) -> Array:
        """[cells, 2]"""
        return self.design.window[self.design.person_of_cell]

    def of_stage(self, *stages: int) -> ValuedHabits:
        return [(habit, values) for habit, values in self.habits if habit.stage in stages]

    def applied(self, habits: ValuedHabits, responses: Responses) -> Responses:
        for habit, values in habits:
            responses = habit.apply(responses, values, self.seeds)
        return responses

    def decided(self, counts: Array, stretch: Array, admitted: Array, seeds: Array) -> tuple[Array, Array]:
        """RTs and ratings of `counts` [cells] trials whose RTs, stretched so, lie inside `admitted` [cells, 2]."""
        first_trial = offsets_of(counts)
        ter = np.ascontiguousarray(self.model.columns(self.natural)["ter"], np.float64)
        rt = np.full(first_trial[-1], np.nan)
        rating = np.full(first_trial[-1], np.nan)
        missing = counts.astype(np.int64)
        rounds = _FILL_ROUNDS if self.stored is None else _STORED_ROUNDS
        for attempt in range(rounds if self.cut else 1):
            tries = np.minimum(missing << attempt, np.maximum(missing, _MOST_TRIES))
            if self.stored is None:
                round_seeds = child_seeds(seeds, np.full(len(seeds), attempt + 1))
                steps, chosen = decide(self.model, self.natural, tries, round_seeds, self.device, self.label)
            else:
                steps, chosen = self.stored(tries)
            _fill(steps, chosen, tries, ter, stretch, admitted, self.cut, first_trial, missing, rt, rating)
            if not missing.any():
                break
        return rt, rating

    def recorded(self, decided: Responses) -> Responses:
        """After guesses, the scale, and the habits that move ratings. A trial's place fixes which of them it meets."""
        design = self.design
        grid = self.model.rating_grid
        rating = decided.rating.copy()
        if self.of_stage(*RESHAPING):  # a stretched grid would leave gaps among the ratings
            rating = off_the_grid(rating, grid, design.first_trial, self.seeds)
            grid = 0.0
        moving = self.of_stage(*RESHAPING, DENSITY)
        responses = replace(decided, rt=decided.rt.copy(), rating=rating)
        responses = self.applied([pair for pair in moving if pair[0].turn < GUESSING], responses)
        _record_all(
            rt=responses.rt,
            rating=responses.rating,
            first_trial=design.first_trial,
            p_guess=np.ascontiguousarray(self.model.columns(self.natural)["p_guess"], np.float64),
            window=self.window,
            points=design.points[design.person_of_cell],
            grid=grid,
            seeds=child_seeds(self.seeds, np.zeros(len(self.seeds), np.int64)),
        )
        return self.applied([pair for pair in moving if pair[0].turn > GUESSING], responses)

    def delayed(self, blank: Responses, stretch: Array, admitted: Array) -> Responses:
        """A delay follows from the recorded rating, so a trial that it takes out of the window is decided again."""
        cell = owners_of(self.design.counts)
        low, high = admitted[cell].T
        any_time = np.tile(_ANY_TIME, (len(self.seeds), 1))
        decided = replace(blank, rt=blank.rt.copy(), rating=blank.rating.copy())
        is_open = np.ones(len(cell), bool)
        for attempt in range(_DELAY_ROUNDS):
            counts = np.bincount(cell[is_open], minlength=len(self.seeds))
            seeds = child_seeds(self.seeds, np.full(len(self.seeds), _FIRST_DELAY_ROUND + attempt))
            study = self if attempt == 0 else replace(self, label=None)
            decided.rt[is_open], decided.rating[is_open] = study.decided(
                counts, stretch[is_open], any_time, seeds
            )
            responses = self.recorded(decided)
            delay = self.applied(self.of_stage(DELAY), replace(responses, rt=np.zeros(len(cell)))).rt
            is_decision = responses.rt == decided.rt  # a guess has an RT of its own
            rt = np.where(is_decision, responses.rt + stretch * delay, responses.rt)
            is_open = (rt < low) | (rt > high)
            if not is_open.any():
                break
        return replace(
            responses, rt=np.where(is_open, np.nan, rt), rating=np.where(is_open, np.nan, responses.rating)
        )


def simulate_people(
    prior: Prior,
    design: Design,
    rng: np.random.Generator,
    device: str = "cpu",
    habits: Sequence[OptionalHabit] = (),
) -> tuple[Array, Responses]:
    """Draw people from the prior and simulate them: values [cells, parameters + the habits'] and their trials.

    A person is kept if at least half of each condition's trials fall inside the window, and if their habits put no
    trial beyond its reach, as strong practice can the first ones.
    """
    values, responses = _simulate_once(prior, design, rng, device, habits)
    for _ in range(_FILL_ROUNDS if habits else 0):
        unfilled = np.flatnonzero(responses.is_unfilled())
        if len(unfilled) == 0:
            break
        cells = design.cells_of(unfilled)
        values[cells], again = _simulate_once(prior, design.take(unfilled), rng, device, habits)
        for name in ("rt", "rating", "order"):
            getattr(responses, name)[design.trials_of(cells)] = getattr(again, name)
    return values, responses


def _simulate_once(
    prior: Prior, design: Design, rng: np.random.Generator, device: str, habits: Sequence[OptionalHabit]
) -> tuple[Array, Responses]:
    model = prior.model
    open_people = np.arange(design.people)
    values = np.empty((len(design.counts), len(model.names) + sum(len(habit.names) for habit in habits)))
    for _ in range(_ACCEPTANCE_ROUNDS):
        part = design.take(open_people)
        natural = prior.sample(part.conditions, rng)
        habit_values = [habit.sample(part.conditions, rng) for habit in habits]
        values[design.cells_of(open_people)] = np.hstack([natural, *habit_values])
        kept = _mostly_inside(model, natural, part, rng, device)
        for habit, each in zip(habits, habit_values, strict=True) if model.direction else ():
            weights = habit.log_weights(
                each, model.columns(natural)[model.direction or ""], model.rating_span
            )
            kept &= np.log(rng.random(part.people)) < np.add.reduceat(weights, part.first_cell[:-1])
        open_people = open_people[~kept]
        if len(open_people) == 0:
            seeds = draw_seeds(rng, len(values))
            natural, theirs = np.hsplit(values, [len(model.names)])
            order = shuffled_order(design.person_of_cell, design.counts, seeds) if habits else None
            return values, observe(
                model, natural, design, seeds, True, device, None, with_values(habits, theirs), order
            )
    raise InputError("Almost nobody under this prior responds inside the RT window. Widen `rt_range`.")


def shuffled_order(session: Array, counts: Array, seeds: Array) -> Array:
    """An order for trials, cell after cell, that mixes the cells with the same number in `session` at random."""
    (keys,) = trial_uniforms(seeds, offsets_of(counts), _ORDER_STREAM, 1)
    of_trial = np.repeat(session, counts)
    order = np.empty(len(keys), np.int64)
    order[np.lexsort([keys, of_trial])] = positions_within(np.bincount(of_trial)) + 1
    return order


def pilot_counts(counts: Array) -> Array:
    """How many trials of each cell are simulated to judge that."""
    return np.clip(2 * counts, 16, 128).astype(np.int64)


def _mostly_inside(
    model: Model, natural: Array, design: Design, rng: np.random.Generator, device: str
) -> Array:
    pilot = Design(design.conditions, pilot_counts(design.counts), design.window, design.points)
    steps, _ = decide(model, natural, pilot.counts, draw_seeds(rng, len(natural)), device)
    low, high = np.repeat(design.window[design.person_of_cell], pilot.counts, axis=0).T
    ter = np.repeat(model.columns(natural)["ter"], pilot.counts)
    admitted = np.add.reduceat(inside.py_func(steps, ter, low, high), pilot.first_trial[:-1])
    return np.logical_and.reduceat(2 * admitted >= pilot.counts, design.first_cell[:-1])


@compiled
def _fill(
    steps: Array,
    chosen: Array,
    tries: Array,
    ter: Array,
    stretch: Array,
    window: Array,
    cut: bool,
    first_trial: Array,
    missing: Array,
    rt: Array,
    rating: Array,
) -> None:
    start = 0
    for cell in range(len(tries)):
        for source in range(start, start + tries[cell]):
            if missing[cell] == 0:
                break
            target = first_trial[cell + 1] - missing[cell]
            low, high = window[cell, 0] / stretch[target], window[cell, 1] / stretch[target]
            if inside(steps[source], ter[cell], low, high):
                time = (steps[source] * TIME_STEP + ter[cell]) * stretch[target]
                rt[target] = min(max(time, window[cell, 0]), window[cell, 1])
                rating[target] = chosen[source]
            elif cut:
                continue
            missing[cell] -= 1
        start += tries[cell]


@compiled
def _record_all(
    rt: Array,
    rating: Array,
    first_trial: Array,
    p_guess: Array,
    window: Array,
    points: Array,
    grid: float,
    seeds: Array,
) -> None:
    for cell in range(len(seeds)):
        low, high = window[cell]
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            bits = random_bits(seeds[cell], trial - first_trial[cell])
            rt[trial], rating[trial] = record(
                rt[trial], rating[trial], p_guess[cell], low, high, points[cell], grid, bits
            )
