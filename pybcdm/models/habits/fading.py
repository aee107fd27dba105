"""Fading: the ratings sink or rise over the session, as pain does with habituation. The RTs stay as they are.

A rating's odds, r / (1 - r), lose the same share each time that the trials done double. Left out, such a trend would
count as scatter.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit, logit

from pybcdm.arrays import Array
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import ODDS
from pybcdm.models.habits.power_law import PowerLaw

FADING = "fading"


@dataclass(frozen=True)
class Fading(PowerLaw):
    kind = FADING
    turn = 8
    stage = ODDS
    flag: ClassVar = {
        "action": "store_true",
        "default": None,
        "help": "ratings sink or rise over the session",
    }
    meaning = "share of the ratings' odds that is lost"
    subject = "ratings, as odds,"

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        log_odds = logit(responses.rating) + np.log(self.factors(responses, values))
        return replace(responses, rating=expit(log_odds))
