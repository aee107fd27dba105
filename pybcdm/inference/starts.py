"""Where the search for a person's peaks starts: at amortized draws, and anywhere in the prior."""

from dataclasses import replace

import numpy as np

from pybcdm.arrays import Array
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.declaration import GUESS_SHARE
from pybcdm.models.design import Responses
from pybcdm.models.priors import spread
from pybcdm.networks.amortized import draw_person
from pybcdm.networks.bundle import Bundle
from pybcdm.sampling.search import Starts

# The share of starts whose direction is one of the cell's own ratings. A narrow peak there is easily missed.
_AIMED = 0.6
_AMORTIZED_DRAWS = 2
# In prior sds: up to half of the trials by default. People whom the model misfits often have a peak there.
_GUESS_SPAN = (-1.0, 5.0)


def starts_for(transform: Transform, person: Responses, rng: np.random.Generator) -> Starts:
    model = transform.prior.model
    design = person.design
    spans = transform.spans.copy()
    # Past the quick responses, `ter` would leave the climb nothing but guesses, and no slope.
    timed = np.equal(transform.names, "ter")
    spans[timed, 1] = np.clip(np.quantile(person.rt, 0.1), spans[timed, 0] + 1e-3, spans[timed, 1])
    spans[np.equal(transform.names, GUESS_SHARE.name)] = _GUESS_SPAN
    aimed = np.flatnonzero(
        np.isin(transform.names, [each.name for each in model.parameters if each.tracks == "rating"])
    )
    first = np.where(transform.cell[aimed] < 0, 0, design.first_trial[transform.cell[aimed]])
    counts = np.where(transform.cell[aimed] < 0, len(person.rt), design.counts[transform.cell[aimed]])

    def starts(count: int) -> Array:
        # Each coordinate's starts fall one in each equal part of its span, so that none is left out by chance.
        parts = rng.permuted(np.tile(np.arange(count)[:, None], len(spans)), axis=0)
        places = (parts + rng.random(parts.shape)) / count
        positions = spans[:, 0] + places * np.ptp(spans, axis=1)
        shape = (count, len(aimed))
        seen = np.clip(
            person.rating[first + rng.integers(counts, size=shape)] * model.rating_span, *spans[aimed].T
        )
        positions[:, aimed] = np.where(rng.random(shape) < _AIMED, seen, positions[:, aimed])
        return positions

    return starts


def amortized_starts(
    bundle: Bundle, transform: Transform, target: Target, person: Responses, rng: np.random.Generator
) -> list[Array]:
    """They find a narrow peak where the model holds. They need not be right, so the network is shown any design."""
    (trained,) = bundle.priors
    limits = bundle.limits
    design = person.design
    kept = np.concatenate([rng.permutation(count) for count in design.counts]) < limits.trials[1]
    rt = person.rt[kept]
    lower = min(np.clip(design.window[0, 0], *limits.lower_cut), rt.min())
    upper = max(np.clip(design.window[0, 1], *limits.upper_cut), rt.max())
    shown = replace(
        design, counts=np.minimum(design.counts, limits.trials[1]), window=np.array([[lower, upper]])
    )
    draws = draw_person(
        bundle, Responses(shown, rt, person.rating[kept]), _AMORTIZED_DRAWS, int(rng.integers(2**63))
    )
    normal = spread(np.nan_to_num(draws.flat), len(trained.shared), len(design.counts))
    return positions_of(trained.to_natural(normal), transform, target)


def positions_of(draws: Array, transform: Transform, target: Target) -> list[Array]:
    """For values [draws, cells, columns]. Habits whose columns are lacking start in the middle of their priors."""
    names = [*transform.prior.model.names, *(name for habit in transform.habits[1:] for name in habit.names)]
    columns = dict(zip(names, np.moveaxis(draws, -1, 0), strict=False))
    middle = transform.spans.mean(axis=1)
    unknown = np.full(len(draws), np.nan)
    values = [
        columns[name][:, cell] if name in columns else unknown
        for name, cell in zip(transform.names, transform.cell, strict=True)
    ]
    return [target.position_near(draw, middle) for draw in np.transpose(values)]
