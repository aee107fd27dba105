"""Default multilevel fits of the real studies, beside the last release: their convergence, time and memory.

Each fit runs in its own process, on one core. Results are kept in runs/benchmarks/convergence; delete them after
changing code.
"""

import json
import os
import resource
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from release import run_with
from studies import ROOT, STUDIES, study, timed

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "convergence"
FEW = 24
# The other studies' conditions are their formulas.
COVARIATES = {"wordlikeness": ["word", "unigram", "bigram"]}
FORMULAS = {"wordlikeness": ["direction ~ unigram + bigram + (1 | word)"]}


def trials_of(name: str, people: int | None, odd: bool) -> pybcdm.Trials:
    trials = study(name, covariates=COVARIATES.get(name, []))
    if people is not None:
        trials = trials.set_aside(trials.person_index >= people, "not among the first")
    return with_odd_people(trials, name) if odd else trials


def with_odd_people(trials: pybcdm.Trials, name: str) -> pybcdm.Trials:
    """They have the first two people's trials and RTs. One leaves all but one rating in the middle; one gives 0-4%."""
    frame = trials.to_frame().astype({"participant": str})
    top = trials.scale[1]
    still, low = (frame[trials.person_index == person] for person in (0, 1))
    still = still.assign(participant="still", rating=np.append(0.7 * top, np.full(len(still) - 1, top / 2)))
    low = low.assign(participant="low", rating=np.random.default_rng(0).integers(0, 5, len(low)) * top / 100)
    condition = STUDIES[name][1]["condition"]
    if isinstance(condition, str):
        frame, still, low = (part.rename(columns={"condition": condition}) for part in (frame, still, low))
    return pybcdm.load_trials(
        pd.concat([frame, still, low]),
        rating="rating",
        rt="rt",
        participant="participant",
        condition=condition,
        order="order",
        covariates=COVARIATES.get(name, []),
        scale=trials.scale,
        rt_range=trials.rt_range,
    )


def measure(name: str, model: str, people: int | None = FEW, odd: bool = False, **options: Any) -> Any:
    """With whichever release is imported."""
    trials = trials_of(name, people, odd)
    formulas = FORMULAS.get(name)
    few = trials.set_aside(trials.person_index >= 4, "only to compile")
    pybcdm.multilevel(few, model, formulas, **options | {"chains": 1, "draws": 10, "max_draws": 10})
    start = time.monotonic()
    result, seconds = timed(lambda: pybcdm.multilevel(trials, model, formulas, **options))
    return {
        "seconds": seconds,
        "wall_seconds": time.monotonic() - start,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "draws": result.posterior.quantities.shape[1],
        "notes": result.notes,
        "summary": result.summary().query("kind != 'correlation'").to_dict("list"),
        "loo": float(result.loo().elpd.mean()),
    }


def measured(commit: str | None, name: str, model: str, threads: int = 1, **options: Any) -> Any:
    settings = [commit or "now", name, model, threads, *(f"{key}={options[key]}" for key in sorted(options))]
    path = FOLDER / f"{'-'.join(map(str, settings))}.json"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        os.environ["NUMBA_NUM_THREADS"] = str(threads)
        arguments = json.dumps({"name": name, "model": model} | options)
        path.write_text(json.dumps(run_with(commit, __file__, arguments)))
    return json.loads(path.read_text())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(**json.loads(sys.argv[2]))))
