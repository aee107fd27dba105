"""People's estimates in a multilevel model, each value in the cells that its own formulas give it.

Most values differ between a person's conditions, or not at all, as in a single fit. Others follow other factors, as
caution may follow the session.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.population.bases import is_factor, made_unique
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.own_averages import cell_columns
from pybcdm.results.level_tables import linked_in_parts
from pybcdm.results.tables import describe_draws, wide_estimates
from pybcdm.seeds import label_text
from pybcdm.trials.covariates import Predictor, combined, varies_within
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.ledger import labels_at


class OwnCells:
    """The values `names` of a `Multilevel`, which differ within people by the factors `columns`."""

    def __init__(self, study: Any, columns: tuple[str, ...], names: list[str]) -> None:
        self.study = study
        self.names = names
        self.factors = {name: study.design.predictors[name] for name in columns}
        self.cells = combined([study.design.predictors[PARTICIPANT], *self.factors.values()])
        self.first_trials = np.unique(self.cells.codes, return_index=True)[1]
        self._conditions = study.layout.cell_of_trial
        self.splits_conditions = not varies_within(self._conditions, self.cells)

    @property
    def are_conditions(self) -> bool:
        return self.splits_conditions and not varies_within(self.cells, self._conditions)

    def statistics(self, level: float) -> dict[str, pd.DataFrame]:
        """By name, a row of STATISTICS for each cell."""
        study = self.study
        parts = linked_in_parts(study.design, study.thinned, study.design.of_people, self.cells.codes)
        values = [study.effects.values[name] for name in self.names]
        tables = [
            [pd.DataFrame(describe_draws(value.at(linked).T, level)) for value in values] for linked in parts
        ]
        return {
            name: pd.concat(parts, ignore_index=True)
            for name, parts in zip(self.names, zip(*tables, strict=True), strict=True)
        }

    def suffixes(self) -> tuple[list[str], Array]:
        """For the wide table: each combination's ending, such as session2; and each cell's combination."""
        _, firsts, place = np.unique(
            combined(list(self.factors.values())).codes[self.first_trials], True, True
        )
        endings = [
            "_".join(_ending(name, factor, trial) for name, factor in self.factors.items())
            for trial in self.first_trials[firsts]
        ]
        return made_unique(endings), place


def own_cells(study: Any) -> Iterator[OwnCells]:
    """For those values whose cells are neither the people nor their conditions."""
    design = study.design
    names: dict[tuple[str, ...], list[str]] = {}
    within = {
        name
        for name, each in design.predictors.items()
        if varies_within(each, design.predictors[PARTICIPANT])
    }
    for name in study.meanings:
        parameters = study.effects.values[name].parameters
        variables = [each for index in parameters for term in design.formulas[index].terms for each in term]
        factors = [each.column for each in variables if is_factor(each, design.predictors)]
        columns = {*factors, *cell_columns(design, parameters)} & within
        names.setdefault(tuple(sorted(columns, key=list(design.predictors).index)), []).append(name)
    every = (OwnCells(study, columns, alike) for columns, alike in names.items() if columns)
    return (cells for cells in every if not cells.are_conditions)


def participants_table(
    study: Any, by_condition: pd.DataFrame, level: float, in_full: bool = False
) -> pd.DataFrame:
    """From the table that a single fit would have. It gains the further factors; `in_full`, all the user's columns.

    A value that has all of the condition's factors keeps its one row for each condition, which programs rely on.
    """
    trials = study.trials
    person = pd.Index(trials.participants).get_indexer(by_condition["participant"])
    parts = [with_design(by_condition, trials).assign(_person=person)]
    columns = dict.fromkeys(parts[0].columns[:-1] if in_full else by_condition.columns)
    for cells in (each for each in own_cells(study) if not each.splits_conditions):
        firsts = cells.first_trials
        labels = pd.DataFrame({"participant": trials.participants[trials.person_index[firsts]]})
        labels["condition"] = _with_gaps(trials.conditions, np.full(len(firsts), -1))
        labels = with_design(labels.reindex(columns=by_condition.columns), trials)
        for name, factor in cells.factors.items():
            column = f"{name}_covariate" if name in by_condition else name
            labels[column] = _with_gaps(factor.levels, factor.codes[firsts])
            columns[column] = None
        for name, statistics in cells.statistics(level).items():
            is_replaced = parts[0]["parameter"] == name
            owners = trials.person_index if name in study.shared else study.layout.cell_of_trial.codes
            bounds = parts[0].loc[is_replaced, "bound"].to_numpy()[owners[firsts]]
            parts[0] = parts[0][~is_replaced]
            parts.append(
                labels.assign(parameter=name, **statistics, bound=bounds, _person=trials.person_index[firsts])
            )
    table = pd.concat([part for part in parts if len(part)], ignore_index=True)
    return table.sort_values("_person", kind="stable", ignore_index=True)[list(columns)]


def _with_gaps(levels: pd.Index, codes: Array) -> pd.Series:
    """Of a type that can be missing, so that integers stay integers beside rows that have none."""
    return labels_at(levels, np.append(codes, -1))[:-1]


def wide_columns(study: Any, by_condition: pd.DataFrame) -> dict[str, dict[str, Array]]:
    """As `wide_estimates`. Columns by condition stay only where the value has all of the condition's factors."""
    columns = wide_estimates(study, by_condition)
    n_people = len(study.trials.participants)
    for cells in own_cells(study):
        suffixes, place = cells.suffixes()
        for name, statistics in cells.statistics(0.95).items():
            wide = np.full((len(suffixes), n_people), np.nan)
            wide[place, study.trials.person_index[cells.first_trials]] = statistics["mean"]
            kept = columns[name] if cells.splits_conditions or name in columns[name] else {}
            columns[name] = kept | {
                f"{name}_{suffix}": means for suffix, means in zip(suffixes, wide, strict=True)
            }
    # A program that knew no rivals finds such a parameter under its plain name.
    for name in (formula.parameter for formula in study.added):
        means = by_condition[by_condition["parameter"] == name].groupby(
            "participant", sort=False, observed=True
        )["mean"]
        columns[name].setdefault(name, means.mean().to_numpy())
    return columns


def _ending(name: str, factor: Predictor, trial: int) -> str:
    """A bare number would not say what it counts."""
    code = factor.codes[trial]
    is_number = factor.levels.dtype.kind in "iuf" and factor.text(code) == label_text(factor.levels[code])
    return name * is_number + factor.text(code)
