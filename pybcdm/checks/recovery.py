"""How well a posterior finds known parameters: recovery and simulation-based calibration."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.models.declaration import NON_DECISION_TIME, Model
from pybcdm.printable import printable

COVERAGE = 0.9


@dataclass(frozen=True, eq=False, repr=False)
class RecoveryTables:
    """What `validate` found for a model.

    Attributes:
        design: The simulated study, in words.
        table: What `estimates` returns.
        units: Those of the parameters that have one, in words.
    """

    model: str
    design: str
    table: pd.DataFrame
    units: dict[str, str] = field(default_factory=dict)

    def estimates(self) -> pd.DataFrame:
        """participant, condition, parameter, truth, mean, sd, lower, upper (90%) and rank.

        `rank` is the share of the draws below the truth: uniform if the posterior is calibrated.
        """
        return self.table.copy()

    def summary(self) -> pd.DataFrame:
        """parameter, r, mae, rmse, bias, contraction, coverage (of the 90% intervals) and the errors' unit.

        `contraction` is the share of the variance between simulated people that the data remove.
        """
        rows = []
        for name, part in self.table.groupby("parameter", sort=False):
            error = part["mean"] - part["truth"]
            varies = np.ptp(part["truth"]) > 0
            rows.append(
                {
                    "parameter": name,
                    "r": part["mean"].corr(part["truth"]) if varies else np.nan,
                    "mae": error.abs().mean(),
                    "rmse": np.sqrt((error**2).mean()),
                    "bias": error.mean(),
                    "contraction": 1 - (part["sd"] ** 2).mean() / part["truth"].var() if varies else np.nan,
                    "coverage": part["truth"].between(part["lower"], part["upper"]).mean(),
                    "unit": self.units.get(str(name), ""),
                }
            )
        return pd.DataFrame(rows)

    @printable
    def __repr__(self) -> str:
        table = self.summary().to_string(index=False, float_format="{:.3f}".format, na_rep="")
        return f"Recovery of the {self.model.upper()}: {self.design}\n{table}\nCoverage is that of the 90% intervals."


def units_of(model: Model, scale: tuple[float, float]) -> dict[str, str]:
    """A place on the slider means nothing without the slider's length."""

    def on_a_scale_to(high: float) -> str:
        return "share of the scale" if high == 1 else f"on a scale of 0 to {high:.3g}"

    units = {derived.name: on_a_scale_to(scale[1]) for derived in model.derived if derived.on_scale}
    if model.direction:
        units[model.direction] = on_a_scale_to(model.rating_span)
    return units | {NON_DECISION_TIME.name: "seconds"}


def score(fit: Draws, natural: Array) -> pd.DataFrame:
    """Rows of `Recovery.table`, given the true values [cells, the model's parameters + the habits']."""
    model = fit.prior.model
    design = fit.layout.design
    truths = model.columns(natural)
    parts = []
    truths |= model.derive(truths, fit.trials.scale)
    truths |= dict(zip(fit.habit_names, natural.T[len(model.names) :], strict=True))
    for name, draws in fit.columns().items():
        if name in fit.prior.fixed:
            continue
        cells = design.first_cell[:-1] if name in fit.shared else np.arange(len(draws))
        draws = draws[cells]
        truth = truths[name][cells]
        labels = fit.layout.labels(cells)
        # Weibull's positions give the interval its nominal coverage with any number of draws.
        lower, upper = np.quantile(draws, [(1 - COVERAGE) / 2, (1 + COVERAGE) / 2], axis=1, method="weibull")
        parts.append(
            labels.assign(
                condition=pd.array(
                    [pd.NA] * len(cells) if name in fit.shared else labels["condition"], "Int64"
                ),
                parameter=name,
                truth=truth,
                mean=draws.mean(axis=1),
                sd=draws.std(axis=1, ddof=1),
                lower=lower,
                upper=upper,
                rank=((draws < truth[:, None]).sum(axis=1) + 0.5) / (draws.shape[1] + 1),
            )
        )
    return pd.concat(parts, ignore_index=True)
