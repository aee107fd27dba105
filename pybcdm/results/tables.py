"""Draws as tables: summarised, or one by one."""

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.limits import bound_marks
from pybcdm.parallel import map_in_threads
from pybcdm.sampling.convergence import r_hat_and_bulk_ess
from pybcdm.seeds import label_text
from pybcdm.trials.design_columns import with_design
from pybcdm.trials.value_labels import named

STATISTICS = ("mean", "sd", "median", "lower", "upper")
CONVERGENCE = ("r_hat", "ess")
_VALUES_PER_CHUNK = 64_000


def describe_draws(draws: Array, level: float) -> dict[str, Array]:
    """The STATISTICS over the last axis."""
    ordered = np.sort(np.asarray(draws, np.float64), axis=-1)
    quantiles = np.quantile(ordered, [0.5, (1 - level) / 2, (1 + level) / 2], axis=-1)
    return dict(
        zip(STATISTICS, [ordered.mean(axis=-1), ordered.std(axis=-1, ddof=1), *quantiles], strict=True)
    )


def describe_chains(draws: Array, n_chains: int) -> dict[str, Array]:
    """The CONVERGENCE of draws [rows, draws] that run chain after chain; NaN for a row that is missing or fixed."""
    r_hat, ess = np.full((2, len(draws)), np.nan)
    varies = np.ptp(draws, axis=1) > 0
    if varies.any():
        r_hat[varies], ess[varies] = r_hat_and_bulk_ess(draws[varies].reshape(varies.sum(), n_chains, -1))
    return dict(zip(CONVERGENCE, (r_hat, ess), strict=True))


def summary_table(fit: Draws, level: float) -> pd.DataFrame:
    def describe(chunk: slice) -> Array:
        values = np.stack(list(fit.columns(chunk).values()), axis=1)
        return np.stack(list(describe_draws(values, level).values()), axis=-1)

    statistics = np.concatenate(list(map_in_threads(describe, _chunks(fit))))
    design = fit.layout.design
    names = np.array(list(fit.meanings), object)
    shared = np.isin(names, fit.shared)
    is_first = np.isin(np.arange(len(statistics)), design.first_cell)
    cell, column = np.nonzero(~shared | is_first[:, None])
    order = np.lexsort([~shared[column], cell])
    cell = cell[order]
    column = column[order]
    table = fit.layout.labels(cell)
    if table["condition"].dtype.kind in "biu":  # a missing condition must not turn these into floats
        table["condition"] = table["condition"].convert_dtypes()
    table["condition"] = table["condition"].mask(shared[column])
    table["parameter"] = names[column].tolist()
    table[list(STATISTICS)] = statistics[cell, column]
    table["bound"] = bound_marks(fit)[cell, column].tolist()
    return table


def wide_estimates(fit: Draws, summary: pd.DataFrame) -> dict[str, dict[str, Array]]:
    """By parameter, its columns of posterior means [people]. With one condition each, they keep their names."""
    design = fit.layout.design
    suffixes = [label_text(label).replace(" / ", "_") for label in named(fit.trials).conditions]
    if len(set(suffixes)) < len(suffixes):
        suffixes = [f"{suffix}_{place}" for place, suffix in enumerate(suffixes, 1)]
    columns = {}
    for name, means in summary.groupby("parameter")["mean"]:
        wide = np.full((len(suffixes), design.people), np.nan)
        if design.conditions.max() == 1 or name in fit.shared:
            columns[str(name)] = {str(name): means.to_numpy()}
        else:
            wide[fit.layout.condition_of_cell, design.person_of_cell] = means
            columns[str(name)] = {
                f"{name}_{suffix}": of_condition for suffix, of_condition in zip(suffixes, wide, strict=True)
            }
    return {name: columns[name] for name in fit.meanings}


def people_table(fit: Draws, columns: dict[str, dict[str, Array]], diagnostics: pd.DataFrame) -> pd.DataFrame:
    """From `wide_estimates`. Where everybody has one condition, it is a column like any group."""
    trials = fit.trials
    has_groups = fit.layout.design.conditions.max() == 1 and len(trials.conditions) > 1
    labels = fit.layout.labels() if has_groups else diagnostics[["participant"]]
    estimates = pd.DataFrame({key: means for of_name in columns.values() for key, means in of_name.items()})
    table = with_design(pd.concat([labels, diagnostics["flagged"], estimates], axis=1), trials)
    covariates = table.columns[len(labels.columns) + 1 + len(estimates.columns) :]
    return table[[*labels, *covariates, "flagged", *estimates]]


def draws_table(fit: Draws) -> pd.DataFrame:
    cells, draws, _ = fit.values.shape
    columns = {name: np.empty((cells, draws)) for name in fit.meanings}
    for chunk in _chunks(fit):
        for name, values in fit.columns(chunk).items():
            columns[name][chunk] = values
    labels = fit.layout.labels(np.repeat(np.arange(cells), draws))
    flat = {name: values.ravel() for name, values in columns.items()}
    return pd.DataFrame({**labels, "draw": np.tile(np.arange(1, draws + 1), cells), **flat}, copy=False)


def _chunks(fit: Draws) -> list[slice]:
    size = max(_VALUES_PER_CHUNK // fit.values.shape[1], 1)
    return [slice(start, start + size) for start in range(0, len(fit.values), size)]
