"""A model's prior, and the map between its parameters and independent standard normal values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pybcdm.arrays import Array, owners_of
from pybcdm.models.declaration import GUESS_SHARE, Model, Values
from pybcdm.models.habits.guesses import Guesses
from pybcdm.models.links.bells import Bell
from pybcdm.models.registry import get_model

DEFAULT_MEAN_GUESS_SHARE = 0.05
_EDGE = 1e-7
_FLAT = 1000.0


def spread(flat: Array, shared: int, cells: int) -> Array:
    """One person's values [..., shared + cells * varying], repeating the shared: [..., cells, free]."""
    repeated = np.broadcast_to(flat[..., None, :shared], (*flat.shape[:-1], cells, shared))
    varying = flat[..., shared:].reshape(*flat.shape[:-1], cells, (flat.shape[-1] - shared) // cells)
    return np.concatenate([repeated, varying], axis=-1)


def flatten(by_cell: Array, shared: int) -> Array:
    """The inverse of `spread`."""
    varying = by_cell[..., shared:].reshape(*by_cell.shape[:-2], -1)
    return np.concatenate([by_cell[..., 0, :shared], varying], axis=-1)


class MovingEnd(NamedTuple):
    """An end of a range that depends on other parameters. `side` is 0 for a floor and 1 for a ceiling."""

    side: int
    at: Callable[[Values], Array]
    needs: tuple[str, ...]


@dataclass(frozen=True)
class Prior:
    """Uniform ranges, which parameters differ by condition, and which are fixed.

    `p_guess` is Beta(1, b) with mean `mean_guess_share`, unless it is fixed. A parameter in `bells` has
    that shape within its range. A `wide` prior also has the wide ranges' ceilings.

    Natural values are [..., parameters] arrays in the model's order. Normal values are [..., free]
    arrays, the shared parameters first; under the prior they are independent standard normals.
    """

    model: Model
    ranges: Mapping[str, tuple[float, float]]
    by_condition: frozenset[str]
    fixed: Mapping[str, float] = field(default_factory=dict)
    mean_guess_share: float = DEFAULT_MEAN_GUESS_SHARE
    bells: Mapping[str, Bell] = field(default_factory=dict)
    wide: bool = False

    @classmethod
    def default(cls, model: Model) -> "Prior":
        return cls(
            model,
            {parameter.name: (float(parameter.low), float(parameter.high)) for parameter in model.parameters},
            frozenset(parameter.name for parameter in model.parameters if parameter.by_condition),
        )

    def widened(self) -> "Prior":
        """With each free parameter's wide range, or further where this prior already goes further."""
        ranges = dict(self.ranges)
        bells = {}
        for parameter in self.model.parameters:
            name = parameter.name
            wide = parameter.wide
            if wide is not None and name in self.free:
                ranges[name] = (float(min(wide.low, ranges[name][0])), float(max(wide.high, ranges[name][1])))
            if wide is not None and wide.bell is not None:
                bells[name] = wide.bell
        return replace(self, ranges=ranges, bells=bells, wide=True)

    def flattened(self) -> "Prior":
        """As good as flat on each bell's own scale: even over the whole of the ranges."""
        return replace(self, bells={name: bell._replace(spread=_FLAT) for name, bell in self.bells.items()})

    @cached_property
    def moving_ends(self) -> dict[str, MovingEnd]:
        ends = {}
        for parameter in self.model.parameters:
            wide = parameter.wide if self.wide else None
            if wide is not None and wide.ceiling is not None:
                ends[parameter.name] = MovingEnd(1, wide.ceiling, wide.ceiling_needs)
            elif parameter.floor is not None:
                ends[parameter.name] = MovingEnd(0, parameter.floor, parameter.floor_needs)
        return ends

    @cached_property
    def shared(self) -> tuple[str, ...]:
        return tuple(n for n in self.model.names if n not in self.fixed and n not in self.by_condition)

    @cached_property
    def varying(self) -> tuple[str, ...]:
        return tuple(n for n in self.model.names if n not in self.fixed and n in self.by_condition)

    @cached_property
    def free(self) -> tuple[str, ...]:
        return self.shared + self.varying

    @cached_property
    def symmetric(self) -> bool:
        """Whether reversing the rating scale leaves the prior as it is."""
        return self.model.symmetric and all(
            np.isclose(sum(self.bounds(parameter.name)), parameter.mirror)
            for parameter in self.model.parameters
            if parameter.mirror is not None
        )

    @property
    def guesses(self) -> Guesses:
        return Guesses(self.mean_guess_share)

    def bounds(self, name: str) -> tuple[float, float]:
        return (self.fixed[name], self.fixed[name]) if name in self.fixed else self.ranges[name]

    def sample(self, conditions: Array, rng: np.random.Generator) -> Array:
        """Natural values [cells, parameters] for people with the given numbers of conditions."""
        shared = rng.standard_normal((len(conditions), len(self.shared)))[owners_of(conditions)]
        return self.to_natural(np.hstack([shared, rng.standard_normal((len(shared), len(self.varying)))]))

    def to_natural(self, normal: Array) -> Array:
        natural = np.empty((*normal.shape[:-1], len(self.model.names)))
        values = self.model.columns(natural)
        free = self.free
        for parameter in self.model.parameters:
            name = parameter.name
            if name in self.fixed:
                values[name][...] = self.fixed[name]
                continue
            score = normal[..., free.index(name)].astype(np.float64)
            if parameter == GUESS_SHARE:
                values[name][...] = self.guesses.to_natural(score)
            else:
                low, high = self._even_range(name, values)
                even = low + (high - low) * ndtr(score)
                if name in self.bells:
                    even = np.clip(self.bells[name].at(even), *self.range_at(name, values))
                values[name][...] = even
        return natural

    def to_normal(self, natural: Array) -> Array:
        return ndtri(np.clip(self.quantiles(natural), _EDGE, 1 - _EDGE))

    def quantiles(self, natural: Array) -> Array:
        """Where each free value lies in its prior, from 0 to 1: [..., free]."""
        values = self.model.columns(natural)
        quantiles = {}
        for parameter in self.model.parameters:
            name = parameter.name
            if name in self.fixed:
                continue
            if parameter == GUESS_SHARE:
                quantiles[name] = self.guesses.quantile(values[name])
            else:
                low, high = self._even_range(name, values)
                quantiles[name] = (self.even(name, values[name]) - low) / (high - low)
        return np.stack([quantiles[name] for name in self.free], axis=-1)

    def to_record(self) -> dict[str, Any]:
        return {
            "model": self.model.name,
            "ranges": {name: list(bounds) for name, bounds in self.ranges.items()},
            "by_condition": sorted(self.by_condition),
            "fixed": dict(self.fixed),
            "mean_guess_share": self.mean_guess_share,
        } | (
            {"bells": {name: list(bell) for name, bell in self.bells.items()}, "wide": True}
            if self.wide
            else {}
        )

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> "Prior":
        return cls(
            get_model(record["model"]),
            {name: (float(low), float(high)) for name, (low, high) in record["ranges"].items()},
            frozenset(record["by_condition"]),
            dict(record["fixed"]),
            record["mean_guess_share"],
            {name: Bell(*bell) for name, bell in record.get("bells", {}).items()},
            record.get("wide", False),
        )

    def range_at(self, name: str, values: Values) -> tuple[Any, Any]:
        """A free parameter's ends, given the values of the others."""
        low, high = self.ranges[name]
        if (end := self.moving_ends.get(name)) is None:
            return low, high
        return (
            (low, np.minimum(high, end.at(values))) if end.side else (np.maximum(low, end.at(values)), high)
        )

    def even(self, name: str, value: Any) -> Any:
        """On the scale on which the prior is uniform."""
        return self.bells[name].below(value) if name in self.bells else value

    def _even_range(self, name: str, values: Values) -> tuple[Any, Any]:
        low, high = self.range_at(name, values)
        return self.even(name, low), self.even(name, high)
