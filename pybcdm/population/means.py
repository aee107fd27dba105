"""One value's means and slopes at settings of the predictors. What the data cannot estimate is None."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from pybcdm.population.averages import Average, Averager
from pybcdm.population.evidence import Change
from pybcdm.population.settings import Setting, Settings

# Of a slope's finite difference, as a share of the covariate's SD.
_STEP = 1e-3


class Means:
    """`asked` are the columns that will be set."""

    def __init__(self, averager: Averager, asked: Sequence[str]) -> None:
        self.predictors = averager.design.predictors
        self._averager = averager
        self._settings = Settings(averager.design, averager.value.parameters, asked)

    def possible(self, columns: Sequence[str], beside: Setting | None = None) -> list[Setting]:
        """The combinations of the columns' levels that can exist, `beside` those of other columns."""
        codes = product(*(range(len(self.predictors[name].levels)) for name in columns))
        settings = [dict(zip(columns, combination, strict=True)) for combination in codes]
        return [
            setting for setting in settings if self._settings.implied_by(setting | (beside or {})) is not None
        ]

    def at(
        self, setting: Setting, numbers: Mapping[str, float] | None = None, with_gradient: bool = False
    ) -> Average | None:
        """`numbers` sets covariates to any values."""
        if (rows := self._settings.rows(setting)) is None:
            return None
        for column, number in (numbers or {}).items():
            rows = rows.with_numbers(column, number)
        return self._averager.average(rows, with_gradient) if self._averager.is_estimable(rows) else None

    def slope(self, setting: Setting, covariate: str) -> Change | None:
        """The mean derivative over the covariate's values in the study, by a central difference."""
        if (rows := self._settings.rows(setting)) is None:
            return None
        predictor = self.predictors[covariate]
        numbers = predictor.levels.to_numpy(np.float64)
        # A logarithm needs positive numbers on both sides.
        step = _STEP * min(predictor.numbers.std(), numbers.min() if numbers.min() > 0 else np.inf)
        ends = [rows.with_numbers(covariate, numbers + shift) for shift in (-step, step)]
        if not all(map(self._averager.is_estimable, ends)):
            return None
        lower, higher = (self._averager.average(end, with_gradient=True, ranked_as=rows) for end in ends)
        return Change(lower, higher, 2 * step)
