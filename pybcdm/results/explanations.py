"""What one factor or covariate changes: every explanation of an effect, side by side."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import InputError, NotEstimableError
from pybcdm.models.declaration import NON_DECISION_TIME
from pybcdm.models.habits.spread import SPREAD
from pybcdm.population.composites import ANCHORING, DECISION_TIME
from pybcdm.population.evidence import COLUMNS, Change
from pybcdm.population.questions import reported_value
from pybcdm.population.rivals import is_steady, rivals_of
from pybcdm.population.values import Value
from pybcdm.results import verdicts
from pybcdm.results.effects import Compared, Effects
from pybcdm.results.ends import ends_note
from pybcdm.results.tables import CONVERGENCE, describe_chains, describe_draws
from pybcdm.results.verdicts import ASSUMED_EQUAL, Finding
from pybcdm.results.worded import WordedTable

UNFORESEEN = "the change in caution is a misfit of the model"
_PRINTED = [
    "explanation",
    "contrast",
    "value",
    "mean",
    "lower",
    "upper",
    "bayes_factor",
    "percent",
    *CONVERGENCE,
]


class Explanations(WordedTable):
    """A data frame with a row for each `explanation` and `contrast`; and `sentences`, which say it in words.

    `value` is the parameter that stands for the explanation, in whose units the statistics are. `percent` and its
    interval put the rows on one scale: of the rating scale for the direction, of the trials for anchoring, of the mean
    RT for both times, and else of the earlier level. For a covariate they are over its `step` of two SDs.
    A row is empty where the formulas assume that there is no change.
    """

    _metadata: ClassVar[list[str]] = [*WordedTable._metadata, "level", "step"]  # type: ignore[misc]
    level = 0.95
    step: str | None = None

    def _printed(self) -> pd.DataFrame:
        return self[self.columns.intersection(_PRINTED)]


def explanations_table(effects: Effects, by: Any, level: float) -> Explanations:
    question = _Question(effects, by)
    rows = {name: question.rows(value) for name, value in question.values.items()}
    labels = [row.label for row in next(filter(None, rows.values()))]
    if not any(row.change for compared in rows.values() for row in compared):
        raise NotEstimableError(
            f"The data cannot estimate what {question.title} changes: {question.why_not()}"
        )
    rows |= {f"{name}{ASSUMED_EQUAL}": each for name, each in question.with_equal_rivals(rows).items()}
    records = []
    findings: dict[str, list[Finding]] = {}
    for place, label in enumerate(labels):
        changes = {name: compared[place].change if compared else None for name, compared in rows.items()}
        for name, change in changes.items():
            value = question.values[name.removesuffix(ASSUMED_EQUAL)]
            record: dict[str, Any] = {"explanation": name, "contrast": label, "value": value and value.name}
            finding = Finding(name, None, is_modelled=bool(rows[name]))
            if value and change:
                percents = 100 * change.draws / question.base(name, changes)
                record |= _statistics(change.draws, percents, level) | effects.evidence(value, change)
                record |= {
                    key: of_rows[0]
                    for key, of_rows in describe_chains(change.draws[None], effects.chains).items()
                }
                finding = Finding(name, percents, True, effects.slab_weights(value, change))
            records.append(record)
            findings.setdefault(label, []).append(finding)
    columns = ["explanation", "contrast", "value", *_statistics(np.arange(2), np.arange(2), level)]
    table = Explanations(records, columns=[*columns[:-3], *COLUMNS, *columns[-3:], *CONVERGENCE])
    moved = effects.towards_an_end(question.columns, [], question.is_slope) if rows["speed"] else []
    ends = ends_note(effects.model.name, moved)
    table.sentences = (
        *verdicts.sentences(question.title, findings, question.is_slope, level),
        *filter(None, [question.foresight_note(table), ends]),
    )
    table.level = level
    table.step = f"two SDs of {question.title}" if question.is_slope else None
    return table


def _statistics(draws: Array, percents: Array, level: float) -> dict[str, float]:
    relative = describe_draws(percents, level)
    statistics = describe_draws(draws, level) | {"percent": relative["mean"]}
    statistics |= {f"percent_{end}": relative[end] for end in ("lower", "upper")}
    return {name: float(number) for name, number in statistics.items()}


class _Question:
    """`values` has each explanation's, or None where the model lacks it. It is a slope if no formula has a factor."""

    def __init__(self, effects: Effects, by: Any) -> None:
        self.effects = effects
        model = effects.model
        names = {role: reported_value(model, role) for role in ("direction", "speed", "caution")}
        names |= {"decision time": DECISION_TIME, "non-decision time": NON_DECISION_TIME.name}
        names |= {SPREAD: SPREAD, ANCHORING: ANCHORING}
        self.values = {name: effects.values.get(value) for name, value in names.items()}
        requests = [effects.request(value.name) for value in self.values.values() if value]
        self.columns = requests[0].columns(by)
        if not self.columns:
            raise InputError("`by` must name the factor or covariate whose effect is to be explained.")
        self.title = " / ".join(self.columns)
        self._reached = {
            request.value.name: request for request in requests if request.has_effect(self.columns)
        }
        if not self._reached:
            raise InputError(
                f"No formula has an effect of {self.title}. Fit again with one, such as 'speed ~ {self.columns[0]}'."
            )
        categorical = [request for request in self._reached.values() if request.is_categorical(self.columns)]
        self.is_slope = not categorical
        if categorical:
            categorical[0].levelled_columns(by)

    def rows(self, value: Value | None) -> list[Compared]:
        """None at all, if the formulas rule a change out."""
        if value is None or value.name not in self._reached:
            return []
        return self._compared(value)

    def why_not(self) -> str:
        return next(iter(self._reached.values())).why_not_estimable()

    def foresight_note(self, table: pd.DataFrame) -> str:
        """Beside a change in caution by what people may not have known when a trial began."""
        trials = self.effects.trials
        caution = table[table["explanation"] == "caution"]
        is_clear = (caution["lower"] * caution["upper"] > 0).any()
        if not is_clear or trials.order is None or all(is_steady(name, trials) for name in self.columns):
            return ""
        return (
            f"People could set their caution by {self.title} only if they knew it before each trial, since it did not "
            f"run in blocks. If they did not know it, {UNFORESEEN}."
        )

    def base(self, name: str, changes: dict[str, Change | None]) -> float:
        """What counts as 100% of that explanation."""
        low, high = self.effects.trials.scale
        step = 2 * self.effects.predictors[self.columns[0]].numbers.std() if self.is_slope else 1
        if name in ("direction", ANCHORING):
            value = self.values[name]
            span = self.effects.model.rating_span
            length = 1 if name == ANCHORING else high - low if value and value.name == "location" else span
            return length / step
        if name.endswith("decision time"):
            return float(self.effects.trials.rt.mean()) / step
        change = changes[name]
        assert change is not None
        return float(change.earlier.draws.mean()) / step

    def with_equal_rivals(self, rows: dict[str, list[Compared]]) -> dict[str, list[Compared]]:
        """The log ratios δ of speed and caution, given that the changes r in the rivals' link values are 0.

        Where the posterior is normal that is δ - B r, for the coefficients B of δ's regression on r. The prior of r
        does not matter to it.
        """
        rivals = self._changes_of_rivals()
        if not rivals.size:
            return {}
        return {
            name: [row._replace(change=row.change and _given_zero(row.change, rivals)) for row in rows[name]]
            for name in ("speed", "caution")
            if rows[name]
        }

    def _changes_of_rivals(self) -> Array:
        """[draws, changes]"""
        effects = self.effects
        contrasts: list[Array] = [np.empty((0, effects.design.effects))]
        for name in rivals_of(effects.scales):
            value = effects.values[name]
            contrasts += [effects.link_contrasts(value, row.change) for row in self.rows(value) if row.change]
        return effects.kept.effects @ np.concatenate(contrasts).T

    def _compared(self, value: Value) -> list[Compared]:
        if not self.is_slope:
            return self.effects.pairs(value, self.columns, [])
        slopes: Sequence[Compared] = self.effects.slopes(value, self.columns[0], [])
        return [row._replace(label=f"each unit of {self.title}") for row in slopes]


def _given_zero(change: Change, rivals: Array) -> Change:
    """The two ends move by as much, in opposite directions: on a log scale, if they are positive."""
    ends = np.array([change.earlier.draws, change.later.draws])
    is_positive = (ends > 0).all()
    earlier, later = np.log(ends) if is_positive else ends
    # Contrasts between three levels or more are collinear.
    coefficients = np.linalg.lstsq(rivals - rivals.mean(axis=0), later - earlier, rcond=1e-6)[0]
    shift = rivals @ coefficients / 2
    moved = np.array([earlier + shift, later - shift])
    earlier, later = np.exp(moved) if is_positive else moved
    return replace(
        change, earlier=replace(change.earlier, draws=earlier), later=replace(change.later, draws=later)
    )
