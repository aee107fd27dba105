"""The explanations of each predictor that the formulas ask about, under each model."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import pandas as pd

from pybcdm.errors import InputError
from pybcdm.report.effects import Effect
from pybcdm.results.explanations import Explanations
from pybcdm.results.multilevel import Multilevel

# By predictor, then by model.
Explained = dict[str, dict[str, Explanations]]


def explained(studies: Mapping[str, Multilevel], effects: Sequence[Effect]) -> Explained:
    found: Explained = {}
    for column, model in dict.fromkeys(
        (effect.column, model) for effect in effects for model in effect.values
    ):
        with suppress(InputError):  # its effect is on a parameter that explains nothing, such as `p_guess`
            table = studies[model].explanations(column)
            found.setdefault(column, {})[model] = table
    return found


def explained_table(found: Explained) -> pd.DataFrame | None:
    tables = {
        (column, model): pd.DataFrame(table)
        for column, by_model in found.items()
        for model, table in by_model.items()
    }
    return pd.concat(tables, names=["by", "model"]).reset_index(["by", "model"]) if tables else None
