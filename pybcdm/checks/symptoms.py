"""Statistics, one value for each participant, that rise when a fit should not be trusted."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.predictive import PredictiveCheck
from pybcdm.likelihood.vouching import weigh
from pybcdm.models.priors import flatten
from pybcdm.parallel import map_in_threads
from pybcdm.sampling import valleys
from pybcdm.trials.wording import shown

_FEWEST_WEIGHED = 100
_MOST_WEIGHED = 500


def misfit(check: PredictiveCheck) -> Array:
    """How many standard deviations the log GOF lies above those of the fit's own replicates."""
    replicated_misfit = np.log(check.replicate_gof + 1e-9)
    observed = np.log(check.summary()["gof_total"].to_numpy() + 1e-9)
    # With few replicates their spread is itself unsure; it is seldom below this.
    return (observed - replicated_misfit.mean(axis=1)) / np.maximum(
        replicated_misfit.std(axis=1, ddof=1), 0.3 / np.sqrt(len(replicated_misfit.T) - 1)
    )


def separate_peaks(fit: Draws, people: Array) -> tuple[Array, list[str]]:
    """The share of a person's draws in the smaller of two separate peaks, and the value that shows them, in words.

    The share is 0 with one peak, and NaN for people not asked for or with too few draws.
    """
    layout = fit.layout
    shared = fit.shared
    shares = np.full(layout.design.people, np.nan)
    words = [""] * layout.design.people

    def look(person: int) -> None:
        cells = layout.design.cells_at(person)
        columns = fit.columns(cells)
        keys = [
            (name, cell)
            for name, cell_draws in columns.items()
            for cell in range(1 if name in shared else len(cell_draws))
        ]
        found = valleys.smaller_peak(np.array([columns[name][cell] for name, cell in keys]))
        name, cell = keys[found.argmax()]
        shares[person] = found.max()
        condition = fit.trials.conditions[layout.condition_of_cell[cells][cell]]
        words[person] = name if name in shared else f"{name} in condition {shown(condition)}"

    if fit.values.shape[1] >= valleys.FEWEST_DRAWS:
        list(map_in_threads(look, people.tolist(), "Looking for separate peaks"))
    return shares, words


def likelihood_shift(fit: Draws, people: Array, log_density: Array) -> Array:
    """The root mean square of how far importance weights move amortized means, in posterior sds, for `people`.

    `log_density` [everyone, draws] is the network's. NaN without a likelihood or with too few draws to weigh.
    """
    if fit.likelihood is None or fit.values.shape[1] < _FEWEST_WEIGHED:
        return np.full(len(people), np.nan)

    def measure(person: int) -> float:
        values = fit.person_values(person)[:_MOST_WEIGHED].astype(np.float64)
        normal = flatten(fit.prior.to_normal(values), len(fit.prior.shared))
        return weigh(fit.scorer(person), values, normal, log_density[person, :_MOST_WEIGHED]).typical_shift

    return np.array(list(map_in_threads(measure, people.tolist(), "Consulting the likelihood")))
