"""Anchoring with a person's own aim: their anchored ratings form a bell of its own width, on or beside the anchor.

The bell is logistic. What it puts beyond an end of the slider lands on that end.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybcdm.arrays import Array, owners_of
from pybcdm.compiling.jit import lean, lean_inlined
from pybcdm.compiling.vectors import add_to, exp, greater, lesser, store, total
from pybcdm.models.design import Responses, bin_edges
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.declaration import (
    JOINT,
    LANES,
    MARGINAL,
    HabitDensity,
    HabitParameter,
    load,
    repeat,
)
from pybcdm.models.habits.shares import from_log_odds, uniform_share
from pybcdm.models.kernels.noise import trial_uniforms
from pybcdm.trials.limits import MAX_POINTS

# An anchor's log odds against none are normal. Part of their spread is the person's, so that one condition
# without anchoring speaks for the others, and the habit costs little to those who lack it.
_LOG_ODDS_MEAN = -6.5
_PERSON_SD = 3.0
_CONDITION_SD = 1.6
# As shares of the scale. Both are capped, or a bell could stand in for the decision process.
_USUAL_WIDTH = 0.01
_WIDTH_FACTOR = 3.0
_FURTHEST_OFFSET = 0.03
_WIDTH_BEND = 0.45
_OFFSET_BEND = 0.3
# The SD of the direction about an anchor that has all the ratings. It grows with the inverse square of the share.
_NEARNESS = 0.12
_SD_PER_SCALE = math.pi / math.sqrt(3)
_TERMS = 3
_STREAM = 2


@lean_inlined
def _columns(values: Array) -> tuple[int, int, int, int]:
    """The number of anchors, which is also the exact share's column; then where widths, offsets and levels start."""
    anchors = len(values) // 4
    return anchors, anchors + 1, 2 * anchors + 1, 3 * anchors + 1


@lean_inlined
def _edge(terms: Array, term: int, trial: int, offset: float, per_scale: float) -> tuple[Any, Any]:
    """An edge of the rating's bin: its standard score, and the odds that the bell lies above it."""
    z = lesser(greater((load(terms, term * terms.shape[1] + trial) - offset) * per_scale, -25), 25)
    return z, exp(0 - z)


@lean
def _mix(values: Array, terms: Array, first: int, count: int, before: Array, after: Array) -> None:
    anchors, widths, offsets, _ = _columns(values)
    exact = values[anchors]
    unanchored = 1.0
    for anchor in range(anchors):
        unanchored -= values[anchor]
    for trial in range(0, count, LANES):
        store(after, JOINT + trial, load(before, JOINT + trial) * unanchored)
        store(after, MARGINAL + trial, load(before, MARGINAL + trial))
    for anchor in range(anchors):
        offset = values[offsets + anchor]
        per_scale = _SD_PER_SCALE / values[widths + anchor]
        on_share = values[anchor] * exact
        near_share = values[anchor] * (1 - exact)
        for trial in range(0, count, LANES):
            _, below = _edge(terms, _TERMS * anchor + 1, first + trial, offset, per_scale)
            _, above = _edge(terms, _TERMS * anchor + 2, first + trial, offset, per_scale)
            on = load(terms, _TERMS * anchor * terms.shape[1] + first + trial)
            bump = on * on_share + (below - above) / ((1 + below) * (1 + above)) * near_share
            add_to(after, JOINT + trial, load(before, MARGINAL + trial) * bump)


@lean
def _pull_back(
    values: Array, terms: Array, first: int, count: int, before: Array, by_densities: Array, by_values: Array
) -> None:
    anchors, widths, offsets, _ = _columns(values)
    exact = values[anchors]
    unanchored = 1.0
    for anchor in range(anchors):
        share = values[anchor]
        offset = values[offsets + anchor]
        per_scale = _SD_PER_SCALE / values[widths + anchor]
        by_share = by_exact = by_offset = by_width = repeat(0)
        for trial in range(0, count, LANES):
            z_below, below = _edge(terms, _TERMS * anchor + 1, first + trial, offset, per_scale)
            z_above, above = _edge(terms, _TERMS * anchor + 2, first + trial, offset, per_scale)
            on = load(terms, _TERMS * anchor * terms.shape[1] + first + trial)
            both = 1 / ((1 + below) * (1 + above))
            near = (below - above) * both
            up_to_below = (1 + above) * both
            up_to_above = (1 + below) * both
            by_joint = load(by_densities, JOINT + trial)
            bump = on * exact + near * (1 - exact)
            by_bump = by_joint * load(before, MARGINAL + trial)
            at_below = up_to_below * below * up_to_below * by_bump
            at_above = up_to_above * above * up_to_above * by_bump
            by_share += by_bump * bump - by_joint * load(before, JOINT + trial)
            by_exact += by_bump * (on - near)
            by_offset += at_below - at_above
            by_width += at_below * z_below - at_above * z_above
            add_to(by_densities, MARGINAL + trial, by_joint * bump * share)
        by_values[anchor] += total(by_share)
        by_values[anchors] += total(by_exact) * share
        by_values[offsets + anchor] += total(by_offset) * share * (1 - exact) * per_scale
        by_values[widths + anchor] += total(by_width) * share * (1 - exact) / values[widths + anchor]
        unanchored -= share
    for trial in range(JOINT, JOINT + count, LANES):
        store(by_densities, trial, load(by_densities, trial) * unanchored)


@lean_inlined
def _squashed(normal: float, bend: float) -> tuple[float, float]:
    """A value between -1 and 1, and its slope."""
    per_length = 1 / math.sqrt(1 + (bend * normal) ** 2)
    return bend * normal * per_length, bend * per_length**3


@lean
def _link(constants: Array, normal: Array, values: Array, slopes: Array) -> None:
    anchors, widths, offsets, levels = _columns(values)
    slopes[:] = 0
    for anchor in range(anchors):
        width = widths + anchor
        offset = offsets + anchor
        level = levels + anchor
        values[level] = _LOG_ODDS_MEAN + _PERSON_SD * normal[level]
        slopes[level, level] = _PERSON_SD
        values[anchor] = values[level] + _CONDITION_SD * normal[anchor]
        power, slope = _squashed(normal[width], _WIDTH_BEND)
        values[width] = constants[0] * _USUAL_WIDTH * math.exp(math.log(_WIDTH_FACTOR) * power)
        slopes[width, width] = values[width] * math.log(_WIDTH_FACTOR) * slope
        place, slope = _squashed(normal[offset], _OFFSET_BEND)
        values[offset] = constants[0] * _FURTHEST_OFFSET * place
        slopes[offset, offset] = constants[0] * _FURTHEST_OFFSET * slope
    from_log_odds(values, anchors, _CONDITION_SD, slopes)
    for anchor in range(anchors):
        for other in range(anchors):
            slopes[anchor, levels + other] = slopes[anchor, other] * (_PERSON_SD / _CONDITION_SD)
    values[anchors], slopes[anchors, anchors] = uniform_share(normal[anchors])


@lean
def _weigh(constants: Array, inputs: Array, outputs: Array, slopes: Array) -> None:
    """Someone who nearly always clicks one anchor has evidence that points near it, though no rating shows where."""
    outputs[0] = 0.0
    slopes[0, :] = 0
    for anchor in range(len(constants) - 2):
        share = inputs[anchor]
        apart = (inputs[-1] / constants[-1] - constants[1 + anchor]) / _NEARNESS
        outputs[0] -= 0.5 * share**4 * apart**2
        slopes[0, anchor] = -2 * share**3 * apart**2
        slopes[0, len(inputs) - 1] -= share**4 * apart / (_NEARNESS * constants[-1])


@dataclass(frozen=True)
class AnchorBells(Anchors):
    """Values are those of `Anchors`, then each anchor's width, each one's offset, and each one's latent level."""

    kind = "anchor_bells"
    density = HabitDensity(_mix, _pull_back, _link, _weigh)

    @property
    def span(self) -> float:
        return self.scale[1] - self.scale[0]

    @property
    def constants(self) -> tuple[float, ...]:
        return (self.span, *self.positions)

    @property
    def parameters(self) -> tuple[HabitParameter, ...]:
        kinds = (
            ("width", "spread (SD) of the ratings placed beside {:g}", (1e-6 * self.span, self.span)),
            ("offset", "how far above {:g} those ratings centre", (-self.span, self.span)),
            ("level", "a participant's usual log odds of anchoring at {:g}", (-math.inf, math.inf)),
        )
        own = [
            HabitParameter(
                f"{kind}_{place:g}",
                meaning.format(place),
                domain=domain,
                latent=kind == "level",
                is_needed=kind == "width",
                is_rare=kind == "level",
                is_shape=True,
            )
            for kind, meaning, domain in kinds
            for place in self.places
        ]
        return (*super().parameters, *own)

    def terms(self, responses: Responses) -> Array:
        """For each anchor: the rating's probability when aimed at exactly, and its bin's edges from the anchor."""
        edges = bin_edges(responses.points)
        point = responses.point
        edges[[0, -1]] = -100, 100
        apart = self.span * (edges - self.positions[:, None])
        terms = [self.bumps(responses.points)[0][:, point], apart[:, point], apart[:, point + 1]]
        return np.stack(terms, axis=1).reshape(-1, len(point))

    def describe(self) -> str:
        return (
            "In each condition, a share of the ratings could fall on or beside each of the anchors "
            f"{', '.join(f'{place:g}' for place in self.places)}. Those beside an anchor followed a logistic bell "
            f"with the participant's own width (about {_USUAL_WIDTH:.1%} of the scale, within a factor of "
            f"{_WIDTH_FACTOR:g}) and offset (within {_FURTHEST_OFFSET:.0%}). The prior on an anchor's log odds was "
            f"normal, with mean {_LOG_ODDS_MEAN:g} and SDs of {_PERSON_SD:g} between participants and "
            f"{_CONDITION_SD:g} between conditions; on the share placed exactly it was uniform. Where one "
            "anchor had most of a condition's ratings, the prior drew that condition's direction towards it."
        )

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        if not self.places:
            return responses
        design = responses.design
        anchors = len(self)
        points = responses.points or MAX_POINTS
        which, how, where = trial_uniforms(seeds, design.first_trial, _STREAM, 3)
        cell = owners_of(design.counts)
        anchor = (values[:, :anchors].cumsum(axis=1)[cell] <= which[:, None]).sum(axis=1)
        moved = np.flatnonzero((anchor < anchors) & ~np.isnan(responses.rating))
        anchor = anchor[moved]
        cell = cell[moved]
        where = where[moved]
        width, offset = (values[cell, kind * anchors + 1 + anchor] / self.span for kind in (1, 2))
        near = self.positions[anchor] + offset + width / _SD_PER_SCALE * np.log(where / (1 - where))
        on = (self.bumps(points)[0].cumsum(axis=1)[anchor, :-1] <= where[:, None]).sum(axis=1)
        point = np.where(how[moved] < values[cell, anchors], on, np.rint(np.clip(near, 0, 1) * (points - 1)))
        rating = responses.rating.copy()
        rating[moved] = point / (points - 1)
        return replace(responses, rating=rating)
