"""An effect in the population beside each person's own, for a figure."""

from typing import Any

import numpy as np
import pandas as pd

from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.means import Means
from pybcdm.population.own_averages import OwnAverager, cell_columns, first_trials
from pybcdm.population.values import Value
from pybcdm.results.differences import Differences
from pybcdm.results.effects import Effects
from pybcdm.results.tables import STATISTICS
from pybcdm.trials.covariates import varies_within


class _OwnEffects(Effects):
    def means_of(self, value: Value, asked: list[str]) -> Means:
        columns = [*asked, *cell_columns(self.design, value.parameters)]
        return Means(OwnAverager(self.design, value, self.kept), columns)


def with_own_effects(
    effects: Effects, parameter: Any, by: Any, within: Any, level: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The population's contrast and STATISTICS; and contrast, participant and mean.

    Nobody has an own effect of what differs only between people.
    """
    asked = Differences.asked(effects, parameter, by, within)
    rows = asked.rows(effects)
    table = effects.changes_table(effects.request(parameter), rows, level)[list(STATISTICS)]
    table.insert(0, "contrast", list(map(effects.described, rows)))
    people = effects.predictors[PARTICIPANT]
    parts = [pd.DataFrame({"contrast": [], "participant": people.levels[:0], "mean": []})]
    if all(varies_within(effects.predictors[name], people) for group in asked.groups for name in group):
        own = _OwnEffects(
            effects.design, effects.scales, effects.kept, 1, effects.trials, effects.prior, effects.values
        )
        for label, row in zip(table["contrast"], asked.rows(own), strict=True):
            if row.change:
                part = pd.DataFrame(
                    {"contrast": label, "participant": people.levels, "mean": row.change.draws}
                )
                parts.append(part[_is_in(effects, row.place)])
    return table.dropna(subset="mean"), pd.concat(parts[1:] or parts, ignore_index=True)


def _is_in(effects: Effects, place: dict[str, int]) -> np.ndarray:
    """[people] who has trials at that place, as a group's members do."""
    is_there = np.ones(len(effects.trials), bool)
    for name, code in place.items():
        is_there &= effects.predictors[name].codes == code
    return np.logical_or.reduceat(is_there, first_trials(effects.design))
