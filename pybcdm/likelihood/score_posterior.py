"""One person's posterior density in the standard scores that the networks with habits draw.

log p(scores) = log likelihood(values) + the anchors' pull - |scores|² / 2, with each shared score counted once.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.links.rows import link_jacobians
from pybcdm.models.priors import Prior
from pybcdm.networks.habits.known import KnownHabits

_NUDGE = 1e-5


class ScorePosterior:
    """Scores are [copies, cells, the prior's free + the habits' names]. Their *coordinates* have each shared one once.

    Attributes:
        coordinate_of: [cells, columns] where each score lies among the coordinates.
        is_of_model: [coordinates] which are the model's own parameters.
    """

    def __init__(self, prior: Prior, habits: KnownHabits, scorer: Scorer, cells: int) -> None:
        self.prior = prior
        self.habits = habits
        self.scorer = scorer
        varies = [name in prior.varying for name in prior.free]
        varies += [parameter.by_condition for habit in habits.every for parameter in habit.parameters]
        places = np.arange(len(varies)) + np.outer(np.arange(cells), varies) * len(varies)
        self._places, inverse = np.unique(places, return_inverse=True)
        self.coordinate_of = inverse.reshape(places.shape)
        self.is_of_model = self._places % len(varies) < len(prior.free)

    def coordinates(self, scores: Array) -> Array:
        return scores.reshape(len(scores), -1)[:, self._places]

    def log_likelihood(self, scores: Array) -> Array:
        """[copies], with the anchors' pull."""
        values = self.habits.values_of(self.prior, scores)
        return self.scorer.log_density(values) + self.habits.log_weights(self.prior, values).sum(axis=1)

    def mean_with_gradient(self, coordinates: Array) -> tuple[float, Array]:
        """Over the copies [copies, size]: the mean log density, and its gradient by a step that moves them all."""
        parts = self._values_with_jacobians(coordinates[:, self.coordinate_of])
        values = np.concatenate([part for part, _ in parts], axis=-1)
        log_density, grad_values = self.scorer.with_gradient(values)
        log_density += self._add_pull(values, grad_values) - 0.5 * np.square(coordinates).sum(axis=1)
        grad_scores = []
        first = 0
        for part, jacobian in parts:
            grad_part = grad_values[..., first : first + part.shape[-1]]
            grad_scores.append(np.einsum("kcv,kcvs->cs", grad_part, jacobian))
            first += part.shape[-1]
        gradient = np.bincount(self.coordinate_of.ravel(), np.hstack(grad_scores).ravel()) / len(coordinates)
        return float(log_density.mean()), gradient - coordinates.mean(axis=0)

    def _values_with_jacobians(self, scores: Array) -> list[tuple[Array, Array]]:
        """For the model and for each habit: values [copies, cells, values] and Jacobians [..., values, scores].

        The model's are finite differences.
        """
        first = len(self.prior.free)
        nudges = np.vstack([np.zeros(first), _NUDGE * np.eye(first)])
        natural = self.prior.to_natural(scores[..., None, :first] + nudges)
        parts = [(natural[..., 0, :], (natural[..., 1:, :] - natural[..., :1, :]).swapaxes(-1, -2) / _NUDGE)]
        for habit in self.habits.every:
            size = len(habit.parameters)
            parts.append(
                link_jacobians(habit.density.link, habit.constants, scores[..., first : first + size], size)
            )
            first += size
        return parts

    def _add_pull(self, values: Array, grad_values: Array) -> Array:
        """[copies] the anchors' pull on the direction. Its gradient is added to `grad_values`."""
        anchors = self.habits.anchors
        model = self.prior.model
        if not anchors.places or model.direction is None:
            return np.zeros(len(values))
        columns = [*range(-len(anchors.parameters), 0), model.names.index(model.direction)]
        constants = (*anchors.constants, model.rating_span)
        pulls, jacobians = link_jacobians(anchors.density.weigh, constants, values[..., columns], 1)
        grad_values[..., columns] += jacobians[..., 0, :]
        return pulls.sum(axis=(1, 2))
