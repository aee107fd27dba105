"""A member of the comparison ensemble: Dirichlet evidence for each model."""

from pybcdm.networks.features import FEATURE_COUNT
from pybcdm.training.networks.backend import Tensor, bf, keras, tf
from pybcdm.training.networks.encoder import Encoder, Pooling
from pybcdm.training.networks.published import SetSummary


class _EvidenceHead(keras.Layer):
    def __init__(self, models: int, widths: tuple[int, ...], activation: str) -> None:
        super().__init__()
        self.hidden = bf.networks.MLP(widths=widths, activation=activation, dropout=None)
        self.last = keras.layers.Dense(models, kernel_initializer=keras.initializers.VarianceScaling(0.1))

    def log_evidence(self, summary: Tensor) -> Tensor:
        """The logarithm of α = 1 + exp(output)."""
        return tf.nn.softplus(30 * tf.tanh(self.last(self.hidden(summary)) / 30))

    def loss(self, summary: Tensor, truth: Tensor) -> Tensor:
        """The log loss of α / Σα: a proper score, so that the probabilities are calibrated."""
        return -tf.reduce_sum(truth * tf.nn.log_softmax(self.log_evidence(summary)), axis=-1)


class Classifier(keras.Layer):
    """The `temperature` divides the log evidence that it gives, and has no part in training (Guo et al., 2017)."""

    def __init__(
        self, models: int, width: int, depth: int, n_features: int = FEATURE_COUNT, temperature: float = 1.0
    ) -> None:
        super().__init__()
        self.temperature = temperature
        self.encoder = Encoder(n_features, width, depth, rounds=1)
        self.head = _EvidenceHead(models, (width,), "silu")

    def adapt(self, batch: dict[str, Tensor]) -> None:
        self.encoder.adapt(batch["features"])

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        _, person = self.encoder.encode(
            batch["features"], Pooling(batch["person_of_cell"], batch["truth"].shape[0])
        )
        weight = batch["person_weight"]
        return tf.reduce_sum(self.head.loss(person, batch["truth"]) * weight) / tf.reduce_sum(weight)

    def evidence(self, features: Tensor) -> dict[str, Tensor]:
        _, person = self.encoder.encode(features, Pooling())
        return {"evidence": tf.exp(self.head.log_evidence(person) / self.temperature)}


class PublishedClassifier(keras.Layer):
    def __init__(self, models: int, width: int, depth: int) -> None:
        super().__init__()
        self.encoder = SetSummary()
        self.head = _EvidenceHead(models, (width,) * depth, "elu")

    def adapt(self, batch: dict[str, Tensor]) -> None:
        self.encoder.adapt(batch["trials"])

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        return tf.reduce_mean(self.head.loss(self.encoder.summarise(batch["trials"], True), batch["truth"]))

    def evidence(self, trials: Tensor) -> dict[str, Tensor]:
        return {"evidence": tf.exp(self.head.log_evidence(self.encoder.summarise(trials, False)))}
