"""How well the ensemble tells simulated people apart: accuracy, calibration and confusion."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.printable import printable

BINS = 10


@dataclass(frozen=True, eq=False, repr=False)
class ClassificationTables:
    """What `validate` found for the comparison.

    Attributes:
        design: The simulated study, in words.
        truth: [people] the index of the model that gave the data.
        probability: [people] the ensemble's probability of the first model.
    """

    models: tuple[str, ...]
    design: str
    truth: Array
    probability: Array

    def summary(self) -> pd.DataFrame:
        """One row: people, accuracy, and ece, the expected calibration error."""
        curve = self.calibration()
        ece = np.average((curve["predicted"] - curve["observed"]).abs(), weights=curve["people"])
        accuracy = np.mean((self.probability < 0.5) == self.truth)
        return pd.DataFrame({"people": [len(self.truth)], "accuracy": accuracy, "ece": ece})

    def calibration(self) -> pd.DataFrame:
        """For each tenth of the first model's probability that has people: predicted, observed, people."""
        table = pd.DataFrame({"predicted": self.probability, "observed": self.truth == 0})
        groups = table.groupby(np.minimum(self.probability * BINS, BINS - 1).astype(int))
        return groups.mean().assign(people=groups.size()).reset_index(drop=True)

    def confusion(self) -> pd.DataFrame:
        """truth, chosen, people: the confusion matrix as a long table."""
        counts = np.bincount(2 * self.truth + (self.probability < 0.5), minlength=4)
        pairs = pd.MultiIndex.from_product([self.models, self.models], names=["truth", "chosen"])
        return pd.DataFrame({"people": counts}, pairs).reset_index()

    @printable
    def __repr__(self) -> str:
        result = self.summary().iloc[0]
        confusion = self.confusion().pivot(index="truth", columns="chosen", values="people")
        return (
            f"Model comparison: {self.design}\n{result['accuracy']:.1%} correct, "
            f"expected calibration error {result['ece']:.3f}\n{confusion}"
        )
