"""Correlations over people, of their own average link values: between parameters, and with their covariates."""

from itertools import combinations

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.population.bases import is_factor
from pybcdm.population.design import Grouping, PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import Snapshot
from pybcdm.population.weights import averaging_matrix
from pybcdm.results.tables import describe_chains, describe_draws
from pybcdm.trials.covariates import varies_within


def correlations_table(design: PopulationDesign, kept: Snapshot, chains: int, level: float) -> pd.DataFrame:
    """The covariance is that of X̄β over the study's people, plus Z̄ Σ Z̄' for each grouping that belongs to them."""
    blocks = [block for index in design.of_people for block in design.groupings[index].blocks]
    parameters = sorted({block.parameter for block in blocks if block.bar and block.bar.correlated})
    formulas = [design.formulas[index] for index in parameters]
    covariates = list(
        dict.fromkeys(
            variable.column
            for formula in formulas
            for variable in formula.variables
            if not is_factor(variable, design.predictors)
            and not varies_within(design.predictors[variable.column], design.predictors[PARTICIPANT])
        )
    )
    covariance = _explained_covariance(design, kept.effects, parameters, covariates)
    for index in design.of_people:
        part = _grouping_covariance(design, design.groupings[index], kept.roots[index], parameters)
        covariance[:, : len(parameters), : len(parameters)] += part

    names = [*(formula.parameter for formula in formulas), *covariates]
    pairs = [
        (first, second)
        for first, second in combinations(range(len(names)), 2)
        if first < len(parameters) and (second < len(parameters) or names[second] in formulas[first].columns)
    ]
    sds = np.sqrt(covariance.diagonal(axis1=1, axis2=2))
    draws = np.reshape(
        [covariance[:, first, second] / (sds[:, first] * sds[:, second]) for first, second in pairs],
        (len(pairs), len(covariance)),
    )
    table = pd.DataFrame(
        [(names[first], names[second]) for first, second in pairs], columns=["first", "second"]
    )
    return table.assign(
        **describe_draws(draws, level), p_positive=(draws > 0).mean(axis=1), **describe_chains(draws, chains)
    )


def _explained_covariance(
    design: PopulationDesign, effects: Array, parameters: list[int], covariates: list[str]
) -> Array:
    """[draws, parameters + covariates, the same]"""
    n_people = len(design.predictors[PARTICIPANT].levels)
    values = np.zeros((len(effects), len(parameters) + len(covariates), n_people))
    for row, index in enumerate(parameters):
        block = design.fixed[index]
        values[:, row] = effects[:, block.place] @ _person_means(design, block.basis.fitted_matrix).T
    for row, name in enumerate(covariates, len(parameters)):
        values[:, row] = _person_means(design, design.predictors[name].numbers)
    values -= values.mean(axis=2, keepdims=True)
    return values @ values.transpose(0, 2, 1) / (n_people - 1)


def _grouping_covariance(
    design: PopulationDesign, grouping: Grouping, roots: Array, parameters: list[int]
) -> Array:
    """[draws, parameters, parameters]: the mean over people of Z̄ Σ Z̄'."""
    rows = np.hstack([_person_means(design, block.basis.fitted_matrix) for block in grouping.blocks])
    if grouping.name == PARTICIPANT:
        # People are compared at the same values of what varies within them.
        rows = rows.mean(axis=0, keepdims=True)
    owner = np.array([block.parameter for block in grouping.blocks for _ in block.basis.names])
    belongs = np.equal.outer(parameters, owner).astype(float)
    second_moments = rows.T @ rows / len(rows)
    return np.array([belongs @ ((root @ root.T) * second_moments) @ belongs.T for root in roots])


def _person_means(design: PopulationDesign, values: Array) -> Array:
    """From [trials, ...] to [people, ...]."""
    return averaging_matrix(design.predictors[PARTICIPANT].codes) @ values
