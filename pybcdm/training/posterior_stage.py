"""Train and export the default preset's posterior network and its likelihoods."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from pybcdm.likelihood.network import WIDE, Likelihood
from pybcdm.models.priors import Prior
from pybcdm.networks.inputs import posterior_inputs
from pybcdm.seeds import generator
from pybcdm.training.batches import Batch, BatchShape, likelihood_batch, posterior_batch
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore, simulate_edges
from pybcdm.training.export import export
from pybcdm.training.networks.backend import Tensor, tf
from pybcdm.training.networks.likelihood import LikelihoodNetwork
from pybcdm.training.networks.posterior import PosteriorNetwork
from pybcdm.training.shards import gather_decisions, gather_wide
from pybcdm.training.stage import Trained, train_network
from pybcdm.training.workspace import WorkFolder


def train_default(config: Config, workspace: WorkFolder) -> Trained:
    store = gather_decisions(config.priors[0], config, workspace)
    trained = train_posterior(store, config, workspace)
    if config.budget.likelihood_steps:
        trained |= train_likelihood(store, config, workspace)
    if config.budget.wide_steps:
        trained |= train_wide_likelihood(config, workspace)
    return trained


def train_posterior(store: DecisionStore, config: Config, workspace: WorkFolder) -> Trained:
    prior = store.prior
    draw = partial(posterior_batch, store, BatchShape(config.limits, config.budget.batch_people))
    build = partial(PosteriorNetwork, prior, config.width, config.depth)
    network, runs = train_network("posterior", build, draw, config.budget.steps, config, workspace)
    inputs = [posterior_inputs(prior, person) for person in store.examples(generator(config.seed, "export"))]
    return Trained({"posterior.onnx": export_posterior(network, inputs, config.seed)}, runs)


def export_posterior(network: PosteriorNetwork, people: Sequence[Batch], seed: int) -> bytes:
    """`people` are the inputs of some who differ in their numbers of cells."""
    rng = generator(seed, "noise")
    examples = []
    for draws, inputs in enumerate(people, start=20):
        noise = {
            "shared_noise": rng.normal(size=(draws, network.shared_count)),
            "cell_noise": rng.normal(size=(draws, len(inputs["features"]), network.cell_head.size)),
        }
        examples.append(inputs | noise)
    return export(network.sample, examples, network)


def train_likelihood(store: DecisionStore, config: Config, workspace: WorkFolder) -> Trained:
    edges = gather_decisions(store.prior, config, workspace, simulate_edges)
    return _learn_likelihood(store.prior, store, edges, config.budget.likelihood_steps, config, workspace)


def train_wide_likelihood(config: Config, workspace: WorkFolder) -> Trained:
    store = gather_wide(config.priors[0], config, workspace)
    return _learn_likelihood(store.prior.widened(), store, store, config.budget.wide_steps, config, workspace)


def _learn_likelihood(
    prior: Prior,
    store: DecisionStore,
    edges: DecisionStore,
    steps: int,
    config: Config,
    workspace: WorkFolder,
) -> Trained:
    prefix = WIDE if prior.wide else ""
    draw = partial(likelihood_batch, store, edges, 2 * config.budget.batch_people)
    build = partial(LikelihoodNetwork, prior, config.width)
    network, runs = train_network(f"{prefix}likelihood", build, draw, steps, config, workspace)
    rng = generator(config.seed, "export")
    forward = []
    backward = []
    for rows in (5, 64):
        forward.append({"values": likelihood_batch(store, edges, rows, rng)["values"]})
        passed = {
            name: tensor.numpy()
            for name, tensor in network.forward(tf.constant(forward[-1]["values"])).items()
        }
        backward.append(forward[-1] | {"by_mixture": rng.normal(size=passed.pop("mixture").shape)} | passed)
    likelihood = Likelihood(
        export(network.forward, forward, network),
        export(network.backward, backward, reference=partial(_differentiate, network)),
    )
    return Trained({prefix + name: content for name, content in likelihood.files.items()}, runs)


def _differentiate(network: Any, values: Tensor, by_mixture: Tensor, **_slopes: Tensor) -> dict[str, Tensor]:
    with tf.GradientTape() as tape:
        tape.watch(values)
        mixture = network.forward(values)["mixture"]
    return {"by_values": tape.gradient(mixture, values, output_gradients=by_mixture)}
