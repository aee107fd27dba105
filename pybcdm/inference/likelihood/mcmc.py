"""MCMC for many people: started from amortized draws, and run harder for those who have not converged."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pybcdm.arrays import Array
from pybcdm.inference.likelihood.convergence import bulk_ess, r_hat
from pybcdm.inference.likelihood.hamiltonian import Chains
from pybcdm.inference.likelihood.network import Likelihood
from pybcdm.inference.likelihood.target import Space, Target
from pybcdm.models.design import Responses
from pybcdm.parallel import map_in_threads, thread_count

CHAINS = 4
GOOD_R_HAT, GOOD_ESS = 1.05, 200
_FEWEST_ITERATIONS = 250
# Each round's leapfrog steps, its warm-up windows, how many iterations make one draw, and the effective
# sample size that earns a person this round. Chains on separate peaks would gain nothing from the last.
_ROUNDS = (
    (6, (10, 15, 25, 35, 15), 1, 0),
    (16, (15, 30, 10), 1, 0),
    (24, (20, 40, 15), 2, 0),
    (24, (60, 20), 6, 60),
)
_ROWS_PER_BATCH = 512


@dataclass(frozen=True)
class Start:
    """`position` is [chains, size]; `root` times its transpose is a guess of the posterior covariance."""

    position: Array
    root: Array


@dataclass(frozen=True)
class Sample:
    """`draws` is [chains, iterations, size]. `r_hat` and `ess` are the worst over the parameters."""

    draws: Array
    r_hat: float
    ess: float
    end: Start

    @property
    def converged(self) -> bool:
        return self.r_hat <= GOOD_R_HAT and self.ess >= GOOD_ESS


def sample_people(
    likelihood: Likelihood,
    space: Space,
    responses: Responses,
    people: Array,
    start_of: Callable[[int], Start],
    draws: int,
    seeds: Array,
) -> Iterator[tuple[int, Sample]]:
    """Yield each of `people` once, with at least `draws` draws."""
    iterations = max(-(-draws // CHAINS), _FEWEST_ITERATIONS)
    unfinished: dict[int, Start] = {}

    def run(number: int, batch: Array) -> list[tuple[int, Sample]]:
        leaps, windows, thinning, _ = _ROUNDS[number]
        starts = [unfinished[person] if number else start_of(person) for person in batch]
        target = Target(likelihood, space, responses.take(batch))
        chains = Chains(
            target,
            np.stack([start.position for start in starts]),
            np.stack([start.root for start in starts]),
            leaps,
            [np.random.default_rng([seeds[person], number]) for person in batch],
        )
        chains.warm_up(windows)
        sampled = chains.sample(iterations * thinning)[:, :, ::thinning]
        ends = map(Start, chains.position, chains.root)
        return list(zip(batch.tolist(), map(_judged, sampled, ends), strict=True))

    for number in range(len(_ROUNDS)):
        batches = _batches(people, responses.design.conditions[people])
        label, again = "MCMC" if number == 0 else "Longer MCMC", []
        for results in map_in_threads(partial(run, number), batches, label):
            for person, sample in results:
                if (
                    not sample.converged
                    and number + 1 < len(_ROUNDS)
                    and sample.ess >= _ROUNDS[number + 1][-1]
                ):
                    unfinished[person] = sample.end
                    again.append(person)
                else:
                    yield person, sample
        people = np.array(again, np.int64)


def _judged(draws: Array, end: Start) -> Sample:
    return Sample(draws, float(r_hat(draws).max()), float(bulk_ess(draws).min()), end)


def _batches(people: Array, cells: Array) -> list[Array]:
    batches = []
    for count in np.unique(cells):
        alike = people[cells == count]
        turns = -(-len(alike) * count * CHAINS // (_ROWS_PER_BATCH * thread_count()))
        parts = turns * thread_count() if len(alike) * count >= 32 else 1
        batches += np.array_split(alike, min(parts, len(alike)))
    return batches
