"""The likelihood network: from a cell's decision parameters to the mixture of `models.mixture`."""

import math

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models import mixture
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.mixture import COMPONENTS, OUTPUTS
from pybcdm.models.priors import Prior
from pybcdm.training.networks.backend import Tensor, keras, tf

_DEPTH = 3


class LikelihoodNetwork(keras.Layer):
    """Decision times are learned relative to the squared boundary, as Brownian scaling has them."""

    def __init__(self, prior: Prior, width: int) -> None:
        super().__init__()
        model = prior.model
        parameters = model.decision_parameters
        # Positive parameters also enter by their logarithms, in which scaling is linear.
        positive = [k for k, item in enumerate(parameters) if item.is_positive]
        self.pick = np.eye(len(parameters), dtype=np.float32)[:, positive]
        offsets = {name: bell.offset for name, bell in prior.bells.items()}
        self.nudge = np.array(
            [offsets.get(parameters[k].name) or 0.05 * parameters[k].low for k in positive], np.float32
        )
        self.scaling = np.zeros((len(positive), OUTPUTS), np.float32)
        for row, k in enumerate(positive):
            self.scaling[row, mixture.TIME_CENTRE : mixture.TIME_SCALE] = 2 * (
                parameters[k].name == model.boundary
            )
        inputs = len(parameters) + len(positive)
        self.centre = self.add_weight(shape=(inputs,), initializer="zeros", trainable=False)
        self.scale = self.add_weight(shape=(inputs,), initializer="ones", trainable=False)
        self.hidden = [keras.layers.Dense(width) for _ in range(_DEPTH)]
        self.last = keras.layers.Dense(OUTPUTS, kernel_initializer=keras.initializers.VarianceScaling(0.01))

    def adapt(self, batch: dict[str, Array]) -> None:
        logs = np.log(batch["values"] @ self.pick + self.nudge)
        inputs = np.hstack([batch["values"], logs])
        self.centre.assign(inputs.mean(axis=0))
        self.scale.assign(np.where(inputs.std(axis=0) > 1e-4, inputs.std(axis=0), 1))
        relative_time = batch["log_time"].mean() - (logs @ self.scaling)[:, mixture.TIME_CENTRE].mean()
        bias = np.zeros(OUTPUTS, np.float32)
        across = np.linspace(-0.6, 0.6, 4)
        bias[mixture.TIME_CENTRE : mixture.TIME_SCALE] = relative_time + np.repeat(across, COMPONENTS // 4)
        bias[mixture.RATING_CENTRE : mixture.RATING_SCALE] = np.tile(across, COMPONENTS // 4)
        self.last.bias.assign(bias)

    def forward(self, values: Tensor) -> dict[str, Tensor]:
        """The mixture, and the slopes of the activations, which `backward` needs."""
        logs = tf.math.log(values @ self.pick + self.nudge)
        state = (tf.concat([values, logs], axis=1) - self.centre) / self.scale
        slopes = {}
        for depth, layer in enumerate(self.hidden):
            linear = layer(state)
            gate = tf.sigmoid(linear)
            state = linear * gate
            slopes[f"slope_{depth}"] = gate + state - state * gate
        return {"mixture": self.last(state) + logs @ self.scaling, **slopes}

    def backward(self, values: Tensor, by_mixture: Tensor, **slopes: Tensor) -> dict[str, Tensor]:
        """Backpropagation written out, because TensorFlow's own gradient operations do not export."""
        gradient = tf.matmul(by_mixture, self.last.kernel, transpose_b=True)
        for depth, layer in reversed(list(enumerate(self.hidden))):
            gradient = tf.matmul(gradient * slopes[f"slope_{depth}"], layer.kernel, transpose_b=True)
        gradient = gradient / self.scale
        plain = len(self.pick)
        by_logs = gradient[:, plain:] + by_mixture @ self.scaling.T
        return {
            "by_values": gradient[:, :plain] + (by_logs / (values @ self.pick + self.nudge)) @ self.pick.T
        }

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        """The mean negative log likelihood. A trial without a decision counts by its probability."""
        fields = tf.split(self.forward(batch["values"])["mixture"][:, :, None], OUTPUTS // COMPONENTS, axis=1)
        log_weight, time_centre, time_scale, centre, rating_scale, slope = fields
        weight = tf.nn.softmax(log_weight, axis=1)
        per_time = tf.exp(-time_scale)
        per_rating = tf.exp(-rating_scale)
        z = (batch["log_time"][:, None] - time_centre) * per_time
        below, above = (
            tf.exp(tf.clip_by_value(slope * z - (batch[edge][:, None] - centre) * per_rating, -20, 20))
            for edge in ("below", "above")
        )
        timed = weight * per_time / math.sqrt(2 * math.pi) * tf.exp(tf.maximum(-0.5 * z * z, -40))
        decided = tf.reduce_sum(timed * ((below - above) / (1 + below) / (1 + above)), axis=1)
        z_end = (math.log(LONGEST_DECISION) - time_centre) * per_time
        undecided = tf.reduce_sum(weight * 0.5 * tf.math.erfc(z_end / math.sqrt(2)), axis=1)
        return -tf.reduce_mean(tf.math.log(tf.where(batch["decided"], decided, undecided) + 1e-11))
