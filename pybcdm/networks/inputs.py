"""The networks' inputs, made the same way for training and for fitting."""

import numpy as np
from scipy.special import ndtri

from pybcdm.arrays import Array, owners_of, positions_within
from pybcdm.models.design import Responses
from pybcdm.models.priors import Prior
from pybcdm.networks import features as marks
from pybcdm.networks.features import describe_cells
from pybcdm.networks.limits import DesignLimits

# Of a bell. Ratings that hardly vary fix the drift's peak, and not yet the parameter that tracks it.
_LEAST_SHARE = 0.02


def posterior_inputs(prior: Prior, responses: Responses) -> dict[str, Array]:
    """All float32, with a row for each cell.

    features: see `describe_cells`.
    guess, width: [cells, free] a rough posterior of the normal values, which the network corrects.
    timing: [cells, 2] the centre and spread of the RTs, with the prior range of `ter` as the unit.
    """
    return inputs_about(prior, *describe_cells(responses))


def inputs_about(prior: Prior, features: Array, landmarks: Array) -> dict[str, Array]:
    """`posterior_inputs`, from each cell's features and landmarks."""
    guess = np.zeros((len(features), len(prior.free)))
    width = np.ones((len(features), len(prior.free)))
    for parameter in prior.model.parameters:
        if parameter.name in prior.fixed:
            continue
        varying = parameter.name in prior.by_condition
        if parameter.tracks == "rt":
            columns = [marks.RT_CENTRE, marks.RT_SPREAD] if varying else [marks.EDGE, marks.EDGE_SPREAD]
            centre, spread = landmarks[:, columns].T
            centre = centre - 1.5 * spread
        elif parameter.tracks == "rating" and varying:
            centre, spread = (
                prior.model.rating_span * landmarks[:, [marks.RATING_CENTRE, marks.RATING_SPREAD]].T
            )
        else:
            continue
        ends = np.array(prior.ranges[parameter.name])
        if (bell := prior.bells.get(parameter.name)) is not None:
            spread = np.maximum((bell.below(centre + spread) - bell.below(centre - spread)) / 2, _LEAST_SHARE)
            centre = bell.below(centre)
            ends = bell.below(ends)
        column = prior.free.index(parameter.name)
        guess[:, column], width[:, column] = _as_normal(centre, spread, *ends)
    low, high = prior.bounds("ter")
    timing = (landmarks[:, [marks.RT_CENTRE, marks.RT_SPREAD]] - [low, 0]) / ((high - low) or 1)
    inputs = {"features": features, "guess": guess, "width": width, "timing": timing}
    return {name: values.astype(np.float32, copy=False) for name, values in inputs.items()}


def trial_inputs(responses: Responses, limits: DesignLimits) -> dict[str, Array]:
    """The published networks' input: [people, most trials, RT + rating + one-hot condition].

    Rows of zeros pad a person's trials, in training and fitting alike.
    """
    design = responses.design
    conditions = limits.conditions[1]
    sizes = np.add.reduceat(design.counts, design.first_cell[:-1])
    person = owners_of(sizes)
    position = positions_within(sizes)
    trials = np.zeros((design.people, conditions * limits.trials[1], 2 + conditions), np.float32)
    trials[person, position, 0] = responses.rt
    trials[person, position, 1] = responses.rating
    trials[person, position, 2 + np.repeat(positions_within(design.conditions), design.counts)] = 1
    return {"trials": trials}


def _as_normal(centre: Array, spread: Array, low: float, high: float) -> tuple[Array, Array]:
    relative_spread = spread / (high - low)
    # The vaguer the statistic, the further the guess stays from the prior's bounds.
    margin = np.clip(relative_spread, 0.001, 0.25)
    guess = ndtri(margin + (1 - 2 * margin) * np.clip((centre - low) / (high - low), 0, 1))
    slope = np.sqrt(2 * np.pi) * np.exp(guess**2 / 2)
    return guess, np.minimum(2 * relative_spread * slope, 1)
