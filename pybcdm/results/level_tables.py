"""A multilevel result's estimates for single participants and items."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.errors import InputError
from pybcdm.models.layout import Layout
from pybcdm.population.bases import made_unique
from pybcdm.population.completion import plain_group
from pybcdm.population.design import Block, PopulationDesign
from pybcdm.population.formulas import INTERCEPT, PARTICIPANT, term_name
from pybcdm.population.names import resolver
from pybcdm.population.posterior import CORRELATION, EFFECT, SD, Snapshot
from pybcdm.population.scales import Scales
from pybcdm.population.values import Value
from pybcdm.results.tables import describe_chains, describe_draws
from pybcdm.sampling.mcmc import GOOD_R_HAT
from pybcdm.trials import Trials
from pybcdm.trials.covariates import combined, varies_within
from pybcdm.trials.wording import listed

PREFIXES = {EFFECT: "b", SD: "sd", CORRELATION: "cor"}
_AT_A_TIME = 32
# A person's draws are thinned, and serve no test of their own: half of a single fit's ESS will do.
_GOOD_PERSON_ESS = 100


def cell_values(layout: Layout, design: PopulationDesign, scales: Scales, kept: Snapshot) -> Array:
    """[cells, draws, columns], at each cell's mean link values, with its site's effects but not its items'.

    A link value that has nothing to do with the conditions is at the person's mean.
    """
    follows = _follows_conditions(layout, design)
    person = layout.trials.person_index
    levels = {index: kept.levels[index] for index in design.of_people}
    owners = np.array_split(
        layout.design.person_of_cell, range(_AT_A_TIME, len(layout.design.counts), _AT_A_TIME)
    )
    values = []
    for people, linked in zip(
        owners, linked_in_parts(design, kept, design.of_people, layout.cell_of_trial.codes), strict=True
    ):
        trials = np.flatnonzero((people[0] <= person) & (person <= people[-1]))
        of_people = design.mean_linked(kept.effects, levels, trials, person[trials] - people[0])
        linked = np.where(follows, linked, of_people[:, people - people[0]])
        values.append(scales.natural(linked).transpose(1, 0, 2).astype(np.float32))
    return np.concatenate(values)


def varying_by_condition(layout: Layout, design: PopulationDesign, scales: Scales) -> frozenset[str]:
    """The parameters that may differ between a person's conditions: those that such a link value moves."""
    middle = np.array([scale.centre + 0.1 * scale.span for scale in scales.by_parameter])
    nudges = (
        0.05 * np.array([scale.span for scale in scales.by_parameter]) * _follows_conditions(layout, design)
    )
    moved = (scales.natural(middle + np.diag(nudges)) != scales.natural(middle)).any(axis=0)
    return frozenset(np.array(scales.columns)[moved].tolist())


def _follows_conditions(layout: Layout, design: PopulationDesign) -> Array:
    """[link values] whether a column of the formula differs within people, and sets or follows their condition."""
    people = design.predictors[PARTICIPANT]
    cells = layout.cell_of_trial
    follows = {}
    for name in {name for formula in design.formulas for name in formula.columns}:
        own = combined([people, design.predictors[name]])
        follows[name] = varies_within(own, people) and not (
            varies_within(own, cells) and varies_within(cells, own)
        )
    return np.array([any(follows[name] for name in formula.columns) for formula in design.formulas])


def items_table(
    trials: Trials,
    design: PopulationDesign,
    kept: Snapshot,
    values: list[Value],
    group: str | None,
    level: float,
) -> pd.DataFrame:
    """Of the `values`, those that the items' effects reach."""
    names = [grouping.name for grouping in design.groupings]
    index = names.index(_chosen_group(trials, group, [name for name in names if name != PARTICIPANT]))
    grouping = design.groupings[index]
    parameters = {block.parameter for block in grouping.blocks}
    values = [value for value in values if parameters & set(value.parameters)]
    parts = []
    for linked in linked_in_parts(design, kept, design.of_items(index), grouping.levels.codes):
        draws = np.stack([value.at(linked).T for value in values], axis=1)
        parts.append(pd.DataFrame(describe_draws(draws.reshape(-1, draws.shape[2]), level)))
    labels = _level_labels(design, grouping.columns, repeats=len(values))
    labels["parameter"] = [value.name for value in values] * grouping.count
    return pd.concat([labels, pd.concat(parts, ignore_index=True)], axis=1)


def deviations_table(
    trials: Trials,
    design: PopulationDesign,
    kept: Snapshot,
    group: str,
    level: float,
    with_cells: bool = True,
) -> pd.DataFrame:
    """A term such as (1 | participant:cue) has a table of its own. `with_cells`, the participants' has it too."""
    names = [grouping.name for grouping in design.groupings]
    nested: dict[str, list[Block]] = {}
    for block in (block for grouping in design.groupings for block in grouping.blocks):
        if block.bar and block.bar.is_nested:
            nested.setdefault(block.bar.group_name, []).append(block)
    name = _chosen_group(trials, group, [*names, *nested])
    if name in nested:
        return _cell_deviations(design, kept, nested[name], level)
    grouping = design.groupings[names.index(name)]
    # R's `ranef` has a table for each grouping with an estimated SD.
    apart = [
        block
        for blocks in nested.values()
        if any(each.bar and each.bar.sd is None for each in blocks)
        for block in blocks
    ]
    blocks = [
        block
        for block in sorted(grouping.blocks, key=lambda block: block.parameter)
        if with_cells or block not in apart
    ]
    places = np.concatenate([np.r_[block.place] for block in blocks])
    terms = [
        (design.formulas[block.parameter].parameter, term) for block in blocks for term in block.basis.names
    ]
    draws = kept.levels[names.index(name)][:, :, places]
    return _described(design, grouping.columns, terms, draws, level)


def _cell_deviations(
    design: PopulationDesign, kept: Snapshot, blocks: list[Block], level: float
) -> pd.DataFrame:
    """For the combinations that have trials."""
    assert blocks[0].bar is not None
    columns = blocks[0].bar.group
    trials = _first_trials(design, columns)
    person = design.predictors[PARTICIPANT].codes[trials]
    blocks = sorted(blocks, key=lambda block: block.parameter)
    places = [block.place.start + block.basis.fitted_matrix[trials].argmax(axis=1) for block in blocks]
    draws = kept.levels[0][:, person[:, None], np.transpose(places)]
    terms = [(design.formulas[block.parameter].parameter, term_name(INTERCEPT)) for block in blocks]
    return _described(design, columns, terms, draws, level)


def _described(
    design: PopulationDesign, columns: Sequence[str], terms: list[tuple[str, str]], draws: Array, level: float
) -> pd.DataFrame:
    """From draws [draws, levels, terms]."""
    labels = _level_labels(design, columns, repeats=len(terms))
    labels[["parameter", "term"]] = terms * draws.shape[1]
    statistics = [pd.DataFrame(describe_draws(of_level, level)) for of_level in draws.transpose(1, 2, 0)]
    return pd.concat([labels, pd.concat(statistics, ignore_index=True)], axis=1)


def linked_in_parts(
    design: PopulationDesign, kept: Snapshot, groupings: list[int], sets: Array
) -> Iterator[Array]:
    """The mean link values [draws, sets, parameters] of sets of trials, a few sets at a time."""
    levels = {index: kept.levels[index] for index in groupings}
    for first in range(0, sets.max() + 1, _AT_A_TIME):
        trials = np.flatnonzero((first <= sets) & (sets < first + _AT_A_TIME))
        yield design.mean_linked(kept.effects, levels, trials, sets[trials] - first)


def sampling_record(fit: Draws, divergent: Array | None) -> dict[str, Array]:
    """As `Fit.sampling`, from each person's values and their share of `divergent` trajectories."""
    n_people = fit.layout.design.people
    n_draws = fit.values.shape[1]
    r_hat = np.empty(n_people)
    ess = np.empty(n_people)
    for person in range(n_people):
        values = fit.person_values(person).reshape(n_draws, -1).T
        convergence = describe_chains(values, fit.chains)
        r_hat[person] = np.nanmax(convergence["r_hat"])
        ess[person] = np.nanmin(convergence["ess"])
    unknown = {
        name: np.full(n_people, np.nan) for name in ("novelty", "pareto_k", "log_density", "divergent")
    }
    if divergent is not None:
        unknown["divergent"] = divergent
    unsettled = (r_hat > GOOD_R_HAT) | (ess < _GOOD_PERSON_ESS)
    return unknown | {"by_mcmc": np.ones(n_people, bool), "r_hat": r_hat, "ess": ess, "unsettled": unsettled}


def variable_names(labels: pd.DataFrame) -> list[str]:
    """After brms: b_a_groupB, sd_participant__a_Intercept, cor_participant__a_Intercept__ter_Intercept."""
    names = []
    for parameters, terms, kind, group in labels[["parameter", "term", "kind", "group"]].to_numpy():
        terms = terms.removesuffix(f" | {group}").replace("(Intercept)", "Intercept")
        pairs = zip(parameters.split(", "), terms.split(", ", parameters.count(", ")), strict=True)
        start = PREFIXES[kind] + (f"_{group}__" if group else "_")
        names.append(start + "__".join(f"{parameter}_{term}" for parameter, term in pairs))
    return made_unique(names)


def _chosen_group(trials: Trials, group: str | None, choices: list[str]) -> str:
    """A grouping may be spelt in any way that a formula takes."""
    if not choices:
        raise InputError("The formulas have no such effects. For items, add a term such as (1 | word).")
    if group is None and len(choices) == 1:
        return choices[0]
    if isinstance(group, str):
        if group in choices:
            return group
        columns = [column for name in group.split(":") for column in resolver(trials)(name.strip())]
        for spelling in (columns, plain_group(columns, trials.predictors())):
            for choice in choices:
                if set(choice.split(":")) == set(spelling):
                    return choice
    raise InputError(f"`group` must be one of {listed(choices)}, not {group!r}.")


def _first_trials(design: PopulationDesign, columns: Sequence[str]) -> Array:
    """One for each combination of the columns that occurs."""
    return np.unique(combined([design.predictors[name] for name in columns]).codes, return_index=True)[1]


def _level_labels(design: PopulationDesign, columns: Sequence[str], repeats: int) -> pd.DataFrame:
    trials = _first_trials(design, columns).repeat(repeats)
    return pd.DataFrame(
        {name: design.predictors[name].levels[design.predictors[name].codes[trials]] for name in columns}
    )
