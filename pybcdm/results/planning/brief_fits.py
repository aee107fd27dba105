"""Analyse one simulated study by the pilot's model, with one short chain."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import InputError
from pybcdm.models.layout import Layout
from pybcdm.population.convergence import ASKED, Rule
from pybcdm.population.design import PopulationDesign
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.posterior import EFFECT, Snapshot
from pybcdm.population.questions import in_words
from pybcdm.population.sampler import running
from pybcdm.population.sampler.log_likelihood import LogLikelihood
from pybcdm.population.sampler.problem import Problem
from pybcdm.results.differences import Differences
from pybcdm.results.effects import Effects
from pybcdm.results.planning.new_people import new_study
from pybcdm.results.planning.pilot import Pilot
from pybcdm.results.tables import describe_chains
from pybcdm.seeds import generator, key_of
from pybcdm.trials import Trials

Z = 1.959964
_FIRST_DRAWS = 80
_MOST_DRAWS = 400
# The effective sample size at which a chain stops, and that under which its fit has failed.
_ENOUGH_ESS = 15
_LEAST_ESS = 8


@dataclass(frozen=True)
class _BriefRule(Rule):
    """The curve pools many fits, so each needs only a rough mean and SD."""

    def is_met(self, table: pd.DataFrame) -> bool:
        rows = table[(table["kind"] == EFFECT) & table["parameter"].isin(self.parameters)]
        return bool(rows["ess"].median() >= _ENOUGH_ESS)


@dataclass(frozen=True)
class Job:
    """Called with a study's number, it simulates and analyses that study.

    Attributes:
        asked: The effect, then the same of each rival explanation. `row` is the one of their rows that counts.
        truths: A draw of the population for each study, whose values of those are `true_changes` [studies, asked].
        designs: Each study's people and trials.
    """

    pilot: Pilot
    asked: tuple[Differences, ...]
    row: int
    truths: Snapshot
    true_changes: np.ndarray
    designs: tuple[tuple[int, int | None], ...]
    seed: int

    def __call__(self, number: int) -> dict[str, Any]:
        rng = generator(self.seed, "power", number)
        try:
            study = new_study(self.pilot, self.truths.take(number), *self.designs[number], rng)
            parameters = self.pilot.effects.values[self.asked[0].value].parameters
            effects = brief_fit(self.pilot, study, parameters, key_of(self.seed, "fit", number))
            return self._judged(effects, number)
        except (InputError, np.linalg.LinAlgError) as error:
            return {"failure": str(error)}

    def _judged(self, effects: Effects, number: int) -> dict[str, Any]:
        change, *of_rivals = (asked.rows(effects)[self.row].change for asked in self.asked)
        if change is None:
            return {"failure": "Its trials lack a combination that the effect needs."}
        (ess,) = describe_chains(change.draws[None], 1)["ess"]
        if not ess >= _LEAST_ESS:
            return {"failure": "Its chain did not mix."}
        blamed = [
            in_words(effects.model, asked.value)
            for asked, rival, truth in zip(
                self.asked[1:], of_rivals, self.true_changes[number, 1:], strict=True
            )
            if rival and np.abs(rival.draws.mean() - [0, truth]).min() > Z * _sd(rival.draws)
        ]
        return {
            "mean": change.draws.mean(),
            "sd": _sd(change.draws),
            "ess": ess,
            "prior_sd": effects.evidence(effects.values[self.asked[0].value], change)["prior_sd"],
            "blamed": ", ".join(blamed),
            "failure": "",
        }


def _sd(draws: np.ndarray) -> float:
    """Dependent draws scatter about their own mean by less than the posterior does."""
    (ess,) = describe_chains(draws[None], 1)["ess"]
    return float(draws.std() / np.sqrt(1 - 1 / max(ess, 2)))


def design_like(pilot: Pilot, study: Trials) -> PopulationDesign:
    design = PopulationDesign(pilot.completed, study.predictors())
    if design.term_names != pilot.design.term_names:
        raise InputError("Its trials lack a level of one of the factors.")
    design.check_size()
    return design


def brief_fit(pilot: Pilot, study: Trials, parameters: list[int], seed: int) -> Effects:
    """The chain runs until the effects on those link values have mixed a little."""
    design = design_like(pilot, study)
    prior = pilot.prior_for(design)
    problem = Problem(LogLikelihood(design, pilot.scales, pilot.likelihood, Layout(study).responses), prior)
    effort = running.Effort(
        1, first=_FIRST_DRAWS, most=_MOST_DRAWS, kept=_MOST_DRAWS, converge=ASKED, seed=seed
    )
    rule = _BriefRule(ASKED, frozenset(pilot.scales.names[index] for index in parameters))
    kept = running.sample(problem, effort, rule, None, is_quiet=True).kept
    to_user = prior.to_user
    kept_prior = KeptPrior(
        to_user @ prior.mean, to_user @ prior.covariance @ to_user.T, to_user, prior.spikes
    )
    return Effects(design, pilot.scales, kept, 1, study, kept_prior, pilot.effects.values)
