"""`Comparison`: each participant's posterior model probabilities."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.files import PathLike
from pybcdm.printable import printable
from pybcdm.results import archive
from pybcdm.results.archive import Record
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted
from pybcdm.version import __version__

STRONG = 0.95
MIXED = "mixed"
_NO_HABITS = (
    "The classifiers know no slider habits, which can make them sure of the wrong model. For real people, compare "
    "with `habits` True."
)


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Which model suits each participant, made by `compare`.

    Attributes:
        probabilities: [participants, members, models], with the prior odds applied.
        prior_odds: Those of the first model against the second.
        habits: What the classifiers allowed for, in words; empty for the article's.
    """

    trials: Trials
    models: tuple[str, ...]
    probabilities: Array
    prior_odds: float
    seed: int
    notes: tuple[str, ...]
    networks: dict[str, Any]
    version: str = __version__
    habits: str = field(default="", kw_only=True)

    def summary(self) -> pd.DataFrame:
        """participant, p_hcdm, p_bddm, sd, evidence.

        The probabilities are the members' mean. A large `sd` between members warns of data that neither
        model explains. `evidence` is "strong HCDM" or "strong BDDM" above 0.95, else "mixed".
        """
        mean = self.probabilities.mean(axis=1)
        words = np.array([f"strong {model.upper()}" for model in self.models])
        return pd.DataFrame(
            {
                "participant": self.trials.participants,
                **{f"p_{model}": mean[:, column] for column, model in enumerate(self.models)},
                "sd": self.probabilities[..., 0].std(axis=1, ddof=min(self.probabilities.shape[1] - 1, 1)),
                "evidence": np.where(mean.max(axis=1) > STRONG, words[mean.argmax(axis=1)], MIXED).tolist(),
            }
        )

    def members(self) -> pd.DataFrame:
        """participant, member (from 1), p_hcdm, p_bddm: each classifier's own answer."""
        people, members, _ = self.probabilities.shape
        return pd.DataFrame(
            {
                "participant": self.trials.participants.repeat(members),
                "member": np.tile(np.arange(1, members + 1), people),
                **{f"p_{model}": self.probabilities[..., k].ravel() for k, model in enumerate(self.models)},
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the comparison, with its trials, to one file that `load` reads."""
        archive.save(self.to_record(), path)

    def to_record(self) -> Record:
        header = archive.origin_of(self) | {
            "models": self.models,
            "prior_odds": self.prior_odds,
            "habits": self.habits,
        }
        return Record("comparison", self.trials, header, {"probabilities": self.probabilities})

    @classmethod
    def from_record(cls, record: Record) -> "Comparison":
        models = tuple(record.header["models"])
        odds = record.header["prior_odds"]
        habits = record.header.get("habits", "")
        origin = archive.origin_in(record)
        return cls(record.trials, models, record.arrays["probabilities"], odds, **origin, habits=habits)

    @printable
    def __repr__(self) -> str:
        evidence = self.summary()["evidence"]
        names = [model.upper() for model in self.models]
        lines = [
            f"{' against '.join(names)} for {counted(len(evidence), 'participant')}: "
            f"{counted(self.probabilities.shape[1], 'classifier')}, prior odds {self.prior_odds:g}",
            *(f"  {word}: {(evidence == word).sum():,}" for word in (*(f"strong {n}" for n in names), MIXED)),
            f"Strong means a probability above {STRONG}. The better model need not fit well: check its fit.",
            f"Allowed for: {self.habits}." if self.habits else _NO_HABITS,
        ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])
