"""Focus: the factor c by which a trial's rating is drawn towards the mean rating, whose log odds are m.

A rating with the log odds y is recorded at m + (y - m) / c. So a recorded bin holds the decisions between the edges

    y ← m + c · (y - m)

which is exact, and costs far less than a mixture for each trial. The mixture and its `stride` are as in `decision`.
"""

import math

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean
from pybcdm.compiling.vectors import store, total
from pybcdm.likelihood import stages
from pybcdm.likelihood.workspace import GRAD_FOCUSES, GRAD_PIVOTS, PIVOTS, TrialArrays, Workspace
from pybcdm.models.habits.declaration import FOCUS, LANES, RUN, load, repeat
from pybcdm.models.mixture import add_grad_mean_rating, mean_rating


@lean
def move_edges(
    trials: TrialArrays, workspace: Workspace, stride: int, settings: Array, first: int, n_trials: int
) -> None:
    """Fill the workspace's `edges` for a run, and clear the gradient by them."""
    habits = trials.habits[stages.habits_of(trials, FOCUS)]
    stages.mix(habits, trials.terms, settings, first, n_trials, workspace.focuses)
    pivots = workspace.runs[PIVOTS]
    pivot = 0.0
    for trial in range(n_trials):
        if stride > 0 or trial == 0:
            mean = mean_rating(workspace.mixtures[-1], trial * stride)
            pivot = math.log(mean / (1 - mean))
        pivots[trial] = pivot
    for view in range(len(trials.bins)):
        for edge in range(2):
            for trial in range(0, n_trials, LANES):
                distance = load(trials.bins[view, edge], first + trial) - load(pivots, trial)
                moved = load(pivots, trial) + distance * load(workspace.focuses[-1], trial)
                store(workspace.edges[view, edge], trial, moved)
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
    """From the gradient by the edges, add to those by the settings and by the last mixture."""
    runs = workspace.runs
    grad_pivot = repeat(0)
    for trial in range(0, n_trials, LANES):
        grad_focus = grad_shift = repeat(0)
        for view in range(len(trials.bins)):
            for edge in range(2):
                grad_edge = load(workspace.grad_edges[view, edge], trial)
                distance = load(trials.bins[view, edge], first + trial) - load(runs[PIVOTS], trial)
                grad_focus += grad_edge * distance
                grad_shift += grad_edge
        store(runs[GRAD_FOCUSES], trial, grad_focus)
        store(runs[GRAD_PIVOTS], trial, grad_shift * (1 - load(workspace.focuses[-1], trial)))
        grad_pivot += load(runs[GRAD_PIVOTS], trial)
    for trial in range(n_trials if stride else 1):
        grad_log_odds = runs[GRAD_PIVOTS, trial] if stride else total(grad_pivot)
        # The derivative of the log odds by the mean p is 1 / (p (1 - p)).
        grad_mean = grad_log_odds * (2 + 2 * math.cosh(runs[PIVOTS, trial]))
        add_grad_mean_rating(workspace.mixtures[-1], trial * stride, grad_mean, grad_mixture)
    habits = trials.habits[stages.habits_of(trials, FOCUS)]
    stages.pull_back(
        habits, trials.terms, settings, first, n_trials, workspace.focuses, runs[GRAD_FOCUSES], grad_settings
    )
