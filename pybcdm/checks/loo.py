"""Pointwise log likelihoods, and leave-one-trial-out cross-validation (PSIS-LOO) for each participant."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from pybcdm.arrays import Array
from pybcdm.checks.predictive import check_same_trials
from pybcdm.errors import DataWarning, InputError
from pybcdm.inference.likelihood.network import Scorer
from pybcdm.inference.likelihood.pareto import FEWEST_DRAWS, RELIABLE_K, smooth
from pybcdm.inference.result import Fit
from pybcdm.parallel import map_in_threads
from pybcdm.seeds import label_text
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted, shown

MAX_POINTWISE = 500_000_000
_ROWS_PER_CALL, _TRIALS_PER_SMOOTHING = 1024, 256


@dataclass(frozen=True, eq=False, repr=False)
class Loo:
    """Made by `Fit.loo`. The arrays run over the trials."""

    trials: Trials
    elpd: Array
    p_loo: Array
    pareto_k: Array

    def summary(self) -> pd.DataFrame:
        """participant, elpd (higher is better), se, p_loo, and `unreliable`: trials with Pareto k over 0.7."""
        elpd, se = _sum_and_error(self.elpd, self.trials)
        return pd.DataFrame(
            {
                "participant": self.trials.participants,
                "elpd": elpd,
                "se": se,
                "p_loo": np.bincount(self.trials.person_index, self.p_loo),
                "unreliable": np.bincount(self.trials.person_index, self.pareto_k > RELIABLE_K).astype(
                    np.int64
                ),
            }
        )

    def pointwise(self) -> pd.DataFrame:
        """The trials, each with elpd, p_loo and pareto_k."""
        return self.trials.to_frame().assign(elpd=self.elpd, p_loo=self.p_loo, pareto_k=self.pareto_k)

    def __repr__(self) -> str:
        return (
            f"PSIS-LOO for {counted(len(self.trials.participants), 'participant')}: elpd {self.elpd.sum():,.1f} "
            f"(SE {np.sqrt(len(self.elpd)) * self.elpd.std():.1f}), p_loo {self.p_loo.sum():,.1f}\n"
            f"Pareto k is over {RELIABLE_K} for {(self.pareto_k > RELIABLE_K).sum():,} of "
            f"{counted(len(self.elpd), 'trial')}."
        )


def log_likelihood(fit: Fit, participant: Any = None) -> Array:
    if participant is not None:
        texts = [label_text(label) for label in fit.trials.participants]
        if label_text(participant) not in texts:
            raise InputError(f"The fit has no `participant` {shown(participant)}.")
        return _person_log_likelihood(fit, texts.index(label_text(participant)))
    draws, first = fit.values.shape[1], fit.layout.design.first_trial[fit.layout.design.first_cell]
    if draws * len(fit.trials) > MAX_POINTWISE:
        raise InputError(f"That is over {MAX_POINTWISE:,} log likelihoods. Take one `participant` at a time.")
    result = np.empty((draws, len(fit.trials)), np.float32)
    parts = map_in_threads(
        lambda person: _person_log_likelihood(fit, person), range(len(first) - 1), "Likelihoods"
    )
    for person, part in enumerate(parts):
        result[:, first[person] : first[person + 1]] = part
    return result


def leave_one_out(fit: Fit) -> Loo:
    if fit.values.shape[1] < FEWEST_DRAWS:
        raise InputError(f"LOO needs a fit with {FEWEST_DRAWS} `draws` at the very least, and better 1,000.")

    def score(person: int) -> Array:
        pointwise = _person_log_likelihood(fit, person).T
        return np.hstack(
            [_score(part) for part in np.array_split(pointwise, -(-len(pointwise) // _TRIALS_PER_SMOOTHING))]
        )

    scores = np.hstack(list(map_in_threads(score, range(fit.layout.design.people), "LOO")))
    warn_if_amortized(fit)
    return Loo(fit.trials, *scores)


def warn_if_amortized(fit: Fit) -> None:
    if fit.method == "amortized":
        message = "LOO takes the draws for the likelihood's own posterior. Fit with `method` 'auto' or 'mcmc' for it."
        warnings.warn(message, DataWarning, stacklevel=4)


def compare_loo(first: Fit, second: Fit) -> pd.DataFrame:
    """Compare two fits of the same trials, participant by participant.

    Returns participant, elpd_first, elpd_second, difference (the first's less the second's), se, and
    `preferred`: "first" or "second" where the difference is over 4 and over twice its error, else "neither".
    `unreliable` counts the trials whose Pareto k is over 0.7 in either fit.
    """
    if not (isinstance(first, Fit) and isinstance(second, Fit)):
        raise InputError("LOO compares two fits, as `fit` or `load` give them.")
    check_same_trials(first.trials, second.trials)
    one, other, people = first.loo(), second.loo(), first.trials.person_index
    difference, se = _sum_and_error(one.elpd - other.elpd, first.trials)
    clear = np.abs(difference) > np.maximum(2 * se, 4)
    return pd.DataFrame(
        {
            "participant": first.trials.participants,
            "elpd_first": np.bincount(people, one.elpd),
            "elpd_second": np.bincount(people, other.elpd),
            "difference": difference,
            "se": se,
            "preferred": np.where(clear, np.where(difference > 0, "first", "second"), "neither").tolist(),
            "unreliable": np.bincount(people, np.maximum(one.pareto_k, other.pareto_k) > RELIABLE_K).astype(
                np.int64
            ),
        }
    )


def _person_log_likelihood(fit: Fit, person: int) -> Array:
    if fit.likelihood is None:
        raise InputError("This fit's networks have no learned likelihood. Fit with networks that have one.")
    scorer = Scorer(
        fit.likelihood, fit.prior.model, fit.anchors, fit.layout.responses.take(np.array([person]))
    )
    values = fit.values[slice(*fit.layout.design.first_cell[person : person + 2])].transpose(1, 0, 2)
    draws, cells, columns = values.shape
    parts = np.array_split(values, min(-(-draws * cells // _ROWS_PER_CALL), draws))
    scored = [
        scorer.pointwise(part.reshape(-1, columns), np.tile(np.arange(cells), len(part))) for part in parts
    ]
    return np.concatenate(scored).reshape(draws, -1)


def _score(pointwise: Array) -> Array:
    log_weights, k = smooth(-pointwise)
    elpd = logsumexp(log_weights + pointwise, axis=1)
    return np.stack([elpd, logsumexp(pointwise, axis=1) - np.log(pointwise.shape[1]) - elpd, k])


def _sum_and_error(values: Array, trials: Trials) -> tuple[Array, Array]:
    counts, sums = np.bincount(trials.person_index), np.bincount(trials.person_index, values)
    return sums, np.sqrt(
        np.bincount(trials.person_index, (values - (sums / counts)[trials.person_index]) ** 2)
    )
