"""With a deadline: the trials that were missed, beside those that the model would miss.

The likelihood conditions on a response inside the window, so this is a prediction that the fit has not seen.
"""

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.replicates import replicate_people
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.seeds import label_text
from pybcdm.trials import Trials

ALL_TRIALS = "all trials"


def has_deadline(trials: Trials) -> bool:
    return trials.rt_range[1] < LONGEST_DECISION


def missed_shares(fit: Draws, draws: Array, rng: np.random.Generator) -> tuple[pd.DataFrame, Array, Array]:
    """For each condition and then for all: condition and trials; the observed share; and its replicates [draws, rows].

    A person's missed trials are taken to be like those that they gave in that condition.
    """
    trials = fit.trials
    design = fit.layout.design
    low, high = trials.rt_range
    n_missed = _missed_in_cells(fit)
    n_trials = design.counts + n_missed
    replicated = []
    for person, (rt, _) in enumerate(replicate_people(fit, draws, "Simulating", cut=False)):
        cells = design.cells_at(person)
        starts = design.first_trial[cells] - design.first_trial[cells.start]
        late, not_early = (
            np.add.reduceat(marks, starts, axis=1, dtype=int) for marks in (~(rt <= high), ~(rt < low))
        )
        shares = late / np.maximum(not_early, 1)
        # The further trials add their own noise to that of those which were simulated.
        replicated.append(design.counts[cells] * shares + rng.binomial(n_missed[cells], shares))
    belongs = np.column_stack(
        [np.eye(len(trials.conditions))[fit.layout.condition_of_cell], np.ones(len(n_trials))]
    )
    totals = n_trials @ belongs
    labels = pd.DataFrame(
        {"condition": [*map(label_text, trials.conditions), ALL_TRIALS], "trials": totals.astype(int)}
    )
    if len(trials.conditions) == 1:
        labels, belongs, totals = labels[1:].reset_index(drop=True), belongs[:, 1:], totals[1:]
    return labels, n_missed @ belongs / totals, np.hstack(replicated) @ belongs / totals


def _missed_in_cells(fit: Draws) -> Array:
    """[cells] the excluded rows that have no response, or one after the deadline."""
    trials = fit.trials
    ledger = trials.ledger
    reasons = [
        index
        for index, reason in enumerate(ledger.reasons)
        if reason.startswith(("no rating", "no RT", "RT above"))
    ]
    # A row with an RT inside the window and no rating was answered in time.
    is_missed = np.isin(ledger.reason_index, reasons) & ~(ledger.rt < trials.rt_range[1])
    counts = pd.Series(is_missed).groupby([ledger.person_index, ledger.condition_index]).sum()
    firsts = trials.ledger_index[fit.layout.design.first_trial[:-1]]
    return counts.loc[
        list(zip(ledger.person_index[firsts], ledger.condition_index[firsts], strict=True))
    ].to_numpy()
