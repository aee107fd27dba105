"""Each fitted person's own mean of a value, over the same rows as the population's."""

from dataclasses import replace

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.population.averages import Average, Averager
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.settings import Rows
from pybcdm.trials.covariates import varies_within

_MOST_ROWS = 36
_DRAWS = 200
_AT_A_TIME = 20


class OwnAverager(Averager):
    """An average's `draws` are here the posterior means [people], for an average item."""

    def average(self, rows: Rows, with_gradient: bool = False, ranked_as: Rows | None = None) -> Average:
        design = self.design
        everybody = for_each_person(design, rows)
        n_people = len(design.predictors[PARTICIPANT].levels)
        n_rows = len(everybody.weights)
        trials = first_trials(design).repeat(n_rows // n_people)
        draws = evenly_spaced(min(_DRAWS, len(self.kept.effects)), len(self.kept.effects))
        total = np.zeros(n_rows)
        for part in np.array_split(draws, -(-len(draws) // _AT_A_TIME)):
            kept = self.kept.take(part)
            levels = {
                index: kept.levels[index][:, design.groupings[index].levels.codes[trials]]
                for index in design.of_people
            }
            linked = design.linked_at(
                everybody.predictors, n_rows, kept.effects, levels, self.value.parameters
            )
            total += self.value.at_needed(linked[..., self.value.parameters]).sum(axis=0)
        means = (everybody.weights * total / len(draws)).reshape(n_people, -1).sum(axis=1)
        return Average(means, [], np.empty((n_people, 0)))


def first_trials(design: PopulationDesign) -> Array:
    return np.unique(design.predictors[PARTICIPANT].codes, return_index=True)[1]


def for_each_person(design: PopulationDesign, rows: Rows) -> Rows:
    """The rows once for each person in turn, with that person's groups and scores. Each one's weights sum to 1."""
    chosen = np.arange(len(rows.weights))
    weights = rows.weights
    if len(chosen) > _MOST_ROWS:
        chosen = np.searchsorted(weights.cumsum(), (np.arange(_MOST_ROWS) + 0.5) / _MOST_ROWS)
        weights = np.full(_MOST_ROWS, 1 / _MOST_ROWS)
    firsts = first_trials(design)
    predictors = {}
    for name, predictor in rows.predictors.items():
        fitted = design.predictors[name]
        if varies_within(fitted, design.predictors[PARTICIPANT]):
            predictors[name] = replace(predictor, codes=np.tile(predictor.codes[chosen], len(firsts)))
        else:
            predictors[name] = replace(fitted, codes=fitted.codes[firsts].repeat(len(chosen)))
    return Rows(predictors, np.tile(weights, len(firsts)))


def cell_columns(design: PopulationDesign, parameters: list[int]) -> list[str]:
    """The factors in terms such as (1 | participant:cue), which rows need beside the formulas' variables."""
    bars = [bar for index in parameters for bar in design.formulas[index].bars if bar.is_nested]
    return list(dict.fromkeys(name for bar in bars for name in bar.group if name != PARTICIPANT))
