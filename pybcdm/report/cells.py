"""Estimates and summary statistics as tables with a row for each participant-by-condition cell."""

from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array, owners_of
from pybcdm.errors import InputError
from pybcdm.models.layout import Layout
from pybcdm.results.fit import Fit
from pybcdm.seeds import label_text
from pybcdm.trials import Trials
from pybcdm.trials.wording import listed


def check_kind(value: object, *kinds: type) -> None:
    if not isinstance(value, kinds):
        names = " or a ".join(kind.__name__.removesuffix("Tables") for kind in kinds)
        raise InputError(f"This takes a {names}, not a {type(value).__name__}.")


def cell_estimates(fit: Fit, statistic: str = "mean") -> pd.DataFrame:
    """A column for each parameter and derived value. A shared one repeats over a participant's cells."""
    person = fit.layout.design.person_of_cell
    shared = fit.shared
    rows = {name: part.to_numpy() for name, part in fit.summary().groupby("parameter")[statistic]}
    return pd.DataFrame({name: rows[name][person] if name in shared else rows[name] for name in fit.meanings})


def cell_statistics(trials: Trials) -> pd.DataFrame:
    """mean_rt, rt_variance, mean_rating and rating_variance. A cell of one trial has no variance."""
    cells = pd.DataFrame({"rt": trials.rt, "rating": trials.rating})
    return cells.groupby(owners_of(Layout(trials).design.counts)).agg(
        mean_rt=("rt", "mean"),
        rt_variance=("rt", "var"),
        mean_rating=("rating", "mean"),
        rating_variance=("rating", "var"),
    )


def estimated_names(fit: Fit) -> list[str]:
    """Every parameter and derived value that the prior does not fix."""
    fixed = set(fit.prior.fixed)
    fixed |= {derived.name for derived in fit.prior.model.derived if fixed >= set(derived.needs)}
    return [name for name in fit.meanings if name not in fixed]


def chosen_people(trials: Trials, participants: Any) -> Array:
    """The positions of one label or of several, in the order given; of everybody for None."""
    if participants is None:
        return np.arange(len(trials.participants))
    position = {label_text(label): place for place, label in enumerate(trials.participants)}
    labels = list(participants) if pd.api.types.is_list_like(participants) else [participants]
    if unknown := [label for label in labels if label_text(label) not in position]:
        raise InputError(f"`participants` names {listed(unknown)}, whom the fit does not have.")
    if not labels:
        raise InputError("`participants` is empty. Leave it out to show everybody.")
    return np.array([position[label_text(label)] for label in labels])


def by_participant(table: pd.DataFrame, participants: pd.Index) -> pd.DataFrame:
    """The table's rows in the order of `participants`, with missing values for those whom it lacks."""
    indexed = table.drop(columns="participant").set_axis(
        [label_text(label) for label in table["participant"]]
    )
    return indexed.reindex([label_text(label) for label in participants]).reset_index(drop=True)
