"""Fill a study's array of draws, by the amortized network, by MCMC, or by each where it serves."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import DataError
from pybcdm.inference.admission import served_whole
from pybcdm.inference.mcmc import sample_person
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.transform import Transform
from pybcdm.likelihood.vouching import weigh
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import Habit
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior, spread
from pybcdm.networks.amortized import PersonDraws, draw_person
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.novelty import NOVELTY_FILE, NoveltyReference
from pybcdm.parallel import map_in_threads, one_blas_thread
from pybcdm.trials.wording import shown

_FIRST_LOOK = 150
_DRAWS_TO_VOUCH = 1000


class Sampler:
    """After `run`, `values` and `record` are a fit's `values` and `sampling`. `habits` are those beside guessing."""

    def __init__(
        self, bundle: Bundle, prior: Prior, habits: Sequence[Habit], layout: Layout, draws: int, seed: int
    ) -> None:
        self.bundle = bundle
        self.prior = prior
        self.habits = habits
        self.layout = layout
        self.draws = draws
        self.seed = seed
        self.likelihood = Likelihood.among(bundle.files, prior.wide)
        self.responses = layout.responses.reorder(layout.cells_by_label)
        people = layout.design.people
        columns = len(prior.model.names) + sum(len(habit.names) for habit in habits)
        self.values = np.empty((len(layout.design.counts), draws, columns), np.float32)
        self.record = {name: np.full(people, np.nan) for name in ("novelty", "pareto_k", "r_hat", "ess")}
        self.record |= {"by_mcmc": np.ones(people, bool), "unsettled": np.zeros(people, bool)}
        self.record["log_density"] = np.full((people, draws), np.nan, np.float32)
        self.record |= {name: np.full(people, np.nan) for name in ("shift", "peak_share", "divergent")}

    def run(self, method: str) -> None:
        with one_blas_thread():
            if method == "amortized":
                self._amortize(np.arange(self.layout.design.people), None)
            elif method == "auto" and not self.habits and self.prior == self.bundle.priors[0]:
                self._amortize(np.flatnonzero(served_whole(self.layout, self.bundle.limits)), self.likelihood)
            if self.likelihood is not None:
                self._run_mcmc(np.flatnonzero(self.record["by_mcmc"]), self.likelihood)

    def _amortize(self, people: Array, judge: Likelihood | None) -> None:
        seeds = self.layout.person_seeds(self.seed, "amortized")

        def draw(person: int) -> Array:
            responses = self._person(person)
            if judge is None:
                draws, values = self._draw(responses, self.draws, seeds[person])
            else:
                scorer = Scorer(judge, [self.prior.guesses], responses)
                # A first look with a few draws spares the rest where the likelihood plainly disagrees.
                for count in (_FIRST_LOOK, max(self.draws, _DRAWS_TO_VOUCH)):
                    draws, values = self._draw(responses, count, seeds[person])
                    verdict = weigh(scorer, values, draws.flat, draws.log_density)
                    if verdict.is_hopeless:
                        break
                self.record["pareto_k"][person] = verdict.pareto_k
                if not verdict.vouches:
                    return draws.summary
                self.record["shift"][person] = verdict.typical_shift
            self._store(person, values[: self.draws] if np.isfinite(draws.flat).all() else None)
            self.record["by_mcmc"][person] = False
            self.record["log_density"][person] = draws.log_density[: self.draws]
            return draws.summary

        summaries = np.array(
            list(map_in_threads(draw, people.tolist(), f"Fitting the {self.bundle.model.upper()}"))
        )
        if len(people):
            reference = NoveltyReference.from_bytes(self.bundle.files[NOVELTY_FILE])
            self.record["novelty"][people] = reference.percentile(summaries, self.layout.design.take(people))

    def _draw(self, person: Responses, count: int, seed: int) -> tuple[PersonDraws, Array]:
        """Amortized draws, and their values [draws, cells, parameters]."""
        draws = draw_person(self.bundle, person, count, seed)
        return draws, self.prior.to_natural(
            spread(draws.flat, len(self.prior.shared), len(person.design.counts))
        )

    def _run_mcmc(self, people: Array, likelihood: Likelihood) -> None:
        seeds = self.layout.person_seeds(self.seed, "mcmc")
        cells = self.layout.design.conditions
        transforms = {
            count: Transform(self.prior, self.habits, count) for count in set(cells[people].tolist())
        }

        def run(person: int) -> None:
            transform = transforms[cells[person]]
            sample = sample_person(
                self.bundle, likelihood, transform, self._person(person), self.draws, seeds[person]
            )
            if sample is None:
                return self._store(person, None)
            free = sample.draws.reshape(-1, sample.draws.shape[-1])
            self._store(person, transform.values_in_cells(free[evenly_spaced(self.draws, len(free))]))
            self.record["r_hat"][person] = sample.r_hat
            self.record["divergent"][person] = sample.divergent
            self.record["unsettled"][person] = not sample.converged
            # Few draws are thinned from a longer run, and cannot be worth more than their number.
            self.record["ess"][person] = (
                sample.ess if 2 * self.draws > len(free) else min(sample.ess, self.draws)
            )

        list(map_in_threads(run, people.tolist(), f"MCMC of the {self.bundle.model.upper()}", uneven=True))

    def _person(self, person: int) -> Responses:
        return self.responses.take(np.array([person]))

    def _store(self, person: int, values: Array | None) -> None:
        """`values` is [draws, cells, columns], or None where there is no estimate."""
        if values is None:
            label = shown(self.layout.trials.participants[person])
            raise DataError(f"The networks give no finite estimate for participant {label}; leave them out.")
        self.values[self.layout.cells_by_label[self.layout.design.cells_at(person)]] = values.transpose(
            1, 0, 2
        )
