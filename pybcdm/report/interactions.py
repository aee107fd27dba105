"""The interactions that an analysis's formulas ask about: under each model, in a table and in a sentence."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import pandas as pd

from pybcdm.checks.effect_checks import CROSS
from pybcdm.errors import DataWarning, InputError
from pybcdm.report.effects import Effect, estimates_in_words, side_of
from pybcdm.results.interactions import is_made_by_link
from pybcdm.results.multilevel import Multilevel
from pybcdm.trials.wording import joined


@dataclass(frozen=True, eq=False)
class Interaction:
    """`simple` is the effect of its first column at each level of the others. `table` is as an effect's."""

    simple: Effect
    table: pd.DataFrame

    @property
    def title(self) -> str:
        return f"{CROSS.join([self.simple.column, *self.simple.within])} on {self.simple.subject}"

    @property
    def sentence(self) -> str:
        simple = self.simple
        table = self.table
        claim = f"the effect of {simple.column} on {simple.subject} depends on {joined(simple.within)}"
        clarity = (table["mean"].abs() / table["sd"]).groupby(table["comparison"], sort=False).min()
        rows = table[table["comparison"] == clarity.idxmax()]
        which = f"For {rows['comparison'].iloc[0]}" + ", the clearest," * (len(clarity) > 1)
        if not table["side"].any():
            opening = f"The data do not clearly show that {claim}."
        elif rows["side"].nunique() > 1 or not rows["side"].any():
            opening = f"The two models disagree on whether {claim}, so trust neither alone."
        else:
            n_clear = table.groupby("comparison")["side"].all().sum()
            share = f", in {n_clear} of {len(clarity)} comparisons" * (len(clarity) > 1)
            opening = f"{claim[0].upper()}{claim[1:]}{share}."
        link = " The link alone could make that: the two effects may simply add up on its scale."
        link *= bool(is_made_by_link(rows).any())
        return f"{opening} {which} the interaction is {estimates_in_words(rows)}.{link}"


def interactions_of(studies: Mapping[str, Multilevel], effects: Sequence[Effect]) -> list[Interaction]:
    found = []
    for effect in (each for each in effects if each.within):
        with suppress(InputError), warnings.catch_warnings():  # nested factors have none
            warnings.simplefilter("ignore", DataWarning)  # the sentence says it
            tables = [
                studies[model]
                .interactions(value, [effect.column, *effect.within])
                .assign(model=model, value=value)
                for model, value in effect.values.items()
            ]
            table = (
                pd.concat(tables, ignore_index=True)
                .rename(columns={"contrast": "comparison"})
                .dropna(subset="mean")
            )
            table = table.set_index(["model", "value"]).reset_index()
            found.append(Interaction(effect, table.assign(side=side_of(table))))
    return found
