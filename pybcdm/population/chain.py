"""One chain of the multilevel sampler. An iteration moves each grouping's levels, then their covariance and the
means given the levels, and then the means and SDs together with the levels (see `transport`)."""

import math
from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.population import transport
from pybcdm.population.absorption import Absorption
from pybcdm.population.levels import Members, move_levels
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.surface import Surface, evaluate
from pybcdm.population.triangles import eliminate, factor_all

# In whitened units: the length of a trajectory and its most leaps, for levels and for the population.
_LEVEL_PATH, _POPULATION_PATH, LONGEST_STEP = (1.7, 7), (1.3, 5), 0.8
_FIRST_STEP = 0.3


class Problem:
    """What the chains share."""

    def __init__(self, surface: Surface, prior: PopulationPrior) -> None:
        self.surface, self.prior, self.design = surface, prior, surface.design
        self.effects_prior = (prior.mean, np.linalg.inv(prior.covariance))
        self.absorptions = [Absorption(self.design, each) for each in self.design.groupings]
        self.members = [
            Members(int(start), *surface.levels_in(index)) for index, start in enumerate(surface.starts[:-1])
        ]
        # The population's step moves its effects, then the logarithms of each grouping's estimated SDs.
        self.sd_starts = self.design.effects + offsets_of([len(each.term_of) for each in prior.spreads])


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
        self.problem, self.rng, self.evaluator = problem, rng, problem.surface.new_evaluator()
        self.point = problem.surface.new_point(np.zeros(problem.surface.starts[-1]))
        self.levels = []
        for grouping, spread in zip(problem.design.groupings, problem.prior.spreads, strict=True):
            shape, steps = (
                (grouping.count, grouping.size, grouping.size),
                np.full(grouping.count, _FIRST_STEP),
            )
            empty = [np.zeros(shape) for _ in range(3)]
            self.levels.append(
                Levels(spread.usual_precision(), empty[0], np.zeros(shape[:2]), steps, *empty[1:])
            )
            self.set_curvature(len(self.levels) - 1, empty[0])
        self.root, self.step = 0.02 * np.eye(problem.sd_starts[-1]), _FIRST_STEP

    @property
    def effects(self) -> Array:
        return self.point.coefficients[: self.problem.design.effects]

    def of_levels(self, index: int, flat: Array | None = None) -> Array:
        """A view [levels, size] of the coefficients, or of another array laid out as they are."""
        starts, flat = self.problem.surface.starts, self.point.coefficients if flat is None else flat
        return flat[starts[index] : starts[index + 1]].reshape(self.levels[index].pull.shape)

    def refresh(self) -> None:
        evaluate(self.evaluator, self.point, self.problem.surface.everywhere)

    def set_curvature(self, index: int, curvature: Array) -> None:
        levels, first = self.levels[index], self.problem.design.groupings[index].first_estimated
        levels.curvature, levels.partial = np.ascontiguousarray(curvature), curvature.copy()
        levels.partial[:, :first, :first] += levels.precision[:first, :first]
        for matrix in levels.partial:
            eliminate(matrix, 0, first)

    def factor(self, index: int, precision: Array) -> Array:
        levels = self.levels[index]
        factor_all(
            levels.partial, precision, self.problem.design.groupings[index].first_estimated, levels.factors
        )
        return levels.factors

    def iterate(self, rate: float = 0.0, with_population: bool = True) -> None:
        """With a `rate`, the steps are tuned, and the draws are not yet the posterior's."""
        problem = self.problem
        for index, levels in enumerate(self.levels):
            leaps = np.clip(np.rint(_LEVEL_PATH[0] / levels.steps), 2, _LEVEL_PATH[1]).astype(np.int64)
            if (problem.members[index].of_cell < 0).any():  # every leap then costs the whole study
                leaps[:] = np.median(leaps)
            factors, members = self.factor(index, levels.precision), problem.members[index]
            chances = move_levels(
                self.evaluator, self.point, members, levels.precision, factors, levels.steps, leaps, self.rng
            )
            levels.steps = np.minimum(levels.steps * np.exp(rate * (chances - 0.8)), LONGEST_STEP)
            self.slide(index)
            levels.precision = problem.prior.spreads[index].draw(
                levels.precision, self.of_levels(index), self.rng
            )
        if with_population:
            self.step = min(self.step * math.exp(rate * (self._move_population() - 0.75)), LONGEST_STEP)

    def slide(self, index: int) -> None:
        absorption, precision = self.problem.absorptions[index], self.levels[index].precision
        absorption.slide(self.effects, self.of_levels(index), precision, self.problem.effects_prior, self.rng)

    def _move_population(self) -> float:
        rng, carried, before = self.rng, Carried(self), self.point.copy()
        leaps = int(np.clip(round(_POPULATION_PATH[0] / self.step), 2, _POPULATION_PATH[1]))
        step, momentum = self.step * rng.uniform(0.6, 1.25), rng.standard_normal(len(self.root))
        position, (log_density, gradient) = carried.start.copy(), carried.at_start
        gain = momentum @ momentum / 2 - log_density
        with np.errstate(all="ignore"):
            for _ in range(leaps):
                momentum += step / 2 * (gradient @ self.root)
                position += step * (self.root @ momentum)
                log_density, gradient = carried.move_to(position)
                momentum += step / 2 * (gradient @ self.root)
            gain += log_density - momentum @ momentum / 2
        chance = math.exp(min(gain, 0)) if math.isfinite(gain) else 0.0
        if rng.random() < chance:
            for levels, precision in zip(self.levels, carried.precisions, strict=True):
                levels.precision = precision
        else:
            self.point = before
        return chance


class Carried:
    """The posterior as a function of the population's effects and of how far each log SD moves, with the levels
    carried along. It changes the chain's point, but leaves its precisions."""

    def __init__(self, chain: Chain) -> None:
        self.chain, self.problem, self.precisions = (
            chain,
            chain.problem,
            [each.precision for each in chain.levels],
        )
        self.start = np.append(chain.effects, np.zeros(chain.problem.sd_starts[-1] - len(chain.effects)))
        self._scores: list[Array] = []
        self.at_start = self.move_to(self.start)

    def move_to(self, position: Array) -> tuple[float, Array]:
        """The log density, less a constant, and its gradient."""
        chain, problem, is_start = self.chain, self.problem, position is self.start
        effects, *stretches = np.split(position, problem.sd_starts[:-1])
        chain.effects[:], log_density, means = effects, 0.0, []
        for index, (levels, stretch) in enumerate(zip(chain.levels, stretches, strict=True)):
            shrink = np.exp(-np.append(stretch, 0)[problem.prior.spreads[index].sd_of])
            self.precisions[index] = levels.precision * np.outer(shrink, shrink)
            factors, own = chain.factor(index, self.precisions[index]), chain.of_levels(index)
            means.append(
                transport.rough_means(factors, levels.curvature, levels.pull, self._shift(index, effects))
            )
            if is_start:
                self._scores.append(transport.scores_of(factors, own - means[index]))
            log_density += transport.place(factors, means[index], self._scores[index], own)
        if not is_start:
            chain.refresh()
        apart = problem.effects_prior[1] @ (effects - problem.effects_prior[0])
        log_density += (
            chain.point.pointwise.sum(dtype=np.float64) - apart @ (effects - problem.effects_prior[0]) / 2
        )
        gradient = [chain.point.gradient[: len(effects)] - apart]
        for index, stretch in enumerate(stretches):
            own, by_shift, by_stretch = self._of_grouping(index, stretch, means[index])
            log_density += own
            gradient.append(by_stretch)
            if index == 0:
                gradient[0] += problem.absorptions[0].gather(by_shift)
        return log_density, np.concatenate(gradient)

    def _shift(self, index: int, effects: Array) -> Array:
        """Only the first grouping takes over the population's effects, or they would be taken over twice."""
        return (
            self.problem.absorptions[0].shift(effects)
            if index == 0
            else np.zeros_like(self.chain.levels[index].pull)
        )

    def _of_grouping(self, index: int, stretch: Array, means: Array) -> tuple[float, Array, Array]:
        chain, spread, precision = self.chain, self.problem.prior.spreads[index], self.precisions[index]
        levels, own, first = (
            chain.levels[index],
            chain.of_levels(index),
            self.problem.design.groupings[index].first_estimated,
        )
        pulled = own @ precision
        by_own = chain.of_levels(index, chain.point.gradient) - pulled
        by_shift, by_precision = transport.pull_back(
            levels.factors, levels.curvature, means, self._scores[index], by_own, first
        )
        log_density, by_stretch = spread.log_density(precision, stretch)
        log_density -= np.vdot(pulled, own) / 2 + len(own) * stretch[spread.sd_of[first:]].sum()
        by_effect = np.einsum("lk,lk->k", pulled, own)[first:] - len(own)
        by_effect -= ((by_precision + by_precision.T) * precision[first:, first:]).sum(axis=1)
        return log_density, by_shift, by_stretch + np.bincount(spread.sd_of[first:], by_effect)
