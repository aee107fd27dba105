"""One chain of the multilevel sampler. An iteration moves each grouping's levels, then their covariance and the
means given the levels, and then the means and covariances together with the levels (see `transport`)."""

import math
from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.sampler import transport
from pybcdm.population.sampler.absorption import Absorption
from pybcdm.population.sampler.covariances import CovarianceTransform
from pybcdm.population.sampler.evaluation import evaluate
from pybcdm.population.sampler.levels import Members, move_levels
from pybcdm.population.sampler.log_likelihood import LogLikelihood
from pybcdm.population.sampler.plateaus import plateaus_of, redraw
from pybcdm.population.sampler.triangles import eliminate, factor_all

# In whitened units. A level whose step had to be short is far from normal, and needs a longer trajectory too.
_LEVEL_PATHS = ((0.45, 0.75), (3.3, 1.6))
_MOST_LEVEL_LEAPS = 8
_POPULATION_PATH = 1.5
_MOST_POPULATION_LEAPS = 4
LONGEST_STEP = 0.8
_FIRST_STEP = 0.3


class Problem:
    """What the chains share."""

    def __init__(self, log_likelihood: LogLikelihood, prior: PopulationPrior) -> None:
        self.log_likelihood = log_likelihood
        self.prior = prior
        self.design = log_likelihood.design
        self.effects_prior = (prior.mean, np.linalg.inv(prior.covariance))
        self.absorptions = [Absorption(self.design, each) for each in self.design.groupings]
        self.members = [
            Members(int(start), *log_likelihood.levels_in(index))
            for index, start in enumerate(log_likelihood.starts[:-1])
        ]
        self.plateaus = [
            each for first in self.design.groupings[:1] for each in plateaus_of(first, log_likelihood.scales)
        ]
        self.firsts = [each.first_estimated for each in self.design.groupings]
        counts = [each.count for each in self.design.groupings]
        self.transforms = [
            CovarianceTransform(*each) for each in zip(prior.covariance_priors, counts, strict=True)
        ]
        # The population's step moves its effects, then each grouping's covariance.
        self.transform_starts = self.design.effects + offsets_of(
            [len(each.least_precision) for each in self.transforms]
        )


@dataclass
class Levels:
    """A chain's state for one grouping, apart from the effects. `partial` is the curvature, factored as far as
    the given SDs allow."""

    precision: Array
    curvature: Array
    pull: Array
    steps: Array
    partial: Array
    factors: Array


class Chain:
    """`root` maps whitened values to a move of the population, and `step` is its length."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem = problem
        self.rng = rng
        self.evaluator = problem.log_likelihood.new_evaluator()
        self.point = problem.log_likelihood.new_point(np.zeros(problem.log_likelihood.starts[-1]))
        self.levels = []
        for grouping, covariance_prior in zip(
            problem.design.groupings, problem.prior.covariance_priors, strict=True
        ):
            shape = (grouping.count, grouping.size, grouping.size)
            steps = np.full(grouping.count, _FIRST_STEP)
            empty = [np.zeros(shape) for _ in range(3)]
            self.levels.append(
                Levels(covariance_prior.usual_precision(), empty[0], np.zeros(shape[:2]), steps, *empty[1:])
            )
            self.set_curvature(len(self.levels) - 1, empty[0])
        self.root = 0.02 * np.eye(problem.transform_starts[-1])
        self.step = _FIRST_STEP

    @property
    def effects(self) -> Array:
        return self.point.coefficients[: self.problem.design.effects]

    def of_levels(self, index: int, flat: Array | None = None) -> Array:
        """A view [levels, size] of the coefficients, or of another array laid out as they are."""
        starts = self.problem.log_likelihood.starts
        flat = self.point.coefficients if flat is None else flat
        return flat[starts[index] : starts[index + 1]].reshape(self.levels[index].pull.shape)

    def shift(self, index: int) -> Array:
        """Only the first grouping takes over the population's effects, or they would be taken over twice."""
        return (
            self.problem.absorptions[0].shift(self.effects)
            if index == 0
            else np.zeros_like(self.levels[index].pull)
        )

    def refresh(self) -> None:
        evaluate(self.evaluator, self.point, self.problem.log_likelihood.everywhere)

    def set_curvature(self, index: int, curvature: Array) -> None:
        levels = self.levels[index]
        first = self.problem.firsts[index]
        levels.curvature = np.ascontiguousarray(curvature)
        levels.partial = curvature.copy()
        levels.partial[:, :first, :first] += levels.precision[:first, :first]
        for matrix in levels.partial:
            eliminate(matrix, 0, first)

    def factor(self, index: int, precision: Array) -> Array:
        levels = self.levels[index]
        factor_all(levels.partial, precision, self.problem.firsts[index], levels.factors)
        return levels.factors

    def iterate(self, rate: float = 0.0, with_population: bool = True) -> None:
        """With a `rate`, the steps are tuned, and the draws are not yet the posterior's."""
        problem = self.problem
        for index, levels in enumerate(self.levels):
            leaps = np.clip(
                np.rint(np.interp(levels.steps, *_LEVEL_PATHS) / levels.steps), 2, _MOST_LEVEL_LEAPS
            ).astype(np.int64)
            if (problem.members[index].of_cell < 0).any():  # every leap then costs the whole study
                leaps[:] = np.median(leaps)
            factors = self.factor(index, levels.precision)
            members = problem.members[index]
            chances = move_levels(
                self.evaluator, self.point, members, levels.precision, factors, levels.steps, leaps, self.rng
            )
            levels.steps = np.minimum(levels.steps * np.exp(rate * (chances - 0.8)), LONGEST_STEP)
            if index == 0:
                own = self.of_levels(0)
                plateaus = problem.plateaus
                redraw(plateaus, own, self.shift(0), levels.precision, self._likelihoods_after, self.rng)
            self.slide(index)
            levels.precision = problem.prior.covariance_priors[index].draw(
                levels.precision, self.of_levels(index), self.rng
            )
        if with_population:
            self.step = min(self.step * math.exp(rate * (self._move_population() - 0.75)), LONGEST_STEP)

    def slide(self, index: int) -> None:
        absorption = self.problem.absorptions[index]
        precision = self.levels[index].precision
        absorption.slide(self.effects, self.of_levels(index), precision, self.problem.effects_prior, self.rng)

    def _likelihoods_after(self, moved: Array) -> Array:
        members = self.problem.members[0]
        if moved.any():
            evaluate(self.evaluator, self.point, moved[members.of_cell] | (members.of_cell < 0))
        return np.bincount(members.of_trial, self.point.pointwise)

    def _move_population(self) -> float:
        rng = self.rng
        carried = NonCentredTarget(self)
        before = self.point.copy()
        leaps = int(np.clip(round(_POPULATION_PATH / self.step), 2, _MOST_POPULATION_LEAPS))
        step = self.step * rng.uniform(0.6, 1.25)
        momentum = rng.standard_normal(len(self.root))
        position = carried.start.copy()
        log_density, gradient = carried.at_start
        gain = momentum @ momentum / 2 - log_density
        with np.errstate(all="ignore"):
            for _ in range(leaps):
                momentum += step / 2 * (gradient @ self.root)
                position += step * (self.root @ momentum)
                log_density, gradient = carried.move_to(position)
                momentum += step / 2 * (gradient @ self.root)
            gain += log_density - momentum @ momentum / 2
        chance = math.exp(min(float(gain), 0.0)) if math.isfinite(gain) else 0.0
        if rng.random() < chance:
            for levels, precision in zip(self.levels, carried.precisions, strict=True):
                levels.precision = precision
        else:
            self.point = before
        return chance


class NonCentredTarget:
    """The posterior as a function of the population's effects and the groupings' covariances, with the levels
    carried along. It changes the chain's point, but leaves its precisions."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.problem = chain.problem
        self.precisions = [each.precision.copy() for each in chain.levels]
        starts = [
            transform.start(each)
            for transform, each in zip(self.problem.transforms, self.precisions, strict=True)
        ]
        self.start = np.concatenate([chain.effects, *(each[0] for each in starts)])
        self._roots = [each[1] for each in starts]
        self._scores: list[Array] = []
        self.at_start = self._evaluate(self.start, is_start=True)

    def move_to(self, position: Array) -> tuple[float, Array]:
        """The log density, less a constant, and its gradient; NaN far out, where a trajectory has diverged."""
        try:
            with np.errstate(all="ignore"):
                return self._evaluate(position, is_start=False)
        except np.linalg.LinAlgError:
            return math.nan, np.full(len(position), np.nan)

    def _evaluate(self, position: Array, is_start: bool) -> tuple[float, Array]:
        chain = self.chain
        problem = self.problem
        effects, *coordinates = np.split(position, problem.transform_starts[:-1])
        chain.effects[:] = effects
        log_density = 0.0
        means = []
        for index, levels in enumerate(chain.levels):
            if not is_start:
                problem.transforms[index].move(coordinates[index], self.precisions[index], self._roots[index])
            factors = chain.factor(index, self.precisions[index])
            own = chain.of_levels(index)
            means.append(transport.rough_means(factors, levels.curvature, levels.pull, chain.shift(index)))
            if is_start:
                self._scores.append(transport.scores_of(factors, own - means[index]))
            log_density += transport.place(factors, means[index], self._scores[index], own)
        if not is_start:
            chain.refresh()
        apart = effects - problem.effects_prior[0]
        by_prior = -problem.effects_prior[1] @ apart
        log_density += chain.point.pointwise.sum(dtype=np.float64) + by_prior @ apart / 2
        gradient = [chain.point.gradient[: len(effects)] + by_prior]
        for index in range(len(means)):
            own_density, by_shift, by_coordinates = self._of_grouping(index, coordinates[index], means[index])
            log_density += own_density
            gradient.append(by_coordinates)
            if index == 0:
                gradient[0] += problem.absorptions[0].gather(by_shift)
        return log_density, np.concatenate(gradient)

    def _of_grouping(self, index: int, coordinates: Array, means: Array) -> tuple[float, Array, Array]:
        chain = self.chain
        precision = self.precisions[index]
        first = self.problem.firsts[index]
        levels = chain.levels[index]
        own = chain.of_levels(index)
        pulled = own @ precision
        by_own = chain.of_levels(index, chain.point.gradient) - pulled
        by_shift, by_precision = transport.pull_back(
            levels.factors, levels.curvature, means, self._scores[index], by_own, first
        )
        by_precision -= own[:, first:].T @ own[:, first:] / 2
        log_density, gradient = self.problem.transforms[index].log_density(
            coordinates, precision, self._roots[index], by_precision
        )
        return log_density - np.vdot(pulled, own) / 2, by_shift, gradient
