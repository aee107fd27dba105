"""Which share of the window divides which density, and how often it must be worked out.

The joint density is divided by the share of all decisions that the window lets in, each delayed as its own rating
has it. The marginal density serves ratings that were not decided, such as an anchor's. There the recorded rating sets
the delay, and so the share. Without delays the two shares are one.

A group's trials have the *usual* share, unless they differ in pace, in mixture or in their delays' terms.
"""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean_internal
from pybcdm.compiling.vectors import add_to, store, total
from pybcdm.likelihood import delays, stages, window
from pybcdm.likelihood.delays import Move
from pybcdm.likelihood.window import Clocks
from pybcdm.likelihood.workspace import (
    FOR_JOINT,
    FOR_MARGINAL,
    FOR_USUAL,
    GRAD_FOCUSES,
    GRAD_OF_GROUP,
    GRAD_OF_RUN,
    GRAD_OFFSETS,
    GRAD_PACES,
    GRAD_PLAIN_TERS,
    GRAD_TERS,
    GRAD_USUAL,
    OF_GROUP,
    OF_RUN,
    OFFSETS,
    PLAIN_TERS,
    TER,
    TERS,
    USUAL,
    TrialArrays,
    Workspace,
)
from pybcdm.models.habits.declaration import DELAY, JOINT, LANES, MARGINAL, PACE, RUN, load, repeat
from pybcdm.models.mixture import COMPONENTS


@lean_internal
def are_by_trial(trials: TrialArrays, stride: int) -> bool:
    return stages.has_habits(trials, PACE) or stride > 0 or trials.delays_differ


@lean_internal
def _has_delays(trials: TrialArrays) -> bool:
    return stages.has_habits(trials, DELAY)


@lean_internal
def _has_delays_by_trial(trials: TrialArrays, stride: int) -> bool:
    return _has_delays(trials) and (stride > 0 or trials.delays_differ)


@lean_internal
def _used(trials: TrialArrays) -> slice:
    """The part of a row of the components' delays that the window gets: none of it, if no habit delays."""
    return slice(0, RUN * COMPONENTS * _has_delays(trials))


@lean_internal
def _move_of(workspace: Workspace, trial: int) -> Move:
    return Move(np.float64(workspace.runs[OFFSETS, trial]), np.float64(workspace.focuses[-1, trial]))


@lean_internal
def start_group(
    trials: TrialArrays, workspace: Workspace, settings: Array, trial: int, needs_usual_share: bool
) -> None:
    """Work out what a group's runs share, at its first `trial`, and clear the gradients by that."""
    runs = workspace.runs
    mixture = workspace.mixtures[-1]
    runs[GRAD_USUAL, 0] = 0
    for place in range(0, RUN, LANES):
        store(runs[PLAIN_TERS], place, repeat(settings[TER]))
        store(runs[GRAD_PLAIN_TERS], place, repeat(0))
    if _has_delays(trials):
        delays.of_components(
            trials, workspace, settings, trial, mixture, Move(0.0, 1.0), workspace.component_delays[OF_GROUP]
        )
        workspace.component_delays[GRAD_OF_GROUP, :COMPONENTS] = 0
    if needs_usual_share:
        window.shares_inside(
            mixture=mixture,
            stride=0,
            clocks=Clocks(
                workspace.paces[0], runs[PLAIN_TERS], workspace.component_delays[OF_GROUP, _used(trials)], 0
            ),
            window=trials.window,
            n_trials=1,
            memos=workspace.window_memos[FOR_USUAL],
            shares=runs[USUAL],
        )


@lean_internal
def finish_group(
    trials: TrialArrays,
    workspace: Workspace,
    settings: Array,
    trial: int,
    needs_usual_share: bool,
    grad_settings: Array,
    grad_mixture: Array,
) -> None:
    """Back through `start_group`, once every run has added its gradient."""
    runs = workspace.runs
    mixture = workspace.mixtures[-1]
    grad_delays = workspace.component_delays[GRAD_OF_GROUP, _used(trials)]
    if needs_usual_share:
        window.pull_back(
            mixture=mixture,
            stride=0,
            window=trials.window,
            n_trials=1,
            memos=workspace.window_memos[FOR_USUAL],
            grad_shares=runs[GRAD_USUAL],
            grad_outputs=grad_mixture,
            grad_clocks=Clocks(runs[GRAD_PACES], runs[GRAD_PLAIN_TERS], grad_delays, 0),
        )
    if _has_delays(trials):
        delays.pull_back_components(
            trials,
            workspace,
            settings,
            trial,
            mixture,
            Move(0.0, 1.0),
            grad_delays,
            grad_settings,
            grad_mixture,
        )
    grad_ter = repeat(0)
    for place in range(0, RUN, LANES):
        grad_ter += load(runs[GRAD_PLAIN_TERS], place)
    grad_settings[TER] += total(grad_ter)


@lean_internal
def of_run(
    trials: TrialArrays, workspace: Workspace, stride: int, settings: Array, first: int, n_trials: int
) -> None:
    """Fill the workspace's `shares`, once a run has its paces, its TERS and its OFFSETS."""
    runs = workspace.runs
    shares = workspace.shares
    mixture = workspace.mixtures[-1]
    paces = workspace.paces[-1]
    is_by_trial = _has_delays_by_trial(trials, stride)
    component_delays = workspace.component_delays[OF_RUN if is_by_trial else OF_GROUP, _used(trials)]
    for trial in range(n_trials * is_by_trial):
        delays.of_components(
            trials,
            workspace,
            settings,
            first + trial,
            mixture[trial * stride :],
            _move_of(workspace, trial),
            component_delays[trial * COMPONENTS :],
        )
    if are_by_trial(trials, stride):
        window.shares_inside(
            mixture=mixture,
            stride=stride,
            clocks=Clocks(paces, runs[PLAIN_TERS], component_delays, COMPONENTS * is_by_trial),
            window=trials.window,
            n_trials=n_trials,
            memos=workspace.window_memos[FOR_JOINT],
            shares=shares[JOINT:],
        )
    else:
        for trial in range(0, n_trials, LANES):
            store(shares, JOINT + trial, repeat(runs[USUAL, 0]))
    if trials.has_marginal_shares:
        window.shares_inside(
            mixture=mixture,
            stride=stride,
            clocks=Clocks(paces, runs[TERS], component_delays[:0], 0),
            window=trials.window,
            n_trials=n_trials,
            memos=workspace.window_memos[FOR_MARGINAL],
            shares=shares[MARGINAL:],
        )
    else:
        for trial in range(0, n_trials, LANES):
            store(shares, MARGINAL + trial, load(shares, JOINT + trial))


@lean_internal
def pull_back_run(
    trials: TrialArrays,
    workspace: Workspace,
    stride: int,
    settings: Array,
    first: int,
    n_trials: int,
    grad_settings: Array,
    grad_mixture: Array,
) -> None:
    """From the workspace's `grad_shares`, add to the gradients by all that `of_run` read."""
    runs = workspace.runs
    grad_shares = workspace.grad_shares
    mixture = workspace.mixtures[-1]
    is_by_trial = _has_delays_by_trial(trials, stride)
    grad_delays = workspace.component_delays[GRAD_OF_RUN if is_by_trial else GRAD_OF_GROUP, _used(trials)]
    grad_delays[: n_trials * COMPONENTS * is_by_trial] = 0
    if trials.has_marginal_shares:
        window.pull_back(
            mixture=mixture,
            stride=stride,
            window=trials.window,
            n_trials=n_trials,
            memos=workspace.window_memos[FOR_MARGINAL],
            grad_shares=grad_shares[MARGINAL:],
            grad_outputs=grad_mixture,
            grad_clocks=Clocks(runs[GRAD_PACES], runs[GRAD_TERS], grad_delays[:0], 0),
        )
    else:
        for trial in range(0, n_trials, LANES):
            add_to(grad_shares, JOINT + trial, load(grad_shares, MARGINAL + trial))
    if are_by_trial(trials, stride):
        window.pull_back(
            mixture=mixture,
            stride=stride,
            window=trials.window,
            n_trials=n_trials,
            memos=workspace.window_memos[FOR_JOINT],
            grad_shares=grad_shares[JOINT:],
            grad_outputs=grad_mixture,
            grad_clocks=Clocks(
                runs[GRAD_PACES], runs[GRAD_PLAIN_TERS], grad_delays, COMPONENTS * is_by_trial
            ),
        )
    else:
        for trial in range(0, n_trials, LANES):
            runs[GRAD_USUAL, 0] += total(load(grad_shares, JOINT + trial))
    for trial in range(n_trials * is_by_trial):
        grad_move = delays.pull_back_components(
            trials=trials,
            workspace=workspace,
            settings=settings,
            trial=first + trial,
            mixture=mixture[trial * stride :],
            move=_move_of(workspace, trial),
            grad_delays=grad_delays[trial * COMPONENTS :],
            grad_settings=grad_settings,
            grad_mixture=grad_mixture[trial * stride :],
        )
        runs[GRAD_OFFSETS, trial] = grad_move.offset
        runs[GRAD_FOCUSES, trial] = grad_move.focus
