"""A population to draw new studies from, and the model by which they are analysed."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

from pybcdm.arrays import Array
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits.declaration import OptionalHabit
from pybcdm.models.priors import Prior
from pybcdm.population.composites import reportable_values
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Formula, Term
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.posterior import Snapshot
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.scales import Scales
from pybcdm.population.spikes import Spikes
from pybcdm.results.effects import Effects
from pybcdm.trials import Trials


@dataclass(frozen=True, eq=False)
class Pilot:
    """The attributes are as in `Multilevel`. Of its `trials` only the design counts, and `kept` needs no levels."""

    trials: Trials
    prior: Prior
    habits: tuple[OptionalHabit, ...]
    likelihood: Likelihood
    completed: tuple[Formula, ...]
    measures_speed: bool
    kept: Snapshot
    effects_prior: tuple[Array, Array]
    prior_sizes: dict[str, dict[str, float]]
    spiked: dict[str, tuple[Term, ...]]

    def __reduce__(self) -> tuple[Any, ...]:
        """For a cluster. What is cached holds addresses of compiled code."""
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @cached_property
    def design(self) -> PopulationDesign:
        return PopulationDesign(self.completed, self.trials.predictors())

    @cached_property
    def scales(self) -> Scales:
        return Scales(self.prior, self.habits, self.measures_speed)

    @cached_property
    def effects(self) -> Effects:
        prior = KeptPrior.of(self.design, *self.effects_prior, self.spiked)
        values = reportable_values(self.scales, self.likelihood, self.trials.scale)
        return Effects(self.design, self.scales, self.kept, 1, self.trials, prior, values)

    def prior_for(self, design: PopulationDesign) -> PopulationPrior:
        """For another study with the same terms. The standard effects keep their prior, whatever the design's size."""
        mean, covariance = self.effects.prior.standard
        return replace(
            PopulationPrior.of(design, self.scales, self.prior_sizes, self.spiked, held=()),
            mean=mean,
            covariance=covariance,
            spikes=Spikes.of(design, self.spiked, covariance.diagonal()),
        )
