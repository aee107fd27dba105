"""The account of every row read: where it stood, what it held, and why it was not kept."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

KEPT = -1
UNUSABLE_FILE = "unusable file"


@dataclass(frozen=True, eq=False)
class Ledger:
    """Arrays over the rows read. Each `_index` points into the labels of that name, or is -1."""

    files: pd.Index
    participants: pd.Index
    conditions: pd.Index
    reasons: tuple[str, ...]
    file_index: np.ndarray
    row: np.ndarray  # 0 stands for a whole file that has no readable rows
    person_index: np.ndarray
    condition_index: np.ndarray
    rt: np.ndarray
    rating: np.ndarray
    reason_index: np.ndarray

    @property
    def kept(self) -> np.ndarray:
        return self.reason_index == KEPT

    def excluding(self, mask: np.ndarray, reason: str) -> "Ledger":
        """Set the marked rows aside. A row keeps the first reason that it was given."""
        mask = mask & self.kept
        if not mask.any():
            return self
        reasons = self.reasons if reason in self.reasons else (*self.reasons, reason)
        index = np.where(mask, reasons.index(reason), self.reason_index)
        return replace(self, reasons=reasons, reason_index=index)

    def excluding_files(self, table_index: np.ndarray, faults: Mapping[int, str]) -> "Ledger":
        """Before any other reason. `table_index` has each row's table, and `faults` why some cannot be used."""
        codes, reasons = pd.factorize(
            np.array([f"{UNUSABLE_FILE}: {each}" for each in faults.values()], object)
        )
        by_table = np.full(table_index.max() + 1, KEPT)
        by_table[list(faults)] = codes
        return replace(self, reasons=tuple(reasons), reason_index=by_table[table_index])

    def tally(self) -> dict[str, int]:
        counts = np.bincount(self.reason_index[~self.kept], minlength=len(self.reasons))
        return dict(zip(self.reasons, counts.tolist(), strict=True))

    def summary(self, most: int = 6) -> str:
        counts: Counter[str] = Counter()
        for reason, count in self.tally().items():
            counts[in_brief(reason)] += count
        largest = counts.most_common()
        rest = sum(count for _, count in largest[most:])
        parts = [f"{reason}: {count:,}" for reason, count in largest[:most]]
        return "; ".join(parts + ([f"other reasons: {rest:,}"] if rest else []))

    def exclusions(self) -> pd.DataFrame:
        out = ~self.kept
        return pd.DataFrame(
            {
                "file": labels_at(self.files, self.file_index[out]),
                "row": pd.arrays.IntegerArray(self.row[out], self.row[out] == 0),
                "participant": labels_at(self.participants, self.person_index[out]),
                "condition": labels_at(self.conditions, self.condition_index[out]),
                "rt": self.rt[out],
                "rating": self.rating[out],
                "reason": labels_at(pd.Index(self.reasons, dtype=str), self.reason_index[out]),
            }
        )


def in_brief(reason: str) -> str:
    return UNUSABLE_FILE if reason.startswith(UNUSABLE_FILE) else reason


def labels_at(levels: pd.Index, codes: np.ndarray) -> pd.Series:
    values = pd.Series(levels, dtype=levels.dtype)
    if (codes < 0).any() and levels.dtype.kind in "biu":
        values = values.convert_dtypes()  # A missing label must not turn integers into floats.
    return values.reindex(codes).reset_index(drop=True)
