"""Fill a study's array of draws, by the amortized network, by MCMC, or by each where it serves."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import DataError
from pybcdm.inference.admission import served_whole
from pybcdm.inference.amortized import draw_person
from pybcdm.inference.bundle import Bundle
from pybcdm.inference.layout import Layout
from pybcdm.inference.likelihood.mcmc import Start, sample_people
from pybcdm.inference.likelihood.network import Likelihood
from pybcdm.inference.likelihood.starts import start_chains
from pybcdm.inference.likelihood.target import Space, Target
from pybcdm.inference.likelihood.vouching import weigh
from pybcdm.inference.novelty import NOVELTY_FILE, NoveltyReference
from pybcdm.models.design import Responses
from pybcdm.parallel import map_in_threads
from pybcdm.trials.wording import shown

_DRAWS_TO_VOUCH = 1000


class Sampler:
    """After `run`, `values` and `record` are a fit's `values` and `sampling`."""

    def __init__(self, bundle: Bundle, space: Space, layout: Layout, draws: int, seed: int) -> None:
        self.bundle, self.space, self.layout, self.draws, self.seed = bundle, space, layout, draws, seed
        self.likelihood = Likelihood.among(bundle.files)
        self.responses = layout.responses.reorder(layout.cells_by_label)
        design, columns = layout.design, len(space.prior.model.names) + len(space.anchors.names)
        self.values = np.empty((len(design.counts), draws, columns), np.float32)
        self.record = {
            name: np.full(design.people, np.nan) for name in ("novelty", "pareto_k", "r_hat", "ess")
        }
        self.record |= {"by_mcmc": np.ones(design.people, bool), "unsettled": np.zeros(design.people, bool)}
        self.record["log_density"] = np.full((design.people, draws), np.nan, np.float32)

    def run(self, method: str) -> None:
        if method == "amortized":
            self._amortize(np.arange(self.layout.design.people), None)
        elif method == "auto" and not self.space.anchors and self.space.prior == self.bundle.priors[0]:
            self._amortize(np.flatnonzero(served_whole(self.layout, self.bundle.limits)), self.likelihood)
        if self.likelihood is not None:
            self._run_mcmc(np.flatnonzero(self.record["by_mcmc"]), self.likelihood)

    def _amortize(self, people: Array, judge: Likelihood | None) -> None:
        seeds = self.layout.person_seeds(self.seed, "amortized")
        count = self.draws if judge is None else max(self.draws, _DRAWS_TO_VOUCH)

        def draw(person: int) -> Array:
            responses = self._person(person)
            draws = draw_person(self.bundle, responses, count, seeds[person])
            kept = True
            if judge is not None:
                verdict = weigh(Target(judge, self.space, responses), draws.flat, draws.log_density)
                kept, self.record["pareto_k"][person] = verdict.vouches, verdict.pareto_k
            if kept:
                self._store(person, draws.flat[: self.draws])
                self.record["by_mcmc"][person] = False
                self.record["log_density"][person] = draws.log_density[: self.draws]
            return draws.summary

        summaries = np.array(list(map_in_threads(draw, people.tolist(), f"Fitting {self.bundle.model}")))
        if len(people):
            reference = NoveltyReference.from_bytes(self.bundle.files[NOVELTY_FILE])
            self.record["novelty"][people] = reference.percentile(summaries, self.layout.design.take(people))

    def _run_mcmc(self, people: Array, likelihood: Likelihood) -> None:
        start_seeds, seeds = (self.layout.person_seeds(self.seed, purpose) for purpose in ("start", "mcmc"))

        def start_of(person: int) -> Start:
            return start_chains(
                self.bundle, likelihood, self.space, self._person(person), start_seeds[person]
            )

        for person, sample in sample_people(
            likelihood, self.space, self.responses, people, start_of, self.draws, seeds
        ):
            flat = sample.draws.reshape(-1, sample.draws.shape[-1])
            self._store(person, flat[np.arange(self.draws) * len(flat) // self.draws])
            self.record["r_hat"][person] = sample.r_hat
            # Few draws are thinned from a longer run, and cannot be worth more than their number.
            self.record["ess"][person] = (
                sample.ess if 2 * self.draws > len(flat) else min(sample.ess, self.draws)
            )
            self.record["unsettled"][person] = not sample.converged

    def _person(self, person: int) -> Responses:
        return self.responses.take(np.array([person]))

    def _store(self, person: int, flat: Array) -> None:
        if not np.isfinite(flat).all():
            label = shown(self.layout.trials.participants[person])
            raise DataError(f"The networks give no finite estimate for participant {label}; leave them out.")
        cells = self.layout.cells_by_label[slice(*self.layout.design.first_cell[person : person + 2])]
        self.values[cells] = self.space.to_natural(flat, len(cells)).transpose(1, 0, 2)
