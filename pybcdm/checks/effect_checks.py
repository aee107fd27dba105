"""Does the model predict the changes that were seen? For each effect, four statistics and their replicates.

A statistic is taken in each person's trials at each level, and then averaged over people. So an SD is within people.
"""

from collections.abc import Iterable, Sequence
from functools import reduce
from itertools import combinations, product

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.trials.covariates import Predictor

MEASURES = ("rating mean", "rating SD", "RT mean", "RT SD")
CROSS = " × "


class EffectCheck:
    """Of one column, or of the interaction of several. `add` takes each person in turn."""

    def __init__(
        self, columns: Sequence[str], predictors: Sequence[Predictor], factors: Iterable[str], n_sets: int
    ) -> None:
        self.title = CROSS.join(columns)
        groups = [_groups(each, name in factors) for name, each in zip(columns, predictors, strict=True)]
        self.labels = [labels for labels, _ in groups]
        self.shape = tuple(map(len, self.labels))
        codes = np.array([codes for _, codes in groups])
        self.cell = np.where(
            (codes < 0).any(axis=0), -1, np.ravel_multi_index(tuple(codes.clip(0)), self.shape)
        )
        self.totals = np.zeros((np.prod(self.shape), len(MEASURES), n_sets))
        self.counts = np.zeros(self.totals.shape[:2])

    def add(self, trials: slice, rating: Array, rt: Array) -> None:
        """Both are [data sets, the person's trials]."""
        cell = self.cell[trials]
        for code in np.unique(cell[cell >= 0]):
            for first, values in ((0, rating[:, cell == code]), (2, rt[:, cell == code])):
                self.totals[code, first] += values.mean(axis=1)
                self.counts[code, first] += 1
                if values.shape[1] > 1:
                    self.totals[code, first + 1] += values.std(axis=1, ddof=1)
                    self.counts[code, first + 1] += 1

    def changes(self) -> tuple[pd.DataFrame, Array]:
        """The rows' effect, contrast and measure; and their values [rows, data sets]."""
        means = self.totals / np.where(self.counts > 0, self.counts, np.nan)[..., None]
        labels = []
        values = []
        for pairs in product(*(combinations(range(size), 2) for size in self.shape)):
            names = [
                f"{each[later]} - {each[earlier]}"
                for each, (earlier, later) in zip(self.labels, pairs, strict=True)
            ]
            label = names[0] if len(names) == 1 else CROSS.join(f"({name})" for name in names)
            labels += [(self.title, label, measure) for measure in MEASURES]
            cells = means.reshape(*self.shape, *means.shape[1:])
            values.append(reduce(lambda left, pair: left[pair[1]] - left[pair[0]], pairs, cells))
        table = pd.DataFrame(labels, columns=["effect", "contrast", "measure"])
        return table, np.reshape(values, (len(table), means.shape[-1]))


def effect_checks(fit: Draws, effects: Iterable[Sequence[str]], n_sets: int) -> list[EffectCheck]:
    predictors = fit.trials.predictors()
    return [
        EffectCheck(columns, [predictors[name] for name in columns], fit.factors, n_sets)
        for columns in effects
    ]


def _groups(predictor: Predictor, is_factor: bool) -> tuple[list[str], Array]:
    """Their labels, and each trial's group; -1 where it has no value. Numbers are split near their median."""
    if is_factor or predictor.is_factor or len(predictor.levels) <= 2:
        return [predictor.text(code) for code in range(len(predictor.levels))], predictor.codes
    numbers = predictor.numbers
    known = np.sort(numbers[predictor.codes >= 0])
    cuts = np.unique(known)[:-1]
    cut = cuts[np.abs(np.searchsorted(known, cuts, "right") - len(known) / 2).argmin()]
    return [f"up to {cut:g}", f"above {cut:g}"], np.where(predictor.codes < 0, -1, numbers > cut)
