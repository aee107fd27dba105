"""The posterior of the anchors and of rounding, given the model's parameters. One network serves every pile.

p(piles | parameters, data) = Π_piles p(level, width, offset | shared, data) · Π_cells p(deviation | those, the cell's)
"""

from pybcdm.models.habits.anchor_bells import CONDITION_SD, PERSON_SD
from pybcdm.networks.habits.features import PILE_FEATURE_COUNT
from pybcdm.networks.habits.known import PILE_SCORES
from pybcdm.training.networks.backend import Tensor, keras, tf
from pybcdm.training.networks.encoder import Encoder, GatedBlocks, Pooling
from pybcdm.training.networks.posterior import Head

# In log precision. Untrained, the network trusts the counts little, which spares it huge first losses.
_FIRST_DOUBT = 3.0


class PileNetwork(keras.Layer):
    """`given` has a cell's scores from the posterior network, of which the first `n_shared` are the person's."""

    def __init__(self, n_shared: int, width: int) -> None:
        super().__init__()
        self.n_shared = n_shared
        narrow = 8 * max(width // 16, 1)
        self.encoder = Encoder(PILE_FEATURE_COUNT, width, depth=1, rounds=1)
        self.from_pile = keras.layers.Dense(narrow)
        self.from_shared = keras.layers.Dense(narrow, use_bias=False)
        self.pile_block = GatedBlocks(narrow, 1)
        self.pile_head = Head(len(PILE_SCORES), depth=2, width=narrow)
        self.from_row = keras.layers.Dense(narrow)
        self.from_scores = keras.layers.Dense(narrow, use_bias=False)
        self.from_given = keras.layers.Dense(narrow, activation="silu")
        self.row_block = GatedBlocks(narrow, 1)
        self.blend = keras.layers.Dense(3, kernel_initializer="zeros")
        self.row_head = Head(1, depth=0, width=narrow)

    def adapt(self, batch: dict[str, Tensor]) -> None:
        self.encoder.adapt(batch["features"])

    def loss(self, batch: dict[str, Tensor]) -> Tensor:
        """A row is one pile of one cell."""
        pooling = Pooling(batch["pile_of_row"], batch["scores"].shape[0])
        rows, piles = self.encoder.encode(batch["features"], pooling)
        scores = batch["scores"]
        summary = self._pile_summary(self.from_pile(piles), tf.gather(batch["given"], batch["first_row"]))
        pile_density = self.pile_head.log_density(
            scores, summary, tf.zeros_like(scores), tf.ones_like(scores)
        )
        row_scores = pooling.spread(scores)
        state = self.from_row(rows) + self.from_scores(row_scores) + self.from_given(batch["given"])
        placed = self._row_placement(state, row_scores[:, :1], batch["counts"])
        row_density = self.row_head.log_density(batch["deviation"], *placed)
        total = tf.reduce_sum(pile_density * batch["pile_weight"])
        total += tf.reduce_sum(row_density * batch["row_weight"])
        return -total / (tf.reduce_sum(batch["pile_weight"]) + 1e-6)

    def sample(
        self, features: Tensor, counts: Tensor, given: Tensor, pile_noise: Tensor, row_noise: Tensor
    ) -> dict[str, Tensor]:
        """One person's draws, from noise [draws, piles, 3] and [draws, cells, piles, 1].

        `features` and `counts` are [cells, piles, ...], and `given` is [draws, cells, ...].
        """
        rows, piles = self.encoder.encode(features, Pooling())
        summary = self._pile_summary(self.from_pile(piles), given[:, :1])
        noise = tf.reshape(pile_noise, [-1, len(PILE_SCORES)])
        summary = tf.reshape(summary, [-1, self.from_pile.units])
        scores, pile_density = self.pile_head.sample(
            noise, summary, tf.zeros_like(noise), tf.ones_like(noise)
        )
        draws, cells, n_piles, _ = tf.unstack(tf.shape(row_noise))

        def for_each_cell(by_pile: Tensor) -> Tensor:
            return tf.reshape(tf.tile(tf.reshape(by_pile, [draws, -1]), [1, cells]), [-1, by_pile.shape[-1]])

        def for_each_pile(by_cell: Tensor) -> Tensor:
            return tf.reshape(tf.tile(by_cell, [1, n_piles]), [-1, by_cell.shape[-1]])

        def for_each_draw(by_row: Tensor) -> Tensor:
            return tf.tile(tf.reshape(by_row, [-1, by_row.shape[-1]]), [draws, 1])

        # Matrices run quicker than broadcasts over four axes.
        state = for_each_draw(self.from_row(rows)) + for_each_cell(self.from_scores(scores))
        state += for_each_pile(self.from_given(tf.reshape(given, [-1, given.shape[-1]])))
        placed = self._row_placement(state, for_each_cell(scores[:, :1]), for_each_draw(counts))
        deviation, row_density = self.row_head.sample(tf.reshape(row_noise, [-1, 1]), *placed)
        return {
            "scores": tf.reshape(scores, tf.shape(pile_noise)),
            "deviation": tf.reshape(deviation, tf.shape(row_noise)),
            "pile_density": tf.reshape(pile_density, [draws, n_piles]),
            "row_density": tf.reshape(row_density, [draws, cells, n_piles]),
        }

    def _pile_summary(self, piles: Tensor, given: Tensor) -> Tensor:
        return self.pile_block(piles + self.from_shared(given[..., : self.n_shared]))

    def _row_placement(self, state: Tensor, level: Tensor, counts: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """A summary, and the guess and width that the person's level and the ratings give as two normal sources.

        What the ratings say is a learned blend of the two counts, with a learned correction.
        """
        summary = self.row_block(state)
        blend = self.blend(summary)
        first = tf.sigmoid(2 * blend[..., :1])
        said = first * counts[..., :2] + (1 - first) * counts[..., 2:] + blend[..., 1:]
        gap = said[..., :1] - PERSON_SD / CONDITION_SD * level
        variance = tf.sigmoid(_FIRST_DOUBT - said[..., 1:])
        return summary, (1 - variance) * gap, tf.sqrt(variance + 1e-6)
