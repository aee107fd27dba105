"""A study's trials as cells, with the user's labels for each."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, owners_of
from pybcdm.models.design import Design, Responses, nearest_points
from pybcdm.seeds import keys_of, label_text
from pybcdm.trials import Trials
from pybcdm.trials.covariates import Predictor


@dataclass(frozen=True)
class Layout:
    """Cells run in the order of the participants, then of the conditions, as the trials do."""

    trials: Trials

    @cached_property
    def _first_trials(self) -> Array:
        cell = self.trials.person_index * len(self.trials.conditions) + self.trials.condition_index
        return np.flatnonzero(np.diff(cell, prepend=-1))

    @cached_property
    def condition_of_cell(self) -> Array:
        return self.trials.condition_index[self._first_trials]

    @cached_property
    def design(self) -> Design:
        trials = self.trials
        people = len(self.trials.participants)
        return Design(
            np.bincount(trials.person_index[self._first_trials]).astype(np.int64),
            np.diff(self._first_trials, append=len(trials)).astype(np.int64),
            np.tile(np.array(trials.rt_range, np.float64), (people, 1)),
            np.full(people, trials.points, np.int64),
        )

    @cached_property
    def cell_of_trial(self) -> Predictor:
        counts = self.design.counts
        return Predictor(pd.RangeIndex(len(counts)), owners_of(counts), True)

    @cached_property
    def responses(self) -> Responses:
        """Ratings are on [0, 1], rounded to the scale's points: 101 at most."""
        trials = self.trials
        low, high = self.trials.scale
        rating = nearest_points((trials.rating - low) / (high - low), trials.points) / (trials.points - 1)
        start = None if trials.start is None else (trials.start - low) / (high - low)
        return Responses(
            self.design, np.ascontiguousarray(trials.rt, np.float64), rating, trials.order, start
        )

    @cached_property
    def cells_by_label(self) -> Array:
        """Each person's cells in the order of their labels' text, which no factor or type can change."""
        texts = np.array([label_text(label) for label in self.trials.conditions])
        return np.lexsort([np.argsort(np.argsort(texts))[self.condition_of_cell], self.design.person_of_cell])

    def person_seeds(self, seed: int, purpose: str) -> Array:
        return keys_of(self.trials.participants, seed, purpose)

    def cell_seeds(self, seed: int, purpose: str) -> Array:
        by_condition = keys_of(self.trials.conditions)[self.condition_of_cell]
        return self.person_seeds(seed, purpose)[self.design.person_of_cell] ^ by_condition

    def labels(self, cells: Array | None = None) -> pd.DataFrame:
        """The participant and condition of the given cells, or of all."""
        cells = np.arange(len(self.condition_of_cell)) if cells is None else cells
        return pd.DataFrame(
            {
                "participant": self.trials.participants[self.design.person_of_cell[cells]],
                "condition": self.trials.conditions[self.condition_of_cell[cells]],
            }
        )

    def on_scale(self, rating: Array) -> Array:
        low, high = self.trials.scale
        return low + (high - low) * rating
