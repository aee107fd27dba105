"""The habits that the networks know, and where their standard scores lie among a cell's."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.habits.anchor_bells import AnchorBells
from pybcdm.models.habits.anchors import EXACT_SHARE
from pybcdm.models.habits.declaration import OptionalHabit, in_order
from pybcdm.models.habits.practice import PRACTICE, Practice
from pybcdm.models.habits.rounding import Rounding
from pybcdm.models.priors import Prior
from pybcdm.trials.wording import joined

# The posterior network draws these with the model's shared parameters, whether or not a fit has them.
FURTHER_SHARED = (PRACTICE, EXACT_SHARE)
# A pile's scores that a person's conditions share. A unit of rounding uses only the first.
PILE_SCORES = ("level", "width", "offset")
_KINDS = (Practice, Rounding, AnchorBells)


def are_known(habits: Sequence[OptionalHabit]) -> bool:
    return all(type(habit) in _KINDS for habit in habits)


@dataclass(frozen=True)
class KnownHabits:
    """A *pile* is an anchor or a unit of rounding. The anchors come first."""

    anchors: AnchorBells
    rounding: Rounding
    practice: Practice | None

    @classmethod
    def among(cls, habits: Sequence[OptionalHabit]) -> "KnownHabits":
        found: dict[type, Any] = {type(habit): habit for habit in habits}
        return cls(
            anchors=found.get(AnchorBells, AnchorBells((), (0, 1))),
            rounding=found.get(Rounding, Rounding((), (0, 1))),
            practice=found.get(Practice),
        )

    @cached_property
    def every(self) -> tuple[OptionalHabit, ...]:
        return in_order(habit for habit in (self.practice, self.rounding, self.anchors) if habit is not None)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(name for habit in self.every for name in habit.names)

    @property
    def in_words(self) -> str:
        """With the wide priors, which the networks always have."""
        piles = {"anchors at": self.anchors.places, "rounding to": self.rounding.units}
        parts = [
            f"{words} {joined([f'{each:g}' for each in given])}" for words, given in piles.items() if given
        ]
        return "; ".join([*parts, *[PRACTICE] * (self.practice is not None), "wide priors"])

    @property
    def n_piles(self) -> int:
        return len(self.anchors) + len(self.rounding.units)

    @cached_property
    def pile_names(self) -> list[tuple[str, ...]]:
        """For each pile, the names of those of PILE_SCORES that it uses."""
        anchors = [tuple(f"{kind}_{place:g}" for kind in PILE_SCORES) for place in self.anchors.places]
        return [*anchors, *((name,) for name in self.rounding.names)]

    def from_scores(self, scores: Array) -> Array:
        """From scores [..., `names`] to values [..., `names`]."""
        values = np.empty(scores.shape)
        first = 0
        for habit in self.every:
            columns = slice(first, first + len(habit.names))
            values[..., columns] = habit.from_scores(scores[..., columns])
            first = columns.stop
        return values

    def values_of(self, prior: Prior, scores: Array) -> Array:
        """From scores [..., the prior's free + `names`] to values [..., the model's parameters + `names`]."""
        of_model, of_habits = np.split(scores, [len(prior.free)], axis=-1)
        return np.concatenate([prior.to_natural(of_model), self.from_scores(of_habits)], axis=-1)

    def log_weights(self, prior: Prior, values: Array) -> Array:
        """[...] the anchors' pull on the direction, for values [..., the model's parameters + `names`]."""
        model = prior.model
        if not self.anchors.places or model.direction is None:
            return np.zeros(values.shape[:-1])
        direction = values[..., model.names.index(model.direction)]
        # The anchors act last.
        return self.anchors.log_weights(values[..., -len(self.anchors.names) :], direction, model.rating_span)
