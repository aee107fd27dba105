"""A parameter or derived value in natural units, as a function of the link values."""

from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.declaration import Derived, Model
from pybcdm.population.scales import Scales

# As shares of a link scale's span. Several places, since a slope can be 0 at one by symmetry.
_PROBED_AT = (-0.23, 0.04, 0.31)
_NUDGE = 0.01
POINTS = 128


class Value:
    """`compute` goes from natural values [..., the scales' columns] to [...], and reads the columns `needs`.

    A mean over the population takes it at that many `points`, each a row and a pair of opposite new people.
    """

    def __init__(
        self,
        name: str,
        scales: Scales,
        compute: Callable[[Array], Array],
        needs: Sequence[str],
        points: int = POINTS,
    ) -> None:
        self.name = name
        self.scales = scales
        self.compute = compute
        self.needs = needs
        self.points = points
        self._program = scales.program_for(needs)
        self._centres = np.array([scale.centre for scale in scales.by_parameter])
        self._spans = np.array([scale.span for scale in scales.by_parameter])

    def at(self, linked: Array) -> Array:
        """From link values [..., all parameters] to [...]."""
        return self.compute(self.scales.natural(linked, self._program))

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


def declared_values(scales: Scales, rating_scale: tuple[float, float]) -> dict[str, Value]:
    """The model's and the habits' parameters, and the derived values. `rating_scale` has the user's ends."""
    model = scales.prior.model
    computes = {name: partial(np.take, indices=column, axis=-1) for column, name in enumerate(scales.columns)}
    computes |= {derived.name: partial(_derived, model, derived, rating_scale) for derived in model.derived}
    names = [*model.meanings, *(name for habit in scales.habits[1:] for name in habit.meanings)]
    needs = {derived.name: derived.needs for derived in model.derived}
    return {name: Value(name, scales, computes[name], needs.get(name, [name])) for name in names}


def _derived(model: Model, derived: Derived, rating_scale: tuple[float, float], natural: Array) -> Array:
    columns = model.columns(natural)
    result = derived.compute(*(columns[name] for name in derived.needs))
    low, high = rating_scale
    return low + (high - low) * result if derived.on_scale else result
