"""What the chains of one multilevel fit share. Nothing in it changes while they run."""

import numpy as np

from pybcdm.arrays import offsets_of
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.sampler.absorption import Absorption, NormalPrior
from pybcdm.population.sampler.covariances import CovarianceTransform
from pybcdm.population.sampler.levels import Members
from pybcdm.population.sampler.log_likelihood import LogLikelihood
from pybcdm.population.sampler.plateaus import plateaus_of


class Problem:
    """The posterior, and what the moves need to know of its design.

    Attributes:
        absorptions, members, transforms: One for each grouping.
        plateaus: Those of the first grouping.
        transform_starts: The population's coordinates are β, then each grouping's covariance. This is where
            each covariance starts, and then their number.
    """

    def __init__(self, log_likelihood: LogLikelihood, prior: PopulationPrior) -> None:
        self.log_likelihood = log_likelihood
        self.prior = prior
        self.design = log_likelihood.design
        groupings = self.design.groupings
        self.effects_prior = NormalPrior(mean=prior.mean, precision=np.linalg.inv(prior.covariance))
        self.absorptions = [Absorption(self.design, grouping) for grouping in groupings]
        self.members = [Members(*log_likelihood.levels_in(index)) for index in range(len(groupings))]
        self.plateaus = plateaus_of(groupings[0], log_likelihood.scales) if groupings else []
        self.transforms = [
            CovarianceTransform.of(covariance_prior, grouping.count)
            for covariance_prior, grouping in zip(prior.covariance_priors, groupings, strict=True)
        ]
        sizes = [len(transform.least_precision) for transform in self.transforms]
        self.transform_starts = self.design.effects + offsets_of(sizes)
