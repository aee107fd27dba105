"""Delays: the seconds beyond `ter` that a rating takes, and their derivatives.

A trial's own is that of its recorded rating. The window's share also needs those of the ratings that were not given.
There each component of the mixture has the mean delay of four nodes, one for each quarter of its ratings:

    d_k = 1/4 Σ_q delay(logistic((RATING_CENTRE_k + RATING_SCALE_k · e_q - offset) / c))

where e_q is the mean of the standard logistic distribution within quarter q. The offset and c are those of `focus`.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_internal
from pybcdm.compiling.vectors import add_to, store, total
from pybcdm.likelihood import stages
from pybcdm.likelihood.stages import FIRST_TERM, LAST_TERM
from pybcdm.likelihood.workspace import TrialArrays, Workspace
from pybcdm.models import mixture as components
from pybcdm.models.habits.declaration import DELAY, LANES, RATING, RUN, SECONDS, load, repeat
from pybcdm.models.mixture import COMPONENTS, RATING_CENTRE, RATING_SCALE, rating_at

_OUTER_NODE = math.log(4) + 3 * math.log(4 / 3)
_INNER_NODE = 4 * math.log(2) - _OUTER_NODE
_NODES = (-_OUTER_NODE, -_INNER_NODE, _INNER_NODE, _OUTER_NODE)
_N_NODES = len(_NODES)

assert _N_NODES * COMPONENTS == RUN  # the habits take all nodes as one run


class Move(NamedTuple):
    """A trial's offset and focus c, or the gradient by them."""

    offset: float
    focus: float


@lean_internal
def of_trials(trials: TrialArrays, workspace: Workspace, settings: Array, first: int, n_trials: int) -> None:
    """Fill the delays' stage for a run's recorded ratings."""
    habits = trials.habits[stages.habits_of(trials, DELAY)]
    if len(habits):
        for trial in range(0, n_trials, LANES):
            store(workspace.delays[0], RATING + trial, load(trials.rating, first + trial))
        stages.mix(habits, trials.terms, settings, first, n_trials, workspace.delays)


@lean_internal
def pull_back_trials(
    trials: TrialArrays,
    workspace: Workspace,
    settings: Array,
    first: int,
    n_trials: int,
    grad_seconds: Array,
    grad_settings: Array,
) -> None:
    """From the gradient by those delays [RUN], add to that by the settings."""
    habits = trials.habits[stages.habits_of(trials, DELAY)]
    gradient = workspace.grad_delays
    if len(habits):
        for trial in range(0, n_trials, LANES):
            store(gradient, RATING + trial, repeat(0))
            store(gradient, SECONDS + trial, load(grad_seconds, trial))
        stages.pull_back(
            habits, trials.terms, settings, first, n_trials, workspace.delays, gradient, grad_settings
        )


@lean_internal
def of_components(
    trials: TrialArrays,
    workspace: Workspace,
    settings: Array,
    trial: int,
    mixture: Array,
    move: Move,
    delays: Array,
) -> None:
    """Fill `delays` [COMPONENTS] with the d_k of one mixture, on one trial."""
    _score_nodes(trials, workspace, settings, trial, mixture, move)
    seconds = components.repeat(0)
    for node in range(_N_NODES):
        seconds += components.load(workspace.node_delays[-1], SECONDS + node * COMPONENTS)
    store(delays, 0, seconds / _N_NODES)


@lean_internal
def pull_back_components(
    trials: TrialArrays,
    workspace: Workspace,
    settings: Array,
    trial: int,
    mixture: Array,
    move: Move,
    grad_delays: Array,
    grad_settings: Array,
    grad_mixture: Array,
) -> Move:
    """From the gradient by the d_k, add to those by the settings and by the mixture. Returns that by the move."""
    gradient = workspace.grad_delays
    # Scoring the nodes again costs less than keeping those of a whole run.
    _score_nodes(trials, workspace, settings, trial, mixture, move)
    for node in range(_N_NODES):
        store(gradient, RATING + node * COMPONENTS, components.repeat(0))
        store(gradient, SECONDS + node * COMPONENTS, components.load(grad_delays, 0) / _N_NODES)
    habits = trials.habits[stages.habits_of(trials, DELAY)]
    stages.pull_back(
        habits, workspace.node_terms, settings, 0, RUN, workspace.node_delays, gradient, grad_settings
    )
    grad_centre = grad_scale = grad_focus = components.repeat(0)
    for node in range(_N_NODES):
        place = RATING + node * COMPONENTS
        rating = components.load(workspace.node_delays[0], place)
        grad_log_odds = components.load(gradient, place) * rating * (1 - rating) / move.focus
        grad_focus -= grad_log_odds * _node_log_odds(mixture, move, node)
        grad_centre += grad_log_odds
        grad_scale += grad_log_odds * _NODES[node]
    add_to(grad_mixture, RATING_CENTRE, grad_centre)
    add_to(grad_mixture, RATING_SCALE, grad_scale / components.load(mixture, RATING_SCALE))
    return Move(-total(grad_centre), total(grad_focus))


@lean_internal
def _node_log_odds(mixture: Array, move: Move, node: int) -> Any:
    """For each component, as they would be recorded."""
    decided = components.load(mixture, RATING_CENTRE) + _NODES[node] / components.load(mixture, RATING_SCALE)
    return (decided - move.offset) * (1 / move.focus)


@lean_internal
def _score_nodes(
    trials: TrialArrays, workspace: Workspace, settings: Array, trial: int, mixture: Array, move: Move
) -> None:
    habits = trials.habits[stages.habits_of(trials, DELAY)]
    _place_nodes(habits, trials.terms, trial, mixture, move, workspace.node_terms, workspace.node_delays[0])
    stages.mix(habits, workspace.node_terms, settings, 0, RUN, workspace.node_delays)


@lean
def _place_nodes(
    habits: Array, terms: Array, trial: int, mixture: Array, move: Move, node_terms: Array, nodes: Array
) -> None:
    """Give the nodes their ratings, and each of them the trial's terms."""
    for row in range(len(habits)):
        for term in range(habits[row, FIRST_TERM], habits[row, LAST_TERM]):
            value = components.repeat(terms[term, np.uint64(trial)])
            for node in range(_N_NODES):
                store(node_terms, term * RUN + node * COMPONENTS, value)
    for node in range(_N_NODES):
        rating, _ = rating_at(_node_log_odds(mixture, move, node))
        store(nodes, RATING + node * COMPONENTS, rating)
