"""The effects that an analysis's formulas ask about: under each model, in a table and in a sentence."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

from pybcdm.errors import DataWarning, NotEstimableError
from pybcdm.population.questions import Question, asked_formulas, questions_of, reported_value
from pybcdm.results.ends import MOVES_TO_AN_END, ends_note
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.tables import CONVERGENCE
from pybcdm.seeds import label_text
from pybcdm.trials.wording import joined, shown

_MOST_SPELT_OUT = 3
_ROLES = ("direction", "speed", "caution")
# The columns from which a comparison is put into words.
_WORDS = ["later", "earlier", "place"]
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
    def sentences(self) -> list[str]:
        """In plain words. Of many comparisons, only the clearest is spelt out."""
        by_comparison = self.table.groupby("comparison", sort=False)
        parts = [rows for _, rows in by_comparison]
        opening = ""
        if len(parts) > _MOST_SPELT_OUT:
            n_clear = sum(rows["side"].nunique() == 1 and rows["side"].all() for rows in parts)
            opening = (
                f"Of {len(parts)} comparisons of {self.title}, {n_clear} show a difference. The clearest:"
            )
            parts = [max(parts, key=lambda rows: (rows["mean"].abs() / rows["sd"]).min())]
        return [f"{opening} {self._in_words(rows)}".lstrip() for rows in parts] + [self.caveat] * bool(
            self.caveat
        )

    def _in_words(self, rows: pd.DataFrame) -> str:
        """One comparison, under each model."""
        side, later, earlier, place = rows.iloc[0][["side", *_WORDS]]
        first = f"{self.column} {shown(later)}"
        change = (
            f"changes with {self.column}"
            if self.is_slope
            else f"differs between {first} and {shown(earlier)}"
        )
        if rows["side"].nunique() > 1:
            claim = (
                f"the two models disagree on whether {self.subject} {change}{place}, so trust neither alone"
            )
        elif not side:
            claim = f"the data do not clearly show that {self.subject} {change}{place}"
        elif self.is_slope:
            claim = f"{self.subject} {'rises' if side > 0 else 'falls'} with {self.column}{place}"
        else:
            comparative = "higher" if side > 0 else "lower"
            claim = f"{self.subject} is {comparative} for {first} than for {shown(earlier)}{place}"
        # A parameter's own symbol keeps its case.
        opening = (
            claim
            if claim.startswith(self.subject) and self.subject not in _ROLES
            else claim[0].upper() + claim[1:]
        )
        return f"{opening}: {estimates_in_words(rows)}{' for each unit' * self.is_slope}."


def estimates_in_words(rows: pd.DataFrame) -> str:
    """One comparison's, with their 95% intervals."""
    parts = [
        f"{row.mean:+.3g} [{row.lower:.3g}, {row.upper:.3g}]{' rating points' * (row.value == 'location')} "
        f"under the {str(row.model).upper()}"
        for row in rows.itertuples()
    ]
    return joined(parts)


def side_of(table: pd.DataFrame) -> pd.Series:
    """1 or -1 where the interval lies on that side of 0, else 0."""
    return (np.sign(table["lower"]) * (table["lower"] * table["upper"] > 0)).astype(int)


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
    tables = [each.table.drop(columns=["side", *_WORDS]).assign(effect=each.title) for each in effects]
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
    factor = study.design.predictors[column]
    texts = [] if is_slope else [factor.text(code) for code in range(len(factor.levels))]
    ends = {f"{later} - {earlier}": (later, earlier) for earlier, later in combinations(texts, 2)}
    words = pd.DataFrame(
        [(*ends.get(name, ("", "")), place) for name, place in zip(names, places, strict=True)],
        columns=_WORDS,
    )
    return pd.concat([pd.DataFrame(labels), numbers, words], axis=1).assign(side=side_of(numbers))
