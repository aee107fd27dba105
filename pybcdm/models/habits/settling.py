"""Settling: the ratings scatter less as the session goes on, by the same share each time that the trials done double.

They are drawn towards their mean in log odds, and the RTs stay as they are.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
from scipy.special import expit, logit

from pybcdm.arrays import Array
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import FOCUS
from pybcdm.models.habits.power_law import PowerLaw
from pybcdm.models.mixture import NEAR_END

SETTLING = "settling"


@dataclass(frozen=True)
class Settling(PowerLaw):
    kind = SETTLING
    turn = 7
    stage = FOCUS
    flag: ClassVar = {
        "action": "store_true",
        "default": None,
        "help": "ratings scatter less over the session",
    }
    meaning = "share of the ratings' scatter that is lost"
    subject = "ratings' scatter about their mean, in log odds,"

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        if responses.centre is None:
            raise ValueError("These responses have no centre.")
        pivot = logit(np.clip(responses.centre, NEAR_END, 1 - NEAR_END))
        rating = expit(pivot + (logit(responses.rating) - pivot) * self.factors(responses, values))
        return replace(responses, rating=rating)
