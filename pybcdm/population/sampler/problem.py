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
        first_estimated: For each grouping, its first effect whose SD is estimated. Those before have a given SD.
        plateaus: Those of the first grouping.
        transform_starts: The non-centred move's position has β, then each grouping's covariance. This is where
            each covariance starts, and then the position's size.
    """

    def __init__(self, log_likelihood: LogLikelihood, prior: PopulationPrior) -> None:
        self.log_likelihood = log_likelihood
        self.prior = prior
        self.design = log_likelihood.design
        groupings = self.design.groupings
        self.effects_prior = NormalPrior(mean=prior.mean, precision=np.linalg.inv(prior.covariance))
        self.absorptions = [Absorption(self.design, grouping) for grouping in groupings]
        self.members = []
        for index in range(len(groupings)):
            of_trial, of_cell = log_likelihood.levels_in(index)
            start = int(log_likelihood.starts[index])
            self.members.append(Members(start=start, of_trial=of_trial, of_cell=of_cell))
        self.plateaus = plateaus_of(groupings[0], log_likelihood.scales) if groupings else []
        self.first_estimated = [grouping.first_estimated for grouping in groupings]
        self.transforms = [
            CovarianceTransform(covariance_prior, grouping.count)
            for covariance_prior, grouping in zip(prior.covariance_priors, groupings, strict=True)
        ]
        sizes = [len(transform.least_precision) for transform in self.transforms]
        self.transform_starts = self.design.effects + offsets_of(sizes)
