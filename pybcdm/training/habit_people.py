"""Deal habits onto stored decisions. People come in groups that share a scale and a set of habits, as a study's do."""

from dataclasses import dataclass, replace

import numpy as np

from pybcdm.arrays import Array, positions_within
from pybcdm.models.design import Design
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import MAX_ANCHORS, NEAREST_ANCHORS
from pybcdm.models.habits.declaration import with_values
from pybcdm.models.habits.finding import LANDMARKS
from pybcdm.models.habits.practice import Practice
from pybcdm.models.habits.rounding import MAX_UNITS, Rounding
from pybcdm.models.observation import observe
from pybcdm.models.priors import Prior
from pybcdm.networks.habits.features import Described
from pybcdm.networks.habits.known import KnownHabits
from pybcdm.seeds import draw_seeds
from pybcdm.training.decision_store import DecisionStore, Hand
from pybcdm.training.typical import NEARNESS, TypicalPrior, draw_scores

# Of the groups: those with the ends and the middle as anchors, and the chance of each landmark in the others.
_ALL_LANDMARKS = 0.5
_EACH_LANDMARK = 0.5
_ELSEWHERE = 0.2
_ROUNDING = 0.25
_WITH_ORDER = 0.7
# As shares of the scale.
_USUAL_UNITS = (0.05, 0.1, 0.25)
# Of the people with an order: those whose conditions ran in blocks, and those whose session is unlike the study's.
_BLOCKED = 0.15
_UNLIKE = 0.3
_HABIT_ROUNDS = 4
# The SD of the bell by which a direction is near an anchor, as a share of the scale.
_NEAR = 0.18


@dataclass(frozen=True)
class Group:
    """`scores` [cells, the prior's free + the habits' names] are the truth."""

    described: Described
    scores: Array
    is_typical: bool

    @property
    def design(self) -> Design:
        return self.described.responses.design


def draw_habits(points: int, rng: np.random.Generator) -> KnownHabits:
    """On a scale from 0 to 1. The trials' order is counted in multiples of the reference trial's."""
    has_all = rng.random() < _ALL_LANDMARKS
    places = [place for place in LANDMARKS if has_all or rng.random() < _EACH_LANDMARK]
    for _ in range(rng.geometric(0.5) if rng.random() < _ELSEWHERE else 0):
        place = round(rng.integers(1, points - 1) / (points - 1), 4)
        if len(places) < MAX_ANCHORS and all(abs(place - other) > NEAREST_ANCHORS for other in places):
            places.append(place)
    units = []
    if rng.random() < _ROUNDING:
        least = 2 / (points - 1)
        any_units = np.exp(rng.uniform(np.log(least), np.log(0.5), MAX_UNITS)).round(3).tolist()
        offered = _USUAL_UNITS if rng.random() < 0.7 else any_units
        units = sorted({unit for unit in offered if unit >= least and rng.random() < 0.6})
    practice = Practice(1) if rng.random() < _WITH_ORDER else None
    return KnownHabits(AnchorBells(tuple(sorted(places)), (0, 1)), Rounding(tuple(units), (0, 1)), practice)


def deal_group(
    store: DecisionStore, design: Design, habits: KnownHabits, rng: np.random.Generator
) -> Group | None:
    """People whose practice would put a trial beyond the window's reach are left out. None if all are."""
    prior = store.prior
    hand = store.choose(design, rng)
    design = hand.design
    if design.people == 0:
        return None
    scores, values = _draw_values(store, hand, habits, rng)
    responses = observe(
        prior.model,
        hand.natural,
        design,
        draw_seeds(rng, len(scores)),
        habits=with_values(habits.every, values),
        order=None if habits.practice is None else _draw_order(design, rng),
        stored=store.decisions_of(hand, rng),
    )
    whole = np.flatnonzero(~responses.is_unfilled())
    if len(whole) == 0:
        return None
    if len(whole) < design.people:
        responses = responses.take(whole)
    scores = np.hstack([prior.to_normal(hand.natural), scores])[design.cells_of(whole)]
    return Group(Described(responses, habits), scores, isinstance(prior, TypicalPrior))


def on_one_scale(design: Design) -> Design:
    return replace(design, points=np.full(design.people, design.points[0]))


def single_people(group: Group) -> list[Described]:
    responses = group.described.responses
    people = np.arange(group.design.people)[:, None]
    return [Described(responses.take(person), group.described.habits) for person in people]


def _draw_values(
    store: DecisionStore, hand: Hand, habits: KnownHabits, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The habits' scores and values [cells, names]. A person's are drawn again if the anchors' pull rejects them."""
    design = hand.design
    scores = np.zeros((len(design.counts), len(habits.names)))
    values = np.zeros(scores.shape)
    if not habits.names:
        return scores, values
    is_open = np.ones(design.people, bool)
    for _ in range(_HABIT_ROUNDS):
        cells = is_open[design.person_of_cell]
        scores[cells] = _draw_scores(
            store.prior, hand.natural[cells], design.conditions[is_open], habits, rng
        )
        values[cells] = habits.from_scores(scores[cells])
        log_weights = habits.log_weights(store.prior, np.hstack([hand.natural, values]))
        is_open &= np.log(rng.random(design.people)) > np.add.reduceat(log_weights, design.first_cell[:-1])
        if not is_open.any():
            break
    return scores, values


def _draw_scores(
    prior: Prior, natural: Array, conditions: Array, habits: KnownHabits, rng: np.random.Generator
) -> Array:
    """[cells, the habits' names], for people with those values of the model's parameters."""
    typical = prior.typical if isinstance(prior, TypicalPrior) else {}
    parameters = [parameter for habit in habits.every for parameter in habit.parameters]
    kinds = np.array([each.name.rstrip("0123456789.").removesuffix("_") for each in parameters])
    scores = draw_scores(typical, kinds.tolist(), [each.by_condition for each in parameters], conditions, rng)
    positions = habits.anchors.positions
    scores[:, kinds == "offset"] *= np.where(positions == 0.5, rng.choice([-1, 1]), np.sign(0.5 - positions))
    model = prior.model
    if NEARNESS in typical and model.direction:
        direction = model.columns(natural)[model.direction] / model.rating_span
        nearness = np.exp(-0.5 * ((direction[:, None] - positions) / _NEAR) ** 2)
        scores[:, kinds == "anchor"] += nearness * draw_scores(typical, [NEARNESS], [True], conditions, rng)
    return scores


def _draw_order(design: Design, rng: np.random.Generator) -> Array:
    """[trials] trial numbers over the reference trial's. Two trials may share a number, which no feature can see."""
    person = design.person_of_cell
    is_blocked = (rng.random(design.people) < _BLOCKED)[person]
    stretch = np.where(is_blocked, 1 / design.conditions[person], 1)
    begins = np.where(is_blocked, positions_within(design.conditions) * stretch, 0)
    is_unlike = rng.random(design.people) < _UNLIKE
    length = np.add.reduceat(design.counts, design.first_cell[:-1]) * (
        1 + is_unlike * rng.random(design.people)
    )
    reference = length / 2 * np.exp(0.4 * is_unlike * rng.standard_normal(design.people))

    def each_trial(by_cell: Array) -> Array:
        return np.repeat(by_cell, design.counts)

    places = each_trial(begins) + each_trial(stretch) * rng.random(design.counts.sum())
    return np.floor(1 + places * each_trial(length[person])) / each_trial(reference[person])
