"""What printing a fit shows."""

from pybcdm.inference.result import Fit
from pybcdm.trials.wording import counted


def describe_fit(fit: Fit, with_notes: bool = True) -> str:
    trials, diagnostics = fit.trials, fit.diagnostics()
    people, flagged = len(trials.participants), int(diagnostics["flagged"].sum())
    means = fit.summary().groupby("parameter", sort=False)["mean"].quantile([0.1, 0.5, 0.9]).unstack()  # type: ignore[arg-type]
    width = max(map(len, fit.meanings))
    rows = [f"  {'':{width}} {'10%':>8} {'median':>8} {'90%':>8}"]
    for name, meaning in fit.meanings.items():
        rows.append(
            f"  {name:{width}} " + " ".join(f"{value:8.3f}" for value in means.loc[name]) + f"  {meaning}"
        )
    lines = [
        f"{fit.model.upper()} ({fit.prior.model.title}): {counted(people, 'participant')}, "
        f"{counted(len(trials.conditions), 'condition')}, {counted(len(trials), 'trial')}",
        f"{counted(fit.values.shape[1], 'draw')} each, {describe_method(fit)}, seed {fit.seed}",
        "",
        "Posterior means, across participants and conditions:",
        *rows,
        "",
        f"Flagged: {flagged:,} of {counted(people, 'participant')}."
        + " The diagnostics say why." * (flagged > 0),
    ]
    return "\n".join(lines + [f"Note: {note}" for note in (*trials.notes, *fit.notes) if with_notes])


def describe_method(fit: Fit) -> str:
    by_mcmc = fit.sampling["by_mcmc"]
    if by_mcmc.all() or not by_mcmc.any():
        return "by MCMC" if by_mcmc.all() else "amortized"
    return f"amortized for {(~by_mcmc).sum():,} and by MCMC for {by_mcmc.sum():,}"
