"""Pointwise log likelihoods, and leave-one-trial-out cross-validation (PSIS-LOO) for each participant."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.yardstick import yardstick
from pybcdm.errors import DataWarning, InputError
from pybcdm.models.layout import Layout
from pybcdm.parallel import map_in_threads
from pybcdm.printable import printable
from pybcdm.sampling.convergence import ess
from pybcdm.sampling.pareto import FEWEST_DRAWS, reliable_k, smooth
from pybcdm.seeds import label_text
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted, shown

MAX_POINTWISE = 500_000_000
_TRIALS_PER_SMOOTHING = 64
_DRAWS_AT_A_TIME = 250


@dataclass(frozen=True, eq=False, repr=False)
class Loo:
    """Made by `Fit.loo`. The arrays run over the trials.

    Attributes:
        k_threshold: The Pareto k above which a trial's elpd is unreliable. It is lower for fewer draws.
        fit: The result that was scored.
    """

    trials: Trials
    elpd: Array
    p_loo: Array
    pareto_k: Array
    k_threshold: float = 0.7
    fit: Draws | None = None

    @property
    def is_unreliable(self) -> Array:
        return self.pareto_k > self.k_threshold

    @cached_property
    def yardstick(self) -> Array:
        """The elpd of a plain description: a smoothed histogram of the participant's other trials."""
        return yardstick(Layout(self.trials))

    def summary(self) -> pd.DataFrame:
        """participant, elpd (higher is better), se, p_loo, unreliable, yardstick, gain and gain_se.

        `unreliable` counts the trials with k over `k_threshold`. `gain` is the elpd less the `yardstick`'s.
        """
        elpd, se = _sum_and_error(self.elpd, self.trials)
        gain, gain_se = _sum_and_error(self.elpd - self.yardstick, self.trials)
        return pd.DataFrame(
            {
                "participant": self.trials.participants,
                "elpd": elpd,
                "se": se,
                "p_loo": np.bincount(self.trials.person_index, self.p_loo),
                "unreliable": _count(self.is_unreliable, self.trials),
                "yardstick": np.bincount(self.trials.person_index, self.yardstick),
                "gain": gain,
                "gain_se": gain_se,
            }
        )

    def against(self, other: "Loo") -> pd.DataFrame:
        """One row for the whole study: elpd_first, elpd_second, difference, se over the trials, and se_people."""
        check_same_trials(self.trials, other.trials)
        note_blind_spots(self.fit, other.fit)
        total = loo_total(self, other)
        se = np.sqrt(len(self.elpd)) * (self.elpd - other.elpd).std()
        return total[["elpd_first", "elpd_second", "difference"]].assign(se=se, se_people=total["se"])

    def pointwise(self) -> pd.DataFrame:
        """The trials, each with elpd, p_loo, pareto_k and yardstick."""
        return self.trials.to_frame().assign(
            elpd=self.elpd, p_loo=self.p_loo, pareto_k=self.pareto_k, yardstick=self.yardstick
        )

    @printable
    def __repr__(self) -> str:
        return (
            f"PSIS-LOO for {counted(len(self.trials.participants), 'participant')}: elpd {self.elpd.sum():,.1f} "
            f"(SE {np.sqrt(len(self.elpd)) * self.elpd.std():.1f}), p_loo {self.p_loo.sum():,.1f}\n"
            f"Pareto k is over {self.k_threshold:.2f} for {self.is_unreliable.sum():,} of "
            f"{counted(len(self.elpd), 'trial')}.\n{against_yardstick(self, 'The model')}"
        )


def against_yardstick(loo: Loo, subject: str) -> str:
    gain = (loo.elpd - loo.yardstick).mean()
    gains = loo.summary()["gain"]
    return (
        f"{subject} predicts a trial {'better' if gain > 0 else 'worse'} than the yardstick, a smoothed histogram "
        f"of the participant's other trials, by {abs(gain):.3f} in log density on average. It is ahead for "
        f"{(gains > 0).sum():,} of {counted(len(gains), 'participant')}."
    )


def log_likelihood(fit: Draws, participant: Any = None) -> Array:
    if participant is not None:
        texts = [label_text(label) for label in fit.trials.participants]
        if label_text(participant) not in texts:
            raise InputError(f"The fit has no `participant` {shown(participant)}.")
        return _person_log_likelihood(fit, texts.index(label_text(participant)))
    draws = fit.draw_count
    first = fit.layout.design.first_trial[fit.layout.design.first_cell]
    if draws * len(fit.trials) > MAX_POINTWISE:
        raise InputError(f"That is over {MAX_POINTWISE:,} log likelihoods. Take one `participant` at a time.")
    result = np.empty((draws, len(fit.trials)), np.float32)
    parts = map_in_threads(
        lambda person: _person_log_likelihood(fit, person), range(len(first) - 1), "Likelihoods"
    )
    for person, part in enumerate(parts):
        result[:, first[person] : first[person + 1]] = part
    return result


def leave_one_out(fit: Draws) -> Loo:
    if fit.draw_count < FEWEST_DRAWS:
        raise InputError(f"LOO needs a fit with {FEWEST_DRAWS} `draws` at the very least, and better 1,000.")

    def score(person: int) -> Array:
        pointwise = _person_log_likelihood(fit, person).T
        return np.hstack(
            [
                _score(part, fit.chains)
                for part in np.array_split(pointwise, -(-len(pointwise) // _TRIALS_PER_SMOOTHING))
            ]
        )

    scores = np.hstack(
        list(map_in_threads(score, range(fit.layout.design.people), f"LOO of the {fit.model.upper()}"))
    )
    elpd, p_loo, pareto_k = scores
    return Loo(fit.trials, elpd, p_loo, pareto_k, reliable_k(fit.draw_count), fit)


def check_same_trials(first: Trials, second: Trials) -> None:
    names = ("participants", "person_index", "condition_index", "rt", "rating", "scale", "rt_range", "points")
    for name in names:
        if not np.array_equal(getattr(first, name), getattr(second, name)):
            raise InputError(
                f"The two fits differ in their trials ({name.removesuffix('_index')}), so they cannot be compared. "
                "Fit the same trials, and see the fits' notes for what each set aside."
            )


def note_blind_spots(first: Draws | None, second: Draws | None) -> None:
    """A small difference would otherwise be read as evidence against such a term."""
    if first is None or second is None:
        return
    if unseen := [*first.unseen_by_loo(second), *second.unseen_by_loo(first)]:
        terms, groupings = (" and ".join(dict.fromkeys(names)) for names in zip(*unseen, strict=True))
        message = (
            f"LOO cannot see that the fits differ in {terms}. It predicts further trials of the same people and "
            f"items, and in the fit without a term, the own effect of each {groupings} takes it over. Judge such a "
            "term by its contrast, slope or SD."
        )
        warnings.warn(message, DataWarning, stacklevel=3)


def loo_differences(one: Loo, other: Loo) -> pd.DataFrame:
    """The table of `compare_loo`, for the LOO of two results with the same trials."""
    trials = one.trials
    people = one.trials.person_index
    difference, se = _sum_and_error(one.elpd - other.elpd, trials)
    return pd.DataFrame(
        {
            "participant": trials.participants,
            "elpd_first": np.bincount(people, one.elpd),
            "elpd_second": np.bincount(people, other.elpd),
            "difference": difference,
            "se": se,
            "preferred": _preferred(difference, se),
            "unreliable": _count(one.is_unreliable | other.is_unreliable, trials),
            "yardstick": np.bincount(people, one.yardstick),
        }
    )


def loo_total(one: Loo, other: Loo) -> pd.DataFrame:
    """One row. A person's trials share whatever suits one model, so the standard error is over people: √n · SD."""
    by_person = np.bincount(one.trials.person_index, one.elpd - other.elpd)
    difference = by_person.sum()
    se = np.sqrt(len(by_person)) * by_person.std(ddof=1) if len(by_person) > 1 else np.nan
    total = {
        "elpd_first": one.elpd.sum(),
        "elpd_second": other.elpd.sum(),
        "difference": difference,
        "se": se,
    }
    total |= {
        "preferred": _preferred(np.array([difference]), np.array([se]))[0],
        "per_trial": difference / len(one.elpd),
    }
    total |= {"participants": len(by_person), "first_ahead": int((by_person > 0).sum())}
    return pd.DataFrame([total | {"unreliable": int((one.is_unreliable | other.is_unreliable).sum())}])


def _preferred(difference: Array, se: Array) -> list[str]:
    is_clear = np.abs(difference) > np.maximum(2 * se, 4)
    return np.where(is_clear, np.where(difference > 0, "first", "second"), "neither").tolist()


def _person_log_likelihood(fit: Draws, person: int) -> Array:
    scorer = fit.scorer(person)
    starts = range(0, fit.draw_count, _DRAWS_AT_A_TIME)
    return np.vstack(
        [
            scorer.pointwise(fit.trial_values(person, slice(first, first + _DRAWS_AT_A_TIME))[1])
            for first in starts
        ]
    )


def _score(pointwise: Array, chains: int) -> Array:
    """From [trials, draws]: each trial's elpd, p_loo and Pareto k."""
    pointwise = np.ascontiguousarray(pointwise)
    likelihoods = np.exp(pointwise).astype(np.float64)
    efficiency = ess(likelihoods.reshape(len(pointwise), chains, -1)) / pointwise.shape[1]
    weights, k = smooth(-pointwise, efficiency)
    elpd = np.log(np.einsum("td,td->t", weights, likelihoods))
    return np.stack([elpd, np.log(likelihoods.mean(axis=1)) - elpd, k])


def _count(marked: Array, trials: Trials) -> Array:
    return np.bincount(trials.person_index, marked).astype(np.int64)


def _sum_and_error(values: Array, trials: Trials) -> tuple[Array, Array]:
    counts = np.bincount(trials.person_index)
    sums = np.bincount(trials.person_index, values)
    return sums, np.sqrt(
        np.bincount(trials.person_index, (values - (sums / counts)[trials.person_index]) ** 2)
    )
