"""`Fit`: posterior draws for a study, and the tables and checks that follow from them."""

import warnings
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.loo import Loo
from pybcdm.errors import DataWarning
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import OptionalHabit, in_order
from pybcdm.models.priors import Prior
from pybcdm.printable import printable
from pybcdm.results import archive, tables
from pybcdm.results.archive import Record
from pybcdm.results.arviz_export import to_arviz
from pybcdm.results.printout import describe_fit
from pybcdm.results.result import ModelResult
from pybcdm.sampling.mcmc import CHAINS
from pybcdm.trials import Trials
from pybcdm.version import __version__


@dataclass(frozen=True, eq=False, repr=False)
class Fit(ModelResult):
    """One model fitted to each participant, made by `fit`.

    Attributes:
        trials: The trials that were fitted; their exclusions include what the fit set aside.
        values: The draws, [cells, draws, the model's parameters + the habits'], in the cells' order.
        sampling: Arrays over the participants: `by_mcmc`, `novelty`, `pareto_k`, `r_hat`, `ess`,
            `unsettled`, `divergent`, `shift`, `mismatch`, `peak_share`, and, without habits, the network's
            `log_density` of each amortized draw.
        method: What was asked for: "amortized", "mcmc" or "auto".
        notes: What the fit changed in the data, or warns of.
        networks: The checksum, architecture and pybcdm version of the bundle.
        version: The pybcdm release that made the fit.
        further_habits: Any beside guessing and the `anchors`.
        finding: What `anchors="auto"` found, in words.
    """

    trials: Trials
    prior: Prior
    anchors: Anchors
    values: Array
    sampling: dict[str, Array]
    method: str
    seed: int
    notes: tuple[str, ...]
    networks: dict[str, Any]
    likelihood: Likelihood | None
    version: str = __version__
    further_habits: tuple[OptionalHabit, ...] = field(default=(), kw_only=True)
    finding: str = field(default="", kw_only=True)
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def habits(self) -> tuple[OptionalHabit, ...]:
        return in_order([self.anchors, *self.further_habits])

    @property
    def chains(self) -> int:
        # Amortized draws are independent, so any split suits them.
        return CHAINS if self.method != "amortized" and self.values.shape[1] % CHAINS == 0 else 1

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """participant, condition, parameter, mean, sd, median, lower, upper, bound.

        `lower` and `upper` bound the central interval of probability `level`. A shared parameter has one
        row for a participant, with a missing condition. `bound` is "at least" or "at most" where a limit of
        the prior cuts the estimate off, and else empty.
        """
        return self.estimates_by_condition(level)

    def draws(self) -> pd.DataFrame:
        """participant, condition, draw (from 1), and a column for each parameter and derived value."""
        return tables.draws_table(self)

    def loo(self) -> Loo:
        """Leave-one-trial-out predictive accuracy, by Pareto-smoothed importance sampling."""
        is_first = "loo" not in self._cache
        loo = super().loo()
        if is_first:
            warn_if_amortized(self)
        return loo

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The draws, trials and pointwise log likelihoods for ArviZ, which is the extra `arviz`."""
        return to_arviz(self, log_likelihood)

    def to_record(self) -> Record:
        header, arrays = archive.model_parts(self)
        arrays |= archive.prefixed("sampling", self.sampling) | {"values": self.values}
        return Record("fit", self.trials, header | {"method": self.method}, arrays)

    @classmethod
    def from_record(cls, record: Record) -> "Fit":
        _, trials, header, arrays = record
        habits = archive.habits_in(record)
        fit = cls(
            anchors=next((each for each in habits if isinstance(each, Anchors)), Anchors((), trials.scale)),
            further_habits=tuple(each for each in habits if not isinstance(each, Anchors)),
            values=arrays["values"],
            sampling=archive.under("sampling", arrays),
            method=header["method"],
            **archive.model_fields_in(record),
        )
        if fit.values.shape[::2] != (
            len(fit.layout.design.counts),
            len(fit.prior.model.names + fit.habit_names),
        ):
            raise ValueError("its draws do not match its trials")
        return fit

    def _sampling_record(self) -> dict[str, Array]:
        return self.sampling

    @printable
    def __repr__(self) -> str:
        return describe_fit(
            self, self.summary(), self.diagnostics(), (*self.trials.notes, *self.notes), self.finding
        )


def warn_if_amortized(fit: Draws) -> None:
    if isinstance(fit, Fit) and fit.method == "amortized":
        message = "LOO takes the draws for the likelihood's own posterior. Fit with `method` 'auto' or 'mcmc' for it."
        warnings.warn(message, DataWarning, stacklevel=3)
