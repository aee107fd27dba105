"""A multilevel result's estimates for single participants and items."""

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.errors import InputError
from pybcdm.models.design import Design
from pybcdm.population.averages import Averages
from pybcdm.population.completion import resolver, varies_within
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import PARTICIPANT
from pybcdm.population.posterior import CORRELATION, EFFECT, SD, Snapshot
from pybcdm.population.scales import Scales
from pybcdm.results.tables import describe_draws
from pybcdm.sampling.convergence import r_hat_and_bulk_ess
from pybcdm.sampling.mcmc import GOOD_R_HAT
from pybcdm.trials import Trials
from pybcdm.trials.wording import listed

PREFIXES = {EFFECT: "b", SD: "sd", CORRELATION: "cor"}
_AT_A_TIME = 32
# A person's draws are thinned, and serve no test of their own: half of a single fit's ESS will do.
_GOOD_PERSON_ESS = 100


def cell_values(layout: Design, design: PopulationDesign, scales: Scales, kept: Snapshot) -> Array:
    """[cells, draws, columns], at each cell's mean predictors and without the items' effects."""
    values = np.empty((len(layout.counts), len(kept.effects), len(scales.columns)), np.float32)
    people = next((index for index, each in enumerate(design.groupings) if each.name == PARTICIPANT), None)
    means = design.mean_rows(np.repeat(np.arange(len(layout.counts)), layout.counts))
    for first in range(0, len(values), _AT_A_TIME):
        cells = slice(first, first + _AT_A_TIME)
        linked = design.linked_at_means(kept, means, cells, people, layout.person_of_cell[cells])
        values[cells] = scales.natural(linked).transpose(1, 0, 2)
    return values


def varying_within_people(design: PopulationDesign, scales: Scales) -> frozenset[str]:
    """The parameters that may differ between a person's trials: those that such a link value moves."""
    people = design.predictors[PARTICIPANT]
    middle = np.array([each.centre + 0.1 * each.span for each in scales.each])
    nudges = [
        0.05 * scale.span * any(varies_within(design.predictors[name], people) for name in formula.columns)
        for scale, formula in zip(scales.each, design.formulas, strict=True)
    ]
    moved = (scales.natural(middle + np.diag(nudges)) != scales.natural(middle)).any(axis=0)
    return frozenset(np.array(scales.columns)[moved].tolist())


def items_table(
    fit: Draws, design: PopulationDesign, averages: Averages, group: str | None, level: float
) -> pd.DataFrame:
    index = _grouping(
        fit.trials, design, group, [each.name for each in design.groupings if each.name != PARTICIPANT]
    )
    grouping = design.groupings[index]
    kept = averages.kept
    own = [block.parameter for block in grouping.blocks]
    names = [name for name in fit.meanings if averages.sensitivity(name)[own].any()]
    means = design.mean_rows(grouping.levels.codes)
    parts = []
    for first in range(0, grouping.count, _AT_A_TIME):
        levels = np.arange(first, min(first + _AT_A_TIME, grouping.count))
        linked = design.linked_at_means(kept, means, levels, index, levels)
        draws = np.stack([averages.value(name, linked).T for name in names], axis=1)
        parts.append(pd.DataFrame(describe_draws(draws.reshape(-1, draws.shape[2]), level)))
    labels = _level_labels(design, index, len(names)).assign(parameter=names * grouping.count)
    return pd.concat([labels, pd.concat(parts, ignore_index=True)], axis=1)


def deviations_table(
    trials: Trials, design: PopulationDesign, kept: Snapshot, group: str, level: float
) -> pd.DataFrame:
    index = _grouping(trials, design, group, [each.name for each in design.groupings])
    grouping = design.groupings[index]
    blocks = sorted(grouping.blocks, key=lambda block: block.parameter)
    places = np.concatenate([np.r_[block.place] for block in blocks])
    names = [
        (design.formulas[block.parameter].parameter, term) for block in blocks for term in block.basis.names
    ]
    labels = _level_labels(design, index, len(names))
    labels[["parameter", "term"]] = names * grouping.count
    statistics = [describe_draws(own[places], level) for own in kept.levels[index].transpose(1, 2, 0)]
    return labels.assign(
        **{name: np.concatenate([each[name] for each in statistics]) for name in statistics[0]}
    )


def sampling_record(fit: Draws) -> dict[str, Array]:
    """As `Fit.sampling`, from each person's values."""
    people = fit.layout.design.people
    draws = fit.values.shape[1]
    r_hat, ess = np.full((2, people), np.nan)
    for person in range(people):
        values = fit.person_values(person).reshape(draws, -1).T
        own = r_hat_and_bulk_ess(
            values[np.ptp(values, axis=1) > 0].reshape(-1, fit.chains, draws // fit.chains)
        )
        r_hat[person] = own[0].max()
        ess[person] = own[1].min()
    unknown = {name: np.full(people, np.nan) for name in ("novelty", "pareto_k", "log_density")}
    unsettled = (r_hat > GOOD_R_HAT) | (ess < _GOOD_PERSON_ESS)
    return unknown | {"by_mcmc": np.ones(people, bool), "r_hat": r_hat, "ess": ess, "unsettled": unsettled}


def variable_names(labels: pd.DataFrame) -> list[str]:
    """After brms: b_a_groupB, sd_participant__a_Intercept, cor_participant__a_Intercept__ter_Intercept."""
    names = []
    for parameters, terms, kind, group in labels[["parameter", "term", "kind", "group"]].to_numpy():
        terms = terms.removesuffix(f" | {group}").replace("(Intercept)", "Intercept")
        pairs = zip(parameters.split(", "), terms.split(", ", parameters.count(", ")), strict=True)
        start = PREFIXES[kind] + (f"_{group}__" if group else "_")
        names.append(start + "__".join(f"{parameter}_{term}" for parameter, term in pairs))
    return names


def _grouping(trials: Trials, design: PopulationDesign, group: str | None, choices: list[str]) -> int:
    if not choices:
        raise InputError("The formulas have no such effects. For items, add a term such as (1 | word).")
    name = choices[0] if group is None and len(choices) == 1 else group
    if isinstance(name, str) and name not in choices:
        name = ":".join(resolver(trials)(name))
    if name not in choices:
        raise InputError(f"`group` must be one of {listed(choices)}, not {group!r}.")
    return [each.name for each in design.groupings].index(name)


def _level_labels(design: PopulationDesign, index: int, repeats: int) -> pd.DataFrame:
    grouping = design.groupings[index]
    trials = np.unique(grouping.levels.codes, return_index=True)[1].repeat(repeats)
    return pd.DataFrame(
        {
            name: design.predictors[name].levels[design.predictors[name].codes[trials]]
            for name in grouping.columns
        }
    )
