"""How a trial's rating is drawn towards the mean rating by a focus c, and its odds are then divided by q.

The mean's log odds are m. A rating with the log odds y is recorded at m + (y - m) / c - log q. So a recorded bin holds
the decisions between the edges

    y ← offset + c · y,    offset = m - c · (m - log q)

which is exact, and costs far less than a mixture for each trial. The mixture and its `stride` are as in `decision`.
"""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.compiling.vectors import log, store, total
from pybcdm.likelihood import stages
from pybcdm.likelihood.workspace import (
    GRAD_FOCUSES,
    GRAD_ODDS,
    GRAD_OFFSETS,
    GRAD_PIVOTS,
    OFFSETS,
    PIVOTS,
    TrialArrays,
    Workspace,
)
from pybcdm.models.habits.declaration import FOCUS, LANES, ODDS, RUN, load, repeat
from pybcdm.models.mixture import add_grad_mean_rating, mean_rating


@lean_internal
def moves_edges(trials: TrialArrays) -> bool:
    return stages.has_habits(trials, FOCUS) or stages.has_habits(trials, ODDS)


@lean
def move_edges(
    trials: TrialArrays, workspace: Workspace, stride: int, settings: Array, first: int, n_trials: int
) -> None:
    """Fill the workspace's `edges` and OFFSETS for a run, and clear the gradients by them and by the focuses."""
    for stage, rows in ((FOCUS, workspace.focuses), (ODDS, workspace.odds)):
        stages.mix(
            trials.habits[stages.habits_of(trials, stage)], trials.terms, settings, first, n_trials, rows
        )
    pivots = workspace.runs[PIVOTS]
    pivot = 0.0
    for trial in range(n_trials):
        if stride > 0 or trial == 0:
            mean = mean_rating(workspace.mixtures[-1], trial * stride)
            pivot = math.log(mean / (1 - mean))
        pivots[trial] = pivot
    for trial in range(0, n_trials, LANES):
        focus = load(workspace.focuses[-1], trial)
        log_odds = log(load(workspace.odds[-1], trial))
        offset = load(pivots, trial) - focus * (load(pivots, trial) - log_odds)
        store(workspace.runs[OFFSETS], trial, offset)
        store(workspace.runs[GRAD_OFFSETS], trial, repeat(0))
        store(workspace.runs[GRAD_FOCUSES], trial, repeat(0))
        for view in range(len(trials.bins)):
            for edge in range(2):
                moved = offset + focus * load(trials.bins[view, edge], first + trial)
                store(workspace.edges[view, edge], trial, moved)
    for view in range(len(trials.bins)):
        for edge in range(2):
            for trial in range(0, RUN, LANES):
                store(workspace.grad_edges[view, edge], trial, repeat(0))


@lean
def pull_back(
    trials: TrialArrays,
    workspace: Workspace,
    stride: int,
    settings: Array,
    first: int,
    n_trials: int,
    grad_settings: Array,
    grad_mixture: Array,
) -> None:
    """From the gradients by the edges, offsets and focuses, add to those by the settings and by the mixture."""
    runs = workspace.runs
    grad_pivot = repeat(0)
    for trial in range(0, n_trials, LANES):
        focus = load(workspace.focuses[-1], trial)
        odds = load(workspace.odds[-1], trial)
        grad_focus = load(runs[GRAD_FOCUSES], trial)
        grad_offset = load(runs[GRAD_OFFSETS], trial)
        for view in range(len(trials.bins)):
            for edge in range(2):
                grad_edge = load(workspace.grad_edges[view, edge], trial)
                grad_focus += grad_edge * load(trials.bins[view, edge], first + trial)
                grad_offset += grad_edge
        store(runs[GRAD_FOCUSES], trial, grad_focus + grad_offset * (log(odds) - load(runs[PIVOTS], trial)))
        store(runs[GRAD_ODDS], trial, grad_offset * focus / odds)
        store(runs[GRAD_PIVOTS], trial, grad_offset * (1 - focus))
        grad_pivot += load(runs[GRAD_PIVOTS], trial)
    for trial in range(n_trials if stride else 1):
        grad_log_odds = runs[GRAD_PIVOTS, trial] if stride else total(grad_pivot)
        # The derivative of the log odds by the mean p is 1 / (p (1 - p)).
        grad_mean = grad_log_odds * (2 + 2 * math.cosh(runs[PIVOTS, trial]))
        add_grad_mean_rating(workspace.mixtures[-1], trial * stride, grad_mean, grad_mixture)
    for stage, rows, row in ((FOCUS, workspace.focuses, GRAD_FOCUSES), (ODDS, workspace.odds, GRAD_ODDS)):
        habits = trials.habits[stages.habits_of(trials, stage)]
        stages.pull_back(habits, trials.terms, settings, first, n_trials, rows, runs[row], grad_settings)
