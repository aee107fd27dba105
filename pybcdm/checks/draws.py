"""What the checks need of a result: trials, and draws of each cell's parameters."""

from functools import cached_property

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer, shared_rows
from pybcdm.models.habits.declaration import OptionalHabit
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior
from pybcdm.trials import Trials


class Draws:
    """A base for results. Each kind supplies these attributes.

    Attributes:
        values: [cells, draws, the model's parameters + each habit's], in the cells' order.
        seed: It fixes what is simulated from the draws.
    """

    trials: Trials
    prior: Prior
    values: Array
    seed: int
    likelihood: Likelihood | None

    @property
    def habits(self) -> tuple[OptionalHabit, ...]:
        """Those beside guessing, in the order in which they act."""
        return ()

    @property
    def chains(self) -> int:
        """The draws are those of this many equal chains, one after another."""
        return 1

    @property
    def model(self) -> str:
        return self.prior.model.name

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.trials)

    @cached_property
    def replicate_seeds(self) -> Array:
        return self.layout.cell_seeds(self.seed, "replicates")

    @property
    def meanings(self) -> dict[str, str]:
        """Every parameter and derived value, in the tables' order, with what it means."""
        return self.prior.model.meanings | {
            name: text for habit in self.habits for name, text in habit.meanings.items()
        }

    @property
    def habit_names(self) -> tuple[str, ...]:
        """Those of the habits' columns in `values`, the latent ones too."""
        return tuple(name for habit in self.habits for name in habit.names)

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters and derived values of which a participant has one, whatever the condition."""
        varying = {each.name for habit in self.habits for each in habit.parameters if each.by_condition}
        varying |= self.prior.by_condition
        varying |= {derived.name for derived in self.prior.model.derived if varying & set(derived.needs)}
        return tuple(name for name in self.meanings if name not in varying)

    def columns(self, cells: slice | Array = slice(None)) -> dict[str, Array]:
        """Every parameter and derived value of some cells, as [cells, draws] arrays."""
        model, values = self.prior.model, self.values[cells].astype(np.float64)
        parameters = model.columns(values)
        habits = {name: values[..., column] for column, name in enumerate(self.habit_names, len(parameters))}
        every = parameters | model.derive(parameters, self.trials.scale) | habits
        return {name: every[name] for name in self.meanings}

    def person_values(self, person: int) -> Array:
        """[draws, the person's cells, columns]"""
        return self.values[self.layout.design.cells_at(person)].transpose(1, 0, 2)

    def scorer(self, person: int) -> Scorer:
        if self.likelihood is None:
            raise InputError(
                "This fit's networks have no learned likelihood. Fit with networks that have one."
            )
        rows = shared_rows(self.person_values(person)[..., : len(self.prior.model.decision_parameters)])
        responses = self.layout.responses.take(np.array([person]))
        return Scorer(self.likelihood, [self.prior.guesses, *self.habits], responses, rows)
