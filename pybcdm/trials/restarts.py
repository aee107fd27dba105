"""Why a person has several trials of one number: blocks, a trial's questions, or an id that two people share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pybcdm.trials.cells import factorized
from pybcdm.trials.matching import BLOCKS, GROUPS, QUESTIONS, SESSIONS, is_named_like
from pybcdm.trials.options import Columns
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, name_list, shown


def joint_codes(keys: Sequence[np.ndarray]) -> np.ndarray:
    """From 0, and equal where all the keys are."""
    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        own, distinct = pd.factorize(key, use_na_sentinel=False)
        codes = pd.factorize(codes * len(distinct) + own)[0]
    return codes


def distinct_within(groups: np.ndarray, values: np.ndarray) -> np.ndarray:
    """For each group, from 0, how many different values it has."""
    return np.bincount(groups[np.unique(joint_codes([groups, values]), return_index=True)[1]])


def is_in_runs(person: np.ndarray, values: np.ndarray) -> bool:
    """Whether each person's rows with one value follow one another."""
    cells = joint_codes([person, values])[np.argsort(person, kind="stable")]
    return np.count_nonzero(np.diff(cells)) == cells.max()


@dataclass(frozen=True)
class Ties:
    """Among the study's `rows`, those that a person and `place` do not tell apart. Arrays are over those rows."""

    study: Study
    columns: Columns
    rows: np.ndarray
    person: np.ndarray
    place: np.ndarray  # from 0, and different for different people
    unit: np.ndarray  # equal for rows that may share a place

    @cached_property
    def sizes(self) -> np.ndarray:
        """For each row, the number of trials in its place."""
        return distinct_within(self.place, self.unit)[self.place]

    @property
    def exist(self) -> bool:
        return bool(self.sizes.max() > 1)

    @property
    def mask(self) -> np.ndarray:
        """Over all rows of the study."""
        return np.isin(np.arange(len(self.study.rows)), self.rows[self.sizes > 1])

    def _codes(self, name: str) -> np.ndarray:
        return factorized(self.study.column(name))[0][self.rows]

    def _left_by(self, keys: Sequence[np.ndarray]) -> int:
        """The number of trials too many, within the places and those keys."""
        return int((distinct_within(joint_codes([self.place, *keys]), self.unit) - 1).sum())

    @cached_property
    def _candidates(self) -> list[str]:
        taken = (self.columns.rating, self.columns.rt, *self.columns.order, *self.study.participant)
        return [name for name in (*self.study.names, *self.columns.covariates) if name and name not in taken]

    def _explains(self, name: str) -> bool:
        """An item's column would also tell the rows apart, but by chance and with many more values."""
        codes = self._codes(name)
        return not self._left_by([codes]) and distinct_within(self.person, codes).max() <= self.sizes.max()

    @cached_property
    def periods(self) -> list[str]:
        """The columns of sessions and blocks that together tell the trials apart, if any do."""
        names: list[str] = []
        left = self._left_by([])
        for name in [
            each for kind in (SESSIONS, BLOCKS) for each in self._candidates if is_named_like(each, kind)
        ]:
            if (fewer := self._left_by([self._codes(each) for each in (*names, name)])) < left:
                names.append(name)
                left = fewer
        return [] if left else names

    @cached_property
    def group(self) -> str | None:
        left = self._left_by([])
        named = (name for name in self._candidates if is_named_like(name, GROUPS))
        return next((name for name in named if self._left_by([self._codes(name)]) <= left / 2), None)

    @cached_property
    def other(self) -> str | None:
        return next(filter(self._explains, self._candidates), None)

    @cached_property
    def question(self) -> str | None:
        """The column that tells apart the rows of each place, where they follow one another as a trial's do."""
        if self.group or self.periods or not is_in_runs(self.person, self.place):
            return None
        names = [
            name
            for name in self._candidates
            if is_named_like(name, QUESTIONS) or name in self.columns.condition
        ]
        return next(filter(self._explains, names), None)

    @cached_property
    def odd_people(self) -> np.ndarray:
        """Those with at least twice the repeats of most others, over many of their trials."""
        people, person = np.unique(self.person, return_inverse=True)
        repeats = pd.Series(self.sizes).groupby(person).median().to_numpy()
        return people[repeats >= 2 * np.median(repeats)]

    def as_people(self, name: str) -> str:
        ids = [each for each in self.study.participant if each]
        if not ids:
            return f"give {shown(name)} as `participant`"
        return f"give `participant` as {name_list([name, *ids])}"

    def remedy(self, order: Sequence[str]) -> str:
        """For trials that are to be put in the order of these columns."""
        if self.group:
            return (
                f"the ids seem to start anew in each {shown(self.group)}, so {self.as_people(self.group)}. If one "
                f"person did them all, give `order` as {name_list([self.group, *order])}."
            )
        if self.periods:
            return (
                f"it starts anew in each {' and '.join(map(shown, self.periods))}, so give `order` as "
                f"{name_list([*self.periods, *order])}. If those are different people, "
                f"{self.as_people(self.periods[0])}."
            )
        if self.other:
            return (
                f"column {shown(self.other)} tells those rows apart. If it marks blocks, give `order` as "
                f"{name_list([self.other, *order])}; if a trial's questions, as {name_list([*order, self.other])}; "
                f"and if different people with one id, {self.as_people(self.other)}."
            )
        if len(self.odd_people):
            return (
                f"that is so for {counted(len(self.odd_people), 'participant')} only, so an id may have been given "
                "twice or a task begun again. Correct the ids, or remove the rows of the false start."
            )
        if not self._left_by([self.study.table_index[self.rows]]):
            return (
                "it starts anew in each file. Take the session or the group from the files' names with `from_path`; "
                "a group then goes into `participant`, beside the id."
            )
        return (
            "if it starts anew in each block or session, name that column first; if ids start anew in each group, "
            "give `participant` both columns; and if a trial has several questions, name their column last. Only for "
            "one person's blocks that no column marks, take the rows' own order with `order` True."
        )
