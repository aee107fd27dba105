"""Ratings that cluster at the slider's ends or middle, beyond what a fit predicts."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.checks.predictive import tally
from pybcdm.checks.replicates import chosen_draws, replicate_person
from pybcdm.models.habits.finding import LANDMARKS, REACHES, distances, landmark_scores, point_counts
from pybcdm.models.layout import Layout

CLUSTERS_ABOVE = 2.7
COMMON_SHARE = 0.1
# For a quick look: the z-score of a pile in the ratings alone, and the replicates that must then fall short of it.
_PLAIN_PILE = 3.0
_FEW_REPLICATES = 10


def clusters(counts: Array, replicated: Array) -> tuple[Array, Array]:
    """The surplus of ratings at the landmarks over the replicates': as a z-score, and as a share of all.

    `counts` is [people, points] and `replicated` [people, replicates, points]. Both results come from the zone,
    about one landmark or all three, where the surplus is the most surprising.
    """
    near = distances(np.array(LANDMARKS), counts.shape[1]) <= np.reshape(REACHES, (-1, 1, 1)) + 1e-9
    zones = np.concatenate([near, near.any(axis=1, keepdims=True)], axis=1).reshape(-1, counts.shape[1]).T
    observed = counts @ zones.astype(np.int32)
    predicted = replicated @ zones.astype(np.int32)
    # Square roots give small counts an even variance.
    roots = np.sqrt(predicted + 0.375)
    scores = (np.sqrt(observed + 0.375) - roots.mean(axis=1)) / np.maximum(roots.std(axis=1, ddof=1), 0.35)
    share = (observed - predicted.mean(axis=1)) / counts.sum(axis=1, keepdims=True)
    scores = np.where(share >= 0.03, scores, np.minimum(scores, 1))
    worst = scores.argmax(axis=1)[:, None]
    return np.take_along_axis(scores, worst, 1)[:, 0], np.take_along_axis(share, worst, 1)[:, 0]


def may_cluster(layout: Layout) -> bool:
    """Whether `clusters_are_common` could hold for any fit of these trials."""
    return bool((landmark_scores(point_counts(layout)) > _PLAIN_PILE).mean() >= COMMON_SHARE - 1e-9)


def clusters_are_common(fit: Draws) -> bool:
    """Whether COMMON_SHARE of the people plainly cluster. It simulates as few as it can, since every fit asks."""
    counts = point_counts(fit.layout)
    draws = chosen_draws(fit, _FEW_REPLICATES)
    scores = landmark_scores(counts)
    missing = np.ceil(COMMON_SHARE * len(counts) - 1e-9)
    suspects = np.argsort(-scores, kind="stable")[: (scores > _PLAIN_PILE).sum()]
    for looked_at, person in enumerate(suspects):
        if missing == 0 or missing > len(suspects) - looked_at:
            break
        rating = np.nan_to_num(replicate_person(fit, person, draws)[1], nan=0.5)
        missing -= clusters(counts[[person]], tally(rating, counts.shape[1])[None])[0][0] > CLUSTERS_ABOVE
    return bool(missing == 0)
