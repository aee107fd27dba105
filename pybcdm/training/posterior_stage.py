"""Train the default posterior network."""

from functools import partial
from typing import Any

from pybcdm.seeds import generator
from pybcdm.training import loop
from pybcdm.training.batches import BatchShape, posterior_batch
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore, simulate_decisions
from pybcdm.training.networks.backend import keras, tf
from pybcdm.training.networks.posterior import PosteriorNetwork
from pybcdm.training.shards import gather_shards
from pybcdm.training.workspace import Workspace


def fit_posterior(config: Config, workspace: Workspace) -> Any:
    (prior,), budget = config.priors, config.budget
    store = DecisionStore(
        prior,
        config.limits,
        gather_shards(
            simulate_decisions, prior, config.limits, budget.simulated_people, config.seed, workspace
        ),
    )
    draw = partial(posterior_batch, store, BatchShape(config.limits, budget.batch_people))
    keras.utils.set_random_seed(config.seed)
    network = PosteriorNetwork(prior, config.width, config.depth)
    first = draw(generator(config.seed, "first"))
    network.encoder.adapt(first["features"])
    network.loss({name: tf.constant(values) for name, values in first.items()})
    return loop.run(
        loop.Task(
            "posterior",
            network,
            draw,
            budget.steps,
            budget.learning_rate,
            config.seed,
            config.checkpoint("posterior", workspace),
        )
    )
