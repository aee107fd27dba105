"""Train and export the ensemble of classifiers. Each member is a job of its own."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from pybcdm.cluster import run_jobs
from pybcdm.networks.features import describe_cells
from pybcdm.networks.habits.features import HABIT_FEATURE_COUNT
from pybcdm.seeds import generator
from pybcdm.training.batches import Batch, BatchShape, comparison_batch
from pybcdm.training.config import Config
from pybcdm.training.export import export
from pybcdm.training.habit_stage import examples_of
from pybcdm.training.matching import MatchedBatches
from pybcdm.training.networks.backend import keras
from pybcdm.training.networks.classifier import Classifier, PublishedClassifier
from pybcdm.training.shards import gather_decisions, gather_habit_decisions, gather_studies
from pybcdm.training.stage import Trained, train_network
from pybcdm.training.studies import labelled_batch
from pybcdm.training.workspace import WorkFolder


def train_comparison(config: Config, workspace: WorkFolder) -> Trained:
    if workspace.scheduler is not None:
        _sources(config, workspace)  # spread over the cluster now, and found on disk by every member
    local = WorkFolder(workspace.folder, workspace.device)
    job = partial(_train_member, config, local)
    if config.habits:
        job = partial(_train_habit_member, MatchedBatches(config, local))
    members = dict(run_jobs(job, range(1, config.budget.members + 1), workspace.scheduler))
    trained = Trained({}, {})
    for number in sorted(members):
        trained |= members[number]
    return trained


def _sources(config: Config, workspace: WorkFolder) -> list[Any]:
    gather: Any = gather_studies if config.preset == "paper" else gather_decisions
    if config.habits:
        gather = gather_habit_decisions
    return [gather(prior, config, workspace) for prior in config.priors]


def _train_member(config: Config, workspace: WorkFolder, number: int) -> Trained:
    sources = _sources(config, workspace)
    people = config.budget.batch_people
    rng = generator(config.seed, "export")
    if config.preset == "paper":
        kind: Any = PublishedClassifier
        draw = partial(labelled_batch, sources, people)
        examples = [{"trials": trials[None]} for trials in labelled_batch(sources, 3, rng)["trials"]]
    else:
        kind = Classifier
        draw = partial(comparison_batch, sources, BatchShape(config.limits, people))
        examples = [{"features": describe_cells(person)[0]} for person in sources[0].examples(rng)]
    build = partial(kind, len(sources), config.width, config.depth)
    return _member(number, build, draw, examples, config, workspace)


def _train_habit_member(batches: MatchedBatches, number: int) -> Trained:
    config = batches.config
    build = partial(
        Classifier, len(config.priors), config.width, config.depth, HABIT_FEATURE_COUNT, config.temperature
    )
    examples = [{"features": person.cells[0]} for person in examples_of(batches.stores[0][0], config.seed)]
    return _member(number, build, batches, examples, config, batches.workspace)


def _member(
    number: int,
    build: Callable[[], Any],
    draw: Callable[[np.random.Generator], Batch],
    examples: Sequence[Batch],
    config: Config,
    workspace: WorkFolder,
) -> Trained:
    name = f"member_{number}"
    network, runs = train_network(name, build, draw, config.budget.steps, config, workspace)
    content = export(network.evidence, examples, network)
    keras.utils.clear_session()
    return Trained({f"{name}.onnx": content}, runs)
