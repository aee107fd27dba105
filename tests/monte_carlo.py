"""Seeds and tolerances for the tests whose assertions depend on random draws, marked `monte_carlo`.

Another processor rounds differently, so its chains soon draw other numbers, whatever the seed. Each such
assertion is therefore a significance test at level ALPHA, with Bonferroni's allowance for the values that
it compares. A test of five assertions then fails a correct package at most once in 10,000 runs.

A tolerance that is computed from the draws must also stay under `within`, the size of a fault that matters.
Otherwise a chain that hardly moves would pass on its large error.
"""

import os

import numpy as np
from scipy import stats

ALPHA = 2e-5


def seed(own=1):
    """`own`, moved by PYBCDM_TEST_SEED. The default is the package's."""
    return own + 1000 * int(os.environ.get("PYBCDM_TEST_SEED") or 0)


def rng(own=0):
    return np.random.default_rng(seed(own))


def critical(comparisons=1, df=np.inf):
    """The two-sided critical value, in standard errors that were estimated on `df` degrees of freedom."""
    return stats.t.isf(ALPHA / (2 * comparisons), df)


def chain_size(draws):
    """The effective size for the mean of draws [..., chains, iterations]. It is ArviZ's, not the package's."""
    import arviz  # slow to import, and the CUDA simulator's process does without

    draws = np.asarray(draws, float)
    sizes = [arviz.ess(each, method="mean") for each in draws.reshape(-1, *draws.shape[-2:])]
    # ArviZ counts every draw of a constant.
    return np.where(np.ptp(draws, axis=(-2, -1)) > 0, np.reshape(sizes, draws.shape[:-2]), 1)


def chain_mean(draws):
    """The mean of draws [..., chains, iterations], and its standard error."""
    draws = np.asarray(draws, float)
    return draws.mean(axis=(-2, -1)), draws.std(axis=(-2, -1)) / np.sqrt(chain_size(draws))


def weighted_share(weights, events):
    """The importance estimate of the probability of events [..., draws], and its effective size.

    The weights sum to 1. The size is that of a binomial share with the same variance, by the delta method.
    Kish's size is no guide here: the heavy weights may all fall on one side of an event.
    """
    share = events @ weights
    return share, share * (1 - share) / ((events - share[..., None]) ** 2 @ weights**2)


def joint_size(*sizes):
    """The effective size for a difference between independent estimates."""
    return 1 / sum(1 / np.asarray(size, float) for size in sizes)


def most(count, rate, comparisons=1):
    """How many of `count` independent events, each with probability `rate`, chance can bring about."""
    return stats.binom.isf(ALPHA / comparisons, count, rate)


def fewest(count, rate, comparisons=1):
    return count - most(count, 1 - rate, comparisons)


def lowest_correlation(usual, pairs, *, fixed=False):
    """What chance can make of a correlation, by Fisher's z. It varies less if one side's spread is `fixed`."""
    error = np.sqrt((1 - fixed * usual**2 / 2) / (pairs - 3))
    return np.tanh(np.arctanh(usual) - stats.norm.isf(ALPHA) * error)


def widest_cdf_gap(count):
    """How far the joint ECDF of `count` independent pairs can stray from the truth.

    Kolmogorov's tail for one variable is 2 exp(-2 n d^2). For two it is about 4 n d^2 times that, which is under 40.
    """
    return np.sqrt(np.log(2 * 40 / ALPHA) / (2 * count))


def assert_close(found, expected, error, *, within, bias=0.0, df=np.inf):
    """`error` is the standard error of the difference, or the posterior SD where `expected` is a known truth.

    `bias` allows for what more draws would not remove, such as a grid's or a network's own error.
    """
    found, expected, error = np.broadcast_arrays(*(np.asarray(x, float) for x in (found, expected, error)))
    tolerance = critical(found.size, df) * error + bias
    _assert_between(found, expected, expected - tolerance, expected + tolerance, within)


def assert_shares(found, expected, size, *, within, bias=0.0):
    """Against exact binomial limits for an effective `size`, since rare events are far from normal."""
    found, expected, size = np.broadcast_arrays(*(np.asarray(x, float) for x in (found, expected, size)))
    size, sides = np.ceil(size), 2 * found.size
    # Half a count keeps a share that lies on a limit inside it.
    lower = (fewest(size, expected, sides) - 0.5) / size - bias
    upper = (most(size, expected, sides) + 0.5) / size + bias
    _assert_between(found, expected, lower, upper, within)


def _assert_between(found, expected, lower, upper, within):
    tolerance = np.maximum(upper - expected, expected - lower)
    assert np.all(tolerance <= within), f"Too few draws: the tolerance {tolerance} is not within {within}."
    assert np.all((lower <= found) & (found <= upper)), f"{found} is not between {lower} and {upper}."
