"""`power` against counted successes in whole fits, and its cost on the pain study.

The pilot and the counted fits are kept in runs/benchmarks/power; delete them after changing code.
"""

import argparse

import pandas as pd
from studies import ROOT, show, study, timed

import pybcdm

FOLDER = ROOT / "runs" / "benchmarks" / "power"
FORMULAS = ["direction ~ valence * group", "caution ~ group"]
COLUMNS = {"rating": "rating", "rt": "rt", "condition": "valence", "covariates": "group", "scale": (0, 100)}
DESIGNS = {
    "within": {"parameter": "speed", "by": "valence", "size": 0.6, "people": 12, "trials": 12},
    "between": {"parameter": "caution", "by": "group", "size": 1.5, "people": 16, "trials": 12},
    "interaction": {
        "parameter": "location",
        "by": ["valence", "group"],
        "size": -12,
        "people": 12,
        "trials": 10,
    },
}
CHAINS = {"chains": 2, "draws": 250, "max_draws": 250}
PAIN_FORMULAS = ["direction ~ cue * heat", "caution ~ factor(session)"]


def pilot() -> pybcdm.Multilevel:
    path = FOLDER / "pilot.bcdm"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        trials = pybcdm.load_trials(
            ROOT / "data" / "pictures.csv", **COLUMNS, participant="id", order="trial"
        )
        pybcdm.multilevel(trials, "hcdm", FORMULAS).save(path)
    return pybcdm.load(path)


def one_fit(source: pybcdm.Multilevel, design: dict, seed: int) -> pd.DataFrame:
    """As a user would: from the table of trials, with the anchors found anew."""
    trials = pybcdm.load_trials(
        source.simulate(seed=seed, **design), **COLUMNS, participant="participant", order="order"
    )
    fit = pybcdm.multilevel(trials, "hcdm", FORMULAS, seed=seed, **CHAINS)
    table = fit.interactions if isinstance(design["by"], list) else fit.contrasts
    return table(design["parameter"], design["by"])[["mean", "sd", "lower", "upper", "ess"]]


def counted(name: str, studies: int) -> pd.DataFrame:
    source = pilot()
    path = FOLDER / f"{name}.csv"
    done = len(pd.read_csv(path)) if path.exists() else 0
    for seed in range(done, studies):
        one_fit(source, DESIGNS[name], seed).to_csv(path, mode="a", header=seed == 0, index=False)
    return pd.read_csv(path)


def agreement(names: list[str], studies: int, seeds: int) -> None:
    for name in names:
        design = DESIGNS[name]
        size = design["size"]
        fits = counted(name, studies)
        rows = {
            f"{len(fits)} fits": {
                "power": (fits["lower" if size > 0 else "upper"] * size > 0).mean(),
                "width": (fits["upper"] - fits["lower"]).mean(),
                "bias": fits["mean"].mean() - size,
                "coverage": ((fits["lower"] < size) & (size < fits["upper"])).mean(),
            }
        }
        for seed in range(1, seeds + 1):
            power = pilot().power(**design, seed=seed)
            rows[f"power, seed {seed}"] = {
                **power.iloc[0][["power", "power_se", "width"]],
                **power.recovery.iloc[-1][["bias", "coverage", "rival_blamed", "failed"]],
            }
        show(name, pd.DataFrame(rows).T.astype(float))


def cost() -> None:
    trials = study("pain", covariates="session")
    trials = trials.set_aside(trials.person_index >= 24, "not among the first")
    fit, one = timed(lambda: pybcdm.multilevel(trials, "hcdm", PAIN_FORMULAS))
    power, seconds = timed(lambda: fit.power("location", "cue", size=-3, people=[12, 18, 24, 36, 48]))
    print(f"{power}\n{seconds:.0f} CPU s: {seconds / one:.1f} default fits.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["agreement", "cost"])
    parser.add_argument("--designs", nargs="+", choices=DESIGNS, default=list(DESIGNS))
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--seeds", type=int, default=2, help="of `power`")
    arguments = parser.parse_args()
    if arguments.part == "cost":
        cost()
    else:
        agreement(arguments.designs, arguments.studies, arguments.seeds)
