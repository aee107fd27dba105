"""Default multilevel fits of the real studies, beside the last release: their convergence, time and memory.

Each fit runs in its own process, on one core. Results are kept in runs/benchmarks/convergence; delete them after
changing code. A fit that does not converge can take hours to reach the default `max_draws`, so `--max-draws` can stop
it sooner.
"""

import argparse
import json
import os
import resource
import sys
import time
from typing import Any

import numpy as np
import pandas as pd
from release import LAST_RELEASE, run_with
from studies import MODELS, ROOT, STUDIES, show, study, timed

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "convergence"
FEW = 24
ROLES = ["phi", "mu", "l", "h", "a"]
# The other studies' conditions are their formulas. The whole study goes without, at a fifth of the cost.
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


def measure(
    name: str, model: str, people: int | None = FEW, odd: bool = False, fuller: bool = False, **options: Any
) -> Any:
    """With whichever release is imported. The `fuller` BDDM estimates what the default holds."""
    trials = trials_of(name, people, odd)
    formulas = FORMULAS.get(name) if people else None
    if fuller:
        formulas = [*(formulas or []), *["kappa ~ condition"] * (len(trials.conditions) > 1)]
        options["priors"] = {"spread": {"sd": 0.5}}  # its usual scale; naming it frees it
    few = trials.set_aside(trials.person_index >= 4, "only to compile")
    pybcdm.multilevel(few, model, formulas, **options | {"chains": 1, "draws": 10, "max_draws": 10})
    start = time.monotonic()
    result, seconds = timed(lambda: pybcdm.multilevel(trials, model, formulas, **options))
    return {
        "seconds": seconds,
        "wall_seconds": time.monotonic() - start,
        "megabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "draws": result.posterior.quantities.shape[1],
        "converged": not any("did not converge" in note for note in result.notes),
        "notes": result.notes,
        "summary": result.summary().query("kind != 'correlation'").to_dict("list"),
        "loo": float(result.loo().elpd.mean()) if people else None,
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


def terms_of(fit: Any) -> pd.DataFrame:
    return pd.DataFrame(fit["summary"]).set_index(["parameter", "term"])


def asked_in(fit: Any) -> pd.DataFrame:
    effects = terms_of(fit).query(f"kind == 'effect' and parameter in {ROLES}")
    changes = effects.query("term != '(Intercept)'")
    return changes if len(changes) else effects


def outline(fit: Any) -> dict[str, Any]:
    return {
        "converged": fit["converged"],
        "CPU s": round(fit["seconds"]),
        "draws": fit["draws"],
        "asked R-hat": asked_in(fit)["r_hat"].max(),
        "asked ESS": round(asked_in(fit)["ess"].min()),
        "R-hat": terms_of(fit)["r_hat"].max(),
        "ESS": round(terms_of(fit)["ess"].min()),
    }


def largest_disagreement(one: Any, other: Any) -> float:
    """Between the means of any effect or SD, in their joint Monte Carlo errors."""
    first, second = terms_of(one), terms_of(other)
    error = np.sqrt(first["sd"] ** 2 / first["ess"] + second["sd"] ** 2 / second["ess"])
    return float(((first["mean"] - second["mean"]) / error).abs().max())


def two_seeds(name: str, model: str, **options: Any) -> dict[str, Any]:
    one, other = (measured(None, name, model, seed=seed, **options) for seed in (1, 2))
    row = {key: f"{value:.4g}, {outline(other)[key]:.4g}" for key, value in outline(one).items()}
    return row | {"apart": largest_disagreement(one, other), "MB": round(one["megabytes"])}


def few(name: str, model: str, limit: dict[str, int]) -> dict[str, Any]:
    before = measured(LAST_RELEASE, name, model)
    fits = [measured(None, name, model, seed=seed, **limit) for seed in (1, 2)]
    return two_seeds(name, model, **limit) | {
        "release converged": before["converged"],
        "release CPU s": round(before["seconds"]),
        "ratio": np.mean([fit["seconds"] for fit in fits]) / before["seconds"],
        "LOO": np.mean([fit["loo"] for fit in fits]) - before["loo"],
    }


def odd(name: str, model: str, limit: dict[str, int]) -> dict[str, Any]:
    """`bent` is how far the odd people move an asked effect at most, in its posterior SDs."""
    usual = asked_in(measured(None, name, model, seed=1, **limit))
    fit = measured(None, name, model, seed=1, odd=True, **limit)
    return outline(fit) | {"bent": ((asked_in(fit)["mean"] - usual["mean"]) / usual["sd"]).abs().max()}


def whole(name: str, model: str, limit: dict[str, int]) -> dict[str, Any]:
    trials = trials_of(name, None, odd=False)
    quick = min(timed(lambda: pybcdm.fit(trials, model))[1] for _ in range(3))
    seconds = measured(None, name, model, seed=1, people=None, **limit)["seconds"]
    return two_seeds(name, model, people=None, **limit) | {"quick fits": round(seconds / quick)}


def plain(name: str, model: str, _: dict[str, int]) -> dict[str, Any]:
    """Without the rivals: the worst term's ESS a CPU second, and what the simpler model costs in LOO a trial."""
    before = measured(LAST_RELEASE, name, model)
    now = measured(None, name, model, rivals=False, draws=600, max_draws=600)
    rate_before, rate = (terms_of(fit)["ess"].min() / fit["seconds"] for fit in (before, now))
    return {
        "release": rate_before,
        "now": rate,
        "ratio": rate / rate_before,
        "LOO": now["loo"] - before["loo"],
    }


def simpler(name: str, model: str, limit: dict[str, int]) -> dict[str, Any]:
    """For the BDDM: the default's LOO a trial, less that with people's slopes of `kappa` and a free `spread`."""
    usual = measured(None, name, model, seed=1, **limit)
    fuller = measured(None, name, model, fuller=True, draws=100, max_draws=100)
    return {"LOO": usual["loo"] - fuller["loo"]}


def scaling(name: str, model: str, _: dict[str, int]) -> dict[str, Any]:
    """At the same number of iterations, warm-up included. Run it alone, since it needs both cores."""
    fixed: dict[str, Any] = {"draws": 150, "max_draws": 150}
    one, two = (measured(None, name, model, threads, **fixed)["wall_seconds"] for threads in (1, 2))
    tenth = len(study(name).participants) // 10
    small, large = (
        measured(None, name, model, people=people, chains=1, **fixed)["seconds"]
        for people in (tenth, 10 * tenth)
    )
    return {"two cores": one / two, "ten times the people": large / small}


def main() -> None:
    parts = {part.__name__: part for part in (few, odd, whole, plain, simpler, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--studies", nargs="+", choices=STUDIES, default=list(STUDIES))
    parser.add_argument("--max-draws", type=int, help="for few, odd, whole and simpler")
    arguments = parser.parse_args()
    limit = {"max_draws": arguments.max_draws} if arguments.max_draws else {}
    rows = {}
    for model in arguments.models:
        for name in arguments.studies:
            rows[model, name] = parts[arguments.part](name, model, limit)
            print(model, name, rows[model, name], flush=True)
    show(arguments.part, pd.DataFrame.from_dict(rows, "index"))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(**json.loads(sys.argv[2]))))
    else:
        main()
