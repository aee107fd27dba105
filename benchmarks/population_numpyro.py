"""Our multilevel sampler beside NumPyro's NUTS, on the same model and likelihood: posteriors and ESS a CPU second.

It needs `pip install numpyro`. The likelihood is written again here, in JAX, from the network's weights. NUTS
gets the non-centred form, as HSSM would give it, and is not charged for compiling.
"""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.special import log_ndtr, ndtr
from population import simulated
from studies import show, timed

import pybcdm
from pybcdm.inference.multilevel import population_request
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.models.mixture import rating_bins
from pybcdm.population.posterior import Quantities, Snapshot
from pybcdm.population.priors import FREEDOM
from pybcdm.sampling.convergence import r_hat_and_bulk_ess

FORMULAS = ["caution ~ group"]
PEOPLE = 40
TRIALS = 40
WARM_UP = 400
DRAWS = 1000

trials = simulated(PEOPLE, TRIALS, seed=1, effect=0.1)
request = population_request(trials, "hcdm", FORMULAS, HabitOptions(), None, None, rivals=False)
log_likelihood = request.log_likelihood
prior = request.prior
(covariance_prior,) = request.prior.covariance_priors
network = log_likelihood.likelihood.network
responses = log_likelihood.responses
matrix = log_likelihood.matrix.tocoo()


def walled(value: jax.Array, low: float, high: float, softness: float) -> jax.Array:
    def ramp(t: jax.Array) -> jax.Array:
        return t * ndtr(t) + jnp.exp(-t * t / 2) / np.sqrt(2 * np.pi)

    return low + softness * (ramp((value - low) / softness) - ramp((value - high) / softness))


def natural(linked: jax.Array) -> list[jax.Array]:
    values = []
    for column, scale in zip(linked.T[:-1], log_likelihood.scales.by_parameter, strict=False):
        softness = 0.1 if scale.name == "z2" else 0.05 * scale.span
        value = walled(column, scale.ends[0] + 3 * softness, scale.ends[1] - 3 * softness, softness)
        values.append(value if scale.offset is None else jnp.exp(value) - scale.offset)
    values[4] *= jnp.sqrt(0.99**2 - values[3] ** 2)
    return [*values, -jnp.expm1(log_ndtr(-linked[:, -1]) / 19)]


def mixture(decisions: jax.Array) -> jax.Array:
    logs = jnp.log(decisions[:, network.logged] + network.nudge)
    state = (jnp.hstack([decisions, logs]) - network.centre) / network.scale
    for layer, (rows, columns) in enumerate(zip(network.widths, network.widths[1:], strict=False)):
        packed = network.weights[network.starts[layer] : network.starts[layer + 1]]
        weights = packed.reshape(-1, rows, 16).transpose(1, 0, 2).reshape(rows, columns)[: state.shape[1]]
        state = state @ weights + network.biases[layer, :columns]
        state = jax.nn.silu(state) if layer + 1 < len(network.biases) else state + logs @ network.skip
    return state.reshape(-1, 6, 1, 16).transpose(1, 0, 2, 3)


def log_likelihood(coefficients: jax.Array) -> jax.Array:
    linked = jax.ops.segment_sum(matrix.data * coefficients[matrix.col], matrix.row, matrix.shape[0])
    *decisions, ter, p_guess = natural(linked.reshape(2 * PEOPLE, -1))
    weight, centre, log_sd, middle, log_width, slope = mixture(jnp.stack(decisions, axis=1))
    weight = jax.nn.softmax(weight)
    low, high = trials.rt_range
    ter = ter[:, None, None]
    rt = responses.rt.reshape(-1, TRIALS, 1)
    point = responses.point.reshape(-1, TRIALS, 1)

    def score(time: jax.Array) -> jax.Array:
        return (jnp.log(jnp.maximum(time, 1e-7)) - centre) / jnp.exp(log_sd)

    z = score(rt - ter)
    inside = (weight * (ndtr(score(high - ter)) - ndtr(score(low - ter)))).sum(axis=2)
    timed = (
        (rt > ter)
        * weight
        * jnp.exp(-z * z / 2 - log_sd)
        / (np.sqrt(2 * np.pi) * jnp.maximum(rt - ter, 1e-7))
    )
    below, above = (
        jax.nn.sigmoid((rating_bins(101)[point + side] - middle) / jnp.exp(log_width) - slope * z)
        for side in (0, 1)
    )
    guessed = np.where(point[..., 0] % 100, 0.01, 0.005) / (high - low)
    decided = (timed * (above - below)).sum(axis=2) / inside
    return jnp.log((1 - p_guess[:, None]) * decided + p_guess[:, None] * guessed + 1e-30).sum()


def model() -> None:
    """Huang and Wand's covariance by Bartlett's decomposition, so that every coordinate has a prior of its own."""
    size = len(covariance_prior.sd_of)
    first = covariance_prior.first_correlated
    scores = numpyro.sample("scores", dist.Normal().expand([len(prior.mean)]))
    inverse_scales = numpyro.sample("inverse_scales", dist.Gamma(0.5, covariance_prior.scales**-2))
    squares = numpyro.sample("squares", dist.Chi2(FREEDOM + size - first - 1 - np.arange(size - first)))
    rest = numpyro.sample("rest", dist.Normal().expand([(size - first) * (size - first - 1) // 2]))
    bartlett = jnp.diag(jnp.sqrt(squares)).at[np.tril_indices(size - first, -1)].set(rest)
    correlated = (
        jnp.sqrt(2 * FREEDOM * inverse_scales[covariance_prior.term_of])[:, None] * jnp.linalg.inv(bartlett).T
    )
    root = numpyro.deterministic(
        "root", jax.scipy.linalg.block_diag(jnp.diag(covariance_prior.given[:first]), correlated)
    )
    effects = numpyro.deterministic("effects", prior.mean + np.linalg.cholesky(prior.covariance) @ scores)
    people = numpyro.sample("people", dist.Normal().expand([PEOPLE, size])) @ root.T
    numpyro.factor("trials", log_likelihood(jnp.concatenate([effects, people.ravel()])))


def by_numpyro() -> tuple[np.ndarray, float]:
    kernel = numpyro.infer.NUTS(model, init_strategy=numpyro.infer.init_to_median)
    sampler = numpyro.infer.MCMC(kernel, num_warmup=WARM_UP, num_samples=DRAWS, progress_bar=False)
    key = jax.random.key(0)
    short = numpyro.infer.MCMC(kernel, num_warmup=1, num_samples=1, progress_bar=False)

    def draws_of(each: numpyro.infer.MCMC) -> dict[str, jax.Array]:
        each.run(key, extra_fields=("diverging",))
        return jax.block_until_ready(each.get_samples())

    compiling = timed(lambda: draws_of(short))[1]
    draws, seconds = timed(lambda: draws_of(sampler))
    print(
        f"NUTS had {sampler.get_extra_fields()['diverging'].sum()} divergences; compiling took {compiling:.0f} s"
    )
    quantities = Quantities(log_likelihood.design)
    pairs = zip(np.array(draws["effects"]), np.array(draws["root"]), strict=True)
    rows = [
        quantities.of(Snapshot(prior.to_user @ effects, [covariance_prior.to_user @ root], []))
        for effects, root in pairs
    ]
    return np.array(rows)[None], seconds - compiling


if __name__ == "__main__":
    pybcdm.multilevel(trials, "hcdm", FORMULAS, anchors=None, rivals=False, chains=1, draws=10)
    study, seconds = timed(lambda: pybcdm.multilevel(trials, "hcdm", FORMULAS, anchors=None, rivals=False))
    summary = study.summary()
    theirs, their_seconds = by_numpyro()
    table = summary.assign(nuts_mean=theirs[0].mean(axis=0), nuts_sd=theirs[0].std(axis=0))
    table["nuts_ess"] = r_hat_and_bulk_ess(theirs.transpose(2, 0, 1))[1]
    table["z"] = table.eval("(mean - nuts_mean) / sqrt(sd**2 / ess + nuts_sd**2 / nuts_ess)")
    table = table.query("kind != 'correlation'").set_index(["parameter", "term"])
    show(
        "Both posteriors; z is the means' difference over its Monte Carlo error",
        table[["mean", "nuts_mean", "sd", "nuts_sd", "ess", "nuts_ess", "z"]],
    )
    rates = pd.Series({"ours": table["ess"].min() / seconds, "NUTS": table["nuts_ess"].min() / their_seconds})
    ratio = rates["ours"] / rates["NUTS"]
    show(f"The worst ESS a CPU second, in {seconds:.0f} and {their_seconds:.0f} s: {ratio:.0f} times", rates)
