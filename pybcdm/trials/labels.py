"""Participants and conditions: the user's labels, their types and their order."""

import datetime
import numbers
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.trials import bids
from pybcdm.trials.cells import MISSING_WORDS, as_text, as_value, bare, factorized, plainly, spread
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, listed, shown


@dataclass(frozen=True)
class Labels:
    """A label for each row read, as a position in `levels` followed by `others`; -1 if missing."""

    codes: np.ndarray
    levels: pd.Index  # those found on trials, in order
    others: tuple[Any, ...] = ()  # those found on other rows only, which have no say in type or order
    notes: tuple[str, ...] = ()

    def every(self) -> pd.Index:
        return pd.Index([*self.levels, *self.others], dtype=object) if self.others else self.levels


def constant_labels(label: object, rows: int) -> Labels:
    return Labels(np.zeros(rows, dtype=np.intp), pd.Index([label]))


def read_labels(study: Study, column: str, is_trial: np.ndarray, missing: Sequence[Any] | None) -> Labels:
    cells = study.column(column)
    codes, distinct = factorized(cells)
    # A file's cells are typed here, all alike, so that the format makes no difference.
    origin = study.origin(column)
    untyped = origin.from_files and not isinstance(cells.dtype, pd.CategoricalDtype) and not _dates(distinct)
    if untyped:
        merged, distinct = pd.factorize(pd.Series(_one_spelling(distinct), dtype=object))
        codes = spread(merged, codes, -1)
    texts = [as_text(cell) for cell in distinct]
    counts = np.bincount(codes[is_trial & (codes >= 0)], minlength=len(texts))
    absent = {"", *map(as_text, missing or ())}
    notes: list[str] = []
    if missing is None and untyped and column:
        met = dict(zip(texts, counts.tolist(), strict=True))
        absent, notes = _judge_missing_words(column, met | ({bids.MISSING: 0} if origin.is_bids else {}))
    if origin.is_bids and missing != []:
        absent.add(bids.MISSING)
    present = np.array([text not in absent for text in texts], dtype=bool)
    used = np.flatnonzero(present & (counts > 0))
    unused = np.flatnonzero(present & (counts == 0))
    levels = _typed(distinct[used].tolist()) if untyped else distinct[used]
    if origin.from_files and _dates(levels):
        levels = pd.Index(levels.tolist())
    order = _order(levels)
    position = np.full(len(texts), -1)
    position[np.concatenate([used[order], unused])] = np.arange(present.sum())
    others = distinct[unused].tolist()
    if untyped and levels.dtype.kind in "biuf":
        others = [as_value(text) for text in others]
    if untyped and column:
        notes += _stray_text_notes(column, {texts[i]: counts[i] for i in used})
    notes += _lookalike_notes(column, levels[order])
    return Labels(spread(position, codes, -1), levels[order].rename(None), tuple(others), tuple(notes))


def crossed(factors: Sequence[Labels]) -> Labels:
    """One text label for each combination, ordered by the first column, then the second, and so on."""
    if len(factors) == 1:
        return factors[0]
    table = np.column_stack([factor.codes for factor in factors])
    complete = (table >= 0).all(axis=1)
    key = np.zeros(complete.sum(), dtype=np.int64)
    for column in table[complete].T:
        key = np.unique(key * (column.max(initial=0) + 1) + column, return_inverse=True)[1]
    combinations = table[complete][np.unique(key, return_index=True)[1]]
    parts = [factor.every().tolist() for factor in factors]
    rows = [[part[code] for part, code in zip(parts, row, strict=True)] for row in combinations]
    names = [" / ".join(map(as_text, row)) for row in rows]
    repeats = Counter(names)
    names = [
        name if repeats[name] == 1 else " / ".join(map(repr, row))
        for name, row in zip(names, rows, strict=True)
    ]
    codes = np.full(len(table), -1)
    codes[complete] = key
    return Labels(codes, pd.Index(names), notes=tuple(note for factor in factors for note in factor.notes))


def used_only(levels: pd.Index, codes: np.ndarray) -> tuple[pd.Index, np.ndarray]:
    """The labels that `codes` point to, and the codes as positions among those."""
    used, positions = np.unique(codes, return_inverse=True)
    kept = levels[used]
    return kept.remove_unused_categories() if isinstance(kept, pd.CategoricalIndex) else kept, positions


def _one_spelling(cells: pd.Index) -> list[str]:
    """The cells as text, respelt only where a study's files write the same number in two ways."""
    texts = [as_text(cell) for cell in cells]
    plain = {text: plainly(text) for text in texts}
    spellings = Counter(plain.values())
    return [plain[text] if spellings[plain[text]] > 1 else text for text in texts]


def _dates(values: pd.Index) -> bool:
    return len(values) > 0 and all(isinstance(value, datetime.date) for value in values)


def _judge_missing_words(column: str, counts: dict[str, int]) -> tuple[set[str], list[str]]:
    """NA is a missing value among numbers, and may be a name (negative affect) among words."""
    words = {text for text in counts if text.casefold() in MISSING_WORDS}
    met = sorted(word for word in words if counts[word])
    rest = [as_value(text) for text, count in counts.items() if count and text and text not in words]
    are_missing = not met or (bool(rest) and not any(isinstance(value, str) for value in rest))
    absent = {"", *words} if are_missing else {""}
    if not met:
        return absent, []
    found = (
        f"Column {shown(column)} holds {listed(met)} on {counted(sum(map(counts.__getitem__, met)), 'trial')}"
    )
    if are_missing:
        return absent, [f"{found}, taken to mean missing; if it is a label, give an empty `missing_labels`."]
    return absent, [
        f"{found}, kept as a label; if it means missing, list it in `missing_labels` "
        "(an empty `missing_labels` confirms the label)."
    ]


def _typed(texts: list[str]) -> pd.Index:
    """Numbers or truth values if every label is one and no two labels become the same; else the text."""
    values = [as_value(text) for text in texts]
    kinds = set(map(type, values))
    if kinds == {bool} or kinds <= {int, float}:
        typed = pd.Index(values)
        if typed.is_unique and typed.tolist() == values:
            return typed
    return pd.Index(texts)


def _order(levels: pd.Index) -> np.ndarray:
    if levels.dtype != object:
        return levels.argsort()
    keys = [_sort_key(label) for label in levels]
    return np.array(sorted(range(len(keys)), key=keys.__getitem__), dtype=np.intp)


def _sort_key(label: Any) -> tuple[str, Any]:
    """Numbers first, then each other type by itself."""
    return ("", label) if isinstance(label, numbers.Real) else (type(label).__name__, str(label))


def _stray_text_notes(column: str, counts: dict[str, int]) -> list[str]:
    """A typo or a spreadsheet's error among numeric labels would become a condition of its own."""
    words = [
        text
        for text in counts
        if isinstance(as_value(text), str)
        and not (text.isascii() and text.isdigit())
        and text.casefold() not in MISSING_WORDS
    ]
    trials = sum(counts[word] for word in words)
    if not 0 < trials <= 0.1 * sum(counts.values()):
        return []
    return [
        f"Column {shown(column)} holds text among numeric labels ({listed(sorted(words))}) on "
        f"{counted(trials, 'trial')}; unless that is meant, correct it or list it in `missing_labels`."
    ]


def _lookalike_notes(column: str, levels: pd.Index) -> list[str]:
    keys = [repr(as_value(bare(label))) for label in levels]
    spellings = Counter(keys)
    alike = [label for label, key in zip(levels, keys, strict=True) if spellings[key] > 1]
    if not alike:
        return []
    return [
        f"Labels {listed(alike)} of {f'column {shown(column)}' if column else 'the files'} differ only in "
        "case, spacing, punctuation, width, final zeros or type and were kept apart; "
        "respell them if they mean the same."
    ]
