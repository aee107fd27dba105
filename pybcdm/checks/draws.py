"""What the checks need of a result: trials, and draws of each cell's parameters."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import InputError
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer, shared_rows
from pybcdm.models.habits.declaration import OptionalHabit
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior
from pybcdm.trials import Trials
from pybcdm.trials.covariates import CONDITION

_DRAWS_TO_TELL_APART = 50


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
    def draw_count(self) -> int:
        return self.values.shape[1]

    @property
    def varying(self) -> frozenset[str]:
        """The parameters that may differ between a participant's conditions."""
        habits = {each.name for habit in self.habits for each in habit.parameters if each.by_condition}
        return self.prior.by_condition | habits

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters and derived values of which a participant has one, whatever the condition."""
        varying = self.varying | {
            each.name for each in self.prior.model.derived if self.varying & set(each.needs)
        }
        return tuple(name for name in self.meanings if name not in varying)

    @property
    def compared(self) -> list[tuple[str, ...]]:
        """The effects that the fit is about, each as its columns: the condition's, and their interaction."""
        predictors = self.trials.predictors()
        columns = self.trials.columns.condition
        if not columns or not set(columns) <= set(predictors):
            columns = (CONDITION,)
        columns = tuple(name for name in columns if len(predictors[name].levels) > 1)
        return [(name,) for name in columns] + [columns] * (len(columns) > 1)

    @property
    def factors(self) -> frozenset[str]:
        """Columns of numbers that the fit takes for labels."""
        return frozenset()

    def unseen_by_loo(self, other: "Draws") -> list[tuple[str, str]]:
        """Each term that the other lacks but makes up for, and the grouping whose own effects do so."""
        return []

    def columns(self, cells: slice | Array = slice(None)) -> dict[str, Array]:
        """Every parameter and derived value of some cells, as [cells, draws] arrays."""
        model = self.prior.model
        values = self.values[cells].astype(np.float64)
        parameters = model.columns(values)
        habits = {name: values[..., column] for column, name in enumerate(self.habit_names, len(parameters))}
        every = parameters | model.derive(parameters, self.trials.scale) | habits
        return {name: every[name] for name in self.meanings}

    def person_values(self, person: int) -> Array:
        """[draws, the person's cells, columns]"""
        return self.values[self.layout.design.cells_at(person)].transpose(1, 0, 2)

    def trial_values(self, person: int, draws: Array | slice) -> tuple[Array, Array]:
        """The lengths of the person's runs of trials that share their values, and those [draws, runs, columns]."""
        return self.layout.design.counts[self.layout.design.cells_at(person)], self.person_values(person)[
            draws
        ]

    def scorer(self, person: int) -> Scorer:
        """It takes the person's `trial_values`."""
        if self.likelihood is None:
            raise InputError(
                "This fit's networks have no learned likelihood. Fit with networks that have one."
            )
        counts, values = self.trial_values(
            person, evenly_spaced(min(_DRAWS_TO_TELL_APART, self.draw_count), self.draw_count)
        )
        responses = self.layout.responses.take(np.array([person]))
        design = replace(responses.design, conditions=np.array([len(counts)]), counts=counts)
        rows = shared_rows(values[..., : len(self.prior.model.decision_parameters)])
        return Scorer(
            self.likelihood, [self.prior.guesses, *self.habits], replace(responses, design=design), rows
        )
