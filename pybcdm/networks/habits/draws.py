"""Draw one person's standard scores from the networks that know habits: first the model's, then the piles'."""

from dataclasses import dataclass

import numpy as np

from pybcdm.arrays import Array
from pybcdm.models.priors import spread
from pybcdm.networks.amortized import PersonDraws, in_calls, sample_couplings
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.habits.features import Described
from pybcdm.networks.habits.known import FURTHER_SHARED, PILE_SCORES


@dataclass(frozen=True)
class HabitDraws:
    """Attributes:
    scores: [draws, cells, the prior's free + the habits' names], standard normal under the prior.
    log_ratio: [draws] the networks' log density less the standard normal's. Scores that no habit uses count too,
        which leaves importance weights valid.
    summary: The posterior network's summary of the person's data.
    """

    scores: Array
    log_ratio: Array
    summary: Array


def draw_scores(bundle: Bundle, person: Described, draws: int, seed: int) -> HabitDraws:
    (prior,) = bundle.network_priors
    habits = person.habits
    rng = np.random.default_rng(seed)
    cells = len(person.responses.design.counts)
    drawn_names = [*prior.shared, *FURTHER_SHARED, *prior.varying]
    drawn = _draw_parameters(bundle, person, draws, rng)
    given = spread(drawn.flat, len(drawn_names) - len(prior.varying), cells)
    columns = dict(zip(drawn_names, np.moveaxis(given, -1, 0), strict=True))
    log_ratio = drawn.log_density - _normal_log_density(drawn.flat)
    if habits.n_piles:
        piles = _draw_piles(bundle, person, given, rng)
        n_anchors = len(habits.anchors)
        deviations = piles["deviation"][:, :, :n_anchors, 0]
        for pile, names in enumerate(habits.pile_names):
            columns |= {name: piles["scores"][:, None, pile, place] for place, name in enumerate(names)}
        columns |= {name: deviations[..., pile] for pile, name in enumerate(habits.anchors.share_names)}
        log_ratio += piles["pile_density"].sum(axis=1) - _normal_log_density(piles["scores"])
        log_ratio += piles["row_density"][..., :n_anchors].sum(axis=(1, 2)) - _normal_log_density(deviations)
    scores = np.empty((draws, cells, len(prior.free) + len(habits.names)))
    for column, name in enumerate([*prior.free, *habits.names]):
        scores[..., column] = columns[name]
    return HabitDraws(scores, log_ratio, drawn.summary)


def summarise_with_habits(bundle: Bundle, person: Described) -> Array:
    return _draw_parameters(bundle, person, 1, np.random.default_rng(0)).summary


def _draw_parameters(bundle: Bundle, person: Described, draws: int, rng: np.random.Generator) -> PersonDraws:
    (prior,) = bundle.network_priors
    n_shared = len(prior.shared) + len(FURTHER_SHARED)
    size = n_shared + len(person.responses.design.counts) * len(prior.varying)
    noise = rng.standard_normal((draws, size), np.float32)
    return sample_couplings(bundle, person.posterior_inputs(prior), noise, n_shared)


def _draw_piles(
    bundle: Bundle, person: Described, given: Array, rng: np.random.Generator
) -> dict[str, Array]:
    draws, cells, _ = given.shape
    n_piles = person.habits.n_piles
    inputs = person.pile_inputs()
    graph = bundle.graph("piles")
    noise = rng.standard_normal((draws, n_piles, len(PILE_SCORES) + cells), np.float32)
    by_draw = {
        "given": given,
        "pile_noise": noise[..., : len(PILE_SCORES)],
        "row_noise": noise[..., len(PILE_SCORES) :, None].transpose(0, 2, 1, 3),
    }
    parts = [
        graph(inputs | {name: values[chosen] for name, values in by_draw.items()})
        for chosen in in_calls(np.arange(draws), cells)
    ]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _normal_log_density(scores: Array) -> Array:
    """[draws], for scores [draws, ...]."""
    flat = scores.reshape(len(scores), -1)
    return -0.5 * (np.einsum("ds,ds->d", flat, flat) + flat.shape[1] * np.log(2 * np.pi))
