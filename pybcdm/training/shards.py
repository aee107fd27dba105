"""Simulations in seeded shards: the same wherever they are made, and kept once finished."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np

from pybcdm.arrays import Array
from pybcdm.cluster import run_jobs
from pybcdm.files import save_checkpoint
from pybcdm.models.priors import Prior
from pybcdm.networks.limits import DesignLimits
from pybcdm.progress import with_progress
from pybcdm.seeds import generator, key_of
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore, simulate_decisions, simulate_wide
from pybcdm.training.studies import Studies, simulate_studies
from pybcdm.training.workspace import WorkFolder, read_arrays

Shard = dict[str, Array]
ShardMaker = Callable[[Prior, DesignLimits, int, np.random.Generator, str], Shard]

SHARD_PEOPLE = 5000
_WIDE_CELLS_PER_PERSON = 10


def gather_shards(
    make: ShardMaker, prior: Prior, limits: DesignLimits, people: int, seed: int, workspace: WorkFolder
) -> list[Shard]:
    """At least `people` simulated people, reading the shards that exist and making the rest."""
    size = min(people, SHARD_PEOPLE)
    settings = [make.__name__, prior.to_record(), asdict(limits), size, seed]
    folder = workspace.place(f"{prior.model.name}-shards", settings)
    paths = [folder / f"{index:05d}.npz" for index in range(-(-people // size))]
    shards = {index: shard for index, path in enumerate(paths) if (shard := read_arrays(path)) is not None}
    missing = [index for index in range(len(paths)) if index not in shards]
    job = partial(_make_shard, make, prior, limits, size, seed, workspace.device)
    finished = run_jobs(job, missing, workspace.scheduler)
    for index, shard in with_progress(finished, len(missing), f"Simulating {prior.model.name}", "shards"):
        save_checkpoint(paths[index], shard)
        shards[index] = shard
    return [shards[index] for index in range(len(paths))]


def gather_decisions(
    prior: Prior, config: Config, workspace: WorkFolder, make: ShardMaker = simulate_decisions
) -> DecisionStore:
    people = config.budget.simulated_people
    shards = gather_shards(make, prior, config.limits, people, config.seed, workspace)
    return DecisionStore(prior, config.limits, shards)


def gather_habit_decisions(prior: Prior, config: Config, workspace: WorkFolder) -> list[DecisionStore]:
    """A store for each kind of people. They share `simulated_people`."""
    kinds = config.kinds_of_people(prior)
    people = config.budget.simulated_people // len(kinds)
    return [
        DecisionStore(
            kind,
            config.limits,
            gather_shards(
                simulate_decisions, kind, config.limits, people, key_of(config.seed, number), workspace
            ),
        )
        for number, kind in enumerate(kinds)
    ]


def gather_wide(prior: Prior, config: Config, workspace: WorkFolder) -> DecisionStore:
    cells = _WIDE_CELLS_PER_PERSON * config.budget.simulated_people
    shards = gather_shards(simulate_wide, prior, config.limits, cells, config.seed, workspace)
    return DecisionStore(prior, config.limits, shards)


def gather_studies(prior: Prior, config: Config, workspace: WorkFolder) -> Studies:
    people = config.budget.simulated_people
    shards = (
        gather_shards(simulate_studies, prior, config.limits, people, config.seed, workspace)
        if people
        else []
    )
    return Studies(prior, config.limits, shards, workspace.device)


def _make_shard(
    make: ShardMaker, prior: Prior, limits: DesignLimits, size: int, seed: int, device: str, index: int
) -> Shard:
    return make(prior, limits, size, generator(seed, make.__name__, prior.model.name, index), device)
