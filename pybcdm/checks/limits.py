"""Estimates that a limit of the prior cuts off. The truth may lie beyond it, so they are marked as bounds."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.models.declaration import GUESS_SHARE
from pybcdm.models.priors import Prior

AT_MOST = "at most"
AT_LEAST = "at least"
# An estimate leans on a limit when half of its draws lie in the range's outer twentieth, and their density has
# hardly fallen at the limit. One that still rises there has its mean within about 1.3 sd of it.
OUTER_SHARE = 0.05
_UNFALLEN = 2.0
_STILL_RISING = 1.4
# A value that correlates this strongly with a leaning parameter is cut off along with it.
_DRAGGED = 0.8


@dataclass(frozen=True)
class Leanings:
    """Which estimates meet a limit.

    Attributes:
        sides: [cells, the model's parameters] -1 where one leans on its lower limit, 1 on its upper, else 0.
        distance: For each person, how near a limit the mean lies that presses on it hardest, as a share of
            the prior; 1 if none does.
        words: For each person, the parameters that lean.
    """

    sides: Array
    distance: Array
    words: list[str]


def leanings(fit: Draws) -> Leanings:
    """An end of the model's own domain, as 0 is for `z2`, cuts nothing off and does not count.

    Nor does a wide prior's floor or ceiling: there the drift's peak has reached an end of the scale, or the
    start the boundary.
    """
    prior = fit.prior.flattened()
    design = fit.layout.design
    names = fit.prior.model.names
    parameters = [prior.model.parameters[names.index(name)] for name in prior.free]
    is_ours = ~np.isclose([prior.bounds(name) for name in prior.free], [each.domain for each in parameters])
    is_ours[[each == GUESS_SHARE for each in parameters]] = False
    for name, end in prior.moving_ends.items():
        if prior.wide and name in prior.free:
            is_ours[prior.free.index(name), end.side] &= (
                prior.bounds(name)[end.side] != _widest(prior, name)[end.side]
            )
    sides = np.zeros((len(design.counts), len(names)), np.int8)
    distance = np.ones(design.people)
    words = []
    for person in range(design.people):
        cells = design.cells_at(person)
        places = prior.quantiles(fit.values[cells, :, : len(names)].astype(np.float64))
        places = np.ascontiguousarray(places.transpose(0, 2, 1))
        gap = np.abs(places.mean(axis=2)[..., None] - [0, 1])
        sd = places.std(axis=2)[..., None]
        outer = np.stack(
            [(places < OUTER_SHARE).mean(axis=2), (places > 1 - OUTER_SHARE).mean(axis=2)], axis=2
        )
        leans = is_ours & (outer > 0.5) & (gap < _UNFALLEN * sd)
        sides[cells, [names.index(name) for name in prior.free]] = leans @ [-1, 1]
        # Each further condition is a further chance of a true value beside the limit.
        chances = np.where(np.isin(prior.free, prior.varying), len(gap), 1)[:, None]
        distance[person] = np.where(is_ours & (gap < _STILL_RISING * sd), gap * chances, 1).min(initial=1)
        found = np.argwhere(leans.any(axis=0))
        words.append(
            ", ".join(f"{prior.free[k]} at its {('lower', 'upper')[side]} bound" for k, side in found)
        )
    return Leanings(sides, distance, words)


def _widest(prior: Prior, name: str) -> tuple[float, float]:
    return Prior.default(prior.model).widened().ranges[name]


def bound_marks(fit: Draws) -> Array:
    """[cells, `fit.meanings`]: AT_MOST, AT_LEAST or "" for each estimate."""
    sides = leanings(fit).sides
    model = fit.prior.model
    design = fit.layout.design
    marks = np.zeros((len(sides), len(fit.meanings)), np.int8)
    for cell in np.flatnonzero(sides.any(axis=1)):
        columns = fit.columns(slice(cell, cell + 1))
        draws = np.concatenate([columns[name] for name in model.meanings])
        centred = draws - draws.mean(axis=1, keepdims=True)
        centred /= np.maximum(np.linalg.norm(centred, axis=1, keepdims=True), 1e-12)
        pulls = centred @ centred[: len(model.names)].T * sides[cell]
        strongest = np.take_along_axis(pulls, np.abs(pulls).argmax(axis=1)[:, None], axis=1)[:, 0]
        marks[cell, : len(draws)] = np.sign(strongest) * (np.abs(strongest) > _DRAGGED)
    # A shared value may be dragged by any of the person's conditions.
    shared = np.isin(list(fit.meanings), fit.shared)
    marks[:, shared] = np.sign(np.add.reduceat(marks[:, shared], design.first_cell[:-1]))[
        design.person_of_cell
    ]
    return np.array(["", AT_LEAST, AT_MOST], object)[marks]
