"""The order of a person's trials, from the rows' own order or from columns of numbers, times or labels."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError
from pybcdm.trials import bids
from pybcdm.trials.cells import MISSING_WORDS, as_text, factorized, folded, spread
from pybcdm.trials.file_order import file_ranks
from pybcdm.trials.matching import QUESTIONS, is_named_like
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.options import ITEM, SLOT, Columns
from pybcdm.trials.restarts import Ties, distinct_within, is_in_runs, joint_codes
from pybcdm.trials.row_order import counter_notes
from pybcdm.trials.sequences import natural_order, spelt_order
from pybcdm.trials.study import Study
from pybcdm.trials.wording import listed, shown

_MOST_QUESTIONS = 12


@dataclass
class Ordering:
    """Numbers a study's trials. Arrays are over the rows read, and `notes` gathers what had to be assumed."""

    study: Study
    columns: Columns
    person: np.ndarray
    is_trial: np.ndarray
    kept: np.ndarray
    decimal: Any
    notes: list[str] = field(default_factory=list)

    def trial_numbers(self) -> np.ndarray:
        """From 1 for each person. Trials outside the RT window count, and a trial's questions share a number."""
        names = self.columns.order
        is_wide = SLOT in self.columns.rating
        by_item = is_wide and any(SLOT in name or name == ITEM for name in names)
        unit = np.arange(len(self.person)) if by_item else self.study.record
        keys = [self._sort_key(name) for name in names]
        question = keys.pop() if keys and keys[-1].dtype.kind == "i" else None
        is_placed = ~np.isnan(np.column_stack([self.person, *keys])).any(axis=1)
        if (self.kept & ~is_placed).any():
            raise DataError(
                f"`order` ({listed(names)}) is missing in {self.study.place(self.kept & ~is_placed)}; "
                "fill it in, or take the rows' own order with `order` True."
            )
        keys = self._with_files(keys)
        if not names:
            self.notes += counter_notes(self.study, self.columns, self.person, self.kept)
        elif self._questions_share_places(keys, unit, question):
            unit = np.zeros_like(unit)
        rows = np.flatnonzero(self.is_trial & is_placed & (self.person >= 0))
        table = np.column_stack([self.person, *keys, unit])[rows]
        in_turn = np.lexsort(table.T[::-1])
        is_next = np.concatenate([[True], np.diff(table[in_turn], axis=0).any(axis=1)])
        numbers = np.zeros(len(self.person), np.int64)
        numbers[rows[in_turn]] = pd.Series(is_next).groupby(self.person[rows[in_turn]]).cumsum()
        if is_wide and numbers.max() == 1:
            raise DataError(
                f"The rows of these wide data are people, so they give no `order`; name its columns with {SLOT}, "
                f"or give {shown(ITEM)} if everybody did the items in the order of their numbers."
            )
        return numbers

    def _with_files(self, keys: list[np.ndarray]) -> list[np.ndarray]:
        """With the files' order before the first key that runs within files, unless it runs on across them."""
        study = self.study
        if len(study.tables) == 1 or (keys and not study.path_columns):
            return keys
        files = joint_codes([self.person[self.kept], study.table_index[self.kept]])
        varies = [distinct_within(files, key[self.kept]).max() > 1 for key in keys]
        first = varies.index(True) if any(varies) else len(keys)
        groups = [self.person, *keys[:first]]
        # An onset counts from the start of its own run, so two runs may miss each other by chance.
        is_onset = first < len(keys) and study.is_bids and folded(self.columns.order[first]) == bids.ONSET
        if first < len(keys) and not is_onset and self._runs_on(keys[first], groups, files):
            return keys
        ranks, notes = file_ranks(study, groups, self.kept)
        self.notes += notes
        return [*keys[:first], ranks, *keys[first:]]

    def _runs_on(self, key: np.ndarray, groups: list[np.ndarray], files: np.ndarray) -> bool:
        """Whether the files of a group cover separate stretches of the key, as with the time of day."""
        table = pd.DataFrame({"group": joint_codes(groups)[self.kept], "key": key[self.kept]}).groupby(files)
        spans = table.agg(group=("group", "first"), low=("key", "min"), high=("key", "max"))
        spans = spans.sort_values(["group", "low"])
        return not (spans["low"] <= spans.groupby("group")["high"].shift()).any()

    def _questions_share_places(
        self, keys: list[np.ndarray], unit: np.ndarray, question: np.ndarray | None
    ) -> bool:
        """Any other rows that share a place are refused."""
        names = self.columns.order
        rows = np.flatnonzero(self.kept)
        place = joint_codes([each[rows] for each in (self.person, *keys)])
        if question is not None:
            place = joint_codes([place, question[rows]])
        ties = Ties(self.study, self.columns, rows, self.person[rows], place, unit[rows])
        if not ties.exist:
            return question is not None
        if question is not None or ties.question is None:
            raise DataError(
                f"`order` ({listed(names)}) repeats within a participant, in {self.study.place(ties.mask)}; "
                + ties.remedy(names)
            )
        if not is_named_like(ties.question, QUESTIONS):
            self.notes.append(
                f"Rows with the same {listed(names)} follow one another and differ in {shown(ties.question)}, so "
                "they count as one trial's questions, and share its place. If they belong to blocks, name that "
                f"column first in `order`; if to different people, {ties.as_people(ties.question)}."
            )
        return True

    def _sort_key(self, name: str) -> np.ndarray:
        """Floats, NaN where missing; or integers for labels that only tell a trial's questions apart."""
        options: dict[str, Any] = {"decimal": self.decimal, "missing_values": [], "thousands_possible": False}
        try:
            return read_numbers(self.study, name, self.kept, **options)
        except DataError:
            cells = self.study.column(name)
        codes, distinct = factorized(cells)
        if cells.dtype.kind != "m" and not getattr(cells.dtype, "ordered", False):
            # Only the year-first form: 01/02 could be in either month.
            times = pd.to_datetime(distinct.astype(object), format="ISO8601", errors="coerce", utc=True)
            is_blank = np.array([as_text(each).casefold() in {"", *MISSING_WORDS} for each in distinct], bool)
            if spread(times.isna() & ~is_blank, codes, False)[self.kept].any():
                return self._label_key(name, np.where(spread(is_blank, codes, True), -1, codes), distinct)
            distinct = times
        return spread(np.where(distinct.isna(), np.nan, distinct.factorize(sort=True)[0]), codes, np.nan)

    def _label_key(self, name: str, codes: np.ndarray, distinct: pd.Index) -> np.ndarray:
        is_known = self.is_trial & (codes >= 0) & (self.person >= 0)
        used = np.unique(codes[is_known])
        labels = [as_text(each) for each in distinct[used]]
        ranks = np.full(len(distinct), np.nan)
        if (spelt := spelt_order(labels)) is not None:
            ranks[used] = spelt
            return spread(ranks, codes, np.nan)
        is_last = name == self.columns.order[-1]
        if name in self.study.path_columns and not is_last:
            ranks, notes = file_ranks(self.study, [self.person], self.kept)
            self.notes += notes
            return ranks
        if is_last and len(self.columns.order) > 1 and len(used) <= _MOST_QUESTIONS:
            return codes
        if is_last or not is_in_runs(self.person[is_known], codes[is_known]):
            raise DataError(
                f"Column {shown(name)} (`order`) holds {listed(labels, 3)}, whose order is not known; it needs "
                "numbers, times such as 2025-03-01 14:05:09, or labels such as ses-01, first or pre. Where people "
                "had different orders, `join` a table of each one's numbers."
            )
        ranks[used] = natural_order(labels)
        return self._as_met(name, codes, spread(ranks, codes, np.nan), is_known)

    def _as_met(self, name: str, codes: np.ndarray, alphabet: np.ndarray, is_known: np.ndarray) -> np.ndarray:
        """Blocks come in the order of each person's rows."""
        met = np.full(len(codes), np.nan)
        met[is_known] = joint_codes([self.person[is_known], codes[is_known]])
        if not (pd.Series(alphabet[is_known]).groupby(self.person[is_known]).diff() < 0).any():
            self.notes.append(
                f"The labels of column {shown(name)} (`order`) were taken in the order of the rows, which is "
                "alphabetical for everybody. If the rows were sorted, give the blocks' numbers instead, which "
                "`join` can supply."
            )
        return met
