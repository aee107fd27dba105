"""Put the pieces together: the log likelihood of groups of trials, and its gradient.

A group is a run of trials that share all their parameter values: a condition, or a single trial. A row is
a run of groups that share their decision parameters, and so one pass through the network.

A trial's likelihood is built in stages:

    pace    = what the habits that set the pace make of 1
    density = decision(pace · rt - ter, rating) · pace / share of decisions inside the RT window
    density = what each later habit makes of the density, in turn

Trials go through them in runs of up to RUN. The backward pass takes the same stages in reverse.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.calls import call
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, greater, is_below, log, store, total
from pybcdm.likelihood import decision, perceptron, window
from pybcdm.likelihood.mixture import OUTPUTS, unpack
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.models.habits.declaration import JOINT, LANES, MARGINAL, RUN, VIEW, load, repeat

# The first of a group's settings. The habits' values follow.
TER = 0
# Columns of `TrialArrays.habits`: two addresses, then its ranges of settings and of terms.
MIX, PULL_BACK, FIRST_VALUE, LAST_VALUE, FIRST_TERM, LAST_TERM = range(6)
# Rows of `Workspace.runs`. The USUAL share is that of the window at a pace of 1.
POSITIONS, TIMES, GRAD_TIMES, GRAD_PACES, SHARES, GRAD_SHARES, USUAL, GRAD_USUAL, RUN_ROWS = range(9)
_LEAST_LIKELIHOOD = 1e-30


class TrialArrays(NamedTuple):
    """Trials that share an RT window and a scale.

    Attributes:
        rt, bins, terms: Their last axis has the trials and some padding. `bins` is [views, edges, ...]: the
            rating's own bin, then any wider ones. `terms` are the habits'.
        first_group, first_trial: Where each row's groups and each group's trials start; then their number.
        n_pilots: For each group, the number of trials of which the prior wants half inside the window, or 0.
        habits: A row for each, in the order in which they act. The first `n_pacing` set the pace.
    """

    rt: Array
    bins: Array
    terms: Array
    first_group: Array
    first_trial: Array
    n_pilots: Array
    window: tuple[float, float]
    habits: Array
    n_pacing: int


class Workspace(NamedTuple):
    """For one thread.

    Attributes:
        layers, mixture: The network's buffers, and its unpacked outputs.
        memos: What the decision's density keeps for its derivative, for each view.
        usual_window_memos, window_memos: What the window keeps: at a pace of 1, and for a run.
        paces, stages: A run's paces, and its densities, before each of their habits and after the last.
        gradient: That by the densities, at the stage which the backward pass has reached.
        runs: [RUN_ROWS, RUN] other values of a run's trials.
    """

    layers: Array
    mixture: Array
    memos: Array
    usual_window_memos: Array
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
    trials: TrialArrays,
    workspace: Workspace,
    values: Values,
    totals: Array,
    grad_values: Values,
    pointwise: Array,
) -> None:
    """The log likelihoods, with the prior's rule for the window, into `totals` [copies * groups].

    Unless they are empty, `grad_values` receives the gradient and `pointwise` [copies, trials] each trial's part.
    """
    n_rows = len(trials.first_group) - 1
    n_groups = len(trials.n_pilots)
    with_gradient = len(grad_values.settings) > 0
    grad_values.settings[:] = 0
    for start in range(0, len(values.decisions), MOST_ROWS):
        batch = values.decisions[start : start + MOST_ROWS]
        perceptron.forward(network, batch, workspace.layers)
        for place in range(len(batch)):
            copy, row = divmod(start + place, n_rows)
            outputs = workspace.layers[OUTPUT_LAYER][place]
            unpack(outputs, workspace.mixture)
            outputs[:OUTPUTS] = 0  # they now collect their gradient
            for group in range(trials.first_group[row], trials.first_group[row + 1]):
                index = copy * n_groups + group
                # What is not wanted gets an empty array of the right type, since none can be made here.
                grad_settings = grad_values.settings[index] if with_gradient else totals[:0]
                copy_pointwise = pointwise[copy] if len(pointwise) else outputs[:0]
                totals[index] = score_trials(
                    trials=trials,
                    workspace=workspace,
                    start=trials.first_trial[group],
                    end=trials.first_trial[group + 1],
                    n_pilot=trials.n_pilots[group],
                    stride=0,
                    settings=values.settings[index],
                    grad_settings=grad_settings,
                    grad_outputs=outputs,
                    pointwise=copy_pointwise,
                )
        if with_gradient:
            perceptron.backward(
                network, batch, workspace.layers, grad_values.decisions[start : start + MOST_ROWS]
            )


@lean
def score_trials(
    trials: TrialArrays,
    workspace: Workspace,
    start: int,
    end: int,
    n_pilot: int,
    stride: int,
    settings: Array,
    grad_settings: Array,
    grad_outputs: Array,
    pointwise: Array,
) -> float:
    """Σ log likelihood of the trials from `start` to `end`, plus the prior's rule for the window if `n_pilot` > 0.

    They share their `settings` (`ter`, then the habits' values) and the workspace's mixture. With a `stride` each
    has its own mixture, and they must fit in one run. Unless `grad_settings` is empty, it and `grad_outputs` are
    added to. Unless `pointwise` [trials] is empty, it receives each trial's log likelihood.
    """
    usual_share = workspace.runs[USUAL]
    grad_usual_share = workspace.runs[GRAD_USUAL]
    needs_usual_share = n_pilot > 0 or not _has_shares_by_trial(trials, stride)
    with_gradient = len(grad_settings) > 0
    log_density = 0.0
    grad_usual_share[0] = 0
    if needs_usual_share:
        window.shares_inside(
            mixture=workspace.mixture,
            stride=0,
            ter=settings[TER],
            window=trials.window,
            paces=workspace.paces[0],
            n_paces=1,
            memos=workspace.usual_window_memos,
            shares=usual_share,
        )
    if n_pilot > 0:
        log_density, grad_usual_share[0] = window.mostly_inside(usual_share[0], n_pilot)
    for first in range(start, end, RUN):
        n_trials = min(end - first, RUN)
        _forward(trials, workspace, stride, settings, first, n_trials)
        log_density += _take_logs(
            workspace.stages[-1], n_trials, workspace.runs[POSITIONS], workspace.gradient
        )
        if len(pointwise):
            log_likelihoods = workspace.stages[-1, JOINT:]
            of_run = pointwise[first:]
            for trial in range(n_trials):
                of_run[trial] = log_likelihoods[trial]
        if with_gradient:
            _backward(trials, workspace, stride, settings, first, n_trials, grad_settings, grad_outputs)
    if with_gradient and needs_usual_share:
        grad_settings[TER] += window.pull_back(
            mixture=workspace.mixture,
            stride=0,
            window=trials.window,
            n_paces=1,
            memos=workspace.usual_window_memos,
            shares=usual_share,
            grad_shares=grad_usual_share,
            grad_outputs=grad_outputs,
            grad_paces=workspace.runs[GRAD_PACES],
        )
    return log_density


@lean_inlined
def _has_shares_by_trial(trials: TrialArrays, stride: int) -> bool:
    """The window lets in another share of each trial's decisions, if they differ in pace or in mixture."""
    return trials.n_pacing > 0 or stride > 0


@lean_inlined
def _forward(
    trials: TrialArrays, workspace: Workspace, stride: int, settings: Array, first: int, n_trials: int
) -> None:
    """From the parameters to a run's last stage."""
    ter = settings[TER]
    times = workspace.runs[TIMES]
    shares = workspace.runs[SHARES]
    paces = workspace.paces[-1]
    decided = workspace.stages[0]
    _mix(trials.habits[: trials.n_pacing], trials.terms, settings, first, n_trials, workspace.paces)
    for trial in range(0, n_trials, LANES):
        store(times, trial, load(trials.rt, first + trial) * load(paces, trial) - ter)
        store(shares, trial, repeat(workspace.runs[USUAL, 0]))
    if _has_shares_by_trial(trials, stride):
        window.shares_inside(
            mixture=workspace.mixture,
            stride=stride,
            ter=ter,
            window=trials.window,
            paces=paces,
            n_paces=n_trials,
            memos=workspace.window_memos,
            shares=shares,
        )
    for view in range(len(trials.bins)):
        decision.densities(
            mixture=workspace.mixture,
            stride=stride,
            times=times,
            bins=trials.bins[view],
            first=first,
            n_trials=n_trials,
            memo=workspace.memos[view],
            density=decided[view * VIEW :],
        )
    _rescale(decided, n_trials, paces, shares)
    _mix(trials.habits[trials.n_pacing :], trials.terms, settings, first, n_trials, workspace.stages)


@lean_inlined
def _backward(
    trials: TrialArrays,
    workspace: Workspace,
    stride: int,
    settings: Array,
    first: int,
    n_trials: int,
    grad_settings: Array,
    grad_outputs: Array,
) -> None:
    """From the gradient by the last stage, add to those by the settings and by the network's outputs."""
    gradient = workspace.gradient
    decided = workspace.stages[0]
    paces = workspace.paces[-1]
    shares = workspace.runs[SHARES]
    grad_times = workspace.runs[GRAD_TIMES]
    grad_paces = workspace.runs[GRAD_PACES]
    grad_shares = workspace.runs[GRAD_SHARES]
    later_habits = trials.habits[trials.n_pacing :]
    _pull_back(
        later_habits, trials.terms, settings, first, n_trials, workspace.stages, gradient, grad_settings
    )
    grad_usual_share = grad_ter = repeat(0)
    for trial in range(0, n_trials, LANES):
        grad_log_factor = repeat(0)  # the factor is pace / share
        for start in range(trial, len(decided), RUN):
            grad_log_factor += load(decided, start) * load(gradient, start)
        store(grad_paces, trial, grad_log_factor / load(paces, trial))
        store(grad_shares, trial, 0 - grad_log_factor / load(shares, trial))
        store(grad_times, trial, repeat(0))
        grad_usual_share += load(grad_shares, trial)
    _rescale(gradient, n_trials, paces, shares)
    for view in range(len(trials.bins)):
        decision.pull_back(
            mixture=workspace.mixture,
            stride=stride,
            n_trials=n_trials,
            memo=workspace.memos[view],
            grad_density=gradient[view * VIEW :],
            grad_outputs=grad_outputs,
            grad_times=grad_times,
        )
    for trial in range(0, n_trials, LANES):
        add_to(grad_paces, trial, load(grad_times, trial) * load(trials.rt, first + trial))
        grad_ter -= load(grad_times, trial)
    grad_settings[TER] += total(grad_ter)
    if _has_shares_by_trial(trials, stride):
        grad_settings[TER] += window.pull_back(
            mixture=workspace.mixture,
            stride=stride,
            window=trials.window,
            n_paces=n_trials,
            memos=workspace.window_memos,
            shares=shares,
            grad_shares=grad_shares,
            grad_outputs=grad_outputs,
            grad_paces=grad_paces,
        )
        pacing_habits = trials.habits[: trials.n_pacing]
        _pull_back(
            pacing_habits, trials.terms, settings, first, n_trials, workspace.paces, grad_paces, grad_settings
        )
    else:
        workspace.runs[GRAD_USUAL, 0] += total(grad_usual_share)


@lean_inlined
def _mix(habits: Array, terms: Array, settings: Array, first: int, n_trials: int, stages: Array) -> None:
    """Each habit makes the next of the `stages` from the one before."""
    for stage in range(len(habits)):
        habit = habits[stage]
        values = settings[habit[FIRST_VALUE] : habit[LAST_VALUE]]
        habit_terms = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(habit[MIX], (values, habit_terms, first, n_trials, stages[stage], stages[stage + 1]))


@lean_inlined
def _pull_back(
    habits: Array,
    terms: Array,
    settings: Array,
    first: int,
    n_trials: int,
    stages: Array,
    gradient: Array,
    grad_settings: Array,
) -> None:
    """Turn the gradient by the last of the `stages` into that by the first, and add to that by the settings."""
    for stage in range(len(habits) - 1, -1, -1):
        habit = habits[stage]
        values = slice(habit[FIRST_VALUE], habit[LAST_VALUE])
        habit_terms = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(
            habit[PULL_BACK],
            (settings[values], habit_terms, first, n_trials, stages[stage], gradient, grad_settings[values]),
        )


@lean_inlined
def _take_logs(densities: Array, n_trials: int, positions: Array, gradient: Array) -> float:
    """Replace the joint densities by their logarithms. Give their sum, and its gradient."""
    log_likelihoods = repeat(0)
    for trial in range(0, n_trials, LANES):
        is_trial = is_below(load(positions, trial), np.float32(n_trials))
        likelihood = greater(load(densities, JOINT + trial), _LEAST_LIKELIHOOD)
        log_likelihood = log(likelihood)
        store(densities, JOINT + trial, log_likelihood)
        store(gradient, JOINT + trial, is_trial / likelihood)
        for start in range(MARGINAL + trial, len(gradient), RUN):
            store(gradient, start, repeat(0))
        log_likelihoods += is_trial * log_likelihood
    return total(log_likelihoods)


@lean_inlined
def _rescale(densities: Array, n_trials: int, paces: Array, shares: Array) -> None:
    """A faster clock packs the density into fewer seconds, and the window spreads it over those that it lets in."""
    for trial in range(0, n_trials, LANES):
        factor = load(paces, trial) / load(shares, trial)
        for start in range(trial, len(densities), RUN):
            store(densities, start, load(densities, start) * factor)
