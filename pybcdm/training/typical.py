"""People who resemble real ones, for half of the training of networks that know habits."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from pybcdm.arrays import Array, owners_of
from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import check_keys, is_number
from pybcdm.models.priors import Prior

# The habits' entries of a `[typical]` table. Each serves every anchor, or every unit of rounding. An `offset` counts
# towards the scale's middle. `nearness` is added to `anchor` where a condition's evidence points at that anchor.
NEARNESS = "nearness"
TYPICAL_HABITS = ("practice", "round", "anchor_exact", "level", "anchor", "width", "offset", NEARNESS)
_QUANTILES = 1001


class Scatter(NamedTuple):
    """A normal distribution of standard scores. A parameter that the conditions share has only the first SD."""

    mean: float
    sd_between_people: float
    sd_between_conditions: float


Typical = Mapping[str, Scatter]


def typical_people(table: Any, priors: Sequence[Prior]) -> dict[str, Typical]:
    """By model, from a configuration's `[typical]`. With several priors it has a table for each model."""
    names = [prior.model.name for prior in priors]
    if len(priors) == 1:
        return {names[0]: _checked(table, priors[0], "[typical]")}
    check_keys(table, names, "[typical] of a comparison")
    if 0 < sum(bool(each) for each in table.values()) < len(names):
        raise ConfigError("Give [typical] people for both models, or for neither.")
    return {
        name: _checked(table.get(name, {}), prior, f"[typical.{name}]")
        for name, prior in zip(names, priors, strict=True)
    }


def _checked(table: Any, prior: Prior, where: str) -> Typical:
    check_keys(table, [*prior.free, *TYPICAL_HABITS], where)
    for name, entry in table.items():
        is_triple = isinstance(entry, list | tuple) and len(entry) == 3 and all(map(is_number, entry))
        if not is_triple or min(entry[1:]) < 0 or max(entry[1:]) == 0:
            raise ConfigError(
                f"{name!r} in {where} must be a mean, an SD between people and an SD between conditions, in "
                f"standard scores, not {entry!r}."
            )
    return {name: Scatter(*map(float, entry)) for name, entry in table.items()}


def draw_scores(
    typical: Typical,
    names: Sequence[str],
    varies: Sequence[bool],
    conditions: Array,
    rng: np.random.Generator,
) -> Array:
    """[cells, names] for people with those numbers of conditions. A name without an entry follows its prior."""
    scatters = [
        typical.get(name, Scatter(0, 0, 1) if varying else Scatter(0, 1, 0))
        for name, varying in zip(names, varies, strict=True)
    ]
    mean, sd_between_people, sd_between_conditions = np.transpose(scatters)
    people = mean + sd_between_people * rng.standard_normal((len(conditions), len(names)))
    deviations = sd_between_conditions * varies * rng.standard_normal((conditions.sum(), len(names)))
    return people[owners_of(conditions)] + deviations


@dataclass(frozen=True)
class TypicalPrior(Prior):
    """It has its prior's standard scores, and samples them by `typical`."""

    typical: Typical = field(default_factory=dict)

    @classmethod
    def within(cls, prior: Prior, typical: Typical) -> "TypicalPrior":
        settings = (prior.fixed, prior.mean_guess_share, prior.bells, prior.wide)
        return cls(prior.model, prior.ranges, prior.by_condition, *settings, typical)

    def sample(self, conditions: Array, rng: np.random.Generator) -> Array:
        varies = [name in self.varying for name in self.free]
        return self.to_natural(draw_scores(self.typical, self.free, varies, conditions, rng))

    def quantiles_of(self, name: str) -> Array:
        """Evenly spaced ones, for a parameter whose range depends on no other."""
        scores = np.zeros((_QUANTILES, len(self.free)))
        if name in self.free:
            mean, sd_people, sd_conditions = self.typical.get(name, Scatter(0, 1, 0))
            sd = np.hypot(sd_people, sd_conditions * (name in self.varying))
            levels = (np.arange(_QUANTILES) + 0.5) / _QUANTILES
            scores[:, self.free.index(name)] = mean + sd * ndtri(levels)
        return np.ascontiguousarray(self.model.columns(self.to_natural(scores))[name])

    def to_record(self) -> dict[str, Any]:
        """Less the habits, which no stored decision depends on."""
        typical = {name: list(each) for name, each in self.typical.items() if name in self.free}
        return super().to_record() | {"typical": typical}
