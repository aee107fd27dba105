"""The networks that know habits: beside MCMC on real people, and the ensemble on people simulated from those.

MCMC's fits are kept in runs/benchmarks/quick; delete them after changing it.
"""

import argparse

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import log_expit, logit
from studies import MODELS, PLAIN, ROOT, STUDIES, cell_means, show, study, timed

import pybcdm
from pybcdm.checks.classification import ClassificationTables
from pybcdm.inference.admission import admit
from pybcdm.models.registry import get_model
from pybcdm.networks.bundle import open_bundle

FOLDER = ROOT / "runs" / "benchmarks" / "quick"
REPLICATES = 5


def admitted(name: str) -> pybcdm.Trials:
    """The trials that the quick fit takes, so that every method has the same."""
    return admit(study(name), open_bundle("hcdm", habits=True).limits, 1, False)[0]


def by_mcmc(name: str, model: str) -> pybcdm.Fit:
    path = FOLDER / f"{name}-{model}.bcdm"
    if not path.exists():
        FOLDER.mkdir(parents=True, exist_ok=True)
        pybcdm.fit(admitted(name), model, method="mcmc", habits=True).save(path)
    return pybcdm.load(path)


def correlations(fit: pybcdm.Fit, reference: pybcdm.Fit, method: str = "pearson") -> pd.Series:
    names = {
        "location": "location",
        "speed": get_model(fit.model).role_values["speed"],
        "a": "a",
        "ter": "ter",
    }
    found, expected = cell_means(fit), cell_means(reference)
    return pd.Series({role: found[name].corr(expected[name], method) for role, name in names.items()})


def agreement(model: str) -> None:
    """Over cells, with everybody in."""
    rows = {}
    for name in STUDIES:
        reference = by_mcmc(name, model)
        quick = pybcdm.fit(admitted(name), model, habits=True)
        table = quick.diagnostics()
        rows[name] = pd.concat(
            [
                correlations(quick, reference),
                correlations(quick, reference, "spearman").add_prefix("ranks of "),
                100 * table[["disputed", "unfamiliar"]].mean().add_prefix("% "),
            ]
        )
    show(f"{model.upper()}: r of the quick fit with MCMC", pd.DataFrame(rows).T)


def auto(model: str) -> None:
    """Of the people who keep their quick draws: how far their means and their LOO lie from MCMC's."""
    rows = {}
    for name in ("affect", "pain"):
        reference = by_mcmc(name, model)
        fit, seconds = timed(lambda name=name: pybcdm.fit(admitted(name), model, method="auto", habits=True))
        is_kept = ~fit.sampling["by_mcmc"]
        parameters = slice(len(fit.prior.model.names))
        draws = reference.values[..., parameters]
        errors = (fit.values[..., parameters].mean(axis=1) - draws.mean(axis=1)) / draws.std(axis=1)
        errors = errors[is_kept[fit.layout.design.person_of_cell]]
        loo = pybcdm.compare_loo(fit, reference)["difference"][is_kept]
        rows[name] = correlations(fit, reference).to_dict() | {
            "CPU s": seconds,
            "% kept": 100 * is_kept.mean(),
            "their RMS error in SDs": np.sqrt(np.mean(errors**2)),
            "their LOO less MCMC's": loo.mean(),
            "its SD": loo.std(),
        }
    show(f"{model.upper()}: auto beside MCMC", pd.DataFrame(rows))


def time(model: str) -> None:
    trials = study("affect")
    seconds = [
        [timed(lambda habits=habits: pybcdm.fit(trials, model, habits=habits))[1] for habits in (False, True)]
        for _ in range(3)
    ]
    plain, with_habits = np.min(seconds, axis=0)
    print(
        f"{model.upper()}: {plain:.2f} CPU s without habits, {with_habits:.2f} with: {with_habits / plain:.2f} times"
    )


def replicated(model: str, copies: int, name: str = "affect") -> pybcdm.Trials:
    """A study, simulated anew from that model's fit with habits."""
    fit = by_mcmc(name, model)
    trials = fit.trials
    frame = fit.check(max(copies, 2)).replicates(copies)
    frame["order"] = np.tile(trials.order, copies)
    frame["participant"] = np.tile(trials.person_index, copies) * 10 + frame["replicate"]
    options = {"scale": trials.scale, "step": np.ptp(trials.scale) / (trials.points - 1)}
    return pybcdm.load_trials(frame.dropna(), **PLAIN, order="order", rt_range=trials.rt_range, **options)


def temperature() -> None:
    """By how much the log odds should further be divided: 1 over the slope of the truth's logistic regression."""
    for name in ("similarity", "wordlikeness"):
        tables = [pybcdm.compare(replicated(model, 3, name), habits=True).summary() for model in MODELS]
        log_odds = logit(pd.concat(tables)["p_hcdm"].to_numpy().clip(1e-9, 1 - 1e-9))
        signs = np.repeat([1, -1], [len(table) for table in tables])
        terms = signs[:, None] * np.column_stack([np.ones(len(signs)), log_odds])
        _, slope = minimize(lambda weights, terms=terms: -log_expit(terms @ weights).sum(), [0, 1]).x
        print(f"{name}: {1 / slope:.2f}")


def ensemble() -> None:
    """LOO needs two fits by MCMC, so it gets the first copy alone."""
    truth = []
    rows = {True: [], False: []}
    for number, model in enumerate(MODELS):
        trials = replicated(model, REPLICATES)
        truth += [number] * len(trials.participants)
        for habits, found in rows.items():
            found.append(pybcdm.compare(trials, habits=habits).summary()["p_hcdm"])
    table = {}
    for habits, found in rows.items():
        p_hcdm = np.concatenate(found)
        p_right = np.where(truth, 1 - p_hcdm, p_hcdm)
        summary = ClassificationTables(MODELS, "", np.array(truth), p_hcdm).summary()
        for number, model in enumerate(MODELS):
            own = p_right[np.equal(truth, number)]
            shares = {"correct": own > 0.5, "strong, right": own > 0.95, "strong, wrong": own < 0.05}
            table[habits, model] = {name: 100 * each.mean() for name, each in shares.items()}
            table[habits, model]["ECE of both"] = summary["ece"].iloc[0]
    show("The ensemble, by `habits` and the true model", pd.DataFrame(table).T)


def against_loo(model: str, people: int) -> None:
    trials = replicated(model, 1)
    trials = trials.set_aside(trials.person_index >= people, "not among the first")
    fits = [pybcdm.fit(trials, each, method="mcmc", habits=True) for each in MODELS]
    is_hcdm = model == MODELS[0]
    by_loo = (pybcdm.compare_loo(*fits)["difference"] > 0) == is_hcdm
    by_ensemble = (pybcdm.compare(trials, habits=True).summary()["p_hcdm"] > 0.5) == is_hcdm
    show(
        f"People of the {model.upper()}: who is right",
        pd.crosstab(by_loo.rename("LOO"), by_ensemble.rename("ensemble")),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["agreement", "auto", "time", "ensemble", "temperature", "loo"])
    parser.add_argument("--models", nargs="+", choices=MODELS, default=MODELS)
    parser.add_argument("--people", type=int, default=215, help="for loo")
    arguments = parser.parse_args()
    of_both = {"ensemble": ensemble, "temperature": temperature}
    if arguments.part in of_both:
        of_both[arguments.part]()
    for model in () if arguments.part in of_both else arguments.models:
        if arguments.part == "loo":
            against_loo(model, arguments.people)
        else:
            {"agreement": agreement, "auto": auto, "time": time}[arguments.part](model)
