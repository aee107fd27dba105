"""How each parameter goes with simple statistics of the data."""

import numpy as np
import pandas as pd

from pybcdm.report.cells import cell_estimates, cell_statistics, check_kind
from pybcdm.results.fit import Fit

STATISTICS = {
    "mean_rt": "Mean RT",
    "mean_decision_time": "Mean decision time",
    "rt_variance": "RT variance",
    "mean_rating": "Mean rating",
    "rating_variance": "Rating variance",
}
_FEWEST_CELLS = 3


def parameter_correlations(fit: Fit) -> pd.DataFrame:
    """parameter, mean_rt, mean_decision_time, rt_variance, mean_rating, rating_variance.

    Each entry is Pearson's r with the posterior means, over the participant-by-condition cells. Decision time
    is RT less `ter`. r is missing with fewer than three cells, or where one side does not vary.
    """
    means, statistics = means_and_statistics(fit)
    columns = {name: [_pearson(means[row], statistics[name]) for row in means] for name in STATISTICS}
    return pd.DataFrame({"parameter": list(means), **columns})


def means_and_statistics(fit: Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    check_kind(fit, Fit)
    means = cell_estimates(fit)
    statistics = cell_statistics(fit.trials)
    return means, statistics.assign(mean_decision_time=statistics["mean_rt"] - means["ter"])


def _pearson(first: pd.Series, second: pd.Series) -> float:
    pairs = np.stack([first, second])
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    # Rounding errors in a constant would otherwise correlate like data.
    if pairs.shape[1] < _FEWEST_CELLS or (np.ptp(pairs, axis=1) <= 1e-9 * np.abs(pairs).max(axis=1)).any():
        return np.nan
    return float(np.corrcoef(pairs)[0, 1])
