"""The priors of the population's effects and of the groupings' covariances, in standard coefficients.

Effects are normal, but for those in `spikes`. Each SD is half-t, and the correlations follow Huang and Wand (2013).
For p correlated effects:

    Σ | g ~ inverse Wishart(ν + p - 1, 2ν diag(g)),    g_k ~ Gamma(1/2, rate 1 / A_k²),

where ν is FREEDOM and A_k the half-t's scale. An independent effect is the case p = 1. A term's columns share
their g, so that it does not matter which level comes first.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pybcdm.arrays import Array
from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import check_keys, is_number
from pybcdm.population.design import Grouping, PopulationDesign
from pybcdm.population.formulas import Term
from pybcdm.population.scales import Scales
from pybcdm.population.spikes import Spikes
from pybcdm.population.standardisation import standardised

FREEDOM = 5
EFFECTS = "effects"
SD = "sd"
# As shares of a link scale's span.
_INTERCEPT_SD = 1 / 3
_DIFFERENCE_SD = 1 / 5
_DIRECTION_DIFFERENCE_SD = 1 / 3
_RIVAL_HABIT_DIFFERENCE_SD = 0.3
_HALF_T_SCALE = 1 / 8
# For a habit that is held near no effect, in standard scores: the SD between people, and that of their average. The
# latter as good as fixes it, or a large study would outweigh it and get another model than a small one.
HELD_SD = 0.3
_HELD_AVERAGE_SD = 0.01


def default_sizes(scales: Scales) -> dict[str, dict[str, float]]:
    """By parameter: the SD of a difference, and the half-t's scale for an SD."""
    sizes = {}
    wider = dict.fromkeys(scales.rival_habits, _RIVAL_HABIT_DIFFERENCE_SD)
    wider[scales.prior.model.direction or ""] = _DIRECTION_DIFFERENCE_SD
    narrower = {parameter.name: parameter.sd_scale for parameter in scales.prior.model.parameters}
    for scale in scales.by_parameter:
        difference_sd = wider.get(scale.name, _DIFFERENCE_SD)
        sd_scale = narrower.get(scale.name) or _HALF_T_SCALE * scale.span
        sizes[scale.name] = {EFFECTS: difference_sd * scale.span, SD: sd_scale}
    return sizes


@dataclass(frozen=True)
class CovariancePrior:
    """The prior of one grouping's covariance.

    Attributes:
        to_user: [effects, effects] from a level's standard effects to the user's.
        sd_of: [effects] the number of each one's estimated SD, or -1 where it is given.
        given: [effects] that SD, or 0.
        term_of: [estimated SDs] the number of each one's scale.
        freedom: [estimated SDs] its Wishart's degrees of freedom.
        scales: [scales] the A of the half-t distributions.
        first_correlated: The effects before it are independent.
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
        sd_of: list[int] = []
        given: list[float] = []
        term_of: list[int] = []
        scales: list[float] = []
        for block in grouping.blocks:
            bar = block.bar
            assert bar is not None
            standard = standardised(block)
            for column, first in enumerate(standard.first_of_kind):
                given.append(bar.sd or 0.0)
                if bar.sd:
                    sd_of.append(-1)
                    continue
                if column == first:
                    scales.append(scale_of_parameter[block.parameter] * min(2 * standard.sizes[column], 1))
                if column == first or bar.correlated:
                    term_of.append(len(scales) - 1)
                sd_of.append(len(term_of) - 1)
        n_correlated = grouping.size - grouping.first_correlated
        is_correlated = np.arange(len(term_of)) >= len(term_of) - n_correlated
        return cls(
            to_user=block_diag(*(standardised(block).to_user for block in grouping.blocks)),
            sd_of=np.array(sd_of),
            given=np.array(given),
            term_of=np.array(term_of, np.int64),
            freedom=FREEDOM + np.where(is_correlated, n_correlated - 1, 0),
            scales=np.array(scales),
            first_correlated=grouping.first_correlated,
        )

    def usual_precision(self) -> Array:
        """[effects, effects], with each SD at its scale."""
        sds = self.given.copy()
        is_estimated = self.sd_of >= 0
        sds[is_estimated] = self.scales[self.term_of[self.sd_of[is_estimated]]]
        return np.diag(sds**-2)

    def draw(self, precision: Array | None, effects: Array, rng: np.random.Generator) -> Array:
        """A Gibbs step: g given the last `precision`, then Σ⁻¹ given g and the levels' effects u [levels, effects].

            Σ⁻¹ | g, u ~ Wishart(ν + p - 1 + levels, (2ν diag(g) + u'u)⁻¹)

        With no precision and no levels, it is a draw from the prior.
        """
        if precision is None:
            shapes = np.full(len(self.scales), 0.5)
            rates = self.scales**-2
        else:
            shapes, rates, _ = self.scales_given(precision)
        prior_scatter = (2 * FREEDOM * rng.gamma(shapes, 1 / rates))[self.term_of]
        first = self.first_correlated
        drawn = np.diag(np.where(self.given > 0, self.given, 1) ** -2.0)
        independent = np.flatnonzero(self.sd_of[:first] >= 0)
        if len(independent):
            sd_numbers = self.sd_of[independent]
            squares = np.bincount(sd_numbers, np.square(effects[:, independent]).sum(axis=0))
            freedom = FREEDOM + len(effects) * np.bincount(sd_numbers)
            precisions = rng.chisquare(freedom) / (squares + prior_scatter[: len(squares)])
            drawn[independent, independent] = precisions[sd_numbers]
        if n_correlated := len(drawn) - first:
            scatter = effects[:, first:].T @ effects[:, first:] + np.diag(prior_scatter[-n_correlated:])
            drawn[first:, first:] = _wishart(self.freedom[-1] + len(effects), scatter, rng)
        return drawn

    def log_density_by_scales(self, roots: Array) -> Array:
        """[draws] the part of log p(Σ) that depends on the scales, for Σ = RR' in the user's coding.

        With g integrated out it is -Σ_scales (log A + shape · log rate), by the gamma distributions of `scales_given`.
        """
        inverse_roots = np.linalg.solve(roots.astype(np.float64), self.to_user)
        given = map(self.scales_given, inverse_roots.transpose(0, 2, 1) @ inverse_roots)
        return -np.array([shapes @ np.log(rates) for shapes, rates, _ in given]) - np.log(self.scales).sum()

    def scales_given(self, precision: Array) -> tuple[Array, Array, Array]:
        """The shapes and rates [scales] of g's gamma distributions, and each estimated SD's entry of Σ⁻¹."""
        is_estimated = self.sd_of >= 0
        diagonal = np.zeros(len(self.term_of))
        diagonal[self.sd_of[is_estimated]] = precision.diagonal()[is_estimated]
        shapes = (np.bincount(self.term_of, self.freedom) + 1) / 2
        rates = FREEDOM * np.bincount(self.term_of, diagonal) + self.scales**-2
        return shapes, rates, diagonal


def _wishart(freedom: int, inverse_scale: Array, rng: np.random.Generator) -> Array:
    """By Bartlett's decomposition. SciPy's spends longer on checking its arguments than an iteration may take."""
    size = len(inverse_scale)
    bartlett = np.tril(rng.standard_normal((size, size)), -1)
    bartlett += np.diag(np.sqrt(rng.chisquare(freedom - np.arange(size))))
    root = np.linalg.solve(np.linalg.cholesky(inverse_scale).T, bartlett)
    return root @ root.T


@dataclass(frozen=True)
class PopulationPrior:
    """`mean` and `covariance` are those of the standard effects, which `to_user` turns into the user's.

    They hold while no term is in its spike. `spiked` has the terms that may be, by parameter.
    """

    to_user: Array
    mean: Array
    covariance: Array
    covariance_priors: list[CovariancePrior]
    sizes: dict[str, dict[str, float]]
    spiked: dict[str, tuple[Term, ...]]
    spikes: Spikes

    @classmethod
    def of(
        cls,
        design: PopulationDesign,
        scales: Scales,
        choices: Mapping[str, Mapping[str, Any]],
        added: Mapping[str, tuple[Term, ...]],
        held: Collection[str],
    ) -> "PopulationPrior":
        """`choices` are the user's, and `added` the terms that `rivals` brought; both by parameter.

        The habits in `held` have an average near no effect.
        """
        spiked = dict(added)
        sizes = default_sizes(scales)
        means = []
        covariances = []
        for scale, block in zip(scales.by_parameter, design.fixed, strict=True):
            where = f"{scale.name!r} in `priors`"
            chosen_sizes, chosen_terms = _checked(choices.get(scale.name, {}), block.basis.names, where)
            sizes[scale.name] |= chosen_sizes
            standard = standardised(block)
            effect_sds = standard.sizes * sizes[scale.name][EFFECTS]
            mean = scale.centre * standard.is_intercept
            intercept_sd = _HELD_AVERAGE_SD if scale.name in held else _INTERCEPT_SD * scale.span
            covariance = np.diag(np.where(standard.is_intercept, intercept_sd, effect_sds) ** 2)
            if chosen_terms:
                spiked.pop(scale.name, None)
                rows = standard.to_user[[block.basis.names.index(name) for name in chosen_terms]]
                chosen_means, chosen_sds = np.transpose(list(chosen_terms.values()))
                mean, covariance = _with_marginals(mean, covariance, rows, chosen_means, chosen_sds)
            means.append(mean)
            covariances.append(covariance)
        half_t_scales = [sizes[name][SD] for name in scales.names]
        return cls(
            to_user=block_diag(*(standardised(block).to_user for block in design.fixed)),
            mean=np.concatenate(means),
            covariance=block_diag(*covariances),
            covariance_priors=[CovariancePrior.of(grouping, half_t_scales) for grouping in design.groupings],
            sizes=sizes,
            spiked=spiked,
            spikes=Spikes.of(design, spiked, np.concatenate([each.diagonal() for each in covariances])),
        )


def _checked(
    choices: Mapping[str, Any], term_names: list[str], where: str
) -> tuple[dict[str, float], dict[str, Any]]:
    """One parameter's choices: of the sizes, and of single terms."""
    check_keys(choices, [EFFECTS, SD, *term_names], where)
    sizes = {}
    terms = {}
    for key, choice in choices.items():
        if key in (EFFECTS, SD):
            if not is_number(choice) or choice <= 0:
                raise ConfigError(f"{where}: {key!r} must be a positive number, not {choice!r}.")
            sizes[key] = float(choice)
        elif np.shape(choice) != (2,) or not all(map(is_number, choice)) or choice[1] <= 0:
            raise ConfigError(
                f"{where}: {key!r} takes a mean and a positive SD on the link scale, not {choice!r}."
            )
        else:
            terms[key] = choice
    return sizes, terms


def _with_marginals(
    mean: Array, covariance: Array, rows: Array, means: Array, sds: Array
) -> tuple[Array, Array]:
    """Make `rows @ effects` independent N(means, sds²). Given those, the rest keep their distribution."""
    regression = np.linalg.solve(rows @ covariance @ rows.T, rows @ covariance).T
    conditional = covariance - regression @ rows @ covariance
    return mean + regression @ (means - rows @ mean), conditional + regression * sds**2 @ regression.T
