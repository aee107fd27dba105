"""Summarise each cell, and pool any number of cells into a summary of their person."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.networks.features import LOG_COUNT
from pybcdm.training.networks.backend import Tensor, keras, tf


@dataclass(frozen=True)
class Pooling:
    """Which person each cell belongs to. Without an index all belong to one, which exports simply."""

    person_of_cell: Tensor | None = None
    people: int = 1

    def total(self, by_cell: Tensor) -> Tensor:
        if self.person_of_cell is None:
            return tf.reduce_sum(by_cell, axis=0, keepdims=True)
        return tf.math.unsorted_segment_sum(by_cell, self.person_of_cell, self.people)

    def spread(self, by_person: Tensor) -> Tensor:
        return by_person if self.person_of_cell is None else tf.gather(by_person, self.person_of_cell)


def normalise(values: Tensor) -> Tensor:
    return values * tf.math.rsqrt(tf.reduce_mean(values * values, axis=-1, keepdims=True) + 1.0)


class GatedBlocks(keras.Layer):
    """Residual blocks with a multiplicative gate: estimates are largely products of statistics."""

    def __init__(self, width: int, depth: int) -> None:
        super().__init__()
        hidden = 8 * round(width * 0.75 / 8) or 8
        small = keras.initializers.VarianceScaling(0.1)
        self.gates = [keras.layers.Dense(hidden, activation="silu") for _ in range(depth)]
        self.values = [keras.layers.Dense(hidden) for _ in range(depth)]
        self.outputs = [
            keras.layers.Dense(width, use_bias=False, kernel_initializer=small) for _ in range(depth)
        ]

    def call(self, state: Tensor) -> Tensor:
        for gate, value, output in zip(self.gates, self.values, self.outputs, strict=True):
            normalised = normalise(state)
            state = state + output(gate(normalised) * value(normalised))
        return state


class Pool(keras.Layer):
    """A weighted mean over cells with its total weight, as when Gaussian evidence is combined."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.value = keras.layers.Dense(width // 2)
        self.log_weight = keras.layers.Dense(width // 2, kernel_initializer="zeros")
        self.output_layer = keras.layers.Dense(width)

    def pool(self, cells: Tensor, log_count: Tensor, pooling: Pooling) -> Tensor:
        weight = tf.exp(6 * tf.tanh(self.log_weight(cells) / 6) + 0.7 * (log_count - 4))
        total = pooling.total(weight) + 1e-6
        mean = pooling.total(weight * self.value(cells)) / total
        return self.output_layer(tf.concat([mean, 0.3 * tf.math.log(total + 1e-3)], axis=-1))


class Encoder(keras.Layer):
    """With two rounds, each cell is read again in the light of the person's other cells."""

    def __init__(self, n_features: int, width: int, depth: int, rounds: int) -> None:
        super().__init__()
        self.centre = self.add_weight(shape=(n_features,), initializer="zeros", trainable=False)
        self.scale = self.add_weight(shape=(n_features,), initializer="ones", trainable=False)
        self.embed = keras.layers.Dense(width)
        self.cell_blocks = [GatedBlocks(width, depth if turn == 0 else 1) for turn in range(rounds)]
        self.pools = [Pool(width) for _ in range(rounds)]
        self.person_blocks = [GatedBlocks(width, depth) for _ in range(rounds)]
        self.feedback = [keras.layers.Dense(width) for _ in range(rounds - 1)]

    def adapt(self, features: Array) -> None:
        self.centre.assign(features.mean(axis=0))
        self.scale.assign(np.maximum(features.std(axis=0), 0.03))

    def encode(self, features: Tensor, pooling: Pooling) -> tuple[Tensor, Tensor]:
        """Summaries [cells, width] and [people, width]."""
        log_count = features[..., LOG_COUNT : LOG_COUNT + 1]
        cells = self.embed((features - self.centre) / self.scale)
        person = 0.0
        for turn, pool in enumerate(self.pools):
            if turn > 0:
                cells = cells + pooling.spread(self.feedback[turn - 1](person))
            cells = self.cell_blocks[turn](cells)
            person = self.person_blocks[turn](person + pool.pool(cells, log_count, pooling))
        return cells, person
