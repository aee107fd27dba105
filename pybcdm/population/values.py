"""A parameter or derived value in natural units, as a function of the link values."""

from functools import cached_property

import numpy as np

from pybcdm.arrays import Array
from pybcdm.population.scales import Scales

# As shares of a link scale's span. Several places, since a slope can be 0 at one by symmetry.
_PROBED_AT = (-0.23, 0.04, 0.31)
_NUDGE = 0.01


class Value:
    """`rating_scale` has the ends of the user's scale."""

    def __init__(self, name: str, scales: Scales, rating_scale: tuple[float, float]) -> None:
        self.name = name
        self.scales = scales
        self.rating_scale = rating_scale
        self._centres = np.array([scale.centre for scale in scales.by_parameter])
        self._spans = np.array([scale.span for scale in scales.by_parameter])

    def at(self, linked: Array) -> Array:
        """From link values [..., all parameters] to [...]."""
        natural = self.scales.natural(linked)
        if self.name in self.scales.columns:
            return natural[..., self.scales.columns.index(self.name)]
        model = self.scales.prior.model
        (derived,) = [derived for derived in model.derived if derived.name == self.name]
        columns = model.columns(natural)
        result = derived.compute(*(columns[name] for name in derived.needs))
        low, high = self.rating_scale
        return low + (high - low) * result if derived.on_scale else result

    @cached_property
    def parameters(self) -> list[int]:
        """The link values on which it depends."""
        places = self._centres + np.multiply.outer(_PROBED_AT, self._spans)[:, None]
        nudges = np.diag(_NUDGE * self._spans)
        changes = np.abs(self.at(places + nudges) - self.at(places - nudges))
        return np.flatnonzero((changes > 1e-10 * changes.max(axis=1, keepdims=True)).any(axis=0)).tolist()

    def at_needed(self, linked: Array) -> Array:
        """As `at`, from link values [..., `parameters`]."""
        every = np.tile(self._centres, (*linked.shape[:-1], 1))
        every[..., self.parameters] = linked
        return self.at(every)

    def gradient(self, linked: Array, values: Array) -> Array:
        """[..., `parameters`] by forward differences, given the `values` at those link values."""
        steps = 1e-4 * self._spans[self.parameters]
        slopes = [(self.at_needed(linked + nudge) - values) / nudge.sum() for nudge in np.diag(steps)]
        return np.stack(slopes, axis=-1)
