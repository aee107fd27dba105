"""`Fit`: posterior draws for a study, and the tables and checks that follow from them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_level
from pybcdm.arrays import Array
from pybcdm.files import PathLike
from pybcdm.inference.layout import Layout
from pybcdm.inference.likelihood.network import Likelihood
from pybcdm.models.anchors import EXACT_SHARE, Anchors
from pybcdm.models.priors import Prior
from pybcdm.parallel import map_in_threads
from pybcdm.trials import Trials
from pybcdm.version import __version__

if TYPE_CHECKING:
    from pybcdm.checks.loo import Loo
    from pybcdm.checks.predictive import PredictiveCheck

STATISTICS = ("mean", "sd", "median", "lower", "upper")
_VALUES_PER_CHUNK = 64_000


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """One model fitted to each participant, made by `fit`.

    Attributes:
        trials: The trials that were fitted; their exclusions include what the fit set aside.
        values: The draws, [cells, draws, the model's parameters + the anchors'], in the cells' order.
        sampling: Arrays over the participants: `by_mcmc`, `novelty`, `pareto_k`, `r_hat`, `ess`,
            `unsettled`, and the network's `log_density` of each amortized draw.
        method: What was asked for: "amortized", "mcmc" or "auto".
        notes: What the fit changed in the data, or warns of.
        networks: The checksum, architecture and pybcdm version of the bundle.
        version: The pybcdm release that made the fit.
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
    _cache: dict[Any, Any] = field(default_factory=dict, init=False)

    @property
    def model(self) -> str:
        return self.prior.model.name

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.trials)

    @property
    def meanings(self) -> dict[str, str]:
        """Every parameter and derived value, in the tables' order, with what it means."""
        return self.prior.model.meanings | self.anchors.meanings

    @property
    def shared(self) -> tuple[str, ...]:
        """The parameters and derived values of which a participant has one, whatever the condition."""
        varying = {*self.prior.by_condition, *self.anchors.names} - {EXACT_SHARE}
        varying |= {derived.name for derived in self.prior.model.derived if varying & set(derived.needs)}
        return tuple(name for name in self.meanings if name not in varying)

    def columns(self, cells: slice | Array = slice(None)) -> dict[str, Array]:
        """Every parameter and derived value of some cells, as [cells, draws] arrays."""
        model, values = self.prior.model, self.values[cells].astype(np.float64)
        parameters = model.columns(values)
        anchors = {
            name: values[..., len(parameters) + column] for column, name in enumerate(self.anchors.names)
        }
        return parameters | model.derive(parameters, self.trials.scale) | anchors

    def summary(self, level: float = 0.95) -> pd.DataFrame:
        """participant, condition, parameter, mean, sd, median, lower, upper.

        `lower` and `upper` bound the central interval of probability `level`. A shared parameter has one
        row for a participant, with a missing condition.
        """
        key = ("summary", checked_level(level))
        if key not in self._cache:
            self._cache[key] = self._summarise(level)
        return self._cache[key].copy()

    def draws(self) -> pd.DataFrame:
        """participant, condition, draw (from 1), and a column for each parameter and derived value."""
        cells, draws, _ = self.values.shape
        columns = {name: np.empty((cells, draws)) for name in self.meanings}
        for chunk in self._chunks():
            for name, values in self.columns(chunk).items():
                columns[name][chunk] = values
        labels = self.layout.labels(np.repeat(np.arange(cells), draws))
        flat = {name: values.ravel() for name, values in columns.items()}
        return pd.DataFrame({**labels, "draw": np.tile(np.arange(1, draws + 1), cells), **flat}, copy=False)

    def check(self, replicates: int = 100) -> "PredictiveCheck":
        """Simulate each participant from `replicates` of the draws, and compare with what was observed."""
        from pybcdm.checks.predictive import predictive_check

        if ("check", replicates) not in self._cache:
            self._cache["check", replicates] = predictive_check(self, replicates)
        return self._cache["check", replicates]

    def diagnostics(self) -> pd.DataFrame:
        """A row for each participant: `flagged`, the `reasons` for distrust, and the statistics behind them."""
        from pybcdm.checks.diagnostics import diagnose

        if "diagnostics" not in self._cache:
            self._cache["diagnostics"] = diagnose(self)
        return self._cache["diagnostics"].copy()

    def log_likelihood(self, participant: Any = None) -> Array:
        """[draws, trials], in the order of `trials.to_frame()`; for one participant or for all."""
        from pybcdm.checks.loo import log_likelihood

        return log_likelihood(self, participant)

    def loo(self) -> "Loo":
        """Leave-one-trial-out predictive accuracy, by Pareto-smoothed importance sampling."""
        from pybcdm.checks.loo import leave_one_out

        if "loo" not in self._cache:
            self._cache["loo"] = leave_one_out(self)
        return self._cache["loo"]

    def to_arviz(self, log_likelihood: bool = True) -> Any:
        """The draws, trials and pointwise log likelihoods for ArviZ, which is the extra `arviz`."""
        from pybcdm.checks.arviz_export import to_arviz

        return to_arviz(self, log_likelihood)

    def save(self, path: PathLike) -> None:
        """Write the fit, with its trials, to one file that `load` reads."""
        from pybcdm.inference.storage import save

        save(self, path)

    def __repr__(self) -> str:
        from pybcdm.inference.printout import describe_fit

        return describe_fit(self)

    def _chunks(self) -> list[slice]:
        size = max(_VALUES_PER_CHUNK // self.values.shape[1], 1)
        return [slice(start, start + size) for start in range(0, len(self.values), size)]

    def _summarise(self, level: float) -> pd.DataFrame:
        def describe(chunk: slice) -> Array:
            values = np.sort(np.stack(list(self.columns(chunk).values()), axis=1), axis=-1)
            quantiles = np.quantile(values, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1)
            return np.stack([values.mean(axis=-1), values.std(axis=-1, ddof=1), *quantiles], axis=-1)

        statistics = np.concatenate(list(map_in_threads(describe, self._chunks())))
        design, names = self.layout.design, np.array(list(self.meanings), object)
        shared = np.isin(names, self.shared)
        is_first = np.isin(np.arange(len(statistics)), design.first_cell)
        cell, column = np.nonzero(~shared | is_first[:, None])
        order = np.lexsort([~shared[column], cell])
        cell, column = cell[order], column[order]
        table = self.layout.labels(cell)
        if table["condition"].dtype.kind in "biu":  # a missing condition must not turn these into floats
            table["condition"] = table["condition"].convert_dtypes()
        table["condition"] = table["condition"].mask(shared[column])
        table["parameter"] = names[column].tolist()
        table[list(STATISTICS)] = statistics[cell, column]
        return table
