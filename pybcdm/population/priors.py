"""The priors of the population's effects and of the groupings' covariances, in standard coefficients.

Effects are normal. Each SD is half-t, and the correlations follow Huang and Wand (2013): an inverse Wishart
distribution whose scales have priors of their own. A term's columns share such a scale, so that it does not
matter which level comes first.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import check_keys, is_number
from pybcdm.population.design import Block, Grouping, PopulationDesign
from pybcdm.population.formulas import INTERCEPT
from pybcdm.population.scales import Scales

FREEDOM = 5
EFFECTS = "effects"
SD = "sd"
# As shares of a scale's span: the SDs of the intercept and of a difference, and the scale of an SD.
_INTERCEPT = 1 / 3
_DIFFERENCE = 1 / 5
_DIRECTIONS_DIFFERENCE = 1 / 3
_SPREAD = 1 / 8


def default_sizes(scales: Scales) -> dict[str, dict[str, float]]:
    def difference(name: str) -> float:
        return _DIRECTIONS_DIFFERENCE if name == scales.prior.model.direction else _DIFFERENCE

    return {
        each.name: {EFFECTS: difference(each.name) * each.span, SD: _SPREAD * each.span}
        for each in scales.each
    }


def standardised(block: Block) -> tuple[Array, Array, Array]:
    """The matrix from its standard coefficients to the user's; each one's term, numbered; and each one's size.

    A size of 1 is the intercept's. The others make a difference between two levels, or over two SDs of a
    covariate, as large as that.
    """
    count = len(block.basis.names)
    if block.bar and block.bar.is_nested:
        return np.eye(count), np.zeros(count, np.int64), np.ones(count)
    to_user, terms = block.basis.standardised
    sizes = [1.0 if term == INTERCEPT else (2 * terms.count(term) + 2) ** -0.5 for term in terms]
    return to_user, np.array([terms.index(term) for term in terms]), np.array(sizes)


@dataclass(frozen=True)
class CovariancePrior:
    """The prior of one grouping's covariance.

    Attributes:
        to_user: From a level's standard effects to the user's.
        sd_of: For each effect, the number of its estimated SD, or -1 where `given` has it.
        term_of, freedom: For each estimated SD: the number of its scale, and its Wishart's degrees of freedom.
        scales: Those of the half-t distributions.
    """

    to_user: Array
    sd_of: Array
    given: Array
    term_of: Array
    freedom: Array
    scales: Array
    first_correlated: int

    @classmethod
    def of(cls, grouping: Grouping, scale_of_parameter: list[float]) -> "CovariancePrior":
        sd_of, given, term_of, scales, matrices = [], [], [], [], []  # type: ignore[var-annotated]
        for block in grouping.blocks:
            to_user, terms, sizes = standardised(block)
            bar = block.bar
            matrices.append(to_user)
            for column, term in enumerate(terms):
                given.append((bar and bar.sd) or 0.0)
                if not given[-1] and column == term:
                    scales.append(scale_of_parameter[block.parameter] * min(2 * sizes[column], 1))
                if not given[-1] and (column == term or (bar and bar.correlated)):
                    term_of.append(len(scales) - 1)
                sd_of.append(-1 if given[-1] else len(term_of) - 1)
        correlated = grouping.size - grouping.first_correlated
        freedom = FREEDOM + np.where(np.arange(len(term_of)) >= len(term_of) - correlated, correlated - 1, 0)
        numbers = np.array(sd_of), np.array(given), np.array(term_of, np.int64)
        return cls(block_diag(*matrices), *numbers, freedom, np.array(scales), grouping.first_correlated)

    def usual_precision(self) -> Array:
        sds = self.given.copy()
        sds[self.sd_of >= 0] = self.scales[self.term_of[self.sd_of[self.sd_of >= 0]]]
        return np.diag(sds**-2)

    def draw(self, precision: Array | None, effects: Array, rng: np.random.Generator) -> Array:
        """The next precision of a Gibbs sampler, given the levels' effects; from the prior without either."""
        shapes, rates = (0.5, self.scales**-2) if precision is None else self.scales_given(precision)[:2]
        diagonal = (2 * FREEDOM * rng.gamma(shapes, 1 / rates))[self.term_of]
        first = self.first_correlated
        new = np.diag(np.where(self.given > 0, self.given, 1) ** -2.0)
        if len(alone := np.flatnonzero(self.sd_of[:first] >= 0)):
            sds = self.sd_of[alone]
            squares = np.bincount(sds, np.square(effects[:, alone]).sum(axis=0))
            freedom = FREEDOM + len(effects) * np.bincount(sds)
            new[alone, alone] = (rng.chisquare(freedom) / (squares + diagonal[: len(squares)]))[sds]
        if size := len(new) - first:
            scatter = effects[:, first:].T @ effects[:, first:] + np.diag(diagonal[-size:])
            bartlett = np.tril(rng.standard_normal((size, size)), -1)
            bartlett += np.diag(np.sqrt(rng.chisquare(self.freedom[-1] + len(effects) - np.arange(size))))
            root = np.linalg.solve(np.linalg.cholesky(scatter).T, bartlett)
            new[first:, first:] = root @ root.T
        return new

    def scales_given(self, precision: Array) -> tuple[Array, Array, Array]:
        """The shapes and rates of the inverse scales' gamma distributions, and each SD's part of the precision."""
        own = np.zeros(len(self.term_of))
        estimated = self.sd_of >= 0
        own[self.sd_of[estimated]] = precision.diagonal()[estimated]
        shapes = (np.bincount(self.term_of, self.freedom) + 1) / 2
        return shapes, FREEDOM * np.bincount(self.term_of, own) + self.scales**-2, own


@dataclass(frozen=True)
class PopulationPrior:
    """`mean` and `covariance` are those of the standard effects, which `to_user` turns into the user's."""

    to_user: Array
    mean: Array
    covariance: Array
    covariance_priors: list[CovariancePrior]
    sizes: dict[str, dict[str, float]]

    @classmethod
    def of(
        cls, design: PopulationDesign, scales: Scales, own: Mapping[str, Mapping[str, Any]]
    ) -> "PopulationPrior":
        """`own` has the user's choices, by parameter."""
        sizes = default_sizes(scales)
        parts = []
        for scale, block in zip(scales.each, design.fixed, strict=True):
            choices = dict(own.get(scale.name, {}))
            where = f"{scale.name!r} in `priors`"
            check_keys(choices, [EFFECTS, SD, *block.basis.names], where)
            for key in {EFFECTS, SD} & set(choices):
                if not is_number(size := choices.pop(key)) or size <= 0:
                    raise ConfigError(f"{where}: {key!r} must be a positive number, not {size!r}.")
                sizes[scale.name][key] = float(size)
            to_user, _, relative = standardised(block)
            is_intercept = np.array([term == INTERCEPT for term in block.basis.standardised[1]])
            sds = np.where(is_intercept, _INTERCEPT * scale.span, relative * sizes[scale.name][EFFECTS])
            default = (scale.centre * is_intercept, np.diag(sds**2))
            parts.append((to_user, *_with_choices(*default, to_user, block.basis.names, choices, where)))
        to_users, means, covariances = zip(*parts, strict=True)
        covariance_priors = [
            CovariancePrior.of(each, [sizes[name][SD] for name in scales.names]) for each in design.groupings
        ]
        return cls(
            block_diag(*to_users), np.concatenate(means), block_diag(*covariances), covariance_priors, sizes
        )


def _with_choices(
    mean: Array, covariance: Array, to_user: Array, names: list[str], choices: Mapping[str, Any], where: str
) -> tuple[Array, Array]:
    """Give some of the user's coefficients normal priors of their own. Given those, the rest keep the default's."""
    if not choices:
        return mean, covariance
    for name, choice in choices.items():
        if np.shape(choice) != (2,) or not all(map(is_number, choice)) or choice[1] <= 0:
            raise ConfigError(
                f"{where}: {name!r} takes a mean and a positive SD on the link scale, not {choice!r}."
            )
    chosen = to_user[[names.index(name) for name in choices]]
    means, sds = np.transpose(list(choices.values()))
    gain = np.linalg.solve(chosen @ covariance @ chosen.T, chosen @ covariance).T
    return mean + gain @ (
        means - chosen @ mean
    ), covariance - gain @ chosen @ covariance + gain * sds**2 @ gain.T
