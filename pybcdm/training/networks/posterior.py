"""The posterior for any design: p(shared | data) · Π p(a condition's parameters | shared, data)."""

import math

from pybcdm.models.priors import Prior
from pybcdm.networks.features import FEATURE_COUNT
from pybcdm.training.networks.backend import Tensor, bf, keras, tf
from pybcdm.training.networks.encoder import Encoder, GatedBlocks, Pooling


class Head(keras.Layer):
    """A predicted location and scale around a BayesFlow coupling flow.

    Posteriors differ a thousandfold in width. The flow need only learn their standardised shape.
    """

    def __init__(self, size: int, depth: int, width: int) -> None:
        super().__init__()
        self.size = size
        self.placement = keras.layers.Dense(2 * size, kernel_initializer="zeros")
        self.flow = None
        if size > 1:  # a coupling needs two values
            self.context = keras.layers.Dense(width // 2)
            subnet = {"widths": (width, width), "activation": "silu", "dropout": None, "residual": False}
            self.flow = bf.networks.CouplingFlow(
                depth=depth, permutation="swap", use_actnorm=False, subnet_kwargs=subnet
            )
            self.flow.build((None, size), (None, width // 2))

    def log_density(self, values: Tensor, summary: Tensor, guess: Tensor, width: Tensor) -> Tensor:
        location, log_scale = self._place(summary, guess, width)
        noise = (values - location) * tf.exp(-log_scale)
        if self.flow is None:
            density = _normal_log_density(noise)
        else:
            _, density = self.flow(noise, conditions=self.context(summary), density=True)
        return density - tf.reduce_sum(log_scale, axis=-1)

    def sample(self, noise: Tensor, summary: Tensor, guess: Tensor, width: Tensor) -> tuple[Tensor, Tensor]:
        location, log_scale = self._place(summary, guess, width)
        if self.flow is None:
            density = _normal_log_density(noise)
        else:
            context = self.context(summary) + tf.zeros_like(noise[:, :1])
            noise, density = self.flow(noise, conditions=context, inverse=True, density=True)
        return location + noise * tf.exp(log_scale), density - tf.reduce_sum(log_scale, axis=-1)

    def _place(self, summary: Tensor, guess: Tensor, width: Tensor) -> tuple[Tensor, Tensor]:
        placement = self.placement(summary)
        log_scale = 7 * tf.tanh(placement[:, self.size :] / 7) + tf.math.log(width)
        return guess + 0.5 * width * placement[:, : self.size], log_scale


def _normal_log_density(noise: Tensor) -> Tensor:
    return -0.5 * tf.reduce_sum(noise * noise + math.log(2 * math.pi), axis=-1)


class PosteriorNetwork(keras.Layer):
    """The shared values are the prior's, then `n_further` of the habits'."""

    def __init__(
        self, prior: Prior, width: int, depth: int, n_features: int = FEATURE_COUNT, n_further: int = 0
    ) -> None:
        super().__init__()
        self.shared_count = len(prior.shared) + n_further
        self.ter_column = prior.shared.index("ter") if "ter" in prior.shared else None
        narrow = width * 3 // 4
        self.encoder = Encoder(n_features, width, depth, rounds=2)
        self.shared_head = Head(self.shared_count, depth=3, width=width // 2)
        self.from_cell = keras.layers.Dense(narrow)
        self.from_shared = keras.layers.Dense(narrow, use_bias=False)
        self.cell_blocks = GatedBlocks(narrow, depth)
        self.cell_head = Head(len(prior.varying), depth=2, width=width // 4)

    def adapt(self, batch: dict[str, Tensor]) -> None:
        self.encoder.adapt(batch["features"])

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        """Weighted negative log density. The weights depend only on the design, so its optimum is exact."""
        pooling = Pooling(batch["person_of_cell"], batch["first_cell"].shape[0])
        cells, person = self.encoder.encode(batch["features"], pooling)
        split = self.shared_count
        target, guess, width = (batch[name] for name in ("target", "guess", "width"))
        shared, shared_guess, shared_width = (
            tf.gather(values[:, :split], batch["first_cell"]) for values in (target, guess, width)
        )
        shared_density = self.shared_head.log_density(shared, person, shared_guess, shared_width)
        given = self._given(self.from_cell(cells), target[:, :split], guess, width, batch["timing"])
        cell_density = self.cell_head.log_density(
            target[:, split:], given, guess[:, split:], width[:, split:]
        )
        total = tf.reduce_sum(shared_density * batch["person_weight"])
        total += tf.reduce_sum(cell_density * batch["cell_weight"])
        return -total / tf.reduce_sum(batch["person_weight"])

    def sample(
        self,
        features: Tensor,
        guess: Tensor,
        width: Tensor,
        timing: Tensor,
        shared_noise: Tensor,
        cell_noise: Tensor,
    ) -> dict[str, Tensor]:
        """One person's draws, from noise [draws, shared] and [draws, cells, varying]."""
        cells, person = self.encoder.encode(features, Pooling())
        split = self.shared_count
        shared, shared_density = self.shared_head.sample(
            shared_noise, person, guess[:1, :split], width[:1, :split]
        )
        shape = tf.shape(cell_noise)

        def each_draw(by_cell: Tensor) -> Tensor:
            return tf.tile(by_cell, [shape[0], 1])

        shared_by_cell = tf.reshape(tf.tile(shared, [1, shape[1]]), [-1, split])
        guess = each_draw(guess)
        width = each_draw(width)
        given = self._given(each_draw(self.from_cell(cells)), shared_by_cell, guess, width, each_draw(timing))
        varying, cell_density = self.cell_head.sample(
            tf.reshape(cell_noise, [-1, self.cell_head.size]), given, guess[:, split:], width[:, split:]
        )
        return {
            "shared": shared,
            "varying": tf.reshape(varying, shape),
            "log_density": shared_density + tf.reduce_sum(tf.reshape(cell_density, shape[:2]), axis=1),
            "summary": person[0],
        }

    def _given(self, cells: Tensor, shared: Tensor, guess: Tensor, width: Tensor, timing: Tensor) -> Tensor:
        """A cell's summary given the shared values, which enter on the scales that drifts depend on."""
        split = self.shared_count
        quantile = 0.5 + 0.5 * tf.math.erf(shared / math.sqrt(2))
        views = [
            shared,
            3.5 * (quantile - 0.5),
            1.5 * tf.math.log(quantile + 0.06) + 1,
            tf.asinh((shared - guess[:, :split]) / width[:, :split]),
            guess[:, split:],
            tf.math.log(width[:, split:]),
        ]
        if self.ter_column is not None:
            decision_time = timing[:, :1] - quantile[:, self.ter_column : self.ter_column + 1]
            views += [tf.asinh(decision_time / 0.002) - 5, 2 * tf.asinh(decision_time / timing[:, 1:]) - 4]
        return self.cell_blocks(cells + self.from_shared(tf.concat(views, axis=-1)))
