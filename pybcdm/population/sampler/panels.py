"""A *panel* is those trials of a swept cell that are interpolated together.

A cell starts as one panel. Where the swept parameter ranges too widely for that, the panel is halved, and so on.
"""

from typing import NamedTuple

import numpy as np

from pybcdm.arrays import Array
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.likelihood.workspace import TrialArrays
from pybcdm.models.habits.declaration import RUN
from pybcdm.population.sampler.cells import Cells


class Panels(NamedTuple):
    """One thread's buffers.

    Attributes:
        order: The present cell's trials, panel after panel.
        ends: A stack of the places in `order` at which the panels that are still to be scored end.
        run, run_pointwise: Copies of a run of a panel's trials, side by side; and [RUN] their log likelihoods.
    """

    order: Array
    ends: Array
    run: TrialArrays
    run_pointwise: Array


def new_panels(trials: TrialArrays) -> Panels:
    largest_cell = np.diff(trials.first_trial).max()

    def buffer_like(array: Array) -> Array:
        """Vectors may be read past the last trial."""
        return np.zeros((*array.shape[:-1], 2 * RUN), array.dtype)

    return Panels(
        order=np.zeros(largest_cell, np.int64),
        ends=np.zeros(largest_cell, np.int64),
        run=trials._replace(
            rt=buffer_like(trials.rt),
            rating=buffer_like(trials.rating),
            bins=buffer_like(trials.bins),
            terms=buffer_like(trials.terms),
        ),
        run_pointwise=np.zeros(RUN, np.float32),
    )


@lean_inlined
def interval(cells: Cells, panel: Array, swept_values: Array) -> tuple[float, float]:
    """The middle and half width of the interval that holds a panel's values, as far as the parameter changes."""
    low = cells.swept_high
    high = cells.swept_low
    for trial in panel:
        clipped = min(max(swept_values[trial], cells.swept_low), cells.swept_high)
        low = min(low, clipped)
        high = max(high, clipped)
    return (low + high) / 2, max((high - low) / 2, cells.least_half_width)


@lean
def split(panel: Array, swept_values: Array, middle: float) -> int:
    """Move the trials whose value is below the middle to the panel's front. Returns their number."""
    n_below = 0
    for place in range(len(panel)):
        if swept_values[panel[place]] < middle:
            panel[n_below], panel[place] = panel[place], panel[n_below]
            n_below += 1
    return n_below


@lean
def gather(trials: TrialArrays, chosen: Array, run: TrialArrays) -> None:
    """Copy the `chosen` trials to the start of the run's arrays."""
    _copy_chosen(trials.rt, chosen, run.rt)
    _copy_chosen(trials.rating, chosen, run.rating)
    for view in range(len(trials.bins)):
        for edge in range(2):
            _copy_chosen(trials.bins[view, edge], chosen, run.bins[view, edge])
    for term in range(len(trials.terms)):
        _copy_chosen(trials.terms[term], chosen, run.terms[term])


@lean_inlined
def _copy_chosen(source: Array, chosen: Array, target: Array) -> None:
    for place in range(len(chosen)):
        target[place] = source[np.uint64(chosen[place])]
