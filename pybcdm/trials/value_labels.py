"""SPSS's and haven's names for coded values. Results keep the codes, and readers see the names."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from pybcdm.seeds import label_text
from pybcdm.trials.container import Trials
from pybcdm.trials.covariates import Predictor


def with_value_labels(trials: Trials, labels: Mapping[str, Mapping[str, str]]) -> Trials:
    """`labels` has, by column, the name of each code's text. A covariate whose values all have one is a factor."""
    distinct = {column: _told_apart(coding) for column, coding in labels.items() if coding}
    covariates = {
        name: replace(each, is_factor=True)
        if {label_text(level) for level in each.levels} <= set(distinct.get(name, ()))
        else each
        for name, each in trials.covariates.items()
    }
    return replace(trials, value_labels=distinct, covariates=covariates)


def named(trials: Trials) -> Trials:
    """A copy to show, with names in place of the codes."""
    if not trials.value_labels:
        return trials
    known = trials.predictors()
    ledger = trials.ledger
    parts = [known[name] for name in trials.columns.condition if name in known]
    firsts = np.unique(trials.condition_index, return_index=True)[1]
    conditions = {
        label_text(label): " / ".join(part.text(part.codes[first]) for part in parts)
        for label, first in zip(trials.conditions, firsts, strict=True)
        if any(part.names for part in parts)
    }
    if len(parts) == 1:
        conditions = {**parts[0].names, **conditions}
    people = trials.value_labels.get(trials.columns.id_column or "", {})
    return replace(
        trials,
        participants=_renamed(trials.participants, people),
        conditions=_renamed(trials.conditions, conditions),
        ledger=replace(
            ledger,
            participants=_renamed(ledger.participants, people),
            conditions=_renamed(ledger.conditions, conditions),
        ),
        covariates={name: _named_factor(known[name]) for name in trials.covariates},
        value_labels={},
    )


def _named_factor(column: Predictor) -> Predictor:
    return (
        replace(column, levels=_renamed(column.levels, column.names), names={})
        if column.is_factor
        else column
    )


def _renamed(levels: pd.Index, names: Mapping[str, str]) -> pd.Index:
    return pd.Index([names.get(text, text) for text in map(label_text, levels)]) if names else levels


def _told_apart(names: Mapping[str, str]) -> dict[str, str]:
    """A name that two codes share, or that could be another code, would merge two levels."""
    uses = Counter(names.values())
    return {
        code: name
        if name == code or (uses[name] == 1 and name.strip("-.0123456789 "))
        else f"{name} ({code})"
        for code, name in names.items()
    }
