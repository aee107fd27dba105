"""MCMC with anchors on the affect data, beside the first release: CPU time, convergence and effective draws."""

import json
import sys

import numpy as np
import pandas as pd
from release import FIRST_RELEASE, run_with
from studies import MODELS, show, study, timed

import pybcdm


def measure(model: str) -> dict[str, float]:
    trials, options = study("affect"), {"method": "mcmc", "anchors": (0, 50, 100)}
    pybcdm.fit(trials.set_aside(trials.person_index > 1, "only to compile"), model, **options)
    fit, seconds = timed(lambda: pybcdm.fit(trials, model, **options))
    return {
        "CPU s": seconds,
        "converged %": 100 * (1 - fit.sampling["unsettled"].mean()),
        "median ESS": np.median(fit.sampling["ess"]),
    }


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(sys.argv[2])))
        sys.exit()
    for model in MODELS:
        table = pd.DataFrame(
            {commit or "now": run_with(commit, __file__, model) for commit in (FIRST_RELEASE, None)}
        )
        show(model.upper(), table, 1)
        print(f"{table.loc['CPU s', FIRST_RELEASE] / table.loc['CPU s', 'now']:.1f} times as fast")
