"""Whose fit to distrust, and why. `benchmarks/flags.py` measures how often each threshold is passed."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks import symptoms
from pybcdm.checks.clusters import CLUSTERS_ABOVE, clusters
from pybcdm.checks.limits import leanings
from pybcdm.checks.predictive import PredictiveCheck
from pybcdm.likelihood.refining import is_disputed
from pybcdm.models.habits.finding import point_counts

NOVEL_ABOVE = 0.994
MISFIT_ABOVE = 2.0
BOUND_WITHIN = 0.008
GUESSES_ABOVE = 0.24
# More trials narrow the posterior faster than they shrink the network's own error, so this rises with them.
SHIFT_ABOVE = 0.55
SHIFT_RISES_FROM = 200
# The share of a person's trajectories that may diverge. A rare one only wastes its steps.
DIVERGENT_ABOVE = 0.05

# Each flag's column, and its reason in words.
REASONS = {
    "unfamiliar": "the data are unlike those that the network was trained on",
    "poor_fit": "the model predicts the data poorly",
    "at_bound": "the posterior piles up at a limit of the prior",
    "many_guesses": "many trials look like guesses",
    "clusters": "ratings cluster at the slider's ends or middle",
    "disputed": "the likelihood disputes the amortized estimates",
    "unconverged": "MCMC did not converge",
    "separate_peaks": "the posterior has separate peaks",
    "divergences": "many of MCMC's trajectories diverged",
}
# Their columns come last, so that released columns keep their places.
_LATER_FLAGS = ("separate_peaks", "divergences")


def diagnose(check: PredictiveCheck, sampling: Mapping[str, Array]) -> pd.DataFrame:
    """`sampling` is the record of how each person's draws were made, as in `Fit.sampling`."""
    fit = check.fit
    first_cell = check.fit.layout.design.first_cell[:-1]
    amortized = ~sampling["by_mcmc"]
    trials = np.bincount(fit.trials.person_index)
    leaning = leanings(fit)
    is_pressed = leaning.distance < BOUND_WITHIN
    cluster_score, cluster_share = clusters(point_counts(fit.layout), check.point_counts)
    p_guess = fit.values[first_cell, :, fit.prior.model.names.index("p_guess")].mean(axis=1, dtype=np.float64)
    misfit = symptoms.misfit(check)
    shift = np.where(amortized, sampling.get("shift", np.nan), 0.0)
    unweighed = np.flatnonzero(np.isnan(shift))
    shift[unweighed] = symptoms.likelihood_shift(fit, unweighed, sampling["log_density"])
    one_peak = np.equal(sampling.get("peak_share", np.nan), 0)
    peak_share, peaked = symptoms.separate_peaks(fit, np.flatnonzero(~amortized & ~one_peak))
    peak_share = np.where(one_peak, 0.0, peak_share)
    divergent = sampling.get("divergent", np.full(len(trials), np.nan))
    # Only the networks with habits record it.
    mismatch = sampling.get("mismatch", np.full(len(trials), np.nan))
    disputed = np.where(
        np.isnan(mismatch),
        shift > SHIFT_ABOVE * np.maximum(trials / SHIFT_RISES_FROM, 1) ** 0.25,
        is_disputed(shift, mismatch, trials),
    )
    flags = {
        "unfamiliar": amortized & (sampling["novelty"] > NOVEL_ABOVE),
        "poor_fit": misfit > MISFIT_ABOVE,
        "at_bound": is_pressed | np.logical_or.reduceat(leaning.sides.any(axis=1), first_cell),
        "many_guesses": (p_guess > GUESSES_ABOVE) & ("p_guess" in fit.prior.free),
        "clusters": cluster_score > CLUSTERS_ABOVE,
        "disputed": disputed,
        "unconverged": sampling["unsettled"],
        "separate_peaks": peak_share > 0,
        "divergences": divergent > DIVERGENT_ABOVE,
    }
    reasons = []
    for person in range(len(first_cell)):
        details = {
            "at_bound": f" ({leaning.words[person]})",
            "many_guesses": f" ({p_guess[person]:.0%})",
            "clusters": f" ({cluster_share[person]:.0%} of them beyond the prediction)",
            "separate_peaks": f" ({peaked[person]}; {peak_share[person]:.0%} of the draws are in the smaller)",
            "divergences": f" ({divergent[person]:.0%})",
        }
        reasons.append(
            "; ".join(REASONS[name] + details.get(name, "") for name in flags if flags[name][person])
        )
    return pd.DataFrame(
        {
            "participant": fit.trials.participants,
            # An estimate that merely leans on a limit is marked itself, and leaves the person's others standing.
            "flagged": np.any(list((flags | {"at_bound": is_pressed}).values()), axis=0),
            "reasons": reasons,
            "method": np.where(amortized, "amortized", "mcmc").tolist(),
            **{name: flag for name, flag in flags.items() if name not in _LATER_FLAGS},
            "trials": trials,
            "novelty": sampling["novelty"],
            "misfit": misfit,
            "bound_distance": leaning.distance,
            "p_guess": p_guess,
            "cluster_score": cluster_score,
            "shift": shift,
            **{name: sampling[name] for name in ("pareto_k", "r_hat", "ess")},
            "separate_peaks": flags["separate_peaks"],
            "peak_share": peak_share,
            "divergences": flags["divergences"],
            "divergent_share": divergent,
            "mismatch": mismatch,
        }
    )
