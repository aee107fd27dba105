"""The SOAP optimiser: Adam in the eigenbasis of each layer's gradient covariance (Vyas et al., 2024).

Keras does not have it. On these small networks it reaches Adam's loss in a fraction of the steps.
"""

from collections.abc import Sequence

import numpy as np

from pybcdm.training.networks.backend import Tensor, tf

_MOMENTUM = 0.95
_MEMORY = 0.99
_WEIGHT_DECAY = 0.01
_REFRESH_EVERY = 40


class _Moments:
    """One weight's state. A matrix also has, for each side, a covariance and its eigenvectors."""

    def __init__(self, weight: tf.Variable) -> None:
        self.weight = weight
        self.mean = tf.Variable(tf.zeros_like(weight))
        self.square = tf.Variable(tf.zeros_like(weight))
        sides = weight.shape if len(weight.shape) == 2 else ()
        self.covariances = [tf.Variable(tf.zeros((size, size))) for size in sides]
        self.bases = [tf.Variable(tf.eye(size)) for size in sides]

    def update(self, gradient: Tensor, rate: Tensor, step: Tensor) -> None:
        if self.bases:
            left, right = self.covariances
            left.assign(_MEMORY * left + tf.matmul(gradient, gradient, transpose_b=True))
            right.assign(_MEMORY * right + tf.matmul(gradient, gradient, transpose_a=True))
            gradient = tf.matmul(self.bases[0], gradient, transpose_a=True) @ self.bases[1]
        mean = self.mean.assign(_MOMENTUM * self.mean + (1 - _MOMENTUM) * gradient)
        square = self.square.assign(_MEMORY * self.square + (1 - _MEMORY) * gradient * gradient)
        change = mean / (1 - _MOMENTUM**step) / (tf.sqrt(square / (1 - _MEMORY**step)) + 1e-9)
        if self.bases:
            change = tf.matmul(self.bases[0] @ change, self.bases[1], transpose_b=True)
            change += _WEIGHT_DECAY * self.weight
        self.weight.assign_sub(rate * change)

    def refresh(self) -> None:
        turns = []
        for covariance, basis in zip(self.covariances, self.bases, strict=True):
            vectors = np.linalg.eigh(covariance.numpy())[1]
            turns.append(vectors.T @ basis.numpy())
            basis.assign(vectors)
        if turns:
            self.mean.assign(turns[0] @ self.mean.numpy() @ turns[1].T)
            self.square.assign(turns[0] ** 2 @ self.square.numpy() @ turns[1].T ** 2)


class Soap:
    def __init__(self, weights: Sequence[tf.Variable]) -> None:
        self.moments = [_Moments(weight) for weight in weights]
        self.variables = [v for m in self.moments for v in (m.mean, m.square, *m.covariances, *m.bases)]

    def apply(self, gradients: Sequence[Tensor], rate: Tensor, step: Tensor) -> None:
        for moments, gradient in zip(self.moments, gradients, strict=True):
            moments.update(gradient, rate, step)

    def after_step(self, step: int) -> None:
        if step % _REFRESH_EVERY == 0 or step in (3, 10, 20):
            for moments in self.moments:
                moments.refresh()
