"""What printing a fit shows."""

from collections.abc import Sequence

import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.draws import Draws
from pybcdm.trials.wording import counted


def describe_fit(
    fit: Draws, summary: pd.DataFrame, diagnostics: pd.DataFrame, notes: Sequence[str], finding: str
) -> str:
    trials, method = fit.trials, describe_method(diagnostics["method"].to_numpy() == "mcmc")
    people, flagged = len(trials.participants), int(diagnostics["flagged"].sum())
    means = summary.groupby("parameter", sort=False)["mean"].quantile([0.1, 0.5, 0.9]).unstack()  # type: ignore[arg-type]
    width = max(map(len, fit.meanings))
    rows = [f"  {'':{width}} {'10%':>8} {'median':>8} {'90%':>8}"]
    for name, meaning in fit.meanings.items():
        rows.append(
            f"  {name:{width}} " + " ".join(f"{value:8.3f}" for value in means.loc[name]) + f"  {meaning}"
        )
    lines = [
        f"{fit.model.upper()} ({fit.prior.model.title}): {counted(people, 'participant')}, "
        f"{counted(len(trials.conditions), 'condition')}, {counted(len(trials), 'trial')}",
        f"{counted(fit.values.shape[1], 'draw')} each, {method}, seed {fit.seed}"
        + ", wide priors" * fit.prior.wide,
        *filter(None, [finding]),
        "",
        "Posterior means, across participants and conditions:",
        *rows,
        "",
        f"Flagged: {flagged:,} of {counted(people, 'participant')}."
        + " The diagnostics say why." * (flagged > 0),
        *filter(None, [describe_bounds(fit, summary)]),
    ]
    return "\n".join(lines + [f"Note: {note}" for note in notes])


def describe_bounds(fit: Draws, summary: pd.DataFrame) -> str:
    marked = summary[summary["bound"] != ""]
    if marked.empty:
        return ""
    return (
        f"A limit of the prior cuts off {counted(len(marked), 'estimate')} of "
        f"{counted(marked['participant'].nunique(), 'participant')}; the summary marks them 'at least' or 'at most'."
    ) + " MCMC with `priors` 'wide' reaches further." * (not fit.prior.wide)


def describe_method(by_mcmc: Array) -> str:
    if by_mcmc.all() or not by_mcmc.any():
        return "by MCMC" if by_mcmc.all() else "amortized"
    return f"amortized for {(~by_mcmc).sum():,} and by MCMC for {by_mcmc.sum():,}"
