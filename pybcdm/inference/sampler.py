"""Fill a study's array of draws, by the amortized network, by MCMC, or by each where it serves."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import DataError
from pybcdm.inference.admission import served_whole
from pybcdm.inference.mcmc import sample_person
from pybcdm.inference.quick_habits import draw_quickly, from_a_better_peak
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.refining import FEWEST_DRAWS, is_borne_out, is_doubtful
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.transform import Transform
from pybcdm.likelihood.vouching import weigh
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import OptionalHabit
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior, spread
from pybcdm.networks.amortized import PersonDraws, draw_person
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.habits.features import Described
from pybcdm.networks.habits.known import KnownHabits, are_known
from pybcdm.networks.novelty import NOVELTY_FILE, NoveltyReference
from pybcdm.parallel import map_in_threads, one_blas_thread
from pybcdm.trials.wording import shown

_FIRST_LOOK = 150
_DRAWS_TO_VOUCH = 1000
_STARTS = 2


def network_serves(bundle: Bundle, prior: Prior, habits: Sequence[OptionalHabit]) -> bool:
    """Whether its posterior network was trained for that model."""
    return prior == bundle.network_priors[0] and (are_known(habits) if bundle.knows_habits else not habits)


class Sampler:
    """After `run`, `values` and `record` are a fit's `values` and `sampling`. `habits` are those beside guessing."""

    def __init__(
        self,
        bundle: Bundle,
        prior: Prior,
        habits: Sequence[OptionalHabit],
        layout: Layout,
        draws: int,
        seed: int,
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
        self.record |= {
            name: np.full(people, np.nan) for name in ("shift", "peak_share", "divergent", "mismatch")
        }
        # By person, quick draws [draws, cells, columns] for MCMC to start from.
        self._starts: dict[int, Array] = {}
        self._transforms: dict[int, Transform] = {}

    def run(self, method: str) -> None:
        with one_blas_thread():
            if method == "amortized":
                self._amortize(np.arange(self.layout.design.people), is_final=True)
            elif method == "auto" and network_serves(self.bundle, self.prior, self.habits):
                self._amortize(np.flatnonzero(served_whole(self.layout, self.bundle.limits)), is_final=False)
            if self.likelihood is not None:
                self._run_mcmc(np.flatnonzero(self.record["by_mcmc"]), self.likelihood)

    def _amortize(self, people: Array, is_final: bool) -> None:
        """Unless they are final, a person's draws are kept only if the likelihood bears them out."""
        seeds = self.layout.person_seeds(self.seed, "amortized")
        draw = self._with_habits if self.bundle.knows_habits else self._without_habits
        label = f"Fitting the {self.bundle.model.upper()}"
        summaries = list(
            map_in_threads(lambda each: draw(each, seeds[each], is_final), people.tolist(), label)
        )
        if len(people):
            reference = NoveltyReference.from_bytes(self.bundle.files[NOVELTY_FILE])
            design = self.layout.design.take(people)
            self.record["novelty"][people] = reference.percentile(np.array(summaries), design)

    def _without_habits(self, person: int, seed: int, is_final: bool) -> Array:
        """Returns the network's summary."""
        responses = self._person(person)
        if is_final or self.likelihood is None:
            draws, values = self._draw(responses, self.draws, seed)
        else:
            scorer = Scorer(self.likelihood, [self.prior.guesses], responses)
            # A first look with a few draws spares the rest where the likelihood plainly disagrees.
            for count in (_FIRST_LOOK, max(self.draws, _DRAWS_TO_VOUCH)):
                draws, values = self._draw(responses, count, seed)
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

    def _with_habits(self, person: int, seed: int, is_final: bool) -> Array:
        """Returns the network's summary."""
        responses = self._person(person)
        described = Described(responses, KnownHabits.among(self.habits))
        transform = self._transform(person)
        scorer = None if self.likelihood is None else Scorer(self.likelihood, transform.habits, responses)
        # A first look spares the other draws where MCMC will replace them.
        for count in dict.fromkeys([self.draws if is_final else min(FEWEST_DRAWS, self.draws), self.draws]):
            quick = draw_quickly(self.bundle, scorer, described, count, seed)
            values = quick.values
            if not (is_final or is_borne_out(quick.shift, quick.mismatch)):
                if values is not None:
                    self._starts[person] = values[:_STARTS].copy()
                return quick.summary
        if values is not None and scorer and is_doubtful(quick.shift, quick.mismatch, responses.design):
            values = from_a_better_peak(values, scorer, transform, responses, seed)
        self._store(person, None if values is None else values[: self.draws])
        self.record["by_mcmc"][person] = False
        self.record["shift"][person] = quick.shift
        self.record["mismatch"][person] = quick.mismatch
        return quick.summary

    def _draw(self, person: Responses, count: int, seed: int) -> tuple[PersonDraws, Array]:
        """Amortized draws, and their values [draws, cells, parameters]."""
        draws = draw_person(self.bundle, person, count, seed)
        return draws, self.prior.to_natural(
            spread(draws.flat, len(self.prior.shared), len(person.design.counts))
        )

    def _run_mcmc(self, people: Array, likelihood: Likelihood) -> None:
        seeds = self.layout.person_seeds(self.seed, "mcmc")

        def run(person: int) -> None:
            transform = self._transform(person)
            sample = sample_person(
                self.bundle,
                likelihood,
                transform,
                self._person(person),
                self.draws,
                seeds[person],
                self._starts.get(person),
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

    def _transform(self, person: int) -> Transform:
        cells = int(self.layout.design.conditions[person])
        if cells not in self._transforms:
            self._transforms[cells] = Transform(self.prior, self.habits, cells)
        return self._transforms[cells]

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
