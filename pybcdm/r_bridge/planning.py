"""New studies, predictions and power, for R. A `source` is a multilevel result, or the arguments of `plan_study`."""

from typing import Any

import pandas as pd

import pybcdm
from pybcdm.arguments import checked_count
from pybcdm.r_bridge.wording import in_r_terms
from pybcdm.results.planning.planner import Planner
from pybcdm.results.planning.prediction import COLUMNS
from pybcdm.seeds import checked_seed

_MOST_STUDIES = 10_000


def planner(source: Any) -> Planner:
    return source if isinstance(source, Planner) else pybcdm.plan_study(**source)


def power(source: Any, **options: Any) -> dict[str, Any]:
    table = planner(source).power(**options)
    parts = {
        name: getattr(table, name)
        for name in ("effect", "wanted", "smallest", "curve", "recovery", "studies")
    }
    return {"table": pd.DataFrame(table), "sentences": pd.Series(map(in_r_terms, table.sentences)), **parts}


def new_studies(source: Any, count: Any, seed: Any, **options: Any) -> pd.DataFrame:
    study = planner(source)
    numbers = range(checked_count(count, "nsim", 1, _MOST_STUDIES))
    # Far apart, so that the studies of one seed are not those of the next.
    seeds = [checked_seed(seed) + number * 2**32 for number in numbers]
    return pd.concat(
        [
            study.simulate(seed=each, **options).assign(replicate=number + 1)
            for number, each in enumerate(seeds)
        ]
    )


def predict(study: pybcdm.Multilevel, **options: Any) -> pd.DataFrame:
    return study.predict(**options)[COLUMNS]
