"""How alike people's values are from one session to another, and how well one session measures them.

A person's link value in session s is η_s = x̄_s'β + z_s'b, with b ~ N(0, Σ). Its covariance over people,

    C_st = cov(x̄_s'β, x̄_t'β) + z_s' Σ z_t,

is free of the noise of estimates. If only session s had been run, the posterior variance of η_s would be about

    e_s = z_s' (Σ⁻¹ + H_s)⁻¹ z_s,

where H_s is the information about b in that session's trials: the sum of the outer products of their gradients.
The reliability 1 - mean(e_s) / C_ss is the squared correlation of such estimates with the truth.
"""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, evenly_spaced
from pybcdm.errors import InputError
from pybcdm.parallel import map_in_threads
from pybcdm.population.design import Block, PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.own_averages import cell_columns, for_each_person
from pybcdm.population.posterior import Snapshot
from pybcdm.population.settings import Rows, Settings
from pybcdm.results.tables import describe_chains, describe_draws
from pybcdm.trials.covariates import varies_within
from pybcdm.trials.wording import shown

_INFORMATION_DRAWS = 20
# As a share of a link scale's span. The likelihood is in single precision.
_NUDGE = 0.003


def reliability_table(study: Any, parameter: Any, across: Any, level: float) -> pd.DataFrame:
    """`study` is a `Multilevel`."""
    effects = study.effects
    design = study.design
    index, column = _checked(study, parameter, across)
    sessions = design.predictors[column]
    settings = Settings(design, [index], [column, *cell_columns(design, [index])])
    rows = [settings.rows({column: code}) for code in range(len(sessions.levels))]
    places = [each for each in rows if each is not None]
    blocks = [design.fixed[index], *_own_blocks(design, 0, index)]
    if len(places) < len(rows) or not all(
        block.basis.is_estimable(each.predictors, len(each.weights)).all()
        for block in blocks
        for each in places
        if not (block.bar and block.bar.is_nested)
    ):
        raise InputError(
            f"The data cannot estimate that for every {column}: {effects.request(parameter).why_not_estimable()}"
        )
    covariance = _covariance(design, effects.kept, index, places)
    variances = covariance.diagonal(axis1=1, axis2=2)
    first, second = np.transpose(list(combinations(range(len(places)), 2)))
    draws = (covariance[:, first, second] / np.sqrt(variances[:, first] * variances[:, second])).T
    errors = _error_variances(study, sessions.codes, _loadings(design, 0, index, places))
    reliabilities = (1 - errors / variances.mean(axis=0)).clip(0, 1)
    return pd.DataFrame(
        {
            "first": sessions.levels[first],
            "second": sessions.levels[second],
            **describe_draws(draws, level),
            **describe_chains(draws, effects.chains),
            "reliability_first": reliabilities[first],
            "reliability_second": reliabilities[second],
        }
    )


def _checked(study: Any, parameter: Any, across: Any) -> tuple[int, str]:
    """The link value, and the column."""
    request = study.effects.request(parameter)
    design = study.design
    if study.prior_only:
        raise InputError(
            "These draws are the prior's, and say nothing of reliability. Fit without `prior_only`."
        )
    if len(request.formulas) != 1:
        names = ", ".join(formula.parameter for formula in request.formulas) or "none that is free"
        raise InputError(f"Reliability is for one parameter, and {request.value.name} depends on {names}.")
    columns = request.levelled_columns(across)
    if len(columns) != 1 or not varies_within(design.predictors[columns[0]], design.predictors[PARTICIPANT]):
        raise InputError("`across` must name one column that differs within people, as a session does.")
    (formula,) = request.formulas
    (column,) = columns
    own_bars = [bar for bar in formula.bars if PARTICIPANT in bar.group and bar.sd is None]
    named = {
        name
        for bar in own_bars
        for name in (*bar.group, *(each.column for term in bar.terms for each in term))
    }
    if column not in named:
        subject = study.as_written(formula).parameter
        raise InputError(
            f"The formulas do not estimate how people's {subject} changes with {shown(column)}, so its correlation is "
            f"assumed. Fit again with the formula '{subject} ~ factor({column})', or add that term to yours."
        )
    return request.value.parameters[0], column


def _own_blocks(design: PopulationDesign, grouping: int, index: int) -> list[Block]:
    return [block for block in design.groupings[grouping].blocks if block.parameter == index]


def _loadings(design: PopulationDesign, grouping: int, index: int, places: list[Rows]) -> Array:
    """z [sessions, a level's effects]"""
    loadings = np.zeros((len(places), design.groupings[grouping].size))
    for block in _own_blocks(design, grouping, index):
        loadings[:, block.place] = [
            each.weights @ block.basis.matrix(each.predictors, len(each.weights)) for each in places
        ]
    return loadings


def _covariance(design: PopulationDesign, kept: Snapshot, index: int, places: list[Rows]) -> Array:
    """C [draws, sessions, sessions]"""
    block = design.fixed[index]
    n_people = len(design.predictors[PARTICIPANT].levels)
    means = []
    for rows in (for_each_person(design, each) for each in places):
        weighted = rows.weights[:, None] * block.basis.matrix(rows.predictors, len(rows.weights))
        means.append(weighted.reshape(n_people, -1, weighted.shape[1]).sum(axis=1))
    explained = np.einsum("dk,spk->dsp", kept.effects[:, block.place], np.array(means))
    explained -= explained.mean(axis=2, keepdims=True)
    covariance = explained @ explained.transpose(0, 2, 1) / (n_people - 1)
    for grouping in design.of_people:
        root = _loadings(design, grouping, index, places) @ kept.roots[grouping]
        covariance += root @ root.transpose(0, 2, 1)
    return covariance


def _error_variances(study: Any, session: Array, loadings: Array) -> Array:
    """mean(e) [sessions], over some draws and the people who had each session."""
    draws = evenly_spaced(min(_INFORMATION_DRAWS, study.draw_count), study.draw_count)
    roots = study.thinned.roots[0][draws].astype(np.float64)
    targets = loadings @ roots  # [draws, sessions, effects]

    def of_person(person: int) -> Array:
        trials = study.layout.design.trials_at(person)
        scores = _gradients(study, person, draws) @ roots
        errors = np.full(len(loadings), np.nan)
        for code in np.unique(session[trials]):
            part = scores[:, session[trials] == code]
            precision = np.eye(roots.shape[1]) + part.transpose(0, 2, 1) @ part
            target = targets[:, code, :, None]
            errors[code] = np.mean(target.transpose(0, 2, 1) @ np.linalg.solve(precision, target))
        return errors

    people = range(study.layout.design.people)
    return np.nanmean(list(map_in_threads(of_person, people, "Reliability")), axis=0)


def _gradients(study: Any, person: int, draws: Array) -> Array:
    """[draws, trials, the person's effects] of each trial's log likelihood, by central differences."""
    scorer = study.scorer(person)
    _, linked = study.linked_runs(person, draws)
    trials = study.layout.design.trials_at(person)
    by_link = []
    for nudge in np.diag([_NUDGE * scale.span for scale in study.scales.by_parameter]):
        higher, lower = (scorer.pointwise(study.scales.natural(linked + step)) for step in (nudge, -nudge))
        by_link.append(np.nan_to_num((higher - lower) / (2 * nudge.sum()), posinf=0, neginf=0))
    blocks = study.design.groupings[0].blocks
    return np.concatenate(
        [by_link[block.parameter][..., None] * block.basis.fitted_matrix[trials] for block in blocks], axis=-1
    )
