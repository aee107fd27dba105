"""Where the search for a person's peaks starts: anywhere in the prior, but mostly where the data point."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.chart import Chart
from pybcdm.models.design import Responses
from pybcdm.sampling.search import Starts

# The share of starts whose direction is one of the cell's own ratings. A narrow peak there is easily missed.
_AIMED = 0.6


def starts_for(chart: Chart, person: Responses, rng: np.random.Generator) -> Starts:
    model, design, spans = chart.prior.model, person.design, chart.spans.copy()
    # Past the quick responses, `ter` would leave the climb nothing but guesses, and no slope.
    timed = np.equal(chart.names, "ter")
    spans[timed, 1] = np.clip(np.quantile(person.rt, 0.1), spans[timed, 0] + 1e-3, spans[timed, 1])
    aimed = np.flatnonzero(
        np.isin(chart.names, [each.name for each in model.parameters if each.tracks == "rating"])
    )
    first = np.where(chart.cell[aimed] < 0, 0, design.first_trial[chart.cell[aimed]])
    counts = np.where(chart.cell[aimed] < 0, len(person.rt), design.counts[chart.cell[aimed]])

    def starts(count: int) -> Array:
        # Each coordinate's starts fall one in each equal part of its span, so that none is left out by chance.
        parts = rng.permuted(np.tile(np.arange(count)[:, None], len(spans)), axis=0)
        places = (parts + rng.random(parts.shape)) / count
        positions, shape = spans[:, 0] + places * np.ptp(spans, axis=1), (count, len(aimed))
        seen = np.clip(
            person.rating[first + rng.integers(counts, size=shape)] * model.rating_span, *spans[aimed].T
        )
        positions[:, aimed] = np.where(rng.random(shape) < _AIMED, seen, positions[:, aimed])
        return positions

    return starts
