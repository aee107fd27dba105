"""Checked trials, ready to be fitted."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pybcdm.errors import DataError
from pybcdm.printable import printable
from pybcdm.trials.covariates import CONDITION, Predictor
from pybcdm.trials.labels import used_only
from pybcdm.trials.ledger import Ledger, labels_at
from pybcdm.trials.options import Columns
from pybcdm.trials.resolution import scale_points
from pybcdm.trials.wording import counted, listed


@dataclass(frozen=True, eq=False, repr=False)
class Trials:
    """A study's usable trials, made by `load_trials`, with an account of the rows left out.

    The arrays have one entry for each kept trial, sorted by person, condition, RT and rating.

    Attributes:
        participants, conditions: Your own labels, in order; only those that have kept trials.
        person_index, condition_index: Each trial's position among those labels.
        rt: Response times in seconds.
        rating: Ratings on your scale, after any `reverse`.
        scale: The slider's low and high ends.
        step: The distance between scale points; 0 for a continuous scale.
        rt_range: The RTs that were kept, in seconds, ends included.
        notes: What was noticed about the data.
        columns: Your column names, by role.
        order: Each trial's number in its participant's session, from 1; None unless `order` was given.
        start: Where the handle stood as each trial began, on your scale; None unless `start` was given.
        covariates: By name: the further columns that were asked for, joined or taken from paths, and those that
            were crossed for the condition or the participant.
        value_labels: By column, the names that SPSS, Stata or haven give its codes.
    """

    participants: pd.Index
    conditions: pd.Index
    person_index: np.ndarray
    condition_index: np.ndarray
    rt: np.ndarray
    rating: np.ndarray
    scale: tuple[float, float]
    step: float
    rt_range: tuple[float, float]
    notes: tuple[str, ...]
    columns: Columns
    ledger: Ledger = field(kw_only=True)
    ledger_index: np.ndarray = field(kw_only=True)  # each trial's position among the rows read
    order: np.ndarray | None = field(default=None, kw_only=True)
    start: np.ndarray | None = field(default=None, kw_only=True)
    covariates: dict[str, Predictor] = field(default_factory=dict, kw_only=True)
    value_labels: dict[str, dict[str, str]] = field(default_factory=dict, kw_only=True)

    @property
    def points(self) -> int:
        """The number of scale points; 101 for that many or more, and for a continuous scale."""
        return scale_points(self.step, self.scale)

    @property
    def fixed_start(self) -> float | None:
        """The handle's start, if it is known and the same on every trial."""
        return None if self.start is None or np.ptp(self.start) else float(self.start[0])

    @property
    def rows_read(self) -> int:
        """Kept trials plus exclusions."""
        return len(self.ledger.row)

    def __len__(self) -> int:
        return len(self.rt)

    @printable
    def __repr__(self) -> str:
        resolution = f"in steps of {self.step:g}" if self.step else "continuous"
        excluded = self.rows_read - len(self)
        lines = [
            f"{counted(len(self), 'trial')} of {counted(len(self.participants), 'participant')} "
            f"in {counted(len(self.conditions), 'condition')} ({listed(self.conditions, 8)})",
            f"Ratings: {self.scale[0]:g} to {self.scale[1]:g}, {resolution}",
            f"RTs: kept from {self.rt_range[0]:g} to {self.rt_range[1]:g} s, "
            f"median {np.median(self.rt):.2f} s",
            *([] if self.order is None else [f"Order: {listed(self.columns.order) or 'that of the rows'}"]),
            *(
                []
                if self.start is None
                else [f"Start: {self.columns.start or listed(np.unique(self.start).tolist())}"]
            ),
            *([f"Reversed by: {listed(self.columns.reverse)}"] if self.columns.reverse else []),
            *([f"Covariates: {listed(self.covariates, 12)}"] if self.covariates else []),
            f"Excluded: {excluded:,} of {counted(self.rows_read, 'row')}"
            + (f" ({self.ledger.summary()})" if excluded else ""),
        ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])

    def to_frame(self) -> pd.DataFrame:
        """The kept trials: participant, condition, rt and rating; then any order, start and covariates."""
        frame = pd.DataFrame(
            {
                "participant": self.participants[self.person_index],
                "condition": self.conditions[self.condition_index],
                "rt": self.rt,
                "rating": self.rating,
                **({} if self.order is None else {"order": self.order}),
                **({} if self.start is None else {"start": self.start}),
            }
        )
        for name, covariate in self.covariates.items():
            frame[f"{name}_covariate" if name in frame else name] = labels_at(
                covariate.levels, covariate.codes
            )
        return frame

    @property
    def order_column(self) -> str | None:
        """The one column that gave the order, if its name stands for nothing else."""
        taken = {
            "order",
            "participant",
            CONDITION,
            *self.columns.ids,
            *self.columns.condition,
            *self.covariates,
        }
        names = self.columns.order
        return names[0] if len(names) == 1 and names[0] not in taken else None

    def predictors(self) -> dict[str, Predictor]:
        """All that a formula may name. A condition's columns are factors, whatever they hold."""
        names = (
            self.value_labels.get(self.columns.condition[0], {}) if len(self.columns.condition) == 1 else {}
        )
        condition = Predictor(self.conditions, self.condition_index, True, names)
        known = {CONDITION: condition} | dict.fromkeys(
            self.columns.condition[:1] * (len(self.columns.condition) == 1), condition
        )
        if self.order is not None:
            numbers = Predictor(pd.RangeIndex(1, self.order.max() + 1), self.order - 1, False)
            known |= dict.fromkeys(
                ["order", self.order_column or "order"], numbers.take(np.arange(len(self)))
            )
        known |= {
            name: replace(each, names=self.value_labels.get(name, {}))
            for name, each in self.covariates.items()
        }
        return known | {"participant": Predictor(self.participants, self.person_index, True)}

    def exclusions(self) -> pd.DataFrame:
        """Each row that was read but not kept: file, row, participant, condition, rt, rating and reason."""
        return self.ledger.exclusions()

    def set_aside(self, mask: ArrayLike, reason: str) -> "Trials":
        """A copy in which the trials marked True have moved to the exclusions."""
        aside = np.asarray(mask)
        if aside.dtype != bool or aside.shape != (len(self),):
            raise DataError(f"`mask` must be true or false for each of the {counted(len(self), 'trial')}.")
        if aside.all():
            raise DataError(f"No usable trials are left after setting these aside: {reason}.")
        rows = np.zeros(self.rows_read, dtype=bool)
        rows[self.ledger_index[aside]] = True
        participants, person_index = used_only(self.participants, self.person_index[~aside])
        conditions, condition_index = used_only(self.conditions, self.condition_index[~aside])
        return replace(
            self,
            participants=participants,
            conditions=conditions,
            person_index=person_index,
            condition_index=condition_index,
            rt=self.rt[~aside],
            rating=self.rating[~aside],
            ledger=self.ledger.excluding(rows, reason),
            ledger_index=self.ledger_index[~aside],
            order=None if self.order is None else self.order[~aside],
            start=None if self.start is None else self.start[~aside],
            covariates={name: each.take(~aside) for name, each in self.covariates.items()},
        )
