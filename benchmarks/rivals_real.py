"""The rivals on real studies: LOO beside the last release, and the effects whose cause is known.

Chains are short, so R-hat is shown beside each result. Results are kept in runs/benchmarks/rivals; delete them after
changing code.
"""

import json
import sys
from typing import Any

from release import run_with
from studies import ROOT, study, timed

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "rivals"
CHAINS: dict[str, Any] = {"chains": 2, "draws": 400, "max_draws": 400}
# By study: further options for loading it, and its formulas.
ANALYSES: dict[str, tuple[dict[str, Any], list[str]]] = {
    "orientation": (
        {"covariates": ["jitter"]},
        ["speed ~ instruction + factor(jitter)", "caution ~ instruction + factor(jitter)"],
    ),
    "similarity": ({}, []),
    "pain": ({}, ["direction ~ cue + heat", "speed ~ cue + heat"]),
    "affect": ({}, ["caution ~ outcome"]),
    "wordlikeness": (
        {"covariates": ["word", "unigram", "bigram"]},
        ["direction ~ unigram + bigram + (1 | word)"],
    ),
}


def measure(name: str, model: str) -> dict[str, Any]:
    """Fit with whichever release is imported, by its defaults."""
    options, formulas = ANALYSES[name]
    result, seconds = timed(lambda: pybcdm.multilevel(study(name, **options), model, formulas, **CHAINS))
    result.save(FOLDER / f"{name}-{model}-{pybcdm.__version__}.bcdm")
    loo = result.loo()
    return {"elpd": loo.elpd.tolist(), "person": result.trials.person_index.tolist(), "seconds": seconds}


def measured(commit: str | None, name: str, model: str) -> dict[str, Any]:
    path = FOLDER / f"{name}-{model}-{commit or 'now'}.json"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run_with(commit, __file__, name, model)))
    return json.loads(path.read_text())


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*sys.argv[2:])))
