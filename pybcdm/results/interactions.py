"""Differences of differences in natural units, and how much of each the link alone would make.

Effects add up on the link scale. Where the link bends, two effects that only add up there interact in natural units.
"""

import warnings
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataWarning, InputError
from pybcdm.population.evidence import COLUMNS
from pybcdm.results.differences import Differences, link_contrast, moved_along
from pybcdm.results.effects import Compared, Effects
from pybcdm.trials.wording import listed

# The link is worth a word where it makes this share of a clear interaction.
_NOTABLE_SHARE = 0.25


def interactions_table(effects: Effects, parameter: Any, by: Any, within: Any, level: float) -> pd.DataFrame:
    request = effects.request(parameter)
    names = request.columns(by) if isinstance(by, str) else by  # "condition" may stand for several
    asked = Differences.asked(effects, parameter, names, within)
    if len(asked.groups) < 2:
        raise InputError("An interaction needs two columns or more in `by`.")
    rows = asked.rows(effects)
    table = effects.changes_table(request, rows, level)
    if asked.is_modelled(effects):
        parts = [_link_and_term(effects, asked, rows, number, level) for number in range(len(rows))]
        table[["link_alone", "beyond_lower", "beyond_upper"]] = parts
        note = _link_note(asked, table, list(map(effects.described, rows)))
    else:
        table[list(COLUMNS)] = np.nan
        table = table.assign(link_alone=table["mean"], beyond_lower=0.0, beyond_upper=0.0)
        note = (
            f"The formulas give {asked.value} no interaction of {asked.title}, so the link alone makes all that the "
            "table shows. To estimate one, fit again with that term."
        )
    if note:
        warnings.warn(note, DataWarning, stacklevel=3)
    labels = pd.DataFrame({"contrast": [row.label for row in rows]})
    return pd.concat([effects.levels_table([row.place for row in rows]), labels, table], axis=1)


def _link_and_term(
    effects: Effects, asked: Differences, rows: list[Compared], number: int, level: float
) -> tuple[float, ...]:
    """The mean of what is left without the interaction on the link scale; and the interval of the rest."""
    change = rows[number].change
    if change is None:
        return (np.nan,) * 3
    contrast = link_contrast(effects, asked.value, change)
    if not contrast.any():
        return float(change.draws.mean()), 0.0, 0.0
    additive = effects.with_draws(moved_along(effects, contrast, -effects.kept.effects @ contrast))
    of_link = asked.rows(additive)[number].change
    assert of_link is not None
    return of_link.draws.mean(), *np.quantile(
        change.draws - of_link.draws, [(1 - level) / 2, (1 + level) / 2]
    )


def is_made_by_link(table: pd.DataFrame) -> pd.Series:
    """The rows that are clear only with the link's part."""
    is_clear = table["lower"] * table["upper"] > 0
    is_clear_beyond = table["beyond_lower"] * table["beyond_upper"] > 0
    return is_clear & ~is_clear_beyond & (table["link_alone"] / table["mean"] > _NOTABLE_SHARE)


def _link_note(asked: Differences, table: pd.DataFrame, labels: list[str]) -> str:
    if not (made := [labels[row] for row in np.flatnonzero(is_made_by_link(table))]):
        return ""
    return (
        f"The link alone could make the interaction in {asked.value} for {listed(made, 3)}. It holds in natural "
        "units, but the two effects may simply add up on the link scale, as equal percentages do."
    )
