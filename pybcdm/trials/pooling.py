"""Several people fitted as one, for want of `participant`."""

import numpy as np
import pandas as pd

from pybcdm.trials.cells import as_text, factorized, spread
from pybcdm.trials.sources import Study
from pybcdm.trials.table import names_people
from pybcdm.trials.wording import listed, shown

# A column with fewer trials for each value counts rows or items.
_FEWEST_TRIALS_EACH = 3


def pooling_notes(study: Study, kept: np.ndarray, conditions: tuple[str, ...]) -> list[str]:
    names = dict.fromkeys(name for table in study.tables for name in table.cells if names_people(name))
    for name in (name for name in names if name not in conditions):
        codes, distinct = factorized(study.column(name))
        ids = pd.Series(
            spread(pd.factorize(np.array([as_text(each) or None for each in distinct], object))[0], codes, -1)
        )
        counts = ids[kept & (ids >= 0)].groupby(study.table_index[kept & (ids >= 0)]).agg(["nunique", "size"])
        pooled = counts[(counts["nunique"] > 1) & (counts["size"] >= _FEWEST_TRIALS_EACH * counts["nunique"])]
        if len(pooled):
            table = pooled["nunique"].idxmax()
            examples = distinct[np.unique(codes[kept & (study.table_index == table) & (codes >= 0)])]
            return [
                f"`participant` is not given, so all trials of {study.tables[int(table)].name} count as one person's. "
                f"But column {shown(name)} looks like ids ({listed(examples, 3)}); if so, give it as `participant`."
            ]
    return []
