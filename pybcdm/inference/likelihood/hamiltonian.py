"""Hamiltonian Monte Carlo for a batch of people, all chains in step.

Each person has a dense metric and a step size, shared by that person's chains. The metric is learned
from draws and gradients together, which takes far fewer iterations than draws alone (Seyboldt, Carlson
and Carpenter's adaptation in nutpie). Each person has an own generator, so the batch changes nobody's draws.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pybcdm.arrays import Array
from pybcdm.parallel import stop_if_abandoned

Density = Callable[[Array], tuple[Array, Array]]

_ACCEPTANCE = 0.8
# In whitened units. Longer steps would carry a nearly normal posterior right round its orbit.
_LONGEST_STEP = 0.45
# A chain this far below the best in log density, beyond ordinary variation, is stuck off the posterior.
_HOPELESS_GAP = 12.0


class Chains:
    """`position` is [people, chains, size]; `root` [people, size, size] maps whitened values to these."""

    def __init__(
        self, target: Density, position: Array, root: Array, leaps: int, rngs: Sequence[np.random.Generator]
    ) -> None:
        self.target, self.position, self.root, self.leaps, self.rngs = target, position, root, leaps, rngs
        self.density, self.gradient = target(position)
        self.step = np.full(len(position), _LONGEST_STEP / 3)

    def warm_up(self, windows: Sequence[int]) -> None:
        """The last window tunes only the step size."""
        for number, length in enumerate(windows, start=1):
            positions, gradients, densities, steps = [], [], [], []
            for iteration in range(length):
                acceptance = self._advance().mean(axis=1)
                gain = 2.5 / np.sqrt(iteration + 2)
                self.step = np.minimum(self.step * np.exp(gain * (acceptance - _ACCEPTANCE)), _LONGEST_STEP)
                positions.append(self.position)
                gradients.append(self.gradient)
                densities.append(self.density)
                steps.append(self.step)
            self.step = np.exp(np.log(steps[length // 2 :]).mean(axis=0))
            if number < len(windows):
                settled = slice(length // 4, None)
                kept = self._replace_stuck(np.mean(densities[length // 2 :], axis=0))[:, :, None, None]
                self._learn_metric(
                    *(
                        np.take_along_axis(np.stack(each[settled], axis=2), kept, 1)
                        for each in (positions, gradients)
                    )
                )

    def sample(self, iterations: int) -> Array:
        """[people, chains, iterations, size]"""
        draws = np.empty((*self.position.shape[:2], iterations, self.position.shape[2]), np.float32)
        for iteration in range(iterations):
            self._advance()
            draws[:, :, iteration] = self.position
        return draws

    def _advance(self) -> Array:
        stop_if_abandoned()
        _, chains, size = self.position.shape
        momentum = np.stack([rng.standard_normal((chains, size)) for rng in self.rngs])
        jitter, threshold = np.stack([rng.random((2, chains)) for rng in self.rngs], axis=1)
        # Now and then a much shorter step, which frees a chain from a narrow place.
        factor = np.where(jitter < 0.15, 0.15 + 3 * jitter, 0.6 + 0.7 * jitter)
        step, transposed = (self.step[:, None] * factor)[..., None], self.root.transpose(0, 2, 1)
        energy = 0.5 * (momentum * momentum).sum(axis=-1) - self.density
        position, density, gradient = self.position, self.density, self.gradient
        with np.errstate(all="ignore"):
            for leap in range(self.leaps):
                momentum = momentum + (step if leap else step / 2) * (gradient @ self.root)
                position = position + step * (momentum @ transposed)
                density, gradient = self.target(position)
            momentum = momentum + step / 2 * (gradient @ self.root)
            gain = energy - 0.5 * (momentum * momentum).sum(axis=-1) + density
            acceptance = np.nan_to_num(np.exp(np.minimum(gain, 0)))
        accepted = threshold < acceptance
        self.position = np.where(accepted[..., None], position, self.position)
        self.gradient = np.where(accepted[..., None], gradient, self.gradient)
        self.density = np.where(accepted, density, self.density)
        return acceptance

    def _replace_stuck(self, mean_density: Array) -> Array:
        """Restart hopeless chains from the best one; return the chain that each now continues."""
        stuck = mean_density < mean_density.max(axis=1, keepdims=True) - _HOPELESS_GAP - np.sqrt(
            self.root.shape[1]
        )
        kept = np.where(stuck, mean_density.argmax(axis=1)[:, None], np.arange(stuck.shape[1]))
        self.position = np.take_along_axis(self.position, kept[..., None], 1)
        self.gradient = np.take_along_axis(self.gradient, kept[..., None], 1)
        self.density = np.take_along_axis(self.density, kept, 1)
        return kept

    def _learn_metric(self, positions: Array, gradients: Array) -> None:
        """Solve metric · cov(gradients) · metric = cov(positions), shrunk towards the present metric."""
        people, _, _, size = positions.shape
        whitened = np.linalg.solve(self.root, positions.reshape(people, -1, size).transpose(0, 2, 1))
        slopes = (gradients.reshape(people, -1, size) @ self.root).transpose(0, 2, 1)
        spread, stiffness = _shrunk_covariance(whitened), _shrunk_covariance(slopes)
        half, inverse_half = _power(stiffness, 0.5), _power(stiffness, -0.5)
        self.root = self.root @ _power(inverse_half @ _power(half @ spread @ half, 0.5) @ inverse_half, 0.5)


def _shrunk_covariance(values: Array) -> Array:
    centred, weight = values - values.mean(axis=-1, keepdims=True), 2 + values.shape[1] / 4
    scatter = centred @ centred.transpose(0, 2, 1) + weight * np.eye(values.shape[1])
    return scatter / (values.shape[-1] + weight)


def _power(matrices: Array, exponent: float) -> Array:
    values, vectors = np.linalg.eigh(matrices)
    return (vectors * np.maximum(values, 1e-10)[:, None, :] ** exponent) @ vectors.transpose(0, 2, 1)
