"""Practice: responses speed up over the session, by the same share each time that the trials done double.

The whole RT shrinks, `ter` included, and the ratings stay as they are. This is the power law of practice.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

from pybcdm.arrays import Array
from pybcdm.models.design import Responses
from pybcdm.models.habits.declaration import PACE
from pybcdm.models.habits.power_law import PowerLaw

PRACTICE = "practice"


@dataclass(frozen=True)
class Practice(PowerLaw):
    kind = PRACTICE
    turn = -10
    stage = PACE
    flag: ClassVar = {"action": "store_true", "help": "responses speed up over the session"}
    meaning = "share of the RT saved"
    subject = "RTs"

    def apply(self, responses: Responses, values: Array, seeds: Array) -> Responses:
        return replace(responses, rt=responses.rt * self.factors(responses, values))
