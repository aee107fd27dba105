"""Simulated decisions, stored once and dealt out as many different people.

Simulating is dearer than a training step. So a stored person is reused with a fresh non-decision time,
guess share, RT window, rounding, subset of conditions and trials, and perhaps a reversed scale.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array, offsets_of, owners_of
from pybcdm.compiling.jit import compiled
from pybcdm.models.decisions import decide
from pybcdm.models.declaration import TIME_STEP
from pybcdm.models.design import Design, Responses
from pybcdm.models.kernels.noise import random_bits, uniform
from pybcdm.models.observation import StoredDecisions, inside, record
from pybcdm.models.priors import Prior
from pybcdm.networks.limits import DesignLimits
from pybcdm.seeds import draw_seeds
from pybcdm.training.designs import draw_designs
from pybcdm.training.typical import TypicalPrior

_RATING_UNIT = 60_000  # ratings are stored as 16-bit multiples of its inverse
# A stored person has one of few sizes, so that each size has many people.
_CONDITION_SIZES = (1, 2, 3, 4, 6, 8, 12, 16, 24)
_TRIAL_SIZES = (8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768)
_TRIES = 300
_EDGE_SPREAD = 2.5
_EDGE_TRIALS = 32
# Of the cells for a wide likelihood: the share from the usual prior, and the decision times that people have.
_USUAL_SHARE = 0.3
_HUMAN_STEPS = (100, 10_000)
_PILOT_TRIALS = 3
_INHUMAN_KEPT = 0.2
_PINNED_KEPT = 0.02


def _sizes(design: Design, limits: DesignLimits) -> tuple[Array, Array]:
    """The stored conditions and trials that each design needs: twice the trials, as half may be cut."""

    def round_up(needed: Array, sizes: tuple[int, ...], largest: int) -> Array:
        choices = np.array([*(size for size in sizes if size < largest), largest])
        return choices[np.searchsorted(choices, needed)]

    largest_cell = np.maximum.reduceat(design.counts, design.first_cell[:-1])
    return (
        round_up(design.conditions, _CONDITION_SIZES, limits.conditions[1]),
        2 * round_up(largest_cell, _TRIAL_SIZES, limits.trials[1]),
    )


def simulate_decisions(
    prior: Prior, limits: DesignLimits, people: int, rng: np.random.Generator, device: str
) -> dict[str, Array]:
    """One shard of the store."""
    conditions, trials = _sizes(draw_designs(limits, 4 * people, rng), limits)
    # Large people are dear, so fewer are stored and each is reused more.
    appeal = (conditions * trials) ** -0.25
    chosen = rng.choice(len(appeal), people, p=appeal / appeal.sum())
    conditions = conditions[chosen]
    trials = trials[chosen]
    return _shard(prior, prior.sample(conditions, rng), conditions, trials, rng, device)


def simulate_edges(
    prior: Prior, _limits: DesignLimits, people: int, rng: np.random.Generator, device: str
) -> dict[str, Array]:
    """One shard of single cells that crowd the prior's faces and corners, where real posteriors often lie."""
    natural = prior.to_natural(_EDGE_SPREAD * rng.standard_normal((people, len(prior.free))))
    return _shard(prior, natural, np.ones(people, np.int64), np.full(people, _EDGE_TRIALS), rng, device)


def simulate_wide(
    prior: Prior, _limits: DesignLimits, people: int, rng: np.random.Generator, device: str
) -> dict[str, Array]:
    """One shard of single cells from the widened prior and from `prior` itself, a third of each at the edges.

    Most cells whose times or ratings no person has are dropped. Trials of their own decide that, so it biases nothing.
    """
    normal = rng.standard_normal((people, len(prior.free))) * rng.choice([1, 1, _EDGE_SPREAD], (people, 1))
    is_usual = rng.random((people, 1)) < _USUAL_SHARE
    natural = np.where(is_usual, prior.to_natural(normal), prior.widened().flattened().to_natural(normal))
    steps, ratings = decide(
        prior.model, natural, np.full(people, _PILOT_TRIALS), draw_seeds(rng, people), device
    )
    typical = np.median(steps.reshape(people, -1), axis=1)
    is_human = (typical > _HUMAN_STEPS[0]) & (typical < _HUMAN_STEPS[1])
    # Ratings that never leave one grid point are a step function of the parameters, and would use up the network.
    is_pinned = (np.ptp(ratings.reshape(people, -1), axis=1) == 0) & (typical > 0)
    chance = np.where(is_pinned, _PINNED_KEPT, np.where(is_human, 1, _INHUMAN_KEPT))
    natural = natural[is_usual[:, 0] | (rng.random(people) < chance)]
    cells = len(natural)
    return _shard(prior, natural, np.ones(cells, np.int64), np.full(cells, _EDGE_TRIALS), rng, device)


def _shard(
    prior: Prior, natural: Array, conditions: Array, trials: Array, rng: np.random.Generator, device: str
) -> dict[str, Array]:
    counts = trials[owners_of(conditions)]
    steps, ratings = decide(prior.model, natural, counts, draw_seeds(rng, len(counts)), device)
    return {
        "conditions": conditions,
        "trials": trials,
        "natural": natural,
        "steps": steps.astype(np.uint16),
        "ratings": np.rint(ratings * _RATING_UNIT).astype(np.uint16),
    }


class Hand(NamedTuple):
    """The stored cells that a design's people got.

    Attributes:
        served: Which of the people got any. `design` is theirs.
        natural: [cells, parameters], with a fresh `ter` and `p_guess`.
        first_trial, sizes: [cells] where each one's stored decisions start, and their number.
        reverse: [cells] whether the stored ratings are mirrored, as `natural` is already.
    """

    served: Array
    design: Design
    natural: Array
    first_trial: Array
    sizes: Array
    reverse: Array


class DecisionStore:
    def __init__(self, prior: Prior, limits: DesignLimits, shards: Sequence[Any]) -> None:
        self.prior = prior
        self.limits = limits
        self.conditions, self.trials, self.natural, self.steps, self.ratings = (
            np.concatenate([shard[name] for shard in shards])
            for name in ("conditions", "trials", "natural", "steps", "ratings")
        )
        self.first_cell = offsets_of(self.conditions)
        self.first_trial = offsets_of(self.conditions * self.trials)
        keys = self._size_key(self.conditions, self.trials)
        self.by_size = np.argsort(keys, kind="stable")
        self.size_keys = keys[self.by_size]

    def choose(self, design: Design, rng: np.random.Generator) -> Hand:
        """A person is left out in the rare case that no stored one of that size responds inside the window."""
        prior = self.prior
        model = self.prior.model
        keys = self._size_key(*_sizes(design, self.limits))
        stored_cell, first_trial, stored_trials, ter = _choose(
            np.searchsorted(self.size_keys, keys, "left"),
            np.searchsorted(self.size_keys, keys, "right"),
            self.by_size,
            (self.conditions, self.trials, self.first_cell, self.first_trial),
            self.steps,
            design.first_cell,
            design.window,
            self._ter_quantiles,
            "ter" in prior.by_condition,
            draw_seeds(rng, design.people),
        )
        served = np.flatnonzero(stored_cell[design.first_cell[:-1]] >= 0)
        cells = design.cells_of(served)
        design = design.take(served)
        person = design.person_of_cell

        natural = self.natural[stored_cell[cells]]
        values = model.columns(natural)
        values["ter"][:] = ter[cells]
        values["p_guess"][:] = model.columns(prior.sample(design.conditions, rng))["p_guess"]
        reverse = (rng.random(design.people) < 0.5)[person] & prior.symmetric
        self._mirror(natural, reverse)
        return Hand(served, design, natural, first_trial[cells], stored_trials[cells], reverse)

    def deal(self, design: Design, rng: np.random.Generator) -> tuple[Array, Responses, Array]:
        """Natural values, trials, and which of the design's people they belong to."""
        hand = self.choose(design, rng)
        design = hand.design
        person = design.person_of_cell
        values = self.prior.model.columns(hand.natural)
        rt, rating = _deal_trials(
            (self.steps, self.ratings),
            hand.first_trial,
            hand.sizes,
            design.first_trial,
            np.column_stack([values["ter"], values["p_guess"], design.window[person]]),
            hand.reverse,
            design.points[person],
            self.prior.model.rating_grid,
            draw_seeds(rng, len(person)),
        )
        return hand.natural, Responses(design, rt, rating), hand.served

    def decisions_of(self, hand: Hand, rng: np.random.Generator) -> StoredDecisions:
        """Each cell's are read in a circle from a random place, so none comes twice before all have come once."""
        places = rng.integers(hand.sizes)

        def read(counts: Array) -> tuple[Array, Array]:
            return _read(
                (self.steps, self.ratings), hand.first_trial, hand.sizes, hand.reverse, places, counts
            )

        return read

    def examples(self, rng: np.random.Generator) -> list[Responses]:
        """A few people, one by one. The last is the first with each cell twice, so that their numbers differ."""
        responses = self.deal(draw_designs(self.limits, 40, rng), rng)[1]
        people = [responses.take(np.array([person])) for person in range(min(responses.design.people, 4))]
        twice = Responses.join(people[:1] * 2)
        design = replace(
            people[0].design, conditions=twice.design.conditions[:1] * 2, counts=twice.design.counts
        )
        return [*people, Responses(design, twice.rt, twice.rating)]

    def bare_decisions(self, cells: int, trials: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
        """Natural values [cells, parameters], with steps and ratings [cells, trials] that no window has cut."""
        person = np.searchsorted(self._cumulative_appeal, rng.random(cells) * self._cumulative_appeal[-1])
        condition = rng.integers(self.conditions[person])
        size = self.trials[person, None]
        within = (rng.integers(size) + np.arange(trials)) % size
        chosen = self.first_trial[person, None] + condition[:, None] * size + within
        natural = self.natural[self.first_cell[person] + condition]
        ratings = self.ratings[chosen] / _RATING_UNIT
        reverse = (rng.random(cells) < 0.5) & self.prior.symmetric
        self._mirror(natural, reverse)
        return natural, self.steps[chosen], np.where(reverse[:, None], 1 - ratings, ratings)

    @cached_property
    def _ter_quantiles(self) -> Array:
        """Evenly spaced, from the lowest `ter` to the highest."""
        if isinstance(self.prior, TypicalPrior):
            return self.prior.quantiles_of("ter")
        return np.array(self.prior.bounds("ter"), np.float64)

    @cached_property
    def _cumulative_appeal(self) -> Array:
        # A cell with more trials has more to teach, up to a point.
        return np.cumsum(self.conditions * np.minimum(self.trials, 200))

    def _mirror(self, natural: Array, reverse: Array) -> None:
        for column, parameter in enumerate(self.prior.model.parameters):
            if parameter.mirror is not None:
                natural[reverse, column] = parameter.mirror - natural[reverse, column]

    @staticmethod
    def _size_key(conditions: Array, trials: Array) -> Array:
        return (conditions << 32) + trials


@compiled
def _choose(
    size_start: Array,
    size_end: Array,
    by_size: Array,
    stored: tuple[Array, Array, Array, Array],
    steps: Array,
    first_cell: Array,
    window: Array,
    ter_quantiles: Array,
    ter_varies: bool,
    seeds: Array,
) -> tuple[Array, Array, Array, Array]:
    """Try stored people, each with a fresh `ter`, until half of every cell falls inside the window."""
    conditions, trials, stored_first_cell, stored_first_trial = stored
    stored_cell, first_trial, sizes = np.full((3, first_cell[-1]), -1)
    ter = np.zeros(first_cell[-1])
    for person in range(len(seeds)):
        cells = range(first_cell[person], first_cell[person + 1])
        low, high = window[person]
        choices = size_end[person] - size_start[person]
        for attempt in range(_TRIES if choices else 0):
            stream = random_bits(seeds[person], attempt)
            candidate = by_size[size_start[person] + int(uniform(stream, 0) * choices)]
            turn = int(uniform(stream, 1) * conditions[candidate])
            size = trials[candidate]
            for index, cell in enumerate(cells):
                condition = (turn + index) % conditions[candidate]
                start = stored_first_trial[candidate] + condition * size
                place = (len(ter_quantiles) - 1) * uniform(stream, 2 + index * ter_varies)
                below = ter_quantiles[int(place)]
                shift = below + (ter_quantiles[int(place) + 1] - below) * (place - int(place))
                count = 0
                for step in steps[start : start + size]:
                    count += inside(step, shift, low, high)
                if 2 * count < size:
                    stored_cell[cells.start] = -1
                    break
                stored_cell[cell] = stored_first_cell[candidate] + condition
                first_trial[cell] = start
                sizes[cell] = size
                ter[cell] = shift
            if stored_cell[cells.start] >= 0:
                break
    return stored_cell, first_trial, sizes, ter


@compiled
def _deal_trials(
    decisions: tuple[Array, Array],
    starts: Array,
    sizes: Array,
    first_trial: Array,
    settings: Array,
    reverse: Array,
    points: Array,
    grid: float,
    seeds: Array,
) -> tuple[Array, Array]:
    steps, ratings = decisions
    rt, rating = np.empty(first_trial[-1]), np.empty(first_trial[-1])
    pool = np.empty(sizes.max() + 1 if len(sizes) else 0, np.int64)
    for cell in range(len(starts)):
        ter, p_guess, low, high = settings[cell]
        left = 0
        for source in range(starts[cell], starts[cell] + sizes[cell]):
            pool[left] = source
            left += inside(steps[source], ter, low, high)
        for trial in range(first_trial[cell], first_trial[cell + 1]):
            place = int(uniform(seeds[cell], 2 * trial) * left)
            source = pool[place]
            left = left - 1
            pool[place] = pool[left]
            value = ratings[source] / _RATING_UNIT
            rt[trial], rating[trial] = record(
                steps[source] * TIME_STEP + ter,
                1 - value if reverse[cell] else value,
                p_guess,
                low,
                high,
                points[cell],
                grid,
                random_bits(seeds[cell], 2 * trial + 1),
            )
    return rt, rating


@compiled
def _read(
    decisions: tuple[Array, Array], starts: Array, sizes: Array, reverse: Array, places: Array, counts: Array
) -> tuple[Array, Array]:
    """The next `counts` decisions of each cell. It moves `places` on."""
    stored_steps, stored_ratings = decisions
    steps = np.empty(counts.sum(), np.int32)
    ratings = np.empty(counts.sum(), np.float32)
    trial = 0
    for cell in range(len(counts)):
        for _ in range(counts[cell]):
            source = starts[cell] + places[cell]
            value = stored_ratings[source] / _RATING_UNIT
            steps[trial] = stored_steps[source]
            ratings[trial] = 1 - value if reverse[cell] else value
            places[cell] = places[cell] + 1 if places[cell] + 1 < sizes[cell] else 0
            trial += 1
    return steps, ratings
