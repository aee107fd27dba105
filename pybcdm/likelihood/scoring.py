"""Put the pieces together: the log likelihood of groups of trials, and its gradient.

A group is a run of trials that share all their parameter values: a condition, or a single trial. A row is
a run of groups that share their decision parameters, and so one pass through the network.

A trial's likelihood is built in stages:

    mixture = what the habits that reshape it make of the network's
    pace    = what the habits that set the pace make of 1
    rating  = the recorded one, less what the habits that set the focus and the odds did to it
    delay   = what the habits that delay make of 0, at the recorded rating
    density = decision(pace · rt - ter - delay, rating) · pace / share of decisions inside the RT window
    density = what each later habit makes of the density, in turn

Trials go through them in runs of up to RUN. The backward pass takes the same stages in reverse.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.compiling.vectors import add_to, greater, is_below, log, store, total
from pybcdm.likelihood import decision, delays, focus, perceptron, shares, stages, window
from pybcdm.likelihood.perceptron import MOST_ROWS, OUTPUT_LAYER, Perceptron
from pybcdm.likelihood.workspace import (
    GRAD_PACES,
    GRAD_TERS,
    GRAD_TIMES,
    GRAD_USUAL,
    POSITIONS,
    TER,
    TERS,
    TIMES,
    USUAL,
    TrialArrays,
    Workspace,
)
from pybcdm.models.habits.declaration import (
    DENSITY,
    JOINT,
    LANES,
    MARGINAL,
    MIXTURE,
    PACE,
    RUN,
    SECONDS,
    VIEW,
    load,
    repeat,
)
from pybcdm.models.mixture import OUTPUTS, unpack

_LEAST_LIKELIHOOD = 1e-30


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
            unpack(outputs, workspace.mixtures[0])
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

    They share their `settings` (`ter`, then the habits' values) and the first of the mixtures. With a `stride` each
    has its own mixture, and they must fit in one run. Unless `grad_settings` is empty, it and `grad_outputs` are
    added to. Unless `pointwise` [trials] is empty, it receives each trial's log likelihood.
    """
    needs_usual_share = n_pilot > 0 or not shares.are_by_trial(trials, stride)
    with_gradient = len(grad_settings) > 0
    reshaping = trials.habits[stages.habits_of(trials, MIXTURE)]
    is_reshaped = len(reshaping) > 0
    n_mixtures = end - start if stride else 1
    # Other groups may have added to `grad_outputs`, and their habits have other values.
    grad_mixture = workspace.grad_mixture if is_reshaped else grad_outputs
    if is_reshaped:
        stages.mix(reshaping, trials.terms, settings, start, n_mixtures, workspace.mixtures)
        grad_mixture[: n_mixtures * OUTPUTS] = 0
    log_density = 0.0
    shares.start_group(trials, workspace, settings, start, needs_usual_share)
    if n_pilot > 0:
        log_density, workspace.runs[GRAD_USUAL, 0] = window.mostly_inside(workspace.runs[USUAL, 0], n_pilot)
    for first in range(start, end, RUN):
        n_trials = min(end - first, RUN)
        _forward(trials, workspace, stride, settings, first, n_trials)
        log_density += _take_logs(
            workspace.densities[-1], n_trials, workspace.runs[POSITIONS], workspace.gradient
        )
        if len(pointwise):
            log_likelihoods = workspace.densities[-1, JOINT:]
            of_run = pointwise[first:]
            for trial in range(n_trials):
                of_run[trial] = log_likelihoods[trial]
        if with_gradient:
            _backward(trials, workspace, stride, settings, first, n_trials, grad_settings, grad_mixture)
    if with_gradient:
        shares.finish_group(
            trials, workspace, settings, start, needs_usual_share, grad_settings, grad_mixture
        )
    if with_gradient and is_reshaped:
        stages.pull_back(
            reshaping,
            trials.terms,
            settings,
            start,
            n_mixtures,
            workspace.mixtures,
            grad_mixture,
            grad_settings,
        )
        for place in range(0, n_mixtures * OUTPUTS, LANES):
            add_to(grad_outputs, place, load(grad_mixture, place))
    return log_density


@lean_internal
def _forward(
    trials: TrialArrays, workspace: Workspace, stride: int, settings: Array, first: int, n_trials: int
) -> None:
    """From the parameters to a run's last stage."""
    times = workspace.runs[TIMES]
    paces = workspace.paces[-1]
    decided = workspace.densities[0]
    stages.mix(
        trials.habits[stages.habits_of(trials, PACE)],
        trials.terms,
        settings,
        first,
        n_trials,
        workspace.paces,
    )
    delays.of_trials(trials, workspace, settings, first, n_trials)
    for trial in range(0, n_trials, LANES):
        ter = load(workspace.delays[-1], SECONDS + trial) + settings[TER]
        store(workspace.runs[TERS], trial, ter)
        store(times, trial, load(trials.rt, first + trial) * load(paces, trial) - ter)
    is_focused = focus.moves_edges(trials)
    if is_focused:
        focus.move_edges(trials, workspace, stride, settings, first, n_trials)
    shares.of_run(trials, workspace, stride, settings, first, n_trials)
    for view in range(len(trials.bins)):
        decision.densities(
            mixture=workspace.mixtures[-1],
            stride=stride,
            times=times,
            bins=workspace.edges[view] if is_focused else trials.bins[view],
            first=0 if is_focused else first,
            n_trials=n_trials,
            memo=workspace.memos[view],
            density=decided[view * VIEW :],
        )
    _rescale(decided, n_trials, paces, workspace.shares)
    stages.mix(
        trials.habits[stages.habits_of(trials, DENSITY)],
        trials.terms,
        settings,
        first,
        n_trials,
        workspace.densities,
    )


@lean_internal
def _backward(
    trials: TrialArrays,
    workspace: Workspace,
    stride: int,
    settings: Array,
    first: int,
    n_trials: int,
    grad_settings: Array,
    grad_mixture: Array,
) -> None:
    """From the gradient by the last stage, add to those by the settings and by the last mixture."""
    gradient = workspace.gradient
    decided = workspace.densities[0]
    paces = workspace.paces[-1]
    grad_times = workspace.runs[GRAD_TIMES]
    grad_paces = workspace.runs[GRAD_PACES]
    grad_ters = workspace.runs[GRAD_TERS]
    stages.pull_back(
        trials.habits[stages.habits_of(trials, DENSITY)],
        trials.terms,
        settings,
        first,
        n_trials,
        workspace.densities,
        gradient,
        grad_settings,
    )
    for trial in range(0, n_trials, LANES):
        grad_log_pace = repeat(0)
        for kind in (JOINT + trial, MARGINAL + trial):
            grad_log_factor = repeat(0)  # the factor is pace / share
            for start in range(kind, len(decided), VIEW):
                grad_log_factor += load(decided, start) * load(gradient, start)
            store(workspace.grad_shares, kind, 0 - grad_log_factor / load(workspace.shares, kind))
            grad_log_pace += grad_log_factor
        store(grad_paces, trial, grad_log_pace / load(paces, trial))
        store(grad_times, trial, repeat(0))
    _rescale(gradient, n_trials, paces, workspace.shares)
    is_focused = focus.moves_edges(trials)
    for view in range(len(trials.bins)):
        decision.pull_back(
            mixture=workspace.mixtures[-1],
            stride=stride,
            n_trials=n_trials,
            memo=workspace.memos[view],
            grad_density=gradient[view * VIEW :],
            grad_outputs=grad_mixture,
            grad_times=grad_times,
            grad_bins=workspace.grad_edges[view][: 2 * is_focused],
        )
    for trial in range(0, n_trials, LANES):
        add_to(grad_paces, trial, load(grad_times, trial) * load(trials.rt, first + trial))
        store(grad_ters, trial, 0 - load(grad_times, trial))
    shares.pull_back_run(trials, workspace, stride, settings, first, n_trials, grad_settings, grad_mixture)
    if is_focused:
        focus.pull_back(trials, workspace, stride, settings, first, n_trials, grad_settings, grad_mixture)
    grad_ter = repeat(0)
    for trial in range(0, n_trials, LANES):
        grad_ter += load(grad_ters, trial)
    grad_settings[TER] += total(grad_ter)
    delays.pull_back_trials(trials, workspace, settings, first, n_trials, grad_ters, grad_settings)
    stages.pull_back(
        trials.habits[stages.habits_of(trials, PACE)],
        trials.terms,
        settings,
        first,
        n_trials,
        workspace.paces,
        grad_paces,
        grad_settings,
    )


@lean_internal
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


@lean_internal
def _rescale(densities: Array, n_trials: int, paces: Array, window_shares: Array) -> None:
    """A faster clock packs the density into fewer seconds, and the window spreads it over those that it lets in."""
    for trial in range(0, n_trials, LANES):
        for kind in (JOINT + trial, MARGINAL + trial):
            factor = load(paces, trial) / load(window_shares, kind)
            for start in range(kind, len(densities), VIEW):
                store(densities, start, load(densities, start) * factor)
