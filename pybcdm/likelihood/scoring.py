"""Put the pieces together: the log likelihood of groups of trials, and its gradient.

A group is a run of trials that share all their parameter values: a condition, or a single trial. A row is
a run of groups that share their decision parameters, and so one pass through the network.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import call
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import greater, is_below, log, store, total
from pybcdm.likelihood import decision, perceptron, window
from pybcdm.likelihood.mixture import OUTPUTS, unpack
from pybcdm.likelihood.perceptron import MOST_ROWS, Perceptron
from pybcdm.models.habits.declaration import JOINT, LANES, MARGINAL, RUN, load, repeat

# The first of a group's settings. The habits' values follow.
TER = 0
# Columns of `Study.habits`: two addresses, then its ranges of settings and of terms.
MIX, PULL_BACK, FIRST_VALUE, LAST_VALUE, FIRST_TERM, LAST_TERM = range(6)
_LEAST_LIKELIHOOD = 1e-30


class Study(NamedTuple):
    """Trials that share an RT window and a scale.

    Attributes:
        observed, terms: [any, trials and some padding], for the decision and for the habits.
        first_group, first_trial: Where each row's groups and each group's trials start; then their number.
        pilots: For each group, the number of trials of which the prior wants half inside the window, or 0.
        habits: A row for each, in the order in which they act.
    """

    observed: Array
    terms: Array
    first_group: Array
    first_trial: Array
    pilots: Array
    window: tuple[float, float]
    habits: Array


class Workspace(NamedTuple):
    """For one thread. `stages` has a run's densities before each habit and after the last, then a gradient."""

    layers: Array
    mixture: Array
    memo: Array
    stages: Array
    positions: Array


class Values(NamedTuple):
    """Several copies of the parameters, or of a gradient: [copies * rows, any] and [copies * groups, any]."""

    decisions: Array
    settings: Array


@lean
def score(
    network: Perceptron,
    study: Study,
    work: Workspace,
    values: Values,
    totals: Array,
    by_values: Values,
    pointwise: Array,
) -> None:
    """The log likelihoods, with the prior's rule for the window, into `totals` [copies * groups].

    Unless they are empty, `by_values` receives the gradient and `pointwise` [copies, trials] each trial's part.
    """
    rows, groups, backwards = len(study.first_group) - 1, len(study.pilots), len(by_values.settings) > 0
    by_values.settings[:] = 0
    for start in range(0, len(values.decisions), MOST_ROWS):
        block = values.decisions[start : start + MOST_ROWS]
        perceptron.forward(network, block, work.layers)
        for place in range(len(block)):
            (copy, row), outputs = divmod(start + place, rows), work.layers[0, -1, place]
            unpack(outputs, work.mixture)
            outputs[:OUTPUTS] = 0  # they now collect their gradient
            for group in range(study.first_group[row], study.first_group[row + 1]):
                own = copy * groups + group
                by_settings = by_values.settings[own] if backwards else totals[:0]
                each = pointwise[copy] if len(pointwise) else outputs[:0]
                totals[own] = _score_group(
                    study, work, group, values.settings[own], by_settings, outputs, each
                )
        if backwards:
            perceptron.backward(network, block, work.layers, by_values.decisions[start : start + MOST_ROWS])


@lean_inlined
def _score_group(
    study: Study,
    work: Workspace,
    group: int,
    settings: Array,
    by_settings: Array,
    by_outputs: Array,
    pointwise: Array,
) -> float:
    mixture, ter, end = work.mixture, settings[TER], study.first_trial[group + 1]
    decided, gradient = work.stages[0], work.stages[-1]
    share = window.share_inside(mixture, ter, study.window)
    log_density, by_share = (
        window.mostly_inside(share, study.pilots[group]) if study.pilots[group] else (0.0, 0.0)
    )
    for first in range(study.first_trial[group], end, RUN):
        count = min(end - first, RUN)
        decision.densities(mixture, ter, study.observed, first, count, work.memo, decided)
        _rescale(decided, count, 1 / share)
        for stage in range(len(study.habits)):
            habit = study.habits[stage]
            own, terms = (
                slice(habit[FIRST_VALUE], habit[LAST_VALUE]),
                study.terms[habit[FIRST_TERM] : habit[LAST_TERM]],
            )
            call(habit[MIX], (settings[own], terms, first, count, work.stages[stage], work.stages[stage + 1]))
        log_density += _take_logs(work.stages[-2], count, work.positions, gradient)
        for trial in range(count if len(pointwise) else 0):
            pointwise[first + trial] = work.stages[-2, JOINT + trial]
        if len(by_settings) == 0:
            continue
        for stage in range(len(study.habits) - 1, -1, -1):
            habit = study.habits[stage]
            own, terms = (
                slice(habit[FIRST_VALUE], habit[LAST_VALUE]),
                study.terms[habit[FIRST_TERM] : habit[LAST_TERM]],
            )
            call(
                habit[PULL_BACK],
                (settings[own], terms, first, count, work.stages[stage], gradient, by_settings[own]),
            )
        _rescale(gradient, count, 1 / share)
        by_share -= _dot(decided, gradient, count)
        by_settings[TER] += decision.pull_back(mixture, count, work.memo, gradient, by_outputs)
    if len(by_settings) and not window.is_floored(share):
        by_settings[TER] += window.pull_back(mixture, ter, study.window, by_share, by_outputs)
    return log_density


@lean_inlined
def _take_logs(densities: Array, count: int, positions: Array, gradient: Array) -> float:
    """Replace the joint densities by their logarithms. Give their sum, and its gradient."""
    logs = repeat(0)
    for trial in range(0, count, LANES):
        is_trial = is_below(load(positions, trial), np.float32(count))
        likelihood = greater(load(densities, JOINT + trial), _LEAST_LIKELIHOOD)
        each = log(likelihood)
        store(densities, JOINT + trial, each)
        store(gradient, JOINT + trial, is_trial / likelihood)
        store(gradient, MARGINAL + trial, repeat(0))
        logs += is_trial * each
    return total(logs)


@lean_inlined
def _rescale(densities: Array, count: int, factor: float) -> None:
    for start in (JOINT, MARGINAL):
        for trial in range(start, start + count, LANES):
            store(densities, trial, load(densities, trial) * factor)


@lean_inlined
def _dot(one: Array, other: Array, count: int) -> float:
    products = repeat(0)
    for start in (JOINT, MARGINAL):
        for trial in range(start, start + count, LANES):
            products += load(one, trial) * load(other, trial)
    return total(products)
