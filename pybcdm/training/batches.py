"""Training batches of one fixed shape, which XLA needs, from people of any number of cells."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.declaration import MAX_STEPS, TIME_STEP
from pybcdm.models.design import Design, Responses
from pybcdm.models.mixture import rating_bins
from pybcdm.networks.features import describe_cells
from pybcdm.networks.inputs import posterior_inputs
from pybcdm.networks.limits import DesignLimits
from pybcdm.training.decision_store import DecisionStore
from pybcdm.training.designs import draw_designs
from pybcdm.trials.limits import MAX_POINTS

Batch = dict[str, Array]

_TRIALS_PER_CELL = 32


class BatchShape:
    """Room for `people` people and their usual number of cells. Padding has no weight."""

    def __init__(self, limits: DesignLimits, people: int) -> None:
        usual = draw_designs(limits, 10_000, np.random.default_rng(0)).conditions.mean()
        self.limits = limits
        self.people = people
        self.cells = max(round(people * usual), limits.conditions[1])

    def draw_design(self, rng: np.random.Generator) -> Design:
        design = draw_designs(self.limits, self.people, rng)
        return design.take(np.flatnonzero(design.first_cell[1:] <= self.cells))

    def pack(self, design: Design, by_cell: Batch, by_person: Batch) -> Batch:
        batch = {name: padded(values, self.cells) for name, values in by_cell.items()}
        batch |= {name: padded(values, self.people + 1) for name, values in by_person.items()}
        # Padding cells belong to a spare last person.
        batch["person_of_cell"] = np.full(self.cells, self.people, np.int32)
        batch["person_of_cell"][: len(design.counts)] = design.person_of_cell
        batch["person_weight"] = (np.arange(self.people + 1) < design.people).astype(np.float32)
        return batch


def padded(values: Array, length: int) -> Array:
    """With copies of the first row, in single precision."""
    whole = np.concatenate([values, np.repeat(values[:1], length - len(values), axis=0)])
    return whole.astype(np.float32 if values.dtype.kind == "f" else np.int32, copy=False)


def cell_weights(design: Design, length: int) -> Array:
    """People with many conditions count for more, but not in proportion."""
    weights = np.zeros(length, np.float32)
    weights[: len(design.counts)] = 0.7 / np.sqrt(design.conditions[design.person_of_cell])
    return weights


def posterior_batch(store: DecisionStore, shape: BatchShape, rng: np.random.Generator) -> Batch:
    natural, responses, _ = store.deal(shape.draw_design(rng), rng)
    design = responses.design
    by_cell = posterior_inputs(store.prior, responses) | {"target": store.prior.to_normal(natural)}
    batch = shape.pack(design, by_cell, {"first_cell": design.first_cell[:-1]})
    return batch | {"cell_weight": cell_weights(design, shape.cells)}


def comparison_batch(stores: Sequence[DecisionStore], shape: BatchShape, rng: np.random.Generator) -> Batch:
    """The design is drawn before the model, so that it says nothing of the model."""
    design = shape.draw_design(rng)
    source = rng.integers(len(stores), size=design.people)
    parts = [store.deal(design.take(np.flatnonzero(source == k)), rng)[1] for k, store in enumerate(stores)]
    responses = Responses.join(parts)
    truth = np.repeat(np.eye(len(stores)), [part.design.people for part in parts], axis=0)
    return shape.pack(responses.design, {"features": describe_cells(responses)[0]}, {"truth": truth})


def likelihood_batch(
    store: DecisionStore, edges: DecisionStore, cells: int, rng: np.random.Generator
) -> Batch:
    """A third of the cells come from `edges`. The likelihood is conditional, so this biases nothing."""
    model = store.prior.model
    sizes = ((store, cells - cells // 3), (edges, cells // 3))
    parts = [source.bare_decisions(size, _TRIALS_PER_CELL, rng) for source, size in sizes]
    natural, steps, ratings = map(np.concatenate, zip(*parts, strict=True))
    # A step, or a grid point, stands for the interval around it.
    time = (np.where(steps > 0, steps, MAX_STEPS) + rng.random(steps.shape) - 0.5) * TIME_STEP
    ratings = ratings + model.rating_grid * 0.99 * (rng.random(steps.shape) - 0.5)
    point = np.rint(np.clip(ratings, 0, 1) * (MAX_POINTS - 1)).astype(np.int64)
    limits = rating_bins(MAX_POINTS)
    return {
        "values": natural[:, : len(model.decision_parameters)].astype(np.float32),
        "log_time": np.log(time.astype(np.float32)),
        "decided": steps > 0,
        "below": limits[point],
        "above": limits[point + 1],
    }
