"""A power curve through a few dozen simulated fits. Counting their successes would need hundreds for each design.

For n people with t trials each, a normal prior with the SD p, and a true effect δ:

    the data's variance     v = (c₁ + c₂/t) / n + c₃ + c₄/t + c₅/n²,    all c ≥ 0
    the posterior's SD      s = (1/v + 1/p²)^(-1/2), times a log-normal factor that differs between studies
    the estimate            ~ N(λ k δ, r² k s²),    where k = 1 - s²/p² is what the prior leaves of it

c₁ is from people's differences and c₂ from the trials' noise. c₃ and c₄ are what more people cannot remove, as the
items' differences are, and c₅ is the cost of estimating SDs from few people. λ and r are 1 if the model is calibrated.
Power is the chance that the estimate lies over 1.96 posterior SDs from 0, on the side of δ.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial.hermite_e import hermegauss
from scipy.optimize import least_squares
from scipy.special import ndtr

from pybcdm.arrays import Array
from pybcdm.results.planning.brief_fits import Z

# Weak priors, which decide what few designs cannot: the SD of a term's share of v about the usual share, that of
# a fit's log SD, that of λ about 1, and how many studies the belief that r is 1 is worth.
_USUAL_SHARES = np.array([0.5, 0.5, 0, 0, 0])
_SHARE_SD = 0.5
_LOG_SD_NOISE = 0.2
_ATTENUATION_SD = 0.25
_CALIBRATED_STUDIES = 4
_NODES, _NODE_WEIGHTS = hermegauss(7)


@dataclass(frozen=True)
class Curve:
    """`coefficients` are the c, with n and t in units of the `middle` design. `unevenness` is the log factor's SD."""

    coefficients: Array
    middle: tuple[float, float]
    prior_sd: float
    unevenness: float = 0.0
    attenuation: float = 1.0
    scatter: float = 1.0

    @classmethod
    def through(cls, fits: pd.DataFrame) -> "Curve":
        """`fits` has people, trials, truth, mean, sd, ess and prior_sd."""
        people, trials, truth, mean, sd, ess, prior_sds = (
            fits[name].to_numpy(float)
            for name in ("people", "trials", "truth", "mean", "sd", "ess", "prior_sd")
        )
        middle = (float(np.exp(np.log(people).mean())), float(np.exp(np.log(trials).mean())))
        prior_sd = float(np.median(prior_sds))
        # The logarithm of a noisy SD is too low by its variance.
        log_sds = np.log(sd) + 1 / (2 * ess)
        usual = np.exp(2 * log_sds.mean())

        def residuals(shares: Array) -> Array:
            misses = log_sds - np.log(cls(usual * shares, middle, prior_sd).sd(people, trials))
            return np.append(misses / _LOG_SD_NOISE, (shares / shares.sum() - _USUAL_SHARES) / _SHARE_SD)

        found = least_squares(residuals, _USUAL_SHARES + 0.01, bounds=(1e-9, np.inf), ftol=1e-4)
        smooth = cls(usual * found.x, middle, prior_sd)
        sds = smooth.sd(people, trials)
        unevenness = np.sqrt(max(np.var(log_sds - np.log(sds)) - np.mean(1 / (2 * ess)), 0))
        left = smooth.left_by_prior(sds)
        expected = np.sqrt(left) * truth / sds
        observed = mean / (np.sqrt(left) * sds)
        attenuation = (expected @ observed + _ATTENUATION_SD**-2) / (
            expected @ expected + _ATTENUATION_SD**-2
        )
        squares = np.sum((observed - attenuation * expected) ** 2 - 1 / (ess * left))
        scatter = np.sqrt((max(squares, 0) + _CALIBRATED_STUDIES) / (len(fits) - 1 + _CALIBRATED_STUDIES))
        return cls(smooth.coefficients, middle, prior_sd, unevenness, attenuation, scatter)

    def sd(self, people: Array, trials: Array) -> Array:
        """s [designs]"""
        n = people / self.middle[0]
        t = trials / self.middle[1]
        variance = self.coefficients @ [1 / n, 1 / (n * t), np.ones(len(n)), 1 / t, 1 / n**2]
        return (1 / variance + self.prior_sd**-2) ** -0.5

    def left_by_prior(self, sds: Array) -> Array:
        """k"""
        return 1 - (sds / self.prior_sd) ** 2

    def power(self, people: Array, trials: Array, sizes: Array) -> Array:
        """[designs], averaged over the true effects `sizes`."""
        sds = self.sd(people, trials)[:, None, None]
        left = self.left_by_prior(sds)
        margins = self.attenuation * left * np.abs(sizes)[:, None] - Z * sds * np.exp(
            self.unevenness * _NODES
        )
        return (
            ndtr(margins / (self.scatter * np.sqrt(left) * sds)).mean(axis=1)
            @ _NODE_WEIGHTS
            / _NODE_WEIGHTS.sum()
        )
