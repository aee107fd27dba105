"""Learn each level's Hessian from its leapfrog steps, at no further cost in gradients.

A step s changes the gradient of the negative log posterior by y. The matrix M that solves

    M (Σ s s') M = Σ y y'

is the Hessian where the posterior is normal, and elsewhere its root mean square. So it heeds the rare steep places
that would end a trajectory, which a few Hessians at single points miss. Here s and y are whitened by the last M.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.sampling.gaussians import solve_riccati

# A step counts as no steeper than this, relative to the last M, or one that diverged would swamp the rest.
_MOST_CURVATURE = 3
# The last M counts as this many steps.
_PRIOR_STEPS = 10


class Secants:
    """For one grouping, from its present `hessians` [levels, size, size] and a `precision` Q that stays as it is."""

    def __init__(self, hessians: Array, precision: Array) -> None:
        self.precision = precision
        self._lower = np.linalg.cholesky(hessians + precision)
        self._inverse_upper = np.linalg.inv(self._lower).swapaxes(1, 2)
        size = len(precision)
        self._step_scatter = np.tile(_PRIOR_STEPS / size * np.eye(size), (len(hessians), 1, 1))
        self._change_scatter = self._step_scatter.copy()

    def observe(self, path: Array) -> None:
        """A `path` of `levels.Trajectories`, which is NaN after each level's last step."""
        with np.errstate(all="ignore"):
            steps, grad_changes = np.diff(path, axis=0).transpose(1, 2, 0, 3)
            changes = (steps @ self.precision - grad_changes) @ self._inverse_upper
            steps = steps @ self._lower
            lengths = np.linalg.norm(steps, axis=2, keepdims=True)
            divisors = np.maximum(lengths, np.linalg.norm(changes, axis=2, keepdims=True) / _MOST_CURVATURE)
            is_usable = np.isfinite(divisors) & (lengths > 0)
            steps = np.where(is_usable, steps / lengths, 0)
            changes = np.where(is_usable, changes / divisors, 0)
        self._step_scatter += steps.swapaxes(1, 2) @ steps
        self._change_scatter += changes.swapaxes(1, 2) @ changes

    def hessians(self) -> Array:
        """[levels, size, size] M - Q, which is the likelihood's part."""
        whitened = solve_riccati(self._step_scatter, self._change_scatter)
        return self._lower @ whitened @ self._lower.swapaxes(1, 2) - self.precision
