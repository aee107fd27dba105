"""How effects move under other priors, by reweighting the draws: w ∝ the other prior / the fitted one.

The weights are Pareto-smoothed. Where a few of them carry everything, the row is left empty. Each other prior is one
that `priors` can state, so that a new fit can fill it.
"""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError
from pybcdm.models.prior_options import is_number
from pybcdm.population.evidence import COLUMNS, Change, evidence
from pybcdm.population.kept_prior import KeptPrior
from pybcdm.population.priors import EFFECTS, SD, CovariancePrior
from pybcdm.population.rivals import held_rivals, rivals_of
from pybcdm.population.standardisation import standardised
from pybcdm.population.weights import weighted_quantiles
from pybcdm.results.differences import Differences, asked_differences
from pybcdm.results.tables import STATISTICS
from pybcdm.sampling.pareto import reliable_k, smooth
from pybcdm.trials.options import as_list
from pybcdm.trials.wording import counted

AS_FITTED = "as fitted"
RIVALS = "rivals"
# Kish's effective number of draws: this many, or half of them all.
_FEWEST_EFFECTIVE = 100


@dataclass(frozen=True)
class _Other:
    """`log_ratio` [draws] is its log density less the fitted prior's. `change` says it as `priors` would take it."""

    kind: str
    factor: float
    effects_prior: KeptPrior
    log_ratio: Array
    change: str


def sensitivity_table(
    study: Any, parameter: Any, by: Any, factors: Any, prior_sd: Any, level: float
) -> pd.DataFrame:
    """`study` is a `Multilevel`, and the rest are the arguments of its `sensitivity`."""
    effects = study.effects
    factors = _positive(factors, "factors")
    if parameter is None and (by is not None or prior_sd is not None):
        raise InputError("`by` and `prior_sd` need a `parameter`.")
    if by is None:
        every = asked_differences(effects, study.completed, study.asked, parameter)
    else:
        every = [Differences.asked(effects, parameter, by)]
    sds = None if prior_sd is None else _positive(prior_sd, "prior_sd")
    records = []
    for asked in every:
        value = effects.values[asked.value]
        others = list(_other_priors(study, value.parameters, factors)) if sds is None else []
        for row in asked.rows(effects) if asked.is_modelled(effects) else ():
            if not row.change or not (fitted := effects.evidence(value, row.change)):
                continue
            if sds is not None:
                others = [
                    _scaled_effects(study, value.parameters, EFFECTS, sd / fitted["prior_sd"]) for sd in sds
                ]
            unchanged = _Other(AS_FITTED, 1.0, effects.prior, np.zeros(len(row.change.draws)), "")
            labels = {"parameter": asked.value, "effect": asked.title, "contrast": row.label}
            contrasts = effects.link_contrasts(value, row.change)
            records += [
                labels | _reweighted(row.change, contrasts, effects.kept.effects, other, level)
                for other in (unchanged, *others)
            ]
    if not records:
        raise InputError("The formulas have no such effect that the data can estimate.")
    names = [
        "parameter",
        "effect",
        "contrast",
        "prior",
        "factor",
        *STATISTICS,
        *COLUMNS,
        "pareto_k",
        "reliable",
        "priors",
    ]
    table = pd.DataFrame(records, columns=names)
    if not table["reliable"].all():
        message = (
            f"Reweighting is not reliable for {counted((~table['reliable']).sum(), 'row')}, left empty: that prior "
            "is too unlike the posterior. Fit again with the `priors` in the last column."
        )
        warnings.warn(message, DataWarning, stacklevel=3)
    return table


def _positive(numbers: Any, name: str) -> list[float]:
    given = as_list(numbers)
    if not given or not all(is_number(each) and each > 0 for each in given):
        raise InputError(f"`{name}` must be one positive number or several, not {numbers!r}.")
    return [float(each) for each in given]


def _other_priors(study: Any, parameters: list[int], factors: Sequence[float]) -> Iterator[_Other]:
    scales = study.scales
    # To name a held habit in `priors` would also set it free.
    names = set(rivals_of(scales)) - set(held_rivals(scales, ()))
    rivals = [index for index, name in enumerate(scales.names) if name in names and index not in parameters]
    rivals = [index for index in rivals if len(study.design.fixed[index].basis.names) > 1]
    yield from (_scaled_effects(study, parameters, EFFECTS, factor) for factor in factors)
    yield from _scaled_sds(study, parameters, factors)
    yield from (_scaled_effects(study, rivals, RIVALS, factor) for factor in factors if rivals)


def _scaled_effects(study: Any, parameters: list[int], kind: str, factor: float) -> _Other:
    """All terms of those parameters but their averages."""
    fitted = study.effects.prior
    draws = study.effects.kept.effects
    multipliers = np.ones(study.design.effects)
    for block in (study.design.fixed[index] for index in parameters):
        multipliers[block.place] = np.where(standardised(block).is_intercept, 1, factor)
    other = fitted.scaled(multipliers)
    log_ratio = other.log_density(draws) - fitted.log_density(draws)
    return _Other(kind, factor, other, log_ratio, _in_words(study, parameters, EFFECTS, factor))


def _scaled_sds(study: Any, parameters: list[int], factors: Sequence[float]) -> Iterator[_Other]:
    """The half-t scales of those parameters' SDs, between people and between items."""
    scales = np.array([study.prior_sizes[name][SD] for name in study.scales.names])
    is_scaled = np.isin(np.arange(len(scales)), parameters)

    def log_density(factor: float) -> Array:
        half_t_scales = (scales * np.where(is_scaled, factor, 1)).tolist()
        parts = [
            CovariancePrior.of(grouping, half_t_scales).log_density_by_scales(roots)
            for grouping, roots in zip(study.design.groupings, study.effects.kept.roots, strict=True)
        ]
        return sum(parts, np.zeros(len(study.effects.kept.effects)))

    fitted = log_density(1)
    for factor in factors:
        if (log_ratio := log_density(factor) - fitted).any():
            yield _Other(SD, factor, study.effects.prior, log_ratio, _in_words(study, parameters, SD, factor))


def _in_words(study: Any, parameters: list[int], size: str, factor: float) -> str:
    formulas = [study.completed[index] for index in parameters]
    return ", ".join(
        f"{study.as_written(each).parameter}:{size}={factor * study.prior_sizes[each.parameter][size]:.3g}"
        for each in formulas
    )


def _reweighted(
    change: Change, contrasts: Array, effects: Array, other: _Other, level: float
) -> dict[str, Any]:
    (weights,), (pareto_k,) = smooth(other.log_ratio[None])
    n_effective = 1 / np.square(weights).sum()
    is_reliable = pareto_k <= reliable_k(len(weights)) and n_effective >= min(
        _FEWEST_EFFECTIVE, len(weights) / 2
    )
    record = {"prior": other.kind, "factor": other.factor, "pareto_k": pareto_k, "priors": other.change}
    if not is_reliable:
        return record | {"reliable": False}
    mean = weights @ change.draws
    sd = np.sqrt(weights @ np.square(change.draws - mean) / (1 - 1 / n_effective))
    quantiles = weighted_quantiles(change.draws, weights, [0.5, (1 - level) / 2, (1 + level) / 2])
    statistics = dict(zip(STATISTICS, [mean, sd, *quantiles], strict=True))
    return (
        record
        | statistics
        | evidence(change, contrasts, other.effects_prior, effects, weights)
        | {"reliable": True}
    )
