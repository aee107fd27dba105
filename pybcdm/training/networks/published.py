"""The article's networks, from BayesFlow's parts: a SetTransformer summary and flow matching."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.training.networks.backend import Tensor, bf, keras, tf

SUMMARY_SIZE = 128


class SetSummary(keras.Layer):
    def __init__(self) -> None:
        super().__init__()
        self.centre = self.add_weight(shape=(2,), initializer="zeros", trainable=False)
        self.scale = self.add_weight(shape=(2,), initializer="ones", trainable=False)
        self.transformer = bf.networks.SetTransformer(summary_dim=SUMMARY_SIZE)

    def adapt(self, trials: Array) -> None:
        real = trials[trials[..., 2:].any(axis=-1)][:, :2]
        self.centre.assign(real.mean(axis=0))
        self.scale.assign(np.maximum(real.std(axis=0), 0.01))

    def summarise(self, trials: Tensor, training: bool) -> Tensor:
        condition = trials[..., 2:]
        present = tf.reduce_sum(condition, axis=-1, keepdims=True)
        standardised = present * (trials[..., :2] - self.centre) / self.scale
        return self.transformer(tf.concat([standardised, condition], axis=-1), training=training)


class FlowMatchingPosterior(keras.Layer):
    """Over a person's flat normal values, of which there are `size`."""

    def __init__(self, size: int, width: int, depth: int) -> None:
        super().__init__()
        self.encoder = SetSummary()
        self.flow = bf.networks.FlowMatching(subnet_kwargs={"widths": (width,) * depth})
        self.flow.build((None, size), (None, SUMMARY_SIZE))

    def adapt(self, batch: dict[str, Tensor]) -> None:
        self.encoder.adapt(batch["trials"])

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        # The noise and the times come with the batch, so that they follow the run's seed.
        noise = batch["noise"]
        target = batch["target"]
        time = batch["time"]
        path = (noise, target, time, time * target + (1 - time) * noise, target - noise)
        return self.flow.compute_metrics(path, self.encoder.summarise(batch["trials"], True))["loss"]

    def summary_of(self, trials: Tensor) -> dict[str, Tensor]:
        return {"summary": self.encoder.summarise(trials, False)}

    def velocity(self, state: Tensor, time: Tensor, given: Tensor) -> dict[str, Tensor]:
        return {"velocity": self.flow.velocity(state, time, given)}
