"""Two fits of the same trials, set against each other person by person."""

import pandas as pd

from pybcdm.arguments import checked_flag
from pybcdm.checks.loo import check_same_trials, loo_differences, loo_total, note_blind_spots
from pybcdm.errors import InputError
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel


def compare_loo(first: Fit | Multilevel, second: Fit | Multilevel, total: bool = False) -> pd.DataFrame:
    """Compare two fits of the same trials, participant by participant.

    Returns participant, elpd_first, elpd_second, difference (the first's less the second's), se, and
    `preferred`: "first" or "second" where the difference is over 4 and over twice its error, else "neither".
    `unreliable` counts the trials whose Pareto k is over the threshold in either fit, and `yardstick` is the
    elpd of a plain description of the participant.

    With `total` there is one row for the study, whose `se` is over people. It also has the difference `per_trial`, and
    the number of `participants`, with those for whom the first is ahead.
    """
    if not (isinstance(first, Fit | Multilevel) and isinstance(second, Fit | Multilevel)):
        raise InputError("LOO compares two fits, as `fit`, `multilevel` or `load` give them.")
    check_same_trials(first.trials, second.trials)
    note_blind_spots(first, second)
    compare = loo_total if checked_flag(total, "total") else loo_differences
    return compare(first.loo(), second.loo())


def delta_gof(hcdm: Fit, bddm: Fit) -> pd.DataFrame:
    """participant, gof_hcdm, gof_bddm, delta_gof. ΔGOF is the BDDM's less the HCDM's: negative favours the BDDM."""
    fits = {fit.model: fit for fit in (hcdm, bddm) if isinstance(fit, Fit)}
    if set(fits) != {"hcdm", "bddm"}:
        raise InputError("ΔGOF takes one fit of the HCDM and one of the BDDM.")
    check_same_trials(hcdm.trials, bddm.trials)
    totals = {f"gof_{model}": fits[model].check().summary()["gof_total"] for model in ("hcdm", "bddm")}
    table = pd.DataFrame({"participant": hcdm.trials.participants, **totals})
    return table.assign(delta_gof=table["gof_bddm"] - table["gof_hcdm"])
