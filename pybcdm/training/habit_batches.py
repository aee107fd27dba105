"""Training batches for the networks that know habits."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from pybcdm.arrays import Array, offsets_of, owners_of
from pybcdm.errors import ConfigError
from pybcdm.models.design import Design
from pybcdm.models.priors import Prior
from pybcdm.networks.habits.known import FURTHER_SHARED, PILE_SCORES, KnownHabits
from pybcdm.training.batches import Batch, BatchShape, cell_weights, padded
from pybcdm.training.decision_store import DecisionStore
from pybcdm.training.habit_people import Group, deal_group, draw_habits, on_one_scale

# More groups would vary the habits more within a batch, and cost more to deal.
_GROUPS = 4
_PILES_PER_PERSON = 3
_MUCH_USED = 0.15
_MOST_DEALS = 100

Part = TypeVar("Part")


def planned_groups(design: Design, rng: np.random.Generator) -> Iterator[tuple[Design, KnownHabits]]:
    for people in np.array_split(np.arange(design.people), min(_GROUPS, design.people)):
        part = on_one_scale(design.take(people))
        yield part, draw_habits(part.points[0], rng)


def dealt_groups(stores: Sequence[DecisionStore], design: Design, rng: np.random.Generator) -> list[Group]:
    """The stores take turns."""
    first = int(rng.integers(len(stores)))
    groups = [
        deal_group(stores[(first + number) % len(stores)], part, habits, rng)
        for number, (part, habits) in enumerate(planned_groups(design, rng))
    ]
    return [group for group in groups if group is not None]


def until_any(deal: Callable[[], list[Part]]) -> list[Part]:
    """A small batch may lose all its people to the window."""
    for _ in range(_MOST_DEALS):
        if parts := deal():
            return parts
    raise ConfigError("Almost nobody under these [parameters] responds inside the [design]'s RT windows.")


def joined(parts: Sequence[Batch]) -> Batch:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def posterior_batch(stores: Sequence[DecisionStore], shape: BatchShape, rng: np.random.Generator) -> Batch:
    prior = stores[0].prior
    groups = until_any(lambda: dealt_groups(stores, shape.draw_design(rng), rng))
    design = Design.join([group.design for group in groups])
    by_cell = [
        group.described.posterior_inputs(prior) | {"target": posterior_target(prior, group, rng)}
        for group in groups
    ]
    batch = shape.pack(design, joined(by_cell), {"first_cell": design.first_cell[:-1]})
    return batch | {"cell_weight": cell_weights(design, shape.cells)}


def posterior_target(prior: Prior, group: Group, rng: np.random.Generator) -> Array:
    """[cells, shared + FURTHER_SHARED + varying]. The score of a habit that the group lacks is noise."""
    design = group.design
    names = [*prior.free, *group.described.habits.names]
    further = [
        group.scores[:, names.index(name)]
        if name in names
        else rng.standard_normal(design.people)[design.person_of_cell]
        for name in FURTHER_SHARED
    ]
    at = [len(prior.shared)] * len(FURTHER_SHARED)
    return np.insert(group.scores[:, : len(prior.free)], at, np.transpose(further), axis=1)


def pile_batch(stores: Sequence[DecisionStore], shape: BatchShape, rng: np.random.Generator) -> Batch:
    """Each pile of each person is to the pile network what a person is to the others, and its rows are the cells."""

    def deal() -> list[tuple[Batch, Batch]]:
        groups = dealt_groups(stores, shape.draw_design(rng), rng)
        return [part for group in groups for part in _piles(stores[0].prior, group, rng)]

    parts = until_any(deal)
    by_row = joined([rows for rows, _ in parts])
    by_pile = joined([piles for _, piles in parts])
    n_piles = _PILES_PER_PERSON * shape.people
    n_rows = _PILES_PER_PERSON * shape.cells
    first_row = offsets_of(by_pile.pop("rows"))
    fitting = min(int(np.searchsorted(first_row, n_rows, "right")) - 1, n_piles)
    filled = first_row[fitting]
    by_pile["first_row"] = first_row[:-1]
    batch = {name: padded(values[:filled], n_rows) for name, values in by_row.items()}
    batch |= {name: padded(values[:fitting], n_piles + 1) for name, values in by_pile.items()}
    # Padding rows belong to a spare last pile.
    batch["pile_of_row"] = np.full(n_rows, n_piles, np.int32)
    batch["pile_of_row"][:filled] = owners_of(np.diff(first_row[: fitting + 1]))
    batch["row_weight"][filled:] = 0
    batch["pile_weight"][fitting:] = 0
    return batch


def _piles(prior: Prior, group: Group, rng: np.random.Generator) -> Iterator[tuple[Batch, Batch]]:
    """For each pile, the arrays over the group's cells and those over its people.

    A typical person counts only for an anchor with many ratings near it. Where the data say little, the network so
    keeps to the prior that MCMC has.
    """
    habits = group.described.habits
    if not habits.n_piles:
        return
    design = group.design
    names = [*prior.free, *habits.names]
    inputs = group.described.pile_inputs()
    given = posterior_target(prior, group, rng)
    weights = cell_weights(design, len(given))
    is_much_used = group.described.near_shares() > _MUCH_USED
    for pile, used in enumerate(habits.pile_names):
        scores = rng.standard_normal((design.people, len(PILE_SCORES)))
        scores[:, : len(used)] = group.scores[design.first_cell[:-1]][:, [names.index(name) for name in used]]
        is_anchor = pile < len(habits.anchors)
        deviation = group.scores[:, names.index(habits.anchors.names[pile]) if is_anchor else 0, None]
        rows = {name: values[:, pile] for name, values in inputs.items()}
        counts = (is_anchor & is_much_used[:, pile]) | (not group.is_typical)
        row_weight = weights * is_anchor * counts[design.person_of_cell]
        rows |= {"given": given, "deviation": deviation, "row_weight": row_weight}
        yield rows, {"scores": scores, "rows": design.conditions, "pile_weight": counts.astype(np.float32)}


def labelled_groups(
    stores: Sequence[Sequence[DecisionStore]], design: Design, rng: np.random.Generator
) -> list[tuple[int, Group]]:
    """`stores` are by model. All else is drawn before the model, so that it says nothing of the model."""
    labelled = []
    first = int(rng.integers(len(stores[0])))
    for number, (part, habits) in enumerate(planned_groups(design, rng)):
        source = rng.integers(len(stores), size=part.people)
        for model in np.unique(source).tolist():
            store = stores[model][(first + number) % len(stores[model])]
            labelled.append(
                (model, deal_group(store, part.take(np.flatnonzero(source == model)), habits, rng))
            )
    return [(model, group) for model, group in labelled if group is not None]
