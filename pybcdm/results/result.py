"""What `Fit` and `Multilevel` share: the participants' tables, the checks, and saving."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import pandas as pd

from pybcdm.arguments import checked_level
from pybcdm.arrays import Array
from pybcdm.checks.diagnostics import diagnose
from pybcdm.checks.draws import Draws
from pybcdm.checks.loo import Loo, leave_one_out, log_likelihood
from pybcdm.checks.predictive import PredictiveCheck, predictive_check
from pybcdm.files import PathLike
from pybcdm.results import archive, tables
from pybcdm.results.archive import Record

Computed = TypeVar("Computed")


class ModelResult(Draws, ABC):
    """A model's draws for a study."""

    _cache: dict[Any, Any]

    def people(self) -> pd.DataFrame:
        """A row for each participant: covariates, `flagged`, and posterior means such as `a` and `l_neutral`."""
        return tables.people_table(
            self, tables.wide_estimates(self, self.estimates_by_condition(0.95)), self.diagnostics()
        )

    def check(self, replicates: int = 100) -> PredictiveCheck:
        """Simulate the study's own trials from `replicates` of the draws, and compare with what was observed."""
        return self._once(("check", replicates), lambda: predictive_check(self, replicates))

    def diagnostics(self) -> pd.DataFrame:
        """A row for each participant: `flagged`, the `reasons` for distrust, and the statistics behind them."""
        return self._once("diagnostics", lambda: diagnose(self.check(), self._sampling_record())).copy()

    def log_likelihood(self, participant: Any = None) -> Array:
        """[draws, trials], in the order of `trials.to_frame()`; for one participant or for all.

        A multilevel result gives up to 1,000 of its draws.
        """
        return log_likelihood(self, participant)

    def loo(self) -> Loo:
        """Leave-one-trial-out predictive accuracy. `compare_loo` and `Loo.against` compare two results."""
        return self._once("loo", lambda: leave_one_out(self))

    def save(self, path: PathLike) -> None:
        """Write the result, with its trials, to one file that `load` reads."""
        archive.save(self.to_record(), path)

    @abstractmethod
    def to_record(self) -> Record:
        """What is saved."""

    @abstractmethod
    def _sampling_record(self) -> dict[str, Array]:
        """How each participant's draws were made, as in `Fit.sampling`."""

    def estimates_by_condition(self, level: float) -> pd.DataFrame:
        """The table of `Fit.summary`."""
        level = checked_level(level)
        return self._once(("estimates", level), lambda: tables.summary_table(self, level)).copy()

    def _once(self, key: Hashable, compute: Callable[[], Computed]) -> Computed:
        if key not in self._cache:
            self._cache[key] = compute()
        return self._cache[key]
