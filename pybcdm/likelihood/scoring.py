"""Put the pieces together: the log likelihood of groups of trials, and its gradient.

A group is a run of trials that share all their parameter values: a condition, or a single trial. A row is
a run of groups that share their decision parameters, and so one pass through the network.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import call
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, greater, is_below, log, store, total
from pybcdm.likelihood import decision, perceptron, window
from pybcdm.likelihood.mixture import OUTPUTS, unpack
from pybcdm.likelihood.perceptron import MOST_ROWS, Perceptron
from pybcdm.models.habits.declaration import JOINT, LANES, MARGINAL, RUN, VIEW, load, repeat

# The first of a group's settings. The habits' values follow.
TER = 0
# Columns of `TrialArrays.habits`: two addresses, then its ranges of settings and of terms.
MIX, PULL_BACK, FIRST_VALUE, LAST_VALUE, FIRST_TERM, LAST_TERM = range(6)
# Rows of `Workspace.runs`. The USUAL share is that of the window at a pace of 1.
POSITIONS, TIMES, BY_TIMES, BY_PACES, SHARES, BY_SHARES, USUAL, BY_USUAL, RUN_ROWS = range(9)
_LEAST_LIKELIHOOD = 1e-30


class TrialArrays(NamedTuple):
    """Trials that share an RT window and a scale.

    Attributes:
        rt, bins, terms: Their last axis has the trials and some padding. `bins` is [views, edges, ...]: the
            rating's own bin, then any wider ones. `terms` are the habits'.
        first_group, first_trial: Where each row's groups and each group's trials start; then their number.
        pilots: For each group, the number of trials of which the prior wants half inside the window, or 0.
        habits: A row for each, in the order in which they act. The first `pacing` set the pace.
    """

    rt: Array
    bins: Array
    terms: Array
    first_group: Array
    first_trial: Array
    pilots: Array
    window: tuple[float, float]
    habits: Array
    pacing: int


class Workspace(NamedTuple):
    """For one thread.

    Attributes:
        memos, window_memos: The decision's for each view; the window's at the usual pace and for a run.
        paces, stages: A run's paces, and its densities, before each of their habits and after the last.
        runs: Other values of a run's trials.
    """

    layers: Array
    mixture: Array
    memos: Array
    window_memos: Array
    paces: Array
    stages: Array
    gradient: Array
    runs: Array


class Values(NamedTuple):
    """Several copies of the parameters, or of a gradient: [copies * rows, any] and [copies * groups, any]."""

    decisions: Array
    settings: Array


@lean
def score(
    network: Perceptron,
    study: TrialArrays,
    work: Workspace,
    values: Values,
    totals: Array,
    by_values: Values,
    pointwise: Array,
) -> None:
    """The log likelihoods, with the prior's rule for the window, into `totals` [copies * groups].

    Unless they are empty, `by_values` receives the gradient and `pointwise` [copies, trials] each trial's part.
    """
    rows = len(study.first_group) - 1
    groups = len(study.pilots)
    backwards = len(by_values.settings) > 0
    by_values.settings[:] = 0
    for start in range(0, len(values.decisions), MOST_ROWS):
        block = values.decisions[start : start + MOST_ROWS]
        perceptron.forward(network, block, work.layers)
        for place in range(len(block)):
            copy, row = divmod(start + place, rows)
            outputs = work.layers[0, -1, place]
            unpack(outputs, work.mixture)
            outputs[:OUTPUTS] = 0  # they now collect their gradient
            for group in range(study.first_group[row], study.first_group[row + 1]):
                own = copy * groups + group
                by_settings = by_values.settings[own] if backwards else totals[:0]
                each = pointwise[copy] if len(pointwise) else outputs[:0]
                first = study.first_trial[group]
                end = study.first_trial[group + 1]
                pilot = study.pilots[group]
                settings = values.settings[own]
                totals[own] = score_trials(
                    study, work, first, end, pilot, 0, settings, by_settings, outputs, each
                )
        if backwards:
            perceptron.backward(network, block, work.layers, by_values.decisions[start : start + MOST_ROWS])


@lean
def score_trials(
    study: TrialArrays,
    work: Workspace,
    start: int,
    end: int,
    pilot: int,
    stride: int,
    settings: Array,
    by_settings: Array,
    by_outputs: Array,
    pointwise: Array,
) -> float:
    """Score trials that share their settings, and add to the gradients unless `by_settings` is empty.

    They share the workspace's mixture. With a `stride` each has its own, and they must fit in one run.
    """
    usual = work.runs[USUAL]
    by_usual = work.runs[BY_USUAL]
    usual_memo = work.window_memos[0]
    needs_usual = pilot > 0 or not (study.pacing or stride)
    log_density = 0.0
    by_usual[0] = 0
    if needs_usual:
        window.shares_inside(
            work.mixture, 0, settings[TER], study.window, work.paces[0], 1, usual_memo, usual
        )
    if pilot:
        log_density, by_usual[0] = window.mostly_inside(usual[0], pilot)
    for first in range(start, end, RUN):
        count = min(end - first, RUN)
        _forward(study, work, stride, settings, first, count)
        log_density += _take_logs(work.stages[-1], count, work.runs[POSITIONS], work.gradient)
        for trial in range(count if len(pointwise) else 0):
            pointwise[first + trial] = work.stages[-1, JOINT + trial]
        if len(by_settings):
            _backward(study, work, stride, settings, first, count, by_settings, by_outputs)
    if len(by_settings) and needs_usual:
        by_settings[TER] += window.pull_back(
            work.mixture, 0, study.window, 1, usual_memo, usual, by_usual, by_outputs, work.runs[BY_PACES]
        )
    return log_density


@lean_inlined
def _forward(
    study: TrialArrays, work: Workspace, stride: int, settings: Array, first: int, count: int
) -> None:
    """From the parameters to a run's last stage."""
    ter = settings[TER]
    times = work.runs[TIMES]
    shares = work.runs[SHARES]
    paces = work.paces[-1]
    decided = work.stages[0]
    _mix(study.habits[: study.pacing], study.terms, settings, first, count, work.paces)
    for trial in range(0, count, LANES):
        store(times, trial, load(study.rt, first + trial) * load(paces, trial) - ter)
        store(shares, trial, repeat(work.runs[USUAL, 0]))
    if study.pacing or stride:
        window.shares_inside(
            work.mixture, stride, ter, study.window, paces, count, work.window_memos[1], shares
        )
    for view in range(len(study.bins)):
        own = decided[view * VIEW :]
        decision.densities(work.mixture, stride, times, study.bins[view], first, count, work.memos[view], own)
    _rescale(decided, count, paces, shares)
    _mix(study.habits[study.pacing :], study.terms, settings, first, count, work.stages)


@lean_inlined
def _backward(
    study: TrialArrays,
    work: Workspace,
    stride: int,
    settings: Array,
    first: int,
    count: int,
    by_settings: Array,
    by_outputs: Array,
) -> None:
    """From the gradient by the last stage, add to those by the settings and by the network's outputs."""
    gradient = work.gradient
    decided = work.stages[0]
    paces = work.paces[-1]
    shares = work.runs[SHARES]
    by_times = work.runs[BY_TIMES]
    by_paces = work.runs[BY_PACES]
    by_shares = work.runs[BY_SHARES]
    later = study.habits[study.pacing :]
    _pull_back(later, study.terms, settings, first, count, work.stages, gradient, by_settings)
    by_usual = by_ter = repeat(0)
    for trial in range(0, count, LANES):
        by_log_factor = repeat(0)
        for start in range(trial, len(decided), RUN):
            by_log_factor += load(decided, start) * load(gradient, start)
        store(by_paces, trial, by_log_factor / load(paces, trial))
        store(by_shares, trial, 0 - by_log_factor / load(shares, trial))
        store(by_times, trial, repeat(0))
        by_usual += load(by_shares, trial)
    _rescale(gradient, count, paces, shares)
    for view in range(len(study.bins)):
        decision.pull_back(
            work.mixture, stride, count, work.memos[view], gradient[view * VIEW :], by_outputs, by_times
        )
    for trial in range(0, count, LANES):
        add_to(by_paces, trial, load(by_times, trial) * load(study.rt, first + trial))
        by_ter -= load(by_times, trial)
    by_settings[TER] += total(by_ter)
    if study.pacing or stride:
        by_settings[TER] += window.pull_back(
            work.mixture,
            stride,
            study.window,
            count,
            work.window_memos[1],
            shares,
            by_shares,
            by_outputs,
            by_paces,
        )
        pacing = study.habits[: study.pacing]
        _pull_back(pacing, study.terms, settings, first, count, work.paces, by_paces, by_settings)
    else:
        work.runs[BY_USUAL, 0] += total(by_usual)


@lean_inlined
def _mix(habits: Array, terms: Array, settings: Array, first: int, count: int, stages: Array) -> None:
    for stage in range(len(habits)):
        habit = habits[stage]
        values = settings[habit[FIRST_VALUE] : habit[LAST_VALUE]]
        own = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(habit[MIX], (values, own, first, count, stages[stage], stages[stage + 1]))


@lean_inlined
def _pull_back(
    habits: Array,
    terms: Array,
    settings: Array,
    first: int,
    count: int,
    stages: Array,
    gradient: Array,
    by_settings: Array,
) -> None:
    for stage in range(len(habits) - 1, -1, -1):
        habit = habits[stage]
        values = slice(habit[FIRST_VALUE], habit[LAST_VALUE])
        own = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(
            habit[PULL_BACK],
            (settings[values], own, first, count, stages[stage], gradient, by_settings[values]),
        )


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
        for start in range(MARGINAL + trial, len(gradient), RUN):
            store(gradient, start, repeat(0))
        logs += is_trial * each
    return total(logs)


@lean_inlined
def _rescale(densities: Array, count: int, paces: Array, shares: Array) -> None:
    """A faster clock packs the density into fewer seconds, and the window spreads it over those that it lets in."""
    for trial in range(0, count, LANES):
        factor = load(paces, trial) / load(shares, trial)
        for start in range(trial, len(densities), RUN):
            store(densities, start, load(densities, start) * factor)
