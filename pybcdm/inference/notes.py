"""What a finished fit warns of."""

import numpy as np

from pybcdm.arrays import Array
from pybcdm.checks.clusters import clusters_are_common
from pybcdm.checks.diagnostics import DIVERGENT_ABOVE
from pybcdm.checks.draws import Draws
from pybcdm.models.habits.anchors import Anchors
from pybcdm.results.fit import Fit
from pybcdm.sampling.mcmc import GOOD_ESS, GOOD_R_HAT
from pybcdm.trials.wording import who

_WHOLLY_ANCHORED = 0.85
CLUSTERING = "Ratings cluster at the slider's ends or middle for a tenth of the participants or more."
ALL_HABITS = "`habits` True"
NAMED_ANCHORS = "those ratings as `anchors`"
AUTO_ANCHORS = "`anchors` 'auto'"


def fit_notes(result: Fit) -> list[str]:
    # Someone with wide priors or a habit may have `habits` on already.
    switch = AUTO_ANCHORS if result.prior.wide or result.habits else ALL_HABITS
    return [*_mcmc_notes(result), *anchor_notes(result, result.anchors, result.finding, switch)]


def _mcmc_notes(result: Fit) -> list[str]:
    unsettled = result.sampling["unsettled"]
    peaked = result.sampling["peak_share"] > 0
    notes = []
    if unsettled.any():
        notes.append(
            f"MCMC did not converge for {_who(result, unsettled)}: R-hat is over {GOOD_R_HAT} or the effective "
            f"sample size under {GOOD_ESS}. More `draws` or narrower `priors` may help."
        )
    if (diverged := result.sampling["divergent"] > DIVERGENT_ABOVE).any():
        notes.append(
            f"Over {DIVERGENT_ABOVE:.0%} of MCMC's trajectories diverged for {_who(result, diverged)}. The chains may "
            "have missed a part of the posterior, which could bias those estimates. Compare a fit with another `seed`."
        )
    if peaked.any():
        notes.append(
            f"The posterior has separate peaks for {_who(result, peaked)}: their data have two explanations, "
            "and a mean may lie between them. The diagnostics name the parameter."
        )
    return notes


def anchor_notes(result: Draws, anchors: Anchors, finding: str, switch: str = AUTO_ANCHORS) -> list[str]:
    """Tables of estimates show no flags, so this must be said unasked.

    `switch` is what would search for anchors. A `finding` shows that the search was made.
    """
    if anchors:
        return _wholly_anchored_notes(result, anchors)
    if not clusters_are_common(result):
        return []
    remedy = NAMED_ANCHORS if finding else switch
    return [f"{CLUSTERING} That distorts their estimates, caution above all. Allow for it with {remedy}."]


def _wholly_anchored_notes(result: Draws, anchors: Anchors) -> list[str]:
    first = len(result.prior.model.names) + result.habit_names.index(anchors.names[0])
    shares = result.values[..., first : first + len(anchors)].mean(axis=1).sum(axis=1)
    people = np.logical_or.reduceat(shares > _WHOLLY_ANCHORED, result.layout.design.first_cell[:-1])
    if not people.any():
        return []
    return [
        f"Over {_WHOLLY_ANCHORED:.0%} of some condition's ratings are anchored for {_who(result, people)}. Those "
        "show little of the decision, so there its direction rests on the prior: somewhere near that anchor."
    ]


def _who(result: Draws, marked: Array) -> str:
    return who(result.trials.participants[marked])
