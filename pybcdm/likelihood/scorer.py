"""The learned likelihood, applied to trials."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.calls import address_of
from pybcdm.compiling.vectors import aligned_zeros
from pybcdm.likelihood import decision, perceptron, window
from pybcdm.likelihood.mixture import OUTPUTS, log_odds
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.perceptron import Perceptron
from pybcdm.likelihood.scoring import POSITIONS, RUN_ROWS, TER, TrialArrays, Values, Workspace, score
from pybcdm.models.design import Responses, bin_edges
from pybcdm.models.habits.declaration import DECIDING, RUN, VIEW, Habit
from pybcdm.models.observation import pilot_counts


class Scorer:
    """Scores trials that share an RT window and a scale. One thread may use it at a time.

    Each cell of `responses` has its own parameter values, and may be as small as one trial. Values are
    [copies, cells, columns]: the decision parameters, `ter`, then each habit's, the guesses' first.
    Neighbouring cells with the same number in `rows` share a pass through the network: the first one's
    decision parameters serve them all, and get the gradient of all.
    """

    def __init__(
        self, likelihood: Likelihood, habits: Sequence[Habit], responses: Responses, rows: Array | None = None
    ) -> None:
        design = responses.design
        self.network = likelihood.network
        rows = np.arange(len(design.counts)) if rows is None else rows
        edges = bin_edges(responses.points)
        terms = [habit.terms(responses) for habit in habits]
        own_bins = np.array([[edges[responses.point], edges[responses.point + 1]]])
        bins = np.concatenate([own_bins, *(habit.wider_bins(responses) for habit in habits)])
        pacing = sum(habit.turn < DECIDING for habit in habits)
        self.work = _new_workspace(self.network, len(bins), pacing, len(habits) - pacing)
        self.study = TrialArrays(
            _padded(responses.rt),
            _padded(log_odds(bins)),
            _padded(np.concatenate(terms)),
            np.append(np.flatnonzero(np.diff(rows, prepend=np.nan)), len(rows)),
            design.first_trial,
            pilot_counts(design.counts),
            (float(design.window[0, 0]), float(design.window[0, 1])),
            _habit_table(habits, [len(own) for own in terms]),
            pacing,
        )
        self._split = len(self.network.centre) - len(self.network.logged)
        self._shape = (len(rows), self._split + 1 + sum(len(habit.parameters) for habit in habits))

    def log_density(self, values: Array) -> Array:
        """[copies]: the log likelihood, with the prior's rule that most decisions fall inside the window."""
        return self._score(values)[0]

    def pointwise(self, values: Array) -> Array:
        """[copies, trials]: each trial's log likelihood."""
        return self._score(values, each_trial=True)[2]

    def with_gradient(self, values: Array) -> tuple[Array, Array]:
        """`log_density`, and its gradient in the shape of the values."""
        totals, by_values, _ = self._score(values, backwards=True)
        gradient = np.zeros(values.shape)
        gradient[:, self.study.first_group[:-1], : self._split] = by_values.decisions.reshape(
            len(values), -1, self._split
        )
        gradient[..., self._split :] = by_values.settings.reshape(*values.shape[:2], -1)
        return totals, gradient

    def new_values(self, copies: int) -> Values:
        rows = len(self.study.first_group) - 1
        cells, columns = self._shape
        return Values(
            np.zeros((copies * rows, self._split)), np.zeros((copies * cells, columns - self._split))
        )

    def _score(
        self, values: Array, backwards: bool = False, each_trial: bool = False
    ) -> tuple[Array, Values, Array]:
        if values.shape[1:] != self._shape:  # compiled code would read past their end
            raise ValueError(f"Each copy of the values must be {self._shape}, not {values.shape[1:]}.")
        copies = len(values)
        given = self.new_values(len(values))
        given.decisions[:] = values[:, self.study.first_group[:-1], : self._split].reshape(-1, self._split)
        given.settings[:] = values[..., self._split :].reshape(given.settings.shape)
        totals = np.empty(len(given.settings))
        by_values = self.new_values(copies * backwards)
        pointwise = np.empty((copies * each_trial, self.study.first_trial[-1]), np.float32)
        score(self.network, self.study, self.work, given, totals, by_values, pointwise)
        return totals.reshape(copies, -1).sum(axis=1), by_values, pointwise


def shared_rows(decisions: Array) -> Array:
    """`rows` for decision parameters [copies, cells, parameters]: neighbours that are equal in every copy."""
    return np.append(0, (decisions[:, 1:] != decisions[:, :-1]).any(axis=(0, 2)).cumsum())


def _padded(values: Array) -> Array:
    """Vectors may be read past the last trial."""
    return np.pad(np.ascontiguousarray(values, np.float32), [(0, 0)] * (values.ndim - 1) + [(0, RUN)])


def _new_workspace(network: Perceptron, views: int, pacing: int, later: int) -> Workspace:
    paces = aligned_zeros(pacing + 1, RUN)
    runs = aligned_zeros(RUN_ROWS, RUN)
    paces[:] = 1
    runs[POSITIONS] = np.arange(RUN)
    return Workspace(
        perceptron.new_layers(network),
        aligned_zeros(OUTPUTS),
        decision.new_memos(views),
        window.new_memos(2),
        paces,
        aligned_zeros(later + 1, views * VIEW),
        aligned_zeros(views * VIEW),
        runs,
    )


def _habit_table(habits: Sequence[Habit], term_counts: Sequence[int]) -> Array:
    values = TER + 1 + offsets_of([len(habit.parameters) for habit in habits])
    terms = offsets_of(term_counts)
    doubles = np.empty(0)
    singles = np.empty(0, np.float32)
    common = (doubles, singles.reshape(0, 0), 0, 0, singles, singles)
    addresses = [
        (address_of(habit.density.mix, *common), address_of(habit.density.pull_back, *common, doubles))
        for habit in habits
    ]
    table = np.column_stack([np.array(addresses, np.int64), values[:-1], values[1:], terms[:-1], terms[1:]])
    return table[np.argsort([habit.turn for habit in habits], kind="stable")]
