"""Train and export the published posterior network."""

from functools import partial

from pybcdm.seeds import generator
from pybcdm.training.config import Config
from pybcdm.training.export import export
from pybcdm.training.networks.published import FlowMatchingPosterior
from pybcdm.training.shards import gather_studies
from pybcdm.training.stage import Trained, train_network
from pybcdm.training.studies import flow_matching_batch
from pybcdm.training.workspace import WorkFolder


def train_paper(config: Config, workspace: WorkFolder) -> Trained:
    (prior,) = config.priors
    budget = config.budget
    studies = gather_studies(prior, config, workspace)
    size = len(prior.shared) + config.limits.conditions[0] * len(prior.varying)
    build = partial(FlowMatchingPosterior, size, config.width, config.depth)
    draw = partial(flow_matching_batch, studies, budget.batch_people)
    network, runs = train_network("posterior", build, draw, budget.steps, config, workspace, "velocity.onnx")
    batches = [flow_matching_batch(studies, people, generator(config.seed, "export")) for people in (3, 8)]
    people = [{"trials": trials[None]} for trials in batches[0]["trials"]]
    states = [
        {
            "state": batch["noise"],
            "time": batch["time"],
            "given": network.summary_of(batch["trials"])["summary"].numpy(),
        }
        for batch in batches
    ]
    files = {
        "summary.onnx": export(network.summary_of, people),
        "velocity.onnx": export(network.velocity, states, network),
    }
    return Trained(files, runs)
