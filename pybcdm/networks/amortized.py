"""Draw from a bundle's posterior network, one person at a time."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.design import Responses
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.inputs import posterior_inputs, trial_inputs

EULER_STEPS = 100
# The networks' intermediate values stay in the processor's cache at this size.
_ROWS_PER_CALL = 1024


@dataclass(frozen=True)
class PersonDraws:
    """Attributes:
    flat: [draws, shared + cells * varying] normal values; see `priors.spread`.
    log_density: [draws] the network's density of each draw; NaN under flow matching.
    summary: The network's summary of the person's data.
    """

    flat: Array
    log_density: Array
    summary: Array


def draw_person(bundle: Bundle, person: Responses, draws: int, seed: int) -> PersonDraws:
    (prior,) = bundle.priors
    cells = len(person.design.counts)
    size = len(prior.shared) + cells * len(prior.varying)
    noise = np.random.default_rng(seed).standard_normal((draws, size), np.float32)
    if bundle.published:
        return integrate_flow(bundle, person, noise)
    return sample_couplings(bundle, posterior_inputs(prior, person), noise, len(prior.shared))


def summarise_person(bundle: Bundle, person: Responses) -> Array:
    if bundle.published:
        return bundle.graph("summary")(trial_inputs(person, bundle.limits))["summary"][0]
    return draw_person(bundle, person, 1, 0).summary


def sample_couplings(bundle: Bundle, inputs: dict[str, Array], noise: Array, split: int) -> PersonDraws:
    """The first `split` columns of the noise are for the values that the cells share."""
    cells = len(inputs["features"])
    graph = bundle.graph("posterior")
    parts = [
        graph(
            inputs
            | {"shared_noise": part[:, :split], "cell_noise": part[:, split:].reshape(len(part), cells, -1)}
        )
        for part in in_calls(noise, cells)
    ]
    shared, varying, log_density = (
        np.concatenate([part[name] for part in parts]) for name in ("shared", "varying", "log_density")
    )
    return PersonDraws(np.hstack([shared, varying.reshape(len(noise), -1)]), log_density, parts[0]["summary"])


def integrate_flow(bundle: Bundle, person: Responses, noise: Array) -> PersonDraws:
    """Carry the noise along the flow matching network's velocity, from time 0 to 1."""
    summary = summarise_person(bundle, person)
    velocity = bundle.graph("velocity")
    parts = []
    for state in in_calls(noise, 1):
        given = np.tile(summary, (len(state), 1))
        for step in range(EULER_STEPS):
            time = np.full((len(state), 1), step / EULER_STEPS)
            state = state + velocity({"state": state, "time": time, "given": given})["velocity"] / EULER_STEPS
        parts.append(state)
    return PersonDraws(np.concatenate(parts), np.full(len(noise), np.nan), summary)


def in_calls(noise: Array, rows_per_draw: int) -> list[Array]:
    return np.array_split(noise, min(-(-len(noise) * rows_per_draw // _ROWS_PER_CALL), len(noise)))
