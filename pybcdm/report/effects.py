"""The effects that an analysis's formulas ask about: under each model, in a table and in a sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pybcdm.population.bases import is_factor
from pybcdm.population.formulas import Formula
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.multilevel_printout import unconverged
from pybcdm.seeds import label_text

_MOST_SPELT_OUT = 3


@dataclass(frozen=True, eq=False)
class Effect:
    """One predictor's effect on one parameter or role, perhaps `within` the levels of another.

    `values` names what each model reports. `table` has a row for each model and comparison.
    """

    subject: str
    column: str
    within: tuple[str, ...]
    is_slope: bool
    values: dict[str, str]
    table: pd.DataFrame

    @property
    def title(self) -> str:
        return f"{self.column} on {self.subject}" + (
            f", by {' and '.join(self.within)}" if self.within else ""
        )

    @property
    def disputed(self) -> list[str]:
        """The comparisons whose 95% intervals do not lie on the same side of 0 under every model."""
        sides = self.table.groupby("comparison", sort=False)["side"].nunique()
        return sides.index[sides > 1].tolist()

    @property
    def sentence(self) -> str:
        parts = []
        for model, rows in self.table.groupby("model", sort=False):
            shown = rows if len(rows) <= _MOST_SPELT_OUT else rows.loc[[rows["mean"].abs().idxmax()]]
            words = ", ".join(
                f"{row.mean:+.3g} [{row.lower:.3g}, {row.upper:.3g}] for {row.comparison}"
                for row in shown.itertuples()
            )
            if len(shown) < len(rows):
                words += f", the largest of {len(rows)} comparisons, {(rows['side'] != 0).sum()} of which exclude 0"
            parts.append(f"under the {str(model).upper()}, `{self.values[str(model)]}` changes by {words}")
        return (
            f"The effect of {self.title}, with 95% intervals: {'; '.join(parts)}. {self._verdict()}".strip()
        )

    def _verdict(self) -> str:
        if self.disputed:
            return f"The two models disagree on {', '.join(self.disputed[:4])}, so do not rest a claim on either alone."
        if not self.table["side"].any():
            return "Every interval includes 0."
        return "The two models agree." * (len(self.values) > 1)


def effects_of(formulas: Sequence[Formula], studies: Mapping[str, Multilevel]) -> list[Effect]:
    """Each predictor of each formula; and for an interaction, its first within the levels of its factors."""
    effects = []
    for formula in formulas:
        own = {model: study for model, study in studies.items() if _parameter(study, formula) in study.asked}
        predictors = next(iter(own.values())).design.predictors
        questions: dict[tuple[str, tuple[str, ...]], bool] = {}
        for term in filter(None, formula.terms):
            first, *rest = sorted(term, key=lambda each: is_factor(each, predictors))
            questions |= {(each.column, ()): not is_factor(each, predictors) for each in term}
            if rest and all(is_factor(each, predictors) for each in rest):
                questions[first.column, tuple(each.column for each in rest)] = not is_factor(
                    first, predictors
                )
        values = {model: _reported(study, formula) for model, study in own.items()}
        for (column, within), is_slope in questions.items():
            table = pd.concat(
                [_rows(model, own[model], values[model], column, within, is_slope) for model in own]
            )
            effects.append(
                Effect(formula.parameter, column, within, is_slope, values, table.reset_index(drop=True))
            )
    return effects


def effects_table(effects: Sequence[Effect]) -> pd.DataFrame | None:
    tables = [each.table.drop(columns="side").assign(effect=each.title) for each in effects]
    return pd.concat(tables).set_index("effect").reset_index() if tables else None


def convergence_cautions(studies: Mapping[str, Multilevel]) -> list[str]:
    return [
        f"The multilevel {model.upper()} did not converge for every term; its notes name them."
        for model, study in studies.items()
        if len(unconverged(study.summary()))
    ]


def _parameter(study: Multilevel, formula: Formula) -> str:
    return study.prior.model.roles.get(formula.parameter, formula.parameter)


def _reported(study: Multilevel, formula: Formula) -> str:
    """The direction goes on the user's own scale, where the models can be compared."""
    parameter = _parameter(study, formula)
    return "location" if parameter == study.prior.model.direction else parameter


def _rows(
    model: str, study: Multilevel, value: str, column: str, within: tuple[str, ...], is_slope: bool
) -> pd.DataFrame:
    table = (study.slope if is_slope else study.contrasts)(value, column, within or None)
    names = [f"each unit of {column}"] * len(table) if is_slope else table.iloc[:, len(within)].tolist()
    places = [
        "".join(f" in {label_text(each)}" for each in row) for row in table.iloc[:, : len(within)].to_numpy()
    ]
    numbers = table.iloc[:, len(within) + (not is_slope) :]
    labels = {
        "model": model,
        "value": value,
        "comparison": [name + place for name, place in zip(names, places, strict=True)],
    }
    side = np.sign(numbers["lower"]) * (numbers["lower"] * numbers["upper"] > 0)
    return pd.concat([pd.DataFrame(labels), numbers], axis=1).assign(side=side.astype(int))
