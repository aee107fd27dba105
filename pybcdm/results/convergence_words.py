"""What a multilevel result says of its chains: in its printout, and in its warnings."""

from typing import Any

import numpy as np
import pandas as pd

from pybcdm.checks.diagnostics import DIVERGENT_ABOVE
from pybcdm.trials.wording import counted, who

# The chains disagree about a person if any of their estimates has a higher R-hat.
_UNMIXED_R_HAT = 1.1
# The share of the joint trajectories that may diverge. It is lower than a person's, since all results rest on them.
_JOINT_DIVERGENT_ABOVE = 0.02
_MOST_NAMED = 6
_ASKED = "the effects on direction, speed and caution, and those of your formulas"


def convergence_in_words(result: Any) -> str:
    summary = result.summary()
    asked, others = result.rule.split(summary)
    parts = [
        f"{subject} the largest R-hat is {rows['r_hat'].max():.3f} and the smallest effective sample size "
        f"{rows['ess'].min():,.0f}."
        for subject, rows in ((f"among {_ASKED},", asked), ("Among all other effects and SDs,", others))
        if len(rows)
    ]
    verdict = "Converged:" if result.converged else "Not converged:"
    people = _unmixed_people(result)
    is_noted = any(people in note for note in result.notes)
    return " ".join(filter(None, [verdict, *parts, _divergences(result), "" if is_noted else people]))


def convergence_notes(result: Any) -> list[str]:
    return list(filter(None, [_shortfall_note(result), _divergence_note(result)]))


def _shortfall_note(result: Any) -> str:
    asked, others = result.rule.shortfalls(result.summary())
    asked_target, other_target = result.rule.targets
    if asked.empty and others.empty:
        return ""
    length = f"After {result.posterior.quantities.shape[1]:,} draws a chain,"
    other_terms = (
        f"{counted(len(others), 'other term')} did not converge to {other_target}: {_terms(others)}."
    )
    if asked.empty:
        opening = f"Your effects have converged. {length} {other_terms}"
    else:
        opening = (
            f"Your effects are affected. {length} {len(asked)} of {_ASKED}, did not converge to {asked_target}: "
            f"{_terms(asked)}.{f' And {other_terms}' if len(others) else ''}"
        )
    remedy = (
        "Do not report those. Each table of effects has its own `r_hat` and `ess`. Raise `max_draws`, simplify the "
        "participant terms, or fix a parameter that the data hardly inform in `priors`."
    )
    return " ".join(filter(None, [opening, remedy, _unmixed_people(result)]))


def _terms(rows: pd.DataFrame) -> str:
    terms = [
        f"{row.parameter} {row.term} (R-hat {row.r_hat:.3f}, ESS {row.ess:.0f}, tail {row.ess_tail:.0f})"
        for row in rows.head(_MOST_NAMED).itertuples()
    ]
    return "; ".join(terms) + "; and more" * (len(rows) > _MOST_NAMED)


def _unmixed_people(result: Any) -> str:
    if result.prior_only:
        return ""
    r_hat = result.sampling["r_hat"]
    worst_first = np.argsort(-r_hat)[: (r_hat > _UNMIXED_R_HAT).sum()]
    if len(worst_first) == 0:
        return ""
    return (
        f"The chains do not mix for {who(result.trials.participants[worst_first])}, whose own estimates have "
        f"an R-hat over {_UNMIXED_R_HAT}."
    )


def _divergences(result: Any) -> str:
    divergent = result.posterior.divergent
    if divergent is None:
        return ""
    return f"In all, {divergent.sum():,} of {divergent.size:,} trajectories diverged."


def _divergence_note(result: Any) -> str:
    divergent = result.posterior.divergent
    if divergent is None:
        return ""
    is_marked = result.sampling["divergent"] > DIVERGENT_ABOVE
    people = who(result.trials.participants[is_marked])
    if divergent.mean() > _JOINT_DIVERGENT_ABOVE:
        return (
            f"{divergent.mean():.1%} of the trajectories diverged. The chains may have missed a part of the "
            "posterior, which could bias any result. Compare a fit with another `seed`"
            + (f", and one without {people}, whose own trajectories diverge too." if is_marked.any() else ".")
        )
    if is_marked.any():
        return (
            f"Over {DIVERGENT_ABOVE:.0%} of the trajectories diverged for {people}, which could bias their own "
            "estimates. Those of the population hardly diverged."
        )
    return ""
