"""What the compiled likelihood reads, and the buffers in which it works."""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.vectors import aligned_zeros
from pybcdm.likelihood import decision, perceptron, window
from pybcdm.likelihood.perceptron import Perceptron
from pybcdm.models.habits.declaration import DELAY, DENSITY, FOCUS, MIXTURE, ODDS, PACE, RUN, VIEW
from pybcdm.models.mixture import COMPONENTS, OUTPUTS

# The first of a group's settings. The habits' values follow.
TER = 0
# Rows of `Workspace.runs`. TERS include each trial's delay, and PLAIN_TERS do not. The USUAL share is that of the
# window at a pace of 1. PIVOTS are the log odds of the mean ratings, and OFFSETS are as in `focus`.
POSITIONS, TIMES, TERS, PLAIN_TERS, USUAL, PIVOTS, OFFSETS = range(7)
GRAD_TIMES, GRAD_PACES, GRAD_TERS, GRAD_PLAIN_TERS, GRAD_USUAL = range(7, 12)
GRAD_PIVOTS, GRAD_OFFSETS, GRAD_FOCUSES, GRAD_ODDS, RUN_ROWS = range(12, 17)
# Rows of `Workspace.window_memos`.
FOR_USUAL, FOR_JOINT, FOR_MARGINAL, WINDOW_ROWS = range(4)
# Rows of `Workspace.component_delays`.
OF_GROUP, OF_RUN, GRAD_OF_GROUP, GRAD_OF_RUN, DELAY_ROWS = range(5)


class TrialArrays(NamedTuple):
    """Trials that share an RT window and a scale.

    Attributes:
        rt, rating, bins, terms: Their last axis has the trials and some padding. `bins` is [views, edges, ...]: the
            rating's own bin, then any wider ones. `terms` are the habits'.
        first_group, first_trial: Where each row's groups and each group's trials start; then their number.
        n_pilots: For each group, the number of trials of which the prior wants half inside the window, or 0.
        habits: A row for each, stage after stage, in the order in which they act.
        first_habit: Where each stage's habits start; then their number.
        delays_differ: The same decision brings another delay on another trial, as when the handle starts elsewhere.
        has_marginal_shares: There are delays, and a habit that reads the marginal density (see `shares`).
    """

    rt: Array
    rating: Array
    bins: Array
    terms: Array
    first_group: Array
    first_trial: Array
    n_pilots: Array
    window: tuple[float, float]
    habits: Array
    first_habit: tuple[int, ...]
    delays_differ: bool
    has_marginal_shares: bool


class Workspace(NamedTuple):
    """For one thread.

    Attributes:
        layers: The network's buffers.
        mixtures, paces, focuses, odds, delays, densities: Each stage's values, before each habit and after the last.
        grad_mixture, grad_delays, gradient: The gradients by the mixtures, the delays and the densities, at the habit
            which the backward pass has reached.
        edges, grad_edges: [views, edges, RUN] a run's bins as its focuses and odds move them.
        node_delays, node_terms: The delays' stage and the terms, for the nodes that stand for a mixture's ratings.
        component_delays: [DELAY_ROWS, RUN * COMPONENTS] the mean delay of each component.
        shares, grad_shares: [VIEW] the window's, by which the joint and the marginal density are divided.
        memos, window_memos: What the decision's density keeps for its derivative, for each view; and the window.
        runs: [RUN_ROWS, RUN] other values of a run's trials.
    """

    layers: Array
    mixtures: Array
    paces: Array
    focuses: Array
    odds: Array
    delays: Array
    densities: Array
    grad_mixture: Array
    grad_delays: Array
    gradient: Array
    edges: Array
    grad_edges: Array
    node_delays: Array
    node_terms: Array
    component_delays: Array
    shares: Array
    grad_shares: Array
    memos: Array
    window_memos: Array
    runs: Array


def new_workspace(network: Perceptron, trials: TrialArrays) -> Workspace:
    n_rows = np.diff(trials.first_habit) + 1
    n_views = len(trials.bins)
    runs = aligned_zeros(RUN_ROWS, RUN)
    runs[POSITIONS] = np.arange(RUN)
    return Workspace(
        layers=perceptron.new_layers(network),
        mixtures=aligned_zeros(n_rows[MIXTURE], RUN * OUTPUTS),
        paces=_unit_factors(n_rows[PACE]),
        focuses=_unit_factors(n_rows[FOCUS]),
        odds=_unit_factors(n_rows[ODDS]),
        delays=aligned_zeros(n_rows[DELAY], VIEW),
        densities=aligned_zeros(n_rows[DENSITY], n_views * VIEW),
        grad_mixture=aligned_zeros(RUN * OUTPUTS),
        grad_delays=aligned_zeros(VIEW),
        gradient=aligned_zeros(n_views * VIEW),
        edges=aligned_zeros(n_views, 2, RUN),
        grad_edges=aligned_zeros(n_views, 2, RUN),
        node_delays=aligned_zeros(n_rows[DELAY], VIEW),
        node_terms=aligned_zeros(len(trials.terms), RUN),
        component_delays=aligned_zeros(DELAY_ROWS, RUN * COMPONENTS),
        shares=aligned_zeros(VIEW),
        grad_shares=aligned_zeros(VIEW),
        memos=decision.new_memos(n_views),
        window_memos=window.new_memos(WINDOW_ROWS),
        runs=runs,
    )


def _unit_factors(n_rows: int) -> Array:
    factors = aligned_zeros(n_rows, RUN)
    factors[:] = 1
    return factors
