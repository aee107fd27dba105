"""How often a duller difference is taken for one in speed or caution, and how often a true one is found.

Each study of `rival_studies.py` is fitted with `caution ~ group`, with the rivals and without, by one chain.
Results are kept in runs/benchmarks/rivals, so several of these can run side by side and an interrupted one goes on.
Delete them after changing code.
"""

import argparse
import json
from typing import Any

import numpy as np
import pandas as pd
from rival_studies import SCENARIOS, Scenario, simulated
from studies import MODELS, PLAIN, ROOT, show

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "rivals"
STUDIES = {"hcdm": 30, "bddm": 10}
# Without the rivals a chain mixes several times as fast.
DRAWS = {True: 800, False: 300}
SEED = 2026


def tested(trials: pybcdm.Trials, model: str, scenario: Scenario, rivals: bool, seed: int) -> dict[str, Any]:
    """The change in the tested value, in percent of its first level."""
    draws = DRAWS[rivals]
    study = pybcdm.multilevel(
        trials, model, "caution ~ group", rivals=rivals, chains=1, draws=draws, max_draws=draws, seed=seed
    )
    (row,) = study.contrasts(scenario.tested, scenario.by).itertuples()
    percent = 100 / study.means(scenario.tested, scenario.by)["mean"][0]
    effects = study.summary().query("kind == 'effect'")
    effects = effects[effects["parameter"] == study.prior.model.roles[scenario.tested]]
    return {
        "rivals": rivals,
        "change": percent * row.mean,
        "width": percent * (row.upper - row.lower),
        "found": bool(row.lower > 0 or (row.upper < 0 and not scenario.is_true)),
        "bayes_factor": row.bayes_factor,
        "ess": float(effects["ess"][effects["term"].str.startswith(scenario.by)].iloc[0]),
    }


def run(model: str, number: int, index: int) -> None:
    """Unless another process has taken that study."""
    path = FOLDER / f"simulated-{model}-{number}-{index}.json"
    try:
        path.touch(exist_ok=False)
    except FileExistsError:
        return
    try:
        label, scenario = list(SCENARIOS.items())[index]
        frame = simulated(model, scenario, np.random.default_rng([SEED, MODELS.index(model), number, index]))
        trials = pybcdm.load_trials(frame, **PLAIN, covariates="group", scale=(0, 100))
        rows = [tested(trials, model, scenario, rivals, number + 1) for rivals in DRAWS]
        path.write_text(json.dumps([row | {"scenario": label} for row in rows]))
    except BaseException:
        path.unlink()
        raise


def report(model: str) -> None:
    texts = [path.read_text() for path in FOLDER.glob(f"simulated-{model}-*.json")]
    results = pd.DataFrame([row for text in filter(None, texts) for row in json.loads(text)])
    by_scenario = results.groupby(["rivals", "scenario"]).agg(
        studies=("found", "size"),
        found=("found", "sum"),
        change=("change", "mean"),
        width=("width", "mean"),
        largest_factor=("bayes_factor", "max"),
        median_ess=("ess", "median"),
    )
    for rivals in DRAWS:
        show(f"{model.upper()}, rivals={rivals}", by_scenario.loc[rivals].reindex(list(SCENARIOS)), 1)
    nulls = results[[not SCENARIOS[label].is_true for label in results["scenario"]]]
    show("False effects", nulls.groupby("rivals")["found"].agg(["size", "sum", "mean"]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("model", choices=MODELS)
    parser.add_argument(
        "--studies", type=int, help="of each kind; 0 only reports (default: 30, or 10 for the BDDM)"
    )
    arguments = parser.parse_args()
    FOLDER.mkdir(parents=True, exist_ok=True)
    for number in range(STUDIES[arguments.model] if arguments.studies is None else arguments.studies):
        for index in range(len(SCENARIOS)):
            run(arguments.model, number, index)
    report(arguments.model)
