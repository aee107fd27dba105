"""The rivals on real studies: LOO beside the last release, and the effects whose cause is known.

Chains are short, so each effect's R-hat and ESS are shown. Results are kept in runs/benchmarks/rivals; delete them
after changing code.
"""

import argparse
import json
import sys
from pathlib import Path
from typing import Any

import pandas as pd
from release import LAST_RELEASE, run_with
from studies import MODELS, ROOT, show, study, timed

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "rivals"
LAST_VERSION = "0.2.0"
DRAWS: dict[str, Any] = {"draws": 400, "max_draws": 400}
# Caution mixes slowly in the affect data, and its effects there are small.
CHAINS = {"affect": 4}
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
# By study: the values and columns whose contrasts are shown.
EFFECTS = {
    "orientation": [
        ("caution", "instruction"),
        ("speed", "instruction"),
        ("speed", "jitter"),
        ("caution", "jitter"),
    ],
    "affect": [("caution", "outcome")],
    "pain": [("location", "cue")],
}


def saved(name: str, model: str, version: str) -> Path:
    return FOLDER / f"{name}-{model}-{version}.bcdm"


def measure(name: str, model: str) -> dict[str, Any]:
    """Fit with whichever release is imported, by its defaults."""
    options, formulas = ANALYSES[name]
    effort = DRAWS | {"chains": CHAINS.get(name, 2)}
    result, seconds = timed(lambda: pybcdm.multilevel(study(name, **options), model, formulas, **effort))
    result.save(saved(name, model, pybcdm.__version__))
    loo = result.loo()
    return {"elpd": loo.elpd.tolist(), "person": result.trials.person_index.tolist(), "seconds": seconds}


def measured(commit: str | None, name: str, model: str) -> dict[str, Any]:
    path = FOLDER / f"{name}-{model}-{commit or 'now'}.json"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(run_with(commit, __file__, name, model)))
    return json.loads(path.read_text())


def gain(name: str, model: str) -> dict[str, float]:
    """In LOO a trial, with its standard error over people."""
    before, now = (measured(commit, name, model) for commit in (LAST_RELEASE, None))
    by_person = (
        (pd.Series(now["elpd"]) - pd.Series(before["elpd"])).groupby(now["person"]).agg(["sum", "size"])
    )
    mean = by_person["sum"].sum() / by_person["size"].sum()
    error = (by_person["sum"] - mean * by_person["size"]).sem() / by_person["size"].mean()
    return {"gain": mean, "se": error, "time": now["seconds"] / before["seconds"]}


def changes(name: str, model: str, version: str) -> pd.DataFrame:
    """Each contrast in percent of the study's mean; the direction's in points of the scale."""
    result = pybcdm.load(saved(name, model, version))
    effects = result.summary().query("kind == 'effect'")
    tables = {}
    for value, column in EFFECTS[name]:
        unit = 1 if value == "location" else result.means(value)["mean"][0] / 100
        table = result.contrasts(value, column).set_index("contrast")[["mean", "lower", "upper"]] / unit
        parameter = result.prior.model.roles.get(value, result.prior.model.direction)
        terms = effects[(effects["parameter"] == parameter) & effects["term"].str.contains(column)]
        tables[value, column] = table.assign(r_hat=terms["r_hat"].max(), ess=terms["ess"].min())
    return pd.concat(tables)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument("studies", nargs="*", default=list(ANALYSES), help="(default: all five)")
    arguments = parser.parse_args()
    gains = {name: gain(name, arguments.model) for name in arguments.studies}
    show(f"LOO a trial, and CPU time, against {LAST_RELEASE}", pd.DataFrame(gains).T)
    for name in filter(EFFECTS.__contains__, arguments.studies):
        for version in (LAST_VERSION, pybcdm.__version__):
            show(f"{name}, release {version}", changes(name, arguments.model, version), 2)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*sys.argv[2:])))
    else:
        main()
