"""What printing a fit shows."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.seeds import label_text
from pybcdm.trials.value_labels import named
from pybcdm.trials.wording import counted

_MOST_CONDITIONS = 24


def describe_fit(
    fit: Draws, summary: pd.DataFrame, diagnostics: pd.DataFrame, notes: Sequence[str], finding: str
) -> str:
    trials = fit.trials
    method = describe_method(diagnostics["method"].to_numpy() == "mcmc")
    people = len(trials.participants)
    flagged = int(diagnostics["flagged"].sum())
    lines = [
        f"{fit.model.upper()} ({fit.prior.model.title}): {counted(people, 'participant')}, "
        f"{counted(len(trials.conditions), 'condition')}, {counted(len(trials), 'trial')}",
        f"{counted(fit.values.shape[1], 'draw')} each, {method}, seed {fit.seed}"
        + ", wide priors" * fit.prior.wide,
        *filter(None, [finding]),
        "",
        *_estimates(fit, summary),
        "",
        f"Flagged: {flagged:,} of {counted(people, 'participant')}."
        + " The diagnostics say why." * (flagged > 0),
        *filter(None, [describe_bounds(fit, summary)]),
    ]
    return "\n".join(lines + [f"Note: {note}" for note in notes])


def _estimates(fit: Draws, summary: pd.DataFrame) -> list[str]:
    """A direction or speed that is pooled over conditions describes nothing, so those go by condition."""
    width = max(map(len, fit.meanings))
    conditions = [label_text(each) for each in named(fit.trials).conditions]
    means = {name: of_parameter.to_numpy() for name, of_parameter in summary.groupby("parameter")["mean"]}
    varying = [name for name in fit.meanings if name not in fit.shared and len(conditions) > 1]
    lines = ["Posterior means, across participants:", f"  {'':{width}} {'10%':>8} {'median':>8} {'90%':>8}"]
    for name in (name for name in fit.meanings if name not in varying):
        numbers = " ".join(f"{value:8.3f}" for value in np.quantile(means[name], [0.1, 0.5, 0.9]))
        lines.append(f"  {name:{width}} {numbers}  {fit.meanings[name]}")
    if varying:
        medians = (
            pd.DataFrame({name: means[name] for name in varying})
            .groupby(fit.layout.condition_of_cell)
            .median()
        )
        table = medians.set_axis(conditions).to_string(
            float_format="{:.3f}".format, max_rows=_MOST_CONDITIONS
        )
        lines += [
            "",
            "By condition, the median participant's:",
            *(f"  {line}" for line in table.splitlines()),
        ]
        lines += [f"  {name}: {fit.meanings[name]}" for name in varying]
    return lines


def describe_bounds(fit: Draws, summary: pd.DataFrame) -> str:
    marked = summary[summary["bound"] != ""]
    if marked.empty:
        return ""
    return (
        f"A limit of the prior cuts off {counted(len(marked), 'estimate')} of "
        f"{counted(marked['participant'].nunique(), 'participant')}; the summary marks them 'at least' or 'at most'."
    ) + " The `priors` 'wide' reach further, and come with `habits` True." * (not fit.prior.wide)


def describe_method(by_mcmc: Array) -> str:
    if by_mcmc.all() or not by_mcmc.any():
        return "by MCMC" if by_mcmc.all() else "amortized"
    return f"amortized for {(~by_mcmc).sum():,} and by MCMC for {by_mcmc.sum():,}"
