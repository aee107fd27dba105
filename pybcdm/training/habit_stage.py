"""Train and export the posterior that knows habits, with its piles."""

from collections.abc import Sequence
from functools import partial

from pybcdm.likelihood.network import WIDE
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.networks.bundle import is_shipped, open_bundle
from pybcdm.networks.habits.features import HABIT_FEATURE_COUNT, Described
from pybcdm.networks.habits.known import FURTHER_SHARED, PILE_SCORES, KnownHabits
from pybcdm.seeds import generator
from pybcdm.training.batches import BatchShape
from pybcdm.training.config import Config
from pybcdm.training.decision_store import DecisionStore
from pybcdm.training.export import export
from pybcdm.training.habit_batches import pile_batch, posterior_batch
from pybcdm.training.networks.piles import PileNetwork
from pybcdm.training.networks.posterior import PosteriorNetwork
from pybcdm.training.posterior_stage import export_posterior, train_wide_likelihood
from pybcdm.training.shards import gather_habit_decisions
from pybcdm.training.stage import Trained, train_network
from pybcdm.training.workspace import WorkFolder, log

# The pile network is small, and has three times the rows.
_PILE_STEPS = 0.7
_PILE_WIDTH = 0.375


def train_with_habits(config: Config, workspace: WorkFolder) -> Trained:
    stores = gather_habit_decisions(config.priors[0], config, workspace)
    prior = stores[0].prior
    shape = BatchShape(config.limits, config.budget.batch_people)
    people = examples_of(stores[0], config.seed)
    build = partial(
        PosteriorNetwork, prior, config.width, config.depth, HABIT_FEATURE_COUNT, len(FURTHER_SHARED)
    )
    draw = partial(posterior_batch, stores, shape)
    network, runs = train_network("posterior", build, draw, config.budget.steps, config, workspace)
    inputs = [person.posterior_inputs(prior) for person in people]
    trained = Trained({"posterior.onnx": export_posterior(network, inputs, config.seed)}, runs)
    trained |= _train_piles(stores, people, config, workspace)
    if config.budget.wide_steps:
        return trained | train_wide_likelihood(config, workspace)
    return trained | Trained(_inherited_likelihood(config), {})


def examples_of(store: DecisionStore, seed: int) -> list[Described]:
    """People who differ in their numbers of cells and of piles, so that a graph takes any."""
    people = store.examples(generator(seed, "export"))
    anchors = [AnchorBells((0.0, 0.5, 1.0)[: 1 + number % 3], (0, 1)) for number in range(len(people))]
    return [
        Described(person, KnownHabits.among([each])) for person, each in zip(people, anchors, strict=True)
    ]


def _inherited_likelihood(config: Config) -> dict[str, bytes]:
    """The files of the wide likelihood of `start_from` or of the shipped networks, if it serves the same prior."""
    sources = [config.starting_bundle(), open_bundle(config.model) if is_shipped(config.model) else None]
    for source in sources:
        if source is not None and source.wide_prior == config.priors[0].widened():
            return {name: content for name, content in source.files.items() if name.startswith(WIDE)}
    log.warning("No wide likelihood serves this prior, so there will be no MCMC. For one, set `wide_steps`.")
    return {}


def _train_piles(
    stores: Sequence[DecisionStore], people: Sequence[Described], config: Config, workspace: WorkFolder
) -> Trained:
    prior = stores[0].prior
    n_shared = len(prior.shared) + len(FURTHER_SHARED)
    build = partial(PileNetwork, n_shared, 8 * max(round(_PILE_WIDTH * config.width / 8), 1))
    draw = partial(pile_batch, stores, BatchShape(config.limits, config.budget.batch_people))
    steps = max(round(_PILE_STEPS * config.budget.steps), 1)
    network, runs = train_network("piles", build, draw, steps, config, workspace)
    rng = generator(config.seed, "export")
    examples = []
    for draws, person in enumerate(people, start=20):
        inputs = person.pile_inputs()
        cells, piles, _ = inputs["counts"].shape
        noise = {
            "given": rng.normal(size=(draws, cells, n_shared + len(prior.varying))),
            "pile_noise": rng.normal(size=(draws, piles, len(PILE_SCORES))),
            "row_noise": rng.normal(size=(draws, cells, piles, 1)),
        }
        examples.append(inputs | noise)
    return Trained({"piles.onnx": export(network.sample, examples, network)}, runs)
