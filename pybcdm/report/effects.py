"""The effects that an analysis's formulas ask about: under each model, in a table and in a sentence."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from pybcdm.errors import DataWarning, NotEstimableError
from pybcdm.population.questions import Question, asked_formulas, questions_of, reported_value
from pybcdm.results.ends import MOVES_TO_AN_END, ends_note
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.tables import CONVERGENCE
from pybcdm.seeds import label_text

_MOST_SPELT_OUT = 3
_warn = partial(warnings.warn, category=DataWarning)


@dataclass(frozen=True, eq=False)
class Effect:
    """One predictor's effect on one parameter or role, perhaps `within` the levels of another.

    `values` names what each model reports. `table` has a row for each model and comparison. `caveat` is
    empty, unless this is an effect on speed about which the models are known to disagree.
    """

    subject: str
    column: str
    within: tuple[str, ...]
    is_slope: bool
    values: dict[str, str]
    table: pd.DataFrame
    caveat: str = ""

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
        opening = f"The effect of {self.title}, with 95% intervals: {'; '.join(parts)}."
        return " ".join(filter(None, [opening, self._verdict(), self.caveat]))

    def _verdict(self) -> str:
        if self.disputed:
            return f"The two models disagree on {', '.join(self.disputed[:4])}, so do not rest a claim on either alone."
        if not self.table["side"].any():
            return "Every interval includes 0."
        return "The two models agree." * (len(self.values) > 1)


def effects_of(studies: Mapping[str, Multilevel], note: Callable[[str], None] = _warn) -> list[Effect]:
    """What the formulas ask, each under the models whose formulas ask it. `note` is told what cannot be estimated."""
    askers: dict[tuple[str, Question], list[str]] = {}
    for model, study in studies.items():
        is_unasked = not study.asked and any(each.asked for each in studies.values())
        for formula in [] if is_unasked else asked_formulas(study.completed, study.asked, study.prior.model):
            for question in questions_of(formula, study.design.predictors):
                askers.setdefault((formula.parameter, question), []).append(model)
    effects = []
    for (subject, question), models in askers.items():
        values = {model: reported_value(studies[model].prior.model, subject) for model in models}
        try:
            table = pd.concat([_rows(model, studies[model], values[model], *question) for model in models])
        except NotEstimableError as refusal:
            note(f"The effect of {question.column} on {subject} is left out. {refusal}")
        else:
            caveat = _caveat(studies[models[0]], values[models[0]], question, len(models) > 1)
            effects.append(Effect(subject, *question, values, table.reset_index(drop=True), caveat))
    return effects


def effects_table(effects: Sequence[Effect]) -> pd.DataFrame | None:
    tables = [each.table.drop(columns="side").assign(effect=each.title) for each in effects]
    return pd.concat(tables).set_index("effect").reset_index() if tables else None


def convergence_cautions(studies: Mapping[str, Multilevel]) -> list[str]:
    return [
        f"The multilevel {model.upper()} did not converge for "
        + (
            "some of the effects that you asked about"
            if len(study.rule.shortfalls(study.summary())[0])
            else "every term, though it did for your effects"
        )
        + "; its notes name them."
        for model, study in studies.items()
        if not study.converged
    ]


def _caveat(study: Multilevel, value: str, question: Question, has_both_models: bool) -> str:
    effects = study.effects
    if not effects.is_speed(effects.values[value]):
        return ""
    comparisons = effects.towards_an_end([question.column], list(question.within), question.is_slope)
    return ends_note(study.model, comparisons, has_both_models)


def _rows(
    model: str, study: Multilevel, value: str, column: str, within: tuple[str, ...], is_slope: bool
) -> pd.DataFrame:
    with warnings.catch_warnings():  # the effect's own sentence says it
        warnings.filterwarnings("ignore", f".*{MOVES_TO_AN_END}", DataWarning)
        table = (study.slope if is_slope else study.contrasts)(value, column, within or None)
    table = table[table.iloc[:, -1 - len(CONVERGENCE)].notna()].reset_index(drop=True)
    names = [f"each unit of {column}"] * len(table) if is_slope else table.iloc[:, len(within)].tolist()
    places = [
        "".join(
            f" in {study.design.predictors[name].names.get(text, text)}"
            for name, text in zip(within, map(label_text, row), strict=True)
        )
        for row in table.iloc[:, : len(within)].to_numpy(object)
    ]
    numbers = table.iloc[:, len(within) + (not is_slope) :]
    labels = {
        "model": model,
        "value": value,
        "comparison": [name + place for name, place in zip(names, places, strict=True)],
    }
    side = np.sign(numbers["lower"]) * (numbers["lower"] * numbers["upper"] > 0)
    return pd.concat([pd.DataFrame(labels), numbers], axis=1).assign(side=side.astype(int))
