"""When a multilevel fit has converged: which rows of its summary are held to which R-hat and ESS."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from pybcdm.arrays import Array
from pybcdm.models.declaration import Model
from pybcdm.population.formulas import INTERCEPT, term_name
from pybcdm.population.posterior import CORRELATION, EFFECT
from pybcdm.sampling.convergence import r_hat_and_bulk_ess, tail_ess

ASKED = "asked"
ALL = "all"


class Target(NamedTuple):
    """`ess` is the bulk's."""

    r_hat: float
    ess: int
    ess_tail: int = 0

    def __str__(self) -> str:
        return (
            f"an R-hat of {self.r_hat} and {'a bulk and tail' if self.ess_tail else 'an'} ESS of {self.ess}"
        )

    def is_met(self, table: pd.DataFrame) -> pd.Series:
        is_sized = (table["ess"] >= self.ess) & (table["ess_tail"] >= self.ess_tail)
        return (table["r_hat"] <= self.r_hat) & is_sized


# By the option `converge`: for the asked effects, and for all other effects and SDs.
TARGETS = {
    ASKED: (Target(r_hat=1.01, ess=400, ess_tail=400), Target(r_hat=1.05, ess=100)),
    ALL: (Target(r_hat=1.01, ess=400), Target(r_hat=1.01, ess=400)),
}


def convergence_of(quantities: Array) -> dict[str, Array]:
    """r_hat, ess and ess_tail [rows], for draws [chains, draws, rows]."""
    draws = quantities.transpose(2, 0, 1)
    r_hat, ess = r_hat_and_bulk_ess(draws)
    return {"r_hat": r_hat, "ess": ess, "ess_tail": tail_ess(draws)}


@dataclass(frozen=True)
class Rule:
    """The effects of the `parameters` are the *asked* ones. A table has rows of a summary, with their convergence."""

    converge: str
    parameters: frozenset[str]

    @classmethod
    def of(cls, converge: str, model: Model, asked: Sequence[str]) -> "Rule":
        """`asked` are the parameters of the user's formulas."""
        return cls(converge, frozenset([*model.roles.values(), *asked]))

    @property
    def targets(self) -> tuple[Target, Target]:
        return TARGETS[self.converge]

    def split(self, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The asked effects, and all other effects and SDs. Intercepts are asked only where nothing else is."""
        is_asked = (table["kind"] == EFFECT) & table["parameter"].isin(self.parameters)
        is_change = is_asked & (table["term"] != term_name(INTERCEPT))
        is_asked = is_change if is_change.any() else is_asked
        return table[is_asked], table[~is_asked & (table["kind"] != CORRELATION)]

    def shortfalls(self, table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Those of each part that miss their target, the worst first."""
        asked, others = (
            part[~target.is_met(part)].sort_values("ess")
            for part, target in zip(self.split(table), self.targets, strict=True)
        )
        return asked, others

    def is_met(self, table: pd.DataFrame) -> bool:
        return all(part.empty for part in self.shortfalls(table))
