"""Anchoring with a person's own aim: their anchored ratings form a bell of its own width, on or beside the anchor.

The bell is logistic. What it puts beyond an end of the slider lands on that end.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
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
LOG_ODDS_MEAN = -6.5
PERSON_SD = 3.0
CONDITION_SD = 1.6
# As shares of the scale. Both are capped, or a bell could stand in for the decision process.
_USUAL_WIDTH = 0.01
_WIDTH_FACTOR = 3.0
_FURTHEST_OFFSET = 0.03
_WIDTH_BEND = 0.45
_OFFSET_BEND = 0.3
# The SD of the direction about an anchor that has all the ratings. It grows with the inverse square of the share.
_NEARNESS = 0.12
_SD_PER_SCALE = math.pi / math.sqrt(3)
# An anchor's rows among the terms: the rating's probability when aimed at exactly, and its bin's edges.
_P_EXACT, _EDGE_BELOW, _EDGE_ABOVE, _TERMS = range(4)
_SPAN = 0  # the place of the scale's length among the constants
_Z_LIMIT = 25  # keeps a product of two odds finite in float32
_BEYOND_THE_SCALE = 100  # in lengths of the scale
_STREAM = 2  # of a cell's random numbers


@lean_inlined
def _columns(values: Array) -> tuple[int, int, int, int]:
    """The number of anchors, which is also the exact share's column; then where widths, offsets and levels start."""
    n_anchors = len(values) // 4
    return n_anchors, n_anchors + 1, 2 * n_anchors + 1, 3 * n_anchors + 1


@lean_inlined
def _edge(terms: Array, term: int, trial: int, offset: float, inverse_scale: float) -> tuple[Any, Any]:
    """An edge of the rating's bin: its standard score, and the odds that the bell lies above it."""
    edge = load(terms, term * terms.shape[1] + trial)
    z = lesser(greater((edge - offset) * inverse_scale, -_Z_LIMIT), _Z_LIMIT)
    return z, exp(0 - z)


@lean
def _mix(values: Array, terms: Array, first: int, n_trials: int, before: Array, after: Array) -> None:
    """joint ← (1 - Σ shares) · joint + marginal · Σ_anchors share · (exact · p_exact + (1 - exact) · p_near)

    p_near is the probability of the rating's bin under the logistic distribution about anchor + offset, whose SD is
    the width.
    """
    n_anchors, first_width, first_offset, _ = _columns(values)
    exact = values[n_anchors]
    unanchored = 1.0
    for anchor in range(n_anchors):
        unanchored -= values[anchor]
    for trial in range(0, n_trials, LANES):
        store(after, JOINT + trial, load(before, JOINT + trial) * unanchored)
        store(after, MARGINAL + trial, load(before, MARGINAL + trial))
    for anchor in range(n_anchors):
        offset = values[first_offset + anchor]
        inverse_scale = _SD_PER_SCALE / values[first_width + anchor]
        exact_share = values[anchor] * exact
        near_share = values[anchor] * (1 - exact)
        for trial in range(0, n_trials, LANES):
            _, odds_below = _edge(terms, _TERMS * anchor + _EDGE_BELOW, first + trial, offset, inverse_scale)
            _, odds_above = _edge(terms, _TERMS * anchor + _EDGE_ABOVE, first + trial, offset, inverse_scale)
            p_exact = load(terms, (_TERMS * anchor + _P_EXACT) * terms.shape[1] + first + trial)
            p_near = (odds_below - odds_above) / ((1 + odds_below) * (1 + odds_above))
            bump = p_exact * exact_share + p_near * near_share
            add_to(after, JOINT + trial, load(before, MARGINAL + trial) * bump)


@lean
def _pull_back(
    values: Array,
    terms: Array,
    first: int,
    n_trials: int,
    before: Array,
    grad_densities: Array,
    grad_values: Array,
) -> None:
    n_anchors, first_width, first_offset, _ = _columns(values)
    exact = values[n_anchors]
    unanchored = 1.0
    for anchor in range(n_anchors):
        share = values[anchor]
        offset = values[first_offset + anchor]
        inverse_scale = _SD_PER_SCALE / values[first_width + anchor]
        grad_share = grad_exact = grad_offset = grad_width = repeat(0)
        for trial in range(0, n_trials, LANES):
            z_below, odds_below = _edge(
                terms, _TERMS * anchor + _EDGE_BELOW, first + trial, offset, inverse_scale
            )
            z_above, odds_above = _edge(
                terms, _TERMS * anchor + _EDGE_ABOVE, first + trial, offset, inverse_scale
            )
            p_exact = load(terms, (_TERMS * anchor + _P_EXACT) * terms.shape[1] + first + trial)
            inverse_product = 1 / ((1 + odds_below) * (1 + odds_above))
            p_near = (odds_below - odds_above) * inverse_product
            cdf_below = (1 + odds_above) * inverse_product
            cdf_above = (1 + odds_below) * inverse_product
            grad_joint = load(grad_densities, JOINT + trial)
            bump = p_exact * exact + p_near * (1 - exact)
            grad_bump = grad_joint * load(before, MARGINAL + trial)
            grad_z_below_negated = cdf_below * odds_below * cdf_below * grad_bump
            grad_z_above = cdf_above * odds_above * cdf_above * grad_bump
            grad_share += grad_bump * bump - grad_joint * load(before, JOINT + trial)
            grad_exact += grad_bump * (p_exact - p_near)
            grad_offset += grad_z_below_negated - grad_z_above
            grad_width += grad_z_below_negated * z_below - grad_z_above * z_above
            add_to(grad_densities, MARGINAL + trial, grad_joint * bump * share)
        grad_values[anchor] += total(grad_share)
        grad_values[n_anchors] += total(grad_exact) * share
        grad_values[first_offset + anchor] += total(grad_offset) * share * (1 - exact) * inverse_scale
        grad_values[first_width + anchor] += (
            total(grad_width) * share * (1 - exact) / values[first_width + anchor]
        )
        unanchored -= share
    for trial in range(JOINT, JOINT + n_trials, LANES):
        store(grad_densities, trial, load(grad_densities, trial) * unanchored)


@lean_inlined
def _squashed(normal: float, bend: float) -> tuple[float, float]:
    """x / √(1 + x²) for x = bend · normal, which lies between -1 and 1; and its derivative."""
    inverse_length = 1 / math.sqrt(1 + (bend * normal) ** 2)
    return bend * normal * inverse_length, bend * inverse_length**3


@lean
def _link(constants: Array, normal: Array, values: Array, jacobian: Array) -> None:
    """An anchor's log odds are the person's level plus the condition's deviation. Its width and offset are capped."""
    n_anchors, first_width, first_offset, first_level = _columns(values)
    jacobian[:] = 0
    for anchor in range(n_anchors):
        width = first_width + anchor
        offset = first_offset + anchor
        level = first_level + anchor
        values[level] = LOG_ODDS_MEAN + PERSON_SD * normal[level]
        jacobian[level, level] = PERSON_SD
        values[anchor] = values[level] + CONDITION_SD * normal[anchor]
        power, derivative = _squashed(normal[width], _WIDTH_BEND)
        values[width] = constants[_SPAN] * _USUAL_WIDTH * math.exp(math.log(_WIDTH_FACTOR) * power)
        jacobian[width, width] = values[width] * math.log(_WIDTH_FACTOR) * derivative
        place, derivative = _squashed(normal[offset], _OFFSET_BEND)
        values[offset] = constants[_SPAN] * _FURTHEST_OFFSET * place
        jacobian[offset, offset] = constants[_SPAN] * _FURTHEST_OFFSET * derivative
    from_log_odds(values, n_anchors, CONDITION_SD, jacobian)
    for anchor in range(n_anchors):
        for other in range(n_anchors):
            jacobian[anchor, first_level + other] = jacobian[anchor, other] * (PERSON_SD / CONDITION_SD)
    values[n_anchors], jacobian[n_anchors, n_anchors] = uniform_share(normal[n_anchors])


@lean
def _weigh(constants: Array, inputs: Array, outputs: Array, jacobian: Array) -> None:
    """Someone who nearly always clicks one anchor has evidence that points near it, though no rating shows where.

    log weight = -Σ_anchors share⁴ · z² / 2, for z = (direction - anchor) / _NEARNESS as shares of the scale.
    The constants are the user's span, each anchor's position, and the model's span.
    """
    n_anchors = len(constants) - 2
    direction = len(inputs) - 1  # its column
    outputs[0] = 0.0
    jacobian[0, :] = 0
    for anchor in range(n_anchors):
        share = inputs[anchor]
        position = constants[1 + anchor]
        model_span = constants[-1]
        z = (inputs[direction] / model_span - position) / _NEARNESS
        outputs[0] -= 0.5 * share**4 * z**2
        jacobian[0, anchor] = -2 * share**3 * z**2
        jacobian[0, direction] -= share**4 * z / (_NEARNESS * model_span)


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

    @cached_property
    def parameters(self) -> tuple[HabitParameter, ...]:
        kinds = (
            ("width", "spread (SD) of the ratings placed beside {:g}", (1e-6 * self.span, self.span)),
            ("offset", "how far above {:g} those ratings centre", (-self.span, self.span)),
            ("level", "a participant's usual log odds of anchoring at {:g}", (-math.inf, math.inf)),
        )
        shapes = [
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
        return (*super().parameters, *shapes)

    def terms(self, responses: Responses) -> Array:
        """For each anchor: the rating's probability when aimed at exactly, and its bin's edges from the anchor."""
        edges = bin_edges(responses.points)
        point = responses.point
        edges[[0, -1]] = -_BEYOND_THE_SCALE, _BEYOND_THE_SCALE
        from_anchor = self.span * (edges - self.positions[:, None])
        exact_bumps, _ = self.bumps(responses.points)
        terms = [exact_bumps[:, point], from_anchor[:, point], from_anchor[:, point + 1]]
        return np.stack(terms, axis=1).reshape(-1, len(point))

    def describe(self) -> str:
        return (
            "In each condition, a share of the ratings could fall on or beside each of the anchors "
            f"{', '.join(f'{place:g}' for place in self.places)}. Those beside an anchor followed a logistic bell "
            f"with the participant's own width (about {_USUAL_WIDTH:.1%} of the scale, within a factor of "
            f"{_WIDTH_FACTOR:g}) and offset (within {_FURTHEST_OFFSET:.0%}). The prior on an anchor's log odds was "
            f"normal, with mean {LOG_ODDS_MEAN:g} and SDs of {PERSON_SD:g} between participants and "
            f"{CONDITION_SD:g} between conditions; on the share placed exactly it was uniform. Where one "
            "anchor had most of a condition's ratings, the prior drew that condition's direction towards it."
        )

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        if not self.places:
            return responses
        design = responses.design
        n_anchors = len(self)
        points = responses.points or MAX_POINTS
        anchor_draw, exact_draw, place_draw = trial_uniforms(seeds, design.first_trial, _STREAM, 3)
        cell = owners_of(design.counts)
        anchor = np.zeros(len(cell), np.int64)
        for cumulative in values[:, :n_anchors].cumsum(axis=1).T:
            anchor += np.repeat(cumulative, design.counts) <= anchor_draw
        moved = np.flatnonzero((anchor < n_anchors) & ~np.isnan(responses.rating))
        anchor = anchor[moved]
        cell = cell[moved]
        place_draw = place_draw[moved]
        width = values[cell, n_anchors + 1 + anchor] / self.span
        offset = values[cell, 2 * n_anchors + 1 + anchor] / self.span
        logistic = np.log(place_draw / (1 - place_draw))
        near_rating = self.positions[anchor] + offset + width / _SD_PER_SCALE * logistic
        near_point = np.rint(np.clip(near_rating, 0, 1) * (points - 1))
        exact_bumps, _ = self.bumps(points)
        exact_point = np.empty(len(moved))
        for index, cumulative in enumerate(exact_bumps.cumsum(axis=1)[:, :-1]):
            exact_point[anchor == index] = np.searchsorted(cumulative, place_draw[anchor == index], "right")
        point = np.where(exact_draw[moved] < values[cell, n_anchors], exact_point, near_point)
        rating = responses.rating.copy()
        rating[moved] = point / (points - 1)
        return replace(responses, rating=rating)
