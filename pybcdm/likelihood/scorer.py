"""The learned likelihood, applied to trials."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scoring import Values, score
from pybcdm.likelihood.stages import habit_table
from pybcdm.likelihood.workspace import TER, TrialArrays, new_workspace
from pybcdm.models.design import Responses, bin_edges
from pybcdm.models.habits.declaration import DELAY, DENSITY, FOCUS, ODDS, RUN, STAGES, Habit
from pybcdm.models.mixture import log_odds
from pybcdm.models.observation import pilot_counts
from pybcdm.trials.limits import DEFAULT_RT_RANGE


class _Scores(NamedTuple):
    """What was not asked for is empty."""

    log_density: Array
    grad_values: Values
    pointwise: Array


class Scorer:
    """Scores trials that share an RT window and a scale. One thread may use it at a time.

    Each cell of `responses` has its own parameter values, and may be as small as one trial. Values are
    [copies, cells, columns]: the decision parameters, `ter`, then each habit's, the guesses' first.
    Neighbouring cells with the same number in `rows` share a pass through the network: the first one's
    decision parameters serve them all, and get the gradient of all. Unless the window `is_cut` into the RTs, the
    delays of the unmoved ratings serve for its share, which is quicker.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        habits: Sequence[Habit],
        responses: Responses,
        rows: Array | None = None,
        is_cut: bool = True,
    ) -> None:
        design = responses.design
        self.network = likelihood.network
        rows = np.arange(len(design.counts)) if rows is None else rows
        edges = bin_edges(responses.points)
        terms = [habit.terms(responses) for habit in habits]
        rating_bins = np.array([[edges[responses.point], edges[responses.point + 1]]])
        bins = np.concatenate([rating_bins, *(habit.wider_bins(responses) for habit in habits)])
        n_habits = np.bincount([habit.stage for habit in habits], minlength=STAGES)
        delay_terms = [each for habit, each in zip(habits, terms, strict=True) if habit.stage == DELAY]
        reads_marginal = any(habit.reads_marginal for habit in habits if habit.stage == DENSITY)
        # The default window cuts off next to nothing.
        low, high = design.window[0]
        has_deadline = is_cut and (low > DEFAULT_RT_RANGE[0] or high < DEFAULT_RT_RANGE[1])
        has_moved_delays = bool(has_deadline and n_habits[DELAY] and n_habits[[FOCUS, ODDS]].any())
        self.trials = TrialArrays(
            rt=_padded(responses.rt),
            rating=_padded(responses.rating),
            bins=_padded(log_odds(bins)),
            terms=_padded(np.concatenate(terms)),
            first_group=np.append(np.flatnonzero(np.diff(rows, prepend=np.nan)), len(rows)),
            first_trial=design.first_trial,
            n_pilots=pilot_counts(design.counts),
            window=(float(design.window[0, 0]), float(design.window[0, 1])),
            habits=habit_table(habits, [len(habit_terms) for habit_terms in terms]),
            first_habit=tuple(offsets_of(n_habits).tolist()),
            delays_differ=any(np.ptp(each, axis=1).any() for each in delay_terms) or has_moved_delays,
            has_marginal_shares=bool(delay_terms) and reads_marginal,
        )
        self.workspace = new_workspace(self.network, self.trials)
        self._n_cells = len(rows)
        self._n_decision = len(self.network.centre) - len(self.network.logged)
        self._n_settings = TER + 1 + sum(len(habit.parameters) for habit in habits)
        # The cells whose decision parameters go through the network.
        self._leading_cells = self.trials.first_group[:-1]

    def log_density(self, values: Array) -> Array:
        """[copies]: the log likelihood, with the prior's rule that most decisions fall inside the window."""
        return self._score(values).log_density

    def pointwise(self, values: Array) -> Array:
        """[copies, trials]: each trial's log likelihood."""
        return self._score(values, with_pointwise=True).pointwise

    def with_gradient(self, values: Array) -> tuple[Array, Array]:
        """`log_density`, and its gradient in the shape of the values."""
        scores = self._score(values, with_gradient=True)
        n_copies = len(values)
        grad_decisions = scores.grad_values.decisions.reshape(n_copies, -1, self._n_decision)
        grad_settings = scores.grad_values.settings.reshape(n_copies, self._n_cells, -1)
        gradient = np.zeros(values.shape)
        gradient[:, self._leading_cells, : self._n_decision] = grad_decisions
        gradient[..., self._n_decision :] = grad_settings
        return scores.log_density, gradient

    def new_values(self, n_copies: int) -> Values:
        return Values(
            decisions=np.zeros((n_copies * len(self._leading_cells), self._n_decision)),
            settings=np.zeros((n_copies * self._n_cells, self._n_settings)),
        )

    def _score(self, values: Array, with_gradient: bool = False, with_pointwise: bool = False) -> _Scores:
        shape = (self._n_cells, self._n_decision + self._n_settings)
        if values.shape[1:] != shape:  # compiled code would read past their end
            raise ValueError(f"Each copy of the values must be {shape}, not {values.shape[1:]}.")
        n_copies = len(values)
        flat = self.new_values(n_copies)
        flat.decisions[:] = values[:, self._leading_cells, : self._n_decision].reshape(flat.decisions.shape)
        flat.settings[:] = values[..., self._n_decision :].reshape(flat.settings.shape)
        totals = np.empty(n_copies * self._n_cells)
        grad_values = self.new_values(n_copies if with_gradient else 0)
        pointwise = np.empty((n_copies if with_pointwise else 0, self.trials.first_trial[-1]), np.float32)
        score(
            network=self.network,
            trials=self.trials,
            workspace=self.workspace,
            values=flat,
            totals=totals,
            grad_values=grad_values,
            pointwise=pointwise,
        )
        return _Scores(totals.reshape(n_copies, -1).sum(axis=1), grad_values, pointwise)


def shared_rows(decisions: Array) -> Array:
    """`rows` for decision parameters [copies, cells, parameters]: neighbours that are equal in every copy."""
    return np.append(0, (decisions[:, 1:] != decisions[:, :-1]).any(axis=(0, 2)).cumsum())


def _padded(values: Array) -> Array:
    """Vectors may be read past the last trial."""
    return np.pad(np.ascontiguousarray(values, np.float32), [(0, 0)] * (values.ndim - 1) + [(0, RUN)])
