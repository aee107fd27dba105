"""The published training data: finished data sets of one design, stored or simulated afresh."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.design import Design, Responses
from pybcdm.models.observation import simulate_people
from pybcdm.models.priors import Prior, flatten
from pybcdm.networks.inputs import trial_inputs
from pybcdm.networks.limits import DesignLimits


def simulate_studies(
    prior: Prior, limits: DesignLimits, people: int, rng: np.random.Generator, device: str
) -> dict[str, Array]:
    """One shard: each person's flat normal values and trials."""
    counts = rng.integers(limits.trials[0], limits.trials[1] + 1, people * limits.conditions[0])
    natural, responses = simulate_people(prior, _design(limits, counts), rng, device)
    target = flatten(prior.to_normal(natural).reshape(people, limits.conditions[0], -1), len(prior.shared))
    arrays = {"target": target, "rt": responses.rt, "rating": responses.rating}
    return {name: values.astype(np.float32) for name, values in arrays.items()} | {"counts": counts}


class Studies:
    """Without shards, every person is simulated when asked for."""

    def __init__(
        self, prior: Prior, limits: DesignLimits, shards: Sequence[dict[str, Array]], device: str
    ) -> None:
        self.prior = prior
        self.limits = limits
        self.device = device
        self.stored = self._joined(shards) if shards else None

    def draw(self, people: int, rng: np.random.Generator) -> tuple[Array, Responses]:
        if self.stored is None:
            return self._joined([simulate_studies(self.prior, self.limits, people, rng, self.device)])
        target, responses = self.stored
        chosen = rng.integers(len(target), size=people)
        return target[chosen], responses.take(chosen)

    def _joined(self, shards: Sequence[dict[str, Array]]) -> tuple[Array, Responses]:
        whole = {name: np.concatenate([shard[name] for shard in shards]) for name in shards[0]}
        return whole["target"], Responses(_design(self.limits, whole["counts"]), whole["rt"], whole["rating"])


def flow_matching_batch(studies: Studies, people: int, rng: np.random.Generator) -> dict[str, Array]:
    target, responses = studies.draw(people, rng)
    path = {
        "noise": rng.standard_normal(target.shape, np.float32),
        "time": rng.random((people, 1), np.float32),
    }
    return trial_inputs(responses, studies.limits) | path | {"target": target}


def labelled_batch(sources: Sequence[Studies], people: int, rng: np.random.Generator) -> dict[str, Array]:
    sizes = rng.multinomial(people, np.full(len(sources), 1 / len(sources)))
    parts = [studies.draw(size, rng)[1] for studies, size in zip(sources, sizes, strict=True) if size]
    truth = np.repeat(np.eye(len(sources), dtype=np.float32), sizes, axis=0)
    return trial_inputs(Responses.join(parts), sources[0].limits) | {"truth": truth}


def _design(limits: DesignLimits, counts: Array) -> Design:
    conditions = limits.conditions[0]
    window = (limits.lower_cut[0], limits.upper_cut[0])
    alike = Design.alike(len(counts) // conditions, [0] * conditions, window, limits.points[0])
    return Design(alike.conditions, counts, alike.window, alike.points)
