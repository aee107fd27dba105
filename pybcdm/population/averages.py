"""Means, contrasts and slopes in natural units, averaged over the population.

An average sets the predictors that it is about, keeps the others as the study had them, and runs over new
participants and items. Each participant weighs the same.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import stats

from pybcdm.arrays import Array
from pybcdm.population.bases import Basis, Predictors
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import Posterior
from pybcdm.population.scales import Scales
from pybcdm.sampling.gaussians import matrix_power
from pybcdm.seeds import generator
from pybcdm.trials.covariates import Predictor

# Trials that stand for the study, each with a pair of opposite new people; and the draws taken at a time.
_ROWS = 128
_MOST_DRAWS = 2000
_CHUNK = 100
_LARGEST_LOG = 700.0


@dataclass(frozen=True)
class Average:
    """`draws` are in natural units. `weights` give the value's linear part from the population's effects."""

    draws: Array
    weights: Array

    def __sub__(self, other: "Average") -> "Average":
        return Average(self.draws - other.draws, self.weights - other.weights)

    def __truediv__(self, length: float) -> "Average":
        return Average(self.draws / length, self.weights / length)


class Averages:
    def __init__(
        self, design: PopulationDesign, scales: Scales, posterior: Posterior, scale: tuple[float, float]
    ) -> None:
        self.design = design
        self.scales = scales
        self.scale = scale
        self.kept = posterior.kept.take(slice(None, None, -(-len(posterior.kept.effects) // _MOST_DRAWS)))
        self.effects = posterior.quantities[..., : design.effects].reshape(-1, design.effects)
        person = design.predictors[PARTICIPANT].codes
        self.weights = 1 / (np.bincount(person)[person] * (person.max() + 1))

    def value(self, name: str, linked: Array) -> Array:
        """A parameter or derived value, from link values [..., parameters]."""
        natural = self.scales.natural(linked)
        model = self.scales.prior.model
        if name in self.scales.columns:
            return natural[..., self.scales.columns.index(name)]
        (derived,) = [each for each in model.derived if each.name == name]
        values = model.columns(natural)
        result = derived.compute(*(values[need] for need in derived.needs))
        return self.scale[0] + (self.scale[1] - self.scale[0]) * result if derived.on_scale else result

    def average(self, name: str, changes: Mapping[str, Predictor]) -> Average:
        predictors = {**self.design.predictors, **changes}
        design = self.design
        bases = {
            block.basis
            for each in (design.fixed, *(each.blocks for each in design.groupings))
            for block in each
        }
        rows = {basis: self._standing_for(basis, predictors) for basis in bases}
        draws = []
        for first in range(0, len(self.kept.effects), _CHUNK):
            effects, roots, _ = self.kept.take(slice(first, first + _CHUNK))
            middle = np.stack(
                [effects[:, block.place] @ rows[block.basis].T for block in design.fixed], axis=-1
            )
            apart = np.zeros(middle.shape)
            for grouping, root, scores in zip(design.groupings, roots, self._scores, strict=True):
                own = scores @ root.transpose(0, 2, 1)
                for block in grouping.blocks:
                    apart[..., block.parameter] += (own[..., block.place] * rows[block.basis]).sum(axis=-1)
            draws.append(self.value(name, np.hstack([middle + apart, middle - apart])).mean(axis=1))
        slopes = self.sensitivity(name)
        weights = np.concatenate(
            [slopes[block.parameter] * rows[block.basis].mean(axis=0) for block in design.fixed]
        )
        return Average(np.concatenate(draws), weights)

    def sensitivity(self, name: str) -> Array:
        """How the value moves with each link value, for the average person. It is 0 for those that it ignores."""
        means = [
            self.effects[:, each.place].mean(axis=0) @ (self.weights @ each.basis.fitted_matrix)
            for each in self.design.fixed
        ]
        usual = np.array(
            [np.clip(value, *each.ends) for value, each in zip(means, self.scales.each, strict=True)]
        )
        nudges = np.diag([0.01 * each.span for each in self.scales.each])
        changes = self.value(name, usual + nudges) - self.value(name, usual - nudges)
        return np.where(np.abs(changes) > 1e-7 * np.abs(changes).max(), changes, 0) / (2 * nudges.diagonal())

    def evidence(self, change: Average, prior_mean: Array, prior_covariance: Array) -> dict[str, float]:
        """The Bayes factor for a change against none, by Savage and Dickey's ratio for its linear part."""
        draws = self.effects @ change.weights
        prior_sd = np.sqrt(change.weights @ prior_covariance @ change.weights)
        # A kernel estimate needs draws on both sides of 0; further out, a normal tail stands in.
        is_covered = min((draws > 0).sum(), (draws < 0).sum()) >= 50
        posterior = (
            stats.gaussian_kde(draws).logpdf(0)[0]
            if is_covered
            else stats.norm.logpdf(0, draws.mean(), draws.std())
        )
        log_factor = stats.norm.logpdf(0, change.weights @ prior_mean, prior_sd) - posterior
        return {
            "p_positive": float((change.draws > 0).mean()),
            "bayes_factor": float(np.exp(min(log_factor, _LARGEST_LOG))),
            "prior_sd": float(prior_sd),
        }

    def _standing_for(self, basis: Basis, predictors: Predictors) -> Array:
        """The chosen trials' rows, moved so that their mean is exactly that of all."""
        matrix = basis.matrix(predictors)
        return matrix[self._rows] - matrix[self._rows].mean(axis=0) + self.weights @ matrix

    @cached_property
    def _rows(self) -> Array:
        names = dict.fromkeys(each.column for formula in self.design.formulas for each in formula.variables)
        keys = sorted((self.design.predictors[name] for name in names), key=lambda each: -len(each.levels))
        order = np.lexsort([np.arange(len(self.weights)), *(each.codes for each in keys)])
        return order[np.searchsorted(self.weights[order].cumsum(), (np.arange(_ROWS) + 0.5) / _ROWS)]

    @cached_property
    def _scores(self) -> list[Array]:
        """Standard normal values for each grouping, whose variances and covariances are exact where they can be."""
        sizes = [each.size for each in self.design.groupings]
        scores = generator("averages").standard_normal((_ROWS, sum(sizes)))
        if sum(sizes) < _ROWS:
            scores = scores @ matrix_power(scores.T @ scores / _ROWS, -0.5)
        return np.hsplit(scores / np.sqrt(np.mean(scores**2, axis=0)), np.cumsum(sizes))[:-1]
