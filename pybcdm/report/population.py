"""All that a report says of multilevel fits: their effects and interactions, and their own checks and LOO."""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

import pandas as pd

from pybcdm.checks.loo import Loo, check_same_trials
from pybcdm.errors import DataWarning, InputError
from pybcdm.report.effects import Effect, effects_of, effects_table
from pybcdm.report.explained import Explained, explained, explained_table
from pybcdm.report.interactions import Interaction, interactions_of
from pybcdm.results.fit_comparisons import compare_loo
from pybcdm.results.multilevel import Multilevel
from pybcdm.sampling.pareto import FEWEST_DRAWS

Found = TypeVar("Found")


@dataclass(eq=False, repr=False)
class Population:
    """Tables have a first column `model`. What could not be had is None, or is missing from `loos`."""

    studies: dict[str, Multilevel] = field(default_factory=dict)
    effects: list[Effect] = field(default_factory=list)
    explained: Explained = field(default_factory=dict)
    interactions: list[Interaction] = field(default_factory=list)
    sensitivity: pd.DataFrame | None = None
    checks: pd.DataFrame | None = None
    loos: dict[str, Loo] = field(default_factory=dict)
    loo_total: pd.DataFrame | None = None

    @property
    def fitted(self) -> dict[str, Multilevel]:
        """Those that saw the data."""
        return {model: study for model, study in self.studies.items() if not study.prior_only}

    @property
    def tables(self) -> dict[str, pd.DataFrame | None]:
        """By the names of their files."""
        interactions = [
            each.table.drop(columns="side").assign(effect=each.title) for each in self.interactions
        ]
        return {
            "effects": effects_table(self.effects),
            "explanations": explained_table(self.explained),
            "interactions": pd.concat(interactions).set_index("effect").reset_index()
            if interactions
            else None,
            "sensitivity": self.sensitivity,
            "effect_checks": self.checks,
        }


def describe_population(
    studies: Mapping[str, Multilevel], note: Callable[[str], None], with_loo: bool = True
) -> Population:
    """`note` is told what has to be left out."""
    found = Population(dict(studies), effects_of(studies, note))
    found.explained = explained(studies, found.effects)
    found.interactions = interactions_of(studies, found.effects)
    fitted = found.fitted
    found.sensitivity = _by_model({model: _quietly(study.sensitivity) for model, study in fitted.items()})
    found.checks = _by_model({model: study.check().effects() for model, study in fitted.items()})
    if with_loo:
        found.loos = {
            model: study.loo() for model, study in fitted.items() if study.draw_count >= FEWEST_DRAWS
        }
    if len(found.loos) == 2:
        first, second = fitted.values()
        try:
            check_same_trials(first.trials, second.trials)
        except InputError:
            note("The multilevel models are not compared by LOO, since they kept different trials.")
        else:
            found.loo_total = compare_loo(first, second, total=True)
    return found


def _quietly(table: Callable[[], Found]) -> Found | None:
    """The table itself says which rows are unreliable. Formulas without an effect have none."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        try:
            return table()
        except InputError:
            return None


def _by_model(tables: Mapping[str, pd.DataFrame | None]) -> pd.DataFrame | None:
    present = {model: table for model, table in tables.items() if table is not None and len(table)}
    return (
        pd.concat(present, names=["model"]).reset_index("model").reset_index(drop=True) if present else None
    )
