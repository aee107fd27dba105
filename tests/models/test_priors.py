import json
import math
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import stats

from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import adjust_prior
from pybcdm.models.priors import Prior, flatten, spread
from pybcdm.models.registry import get_model
from tests import monte_carlo as mc

quick = settings(derandomize=True, deadline=None, max_examples=40, database=None)

PUBLISHED = {
    "hcdm": {"l": (0.5, 9), "phi": (0, math.pi), "a": (0.5, 9), "z1": (-0.7, 0.7), "z2": (0, 0.7)},
    "bddm": {"mu": (0.15, 0.85), "h": (0.2, 3), "a": (0.5, 9), "rho": (0.01, 0.5)},
}


def prior_of(model, **options):
    return adjust_prior(Prior.default(get_model(model)), options, "`priors`")


def sample(prior, conditions=(1,) * 20_000):
    return prior.model.columns(prior.sample(np.array(conditions), mc.rng(1)))


PRIORS = st.sampled_from(
    [
        prior_of("hcdm"),
        prior_of("bddm"),
        prior_of("hcdm", z1=0, a={"by_condition": True}, p_guess={"mean": 0.2}),
        prior_of("bddm", kappa=[4, 30], p_guess=0),
    ]
)
SCORES = arrays(np.float64, 7, elements=st.floats(-4, 4))


@pytest.mark.parametrize("model", PUBLISHED)
def test_priors_are_the_published_uniforms(model):
    prior, shares = prior_of(model), np.linspace(0.01, 0.99, 50)
    values = prior.model.columns(prior.to_natural(stats.norm.ppf(shares)[:, None].repeat(7, axis=1)))
    for name, (low, high) in (PUBLISHED[model] | {"ter": (0.1, 2.5)}).items():
        np.testing.assert_allclose(values[name], low + (high - low) * shares)
    np.testing.assert_allclose(values["p_guess"], stats.beta.ppf(shares, 1, 19))


@pytest.mark.monte_carlo
def test_samples_are_independent_draws_from_the_prior():
    prior = prior_of("bddm")
    quantiles = prior.quantiles(prior.sample(np.ones(20_000, int), mc.rng(1)))
    assert stats.kstest(quantiles.ravel(), "uniform").pvalue > mc.ALPHA
    mc.assert_close(np.corrcoef(quantiles.T)[np.triu_indices(7, 1)], 0, 1 / np.sqrt(20_000), within=0.04)


@pytest.mark.monte_carlo
def test_kappa_is_uniform_above_the_floor_that_rules_out_u_shapes():
    values = sample(prior_of("bddm"))
    floor = np.maximum(1 / values["mu"], 1 / (1 - values["mu"]))
    assert (values["kappa"] >= floor).all()
    assert stats.kstest((values["kappa"] - floor) / (20 - floor), "uniform").pvalue > mc.ALPHA


@pytest.mark.parametrize(("model", "varying"), [("hcdm", {"l", "phi"}), ("bddm", {"mu", "kappa", "h"})])
def test_only_drift_parameters_differ_between_conditions(model, varying):
    for name, values in sample(prior_of(model), (3, 2)).items():
        assert len(set(values[:3])) + len(set(values[3:])) == (5 if name in varying else 2)
        assert values[0] != values[3]


@quick
@given(PRIORS, SCORES)
def test_normal_values_round_trip(prior, scores):
    normal = scores[: len(prior.free)]
    np.testing.assert_allclose(prior.to_normal(prior.to_natural(normal)), normal, atol=1e-7)


@quick
@given(PRIORS)
def test_a_prior_survives_json(prior):
    assert Prior.from_record(json.loads(json.dumps(prior.to_record()))) == prior


def test_spread_repeats_shared_values_and_flatten_undoes_it():
    by_cell = spread(np.arange(6), shared=2, cells=2)
    assert by_cell.tolist() == [[0, 1, 2, 3], [0, 1, 4, 5]]
    assert flatten(by_cell, 2).tolist() == list(range(6))


@pytest.mark.monte_carlo
def test_adjustments_take_effect():
    prior = prior_of("hcdm", z1=0.2, a={"range": [1, 2], "by_condition": True}, p_guess={"mean": 0.2})
    values = sample(prior)
    assert (prior.shared, prior.varying) == (("z2", "ter", "p_guess"), ("l", "phi", "a"))
    assert set(values["z1"]) == {0.2}
    assert (values["a"].min(), values["a"].max()) == pytest.approx((1, 2), abs=0.01)
    mc.assert_close(values["p_guess"].mean(), 0.2, stats.sem(values["p_guess"]), within=0.01)
    assert prior_of("hcdm").symmetric and not prior.symmetric
    assert "z1" in adjust_prior(prior, {"z1": [-0.1, 0.1]}, "`priors`").free


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        ("hcdm", [1, 2], "must be a table of names and values"),
        ("hcdm", {"phii": 1}, "has no 'phii'. Did you mean 'phi'?"),
        ("hcdm", {"a": {"mean": 1}}, "It takes: range, fixed, by_condition"),
        ("hcdm", {"a": [1, 2, 3]}, "must be two numbers"),
        ("hcdm", {"a": [1, math.nan]}, "must be two numbers"),
        ("hcdm", {"a": [3, 1]}, "Put the low end first"),
        ("hcdm", {"a": [2, 2]}, "has no width"),
        ("hcdm", {"phi": [0, 4]}, "must lie within 0 to 3.14159"),
        ("hcdm", {"a": {"fixed": 1, "range": [1, 2]}}, "`fixed` takes one number"),
        ("hcdm", {"a": {"by_condition": "yes"}}, "must be true or false"),
        ("hcdm", {"p_guess": 0.6}, "at most half of the trials"),
        ("hcdm", {"p_guess": {"mean": 0}}, "`mean` must be above 0"),
        ("hcdm", {"z2": [0, 0.9]}, "the start must lie inside the arc"),
        ("bddm", {"kappa": {"by_condition": False}}, "it must vary by condition too"),
        ("bddm", {"mu": [0.01, 0.99]}, "kappa must be able to exceed 100"),
    ],
)
def test_mistaken_adjustments_are_refused(model, options, message):
    with pytest.raises(ConfigError, match=re.escape(message)):
        adjust_prior(prior_of(model), options, "`priors`")
