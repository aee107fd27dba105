"""Call the habits of one stage, forwards and backwards. `models.habits.declaration` says what each stage holds."""

from collections.abc import Sequence

import numpy as np

from pybcdm.arrays import Array, offsets_of
from pybcdm.compiling.calls import address_of, call
from pybcdm.compiling.jit import lean_internal
from pybcdm.likelihood.workspace import TER, TrialArrays
from pybcdm.models.habits.declaration import Habit

# Columns of `TrialArrays.habits`: two addresses, then its ranges of settings and of terms.
MIX, PULL_BACK, FIRST_VALUE, LAST_VALUE, FIRST_TERM, LAST_TERM = range(6)


def habit_table(habits: Sequence[Habit], term_counts: Sequence[int]) -> Array:
    """`TrialArrays.habits`."""
    value_starts = TER + 1 + offsets_of([len(habit.parameters) for habit in habits])
    term_starts = offsets_of(term_counts)
    doubles = np.empty(0)
    singles = np.empty(0, np.float32)
    # Examples of the types that `mix` takes. `pull_back` takes one more.
    arguments = (doubles, singles.reshape(0, 0), 0, 0, singles, singles)
    addresses = [
        (address_of(habit.density.mix, *arguments), address_of(habit.density.pull_back, *arguments, doubles))
        for habit in habits
    ]
    ranges = (value_starts[:-1], value_starts[1:], term_starts[:-1], term_starts[1:])
    table = np.column_stack([np.array(addresses, np.int64), *ranges])
    return table[np.lexsort([[habit.turn for habit in habits], [habit.stage for habit in habits]])]


@lean_internal
def habits_of(trials: TrialArrays, stage: int) -> slice:
    """Its rows of `trials.habits`."""
    return slice(trials.first_habit[stage], trials.first_habit[stage + 1])


@lean_internal
def has_habits(trials: TrialArrays, stage: int) -> bool:
    return trials.first_habit[stage] < trials.first_habit[stage + 1]


@lean_internal
def mix(habits: Array, terms: Array, settings: Array, first: int, n_trials: int, rows: Array) -> None:
    """Each habit makes the next of the `rows` from the one before."""
    for row in range(len(habits)):
        habit = habits[row]
        values = settings[habit[FIRST_VALUE] : habit[LAST_VALUE]]
        habit_terms = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(habit[MIX], (values, habit_terms, first, n_trials, rows[row], rows[row + 1]))


@lean_internal
def pull_back(
    habits: Array,
    terms: Array,
    settings: Array,
    first: int,
    n_trials: int,
    rows: Array,
    gradient: Array,
    grad_settings: Array,
) -> None:
    """Turn the gradient by the last of the `rows` into that by the first, and add to that by the settings."""
    for row in range(len(habits) - 1, -1, -1):
        habit = habits[row]
        values = slice(habit[FIRST_VALUE], habit[LAST_VALUE])
        habit_terms = terms[habit[FIRST_TERM] : habit[LAST_TERM]]
        call(
            habit[PULL_BACK],
            (settings[values], habit_terms, first, n_trials, rows[row], gradient, grad_settings[values]),
        )
