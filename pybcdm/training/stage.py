"""What the stages of a training share: building a network, starting it from a bundle, and running it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybcdm.errors import ConfigError
from pybcdm.seeds import generator, key_of
from pybcdm.training import loop
from pybcdm.training.batches import Batch
from pybcdm.training.config import Config
from pybcdm.training.export import restore_weights
from pybcdm.training.networks.backend import keras, tf
from pybcdm.training.workspace import WorkFolder, log


@dataclass(frozen=True)
class Trained:
    """Files for the bundle, and each network's steps, final loss and CPU time."""

    files: dict[str, bytes]
    runs: dict[str, dict[str, float]]

    def __or__(self, other: "Trained") -> "Trained":
        return Trained(self.files | other.files, self.runs | other.runs)


def train_network(
    name: str,
    build: Callable[[], Any],
    draw_batch: Callable[[np.random.Generator], Batch],
    steps: int,
    config: Config,
    workspace: WorkFolder,
    start_file: str | None = None,
) -> tuple[Any, dict[str, dict[str, float]]]:
    """`start_file` is where a bundle keeps this network's weights, if not under the stage's name."""
    keras.utils.set_random_seed(key_of(config.seed, name) % 2**31)
    network = build()
    first = draw_batch(generator(config.seed, "first"))
    network.loss({key: tf.constant(values) for key, values in first.items()})
    network.adapt(first)
    source = config.starting_bundle()
    if source is not None and (content := source.files.get(start_file or f"{name}.onnx")) is not None:
        restored = restore_weights(content, network)
        if not restored:
            raise ConfigError(
                f"No weights of `start_from` fit the {name} network. Keep its [network] settings."
            )
        log.info("Starting %s from the weights of %s: %s.", name, config.start_from, ", ".join(restored))
    checkpoint = config.checkpoint(name, workspace)
    published = config.preset == "paper"
    task = loop.Task(
        name, network, draw_batch, steps, config.budget.learning_rate, config.seed, checkpoint, published
    )
    return network, {name: loop.run(task)}
