"""Signs that the rows' own order is not that in which one person did the trials."""

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials.container import Trials
from pybcdm.trials.matching import COUNTERS, is_named_like
from pybcdm.trials.numbers import numbers_or_nan
from pybcdm.trials.options import Columns
from pybcdm.trials.restarts import Ties, joint_codes
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, name_list, shown

_FEWEST_TO_LOOK_SORTED = 12


def counter_notes(study: Study, columns: Columns, person: np.ndarray, kept: np.ndarray) -> list[str]:
    """What a column of trial numbers says of the rows' order. Rows that were sorted as text are refused."""
    rows = np.flatnonzero(kept)
    counters = (
        (name, numbers_or_nan(study, name)[rows]) for name in study.names if is_named_like(name, COUNTERS)
    )
    name, counter = next(((name, each) for name, each in counters if np.isfinite(each).all()), ("", rows))
    if not name:
        return []
    ties = Ties(study, columns, rows, person[rows], joint_codes([person[rows], counter]), study.record[rows])
    earlier = pd.Series(counter).groupby(person[rows]).shift().to_numpy()
    falls = counter < earlier
    if _is_sorted_as_text(counter, earlier):
        remedy = (
            f"the numbers repeat too: {ties.remedy([name])}"
            if ties.exist
            else f"give `order` as {name_list([name])}."
        )
        raise DataError(
            f"The rows are sorted by {shown(name)} as text (1, 10, 11, 2), and not as done; {remedy}"
        )
    if falls.sum() >= max(0.3 * len(rows), _FEWEST_TO_LOOK_SORTED):
        return [
            f"The rows are not in the order of column {shown(name)}; if it numbers the trials, give it as `order`."
        ]
    if not ties.exist or ties.group or ties.periods or ties.question:
        return []
    if ties.other and ties.other not in (*columns.condition, *study.path_columns):
        return [
            f"Column {shown(name)} starts anew with each {shown(ties.other)} within a participant; if those are "
            f"different people with one id, {ties.as_people(ties.other)}."
        ]
    return [
        f"The numbers in column {shown(name)} repeat for {counted(len(ties.odd_people), 'participant')}, in "
        f"{study.place(ties.mask & np.isin(person, ties.odd_people))}, and not so for the others; "
        "check that no id was given to two people."
        for _ in ties.odd_people[:1]
    ]


def _is_sorted_as_text(counter: np.ndarray, earlier: np.ndarray) -> bool:
    """Text goes from 19 to 2, and hardly from 9 to 10. A step to the first number is a new block's."""
    pairs = np.column_stack([earlier, counter])[~np.isnan(earlier) & (counter > counter.min())]
    steps, counts = np.unique(pairs, axis=0, return_counts=True)
    falls = steps[:, 1] < steps[:, 0]
    falls_as_text = np.array([f"{after:.0f}" < f"{before:.0f}" for before, after in steps], bool)
    return bool(counts[falls & ~falls_as_text].sum() > 2 * counts[falls_as_text].sum())


def order_notes(trials: Trials) -> list[str]:
    """Rows that were sorted after the session would pass for practice, or hide it."""
    if trials.order is None or trials.columns.order:
        return []
    in_turn = np.lexsort([trials.order, trials.person_index])
    person = trials.person_index[in_turn]
    condition = trials.condition_index[in_turn]
    same_person = np.diff(person) == 0
    same_cell = same_person & (np.diff(condition) == 0)
    for name, values in (("RT", trials.rt), ("rating", trials.rating)):
        steps = np.sign(np.diff(values[in_turn])[same_cell])
        if np.count_nonzero(steps) >= _FEWEST_TO_LOOK_SORTED and abs(steps.sum()) == np.count_nonzero(steps):
            raise DataError(
                f"The rows are sorted by {name}, so `order` must name the column of trial numbers."
            )
    changes = (same_person & ~same_cell).sum()
    cells = len(np.unique(person * len(trials.conditions) + condition))
    if 0 < changes == cells - len(trials.participants) and same_cell.sum() >= _FEWEST_TO_LOOK_SORTED:
        return [
            "Each participant's rows run one condition after another. Unless the trials were done in such blocks, "
            "`order` must name the column of trial numbers."
        ]
    return []
