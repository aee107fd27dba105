"""What a gradient costs, for one person and for a multilevel study, beside the last release.

A shared machine's speed drifts within seconds, so the two releases take turns in short bursts of CPU time. Each
figure is a median over the bursts, in several pairs of processes.
With --first-release, one person's gradient is also set beside that of release 0.1.0.
"""

import importlib.util
import json
import sys
import warnings
from collections.abc import Callable
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from release import FIRST_RELEASE, LAST_RELEASE, run_with, serving
from studies import PLAIN, show, timed

import pybcdm

TRIALS = (46, 460, 4600)
CHAINS = 4
PLACES = (0.0, 50.0, 100.0)
VALUES = {"l": 3.0, "phi": 1.2, "a": 3.0, "z1": 0.1, "z2": 0.2, "ter": 0.5}
PROCESS_PAIRS = 4
BURSTS = 30
TRIES = 5
STUDY_PEOPLE = 40
STUDY_TRIALS = 46
# A study's formula; each condition's location; and how far a word's value on [-1, 1] moves it. Both are shares of
# the scale. The last study's cells reach its ends, where the interpolation needs several panels.
STUDIES = {
    "unswept": ("direction ~ condition", (0.3, 0.45, 0.55, 0.7), 0.0),
    "swept": ("direction ~ condition + value", (0.3, 0.45, 0.55, 0.7), 0.15),
    "swept from end to end": ("direction ~ condition + value", (0.5, 0.5, 0.5, 0.5), 0.5),
}


def fitted(trials: int, people: int) -> pybcdm.Fit:
    cells = [{"participant": p, "condition": c, **VALUES} for p in range(people) for c in range(4)]
    frame = pybcdm.simulate("hcdm", pd.DataFrame(cells), trials, scale=(0, 100), step=1, rt_range=(0.1, 15))
    return pybcdm.fit(pybcdm.load_trials(frame, **PLAIN, scale=(0, 100)), "hcdm", 2)


def responses_of(trials: int, people: int) -> tuple[pybcdm.Fit, Any]:
    """Past 1,000 trials a condition, the quick fit would set some aside."""
    fit = fitted(min(trials, 460), people)
    responses = fit.layout.responses
    copies = trials // min(trials, 460)
    design = type(responses.design).alike(people, [trials] * 4, (0.1, 15), 101)
    return fit, type(responses)(design, responses.rt.repeat(copies), responses.rating.repeat(copies))


def first_releases(trials: int, people: int) -> Callable[[], object]:
    from pybcdm.inference.likelihood.target import Space, Target

    fit, responses = responses_of(trials, people)
    target = Target(fit.likelihood, Space(fit.prior, type(fit.anchors)(PLACES, (0, 100))), responses)
    return lambda: target(np.full((people, CHAINS, 26), -0.5))


def has_old_names() -> bool:
    return importlib.util.find_spec("pybcdm.likelihood.chart") is not None


def one_person(trials: int, repeats: int) -> Callable[[], object]:
    """`repeats` times CHAINS gradients."""
    from pybcdm.likelihood.scorer import Scorer
    from pybcdm.likelihood.target import Target
    from pybcdm.models.habits.anchors import Anchors
    from pybcdm.sampling.density import gradient_at

    if has_old_names():
        from pybcdm.likelihood.chart import Chart as Transform
    else:
        from pybcdm.likelihood.transform import Transform

    fit, responses = responses_of(trials, 1)
    transform = Transform(fit.prior, [Anchors(PLACES, (0, 100))], 4)
    target = Target(transform, Scorer(fit.likelihood, transform.habits, responses))
    positions = np.tile(transform.spans @ [0.7, 0.3], (repeats * CHAINS, 1))
    return lambda: gradient_at(target.density, positions)


def study_trials(locations: tuple[float, ...], slope: float) -> pybcdm.Trials:
    levels = {
        "participant": range(STUDY_PEOPLE),
        "condition": list("abcd"),
        "value": np.linspace(-1, 1, STUDY_TRIALS),
    }
    frame = pd.MultiIndex.from_product(levels.values(), names=list(levels)).to_frame(index=False)
    location = frame["condition"].map(dict(zip("abcd", locations, strict=True))) + slope * frame["value"]
    parameters = pd.DataFrame(VALUES, frame.index).assign(phi=np.pi * location)
    simulated = pybcdm.simulate("hcdm", parameters, 1, scale=(0, 100), step=1, rt_range=(0.1, 15))
    frame = frame.assign(rt=simulated["rt"], rating=simulated["rating"])
    return pybcdm.load_trials(frame, **PLAIN, scale=(0, 100), step=1, covariates=["value"])


def whole_study(formula: str, locations: tuple[float, ...], slope: float) -> Callable[[], object]:
    """One gradient, with the direction from a regression of the ratings and the rest at their scales' centres."""
    from pybcdm.inference.multilevel import population_request

    trials = study_trials(locations, slope)
    if has_old_names():
        from pybcdm.population.surface import evaluate

        log_likelihood = population_request(
            trials, "hcdm", formula, (PLACES, None, False), None, None
        ).surface
    else:
        from pybcdm.models.habits.choice import HabitOptions
        from pybcdm.population.sampler.evaluation import evaluate

        log_likelihood = population_request(
            trials, "hcdm", formula, HabitOptions(PLACES), None, None, rivals=False
        ).log_likelihood

    scales = log_likelihood.scales.each if has_old_names() else log_likelihood.scales.by_parameter
    masks = [np.ones(len(log_likelihood.is_swept), bool)] * (1 if has_old_names() else 2)
    directions = np.pi * log_likelihood.responses.rating
    first_trial = log_likelihood.first_trial
    cell_values = np.tile([scale.centre for scale in scales], (len(first_trial) - 1, 1))
    cell_means = np.add.reduceat(directions, first_trial[:-1]) / np.diff(first_trial)
    cell_values[:, log_likelihood.scales.names.index("phi")] = cell_means
    linked = np.append(cell_values, directions) if log_likelihood.is_swept.any() else cell_values.ravel()
    n_effects = log_likelihood.design.effects
    coefficients = np.random.default_rng(0).normal(0, 0.05, log_likelihood.starts[-1])
    coefficients[:n_effects] = np.linalg.lstsq(
        log_likelihood.matrix[:, :n_effects].toarray(), linked, rcond=None
    )[0]
    evaluator = log_likelihood.new_evaluator()
    point = log_likelihood.new_point(coefficients)
    return lambda: evaluate(evaluator, point, *masks)


def microseconds(work: Callable[[], object], n_gradients: int) -> float:
    """For one of the gradients that a call of `work` computes."""
    work()  # the other process has just had the processor's caches
    return min(timed(work)[1] for _ in range(TRIES)) / n_gradients * 1e6


def serve() -> None:
    works = [(one_person(trials, 4), 4 * CHAINS) for trials in TRIALS]
    works += [(whole_study(*study), 1) for study in STUDIES.values()]
    for line in sys.stdin:
        print(microseconds(*works[int(line)]), flush=True)


def measure_first_release(people: int) -> list[float]:
    return [microseconds(first_releases(trials, people), people * CHAINS) for trials in TRIALS]


def main() -> None:
    names = [f"one person, 4 x {trials}" for trials in TRIALS]
    names += [f"{STUDY_PEOPLE} people, {name}" for name in STUDIES]
    bursts = []
    for _ in range(PROCESS_PAIRS):
        with serving(LAST_RELEASE, __file__) as before, serving(None, __file__) as now:
            for _, (index, name) in product(range(BURSTS), enumerate(names)):
                bursts.append({"case": name, LAST_RELEASE: before(str(index)), "now": now(str(index))})
    table = pd.DataFrame(bursts).assign(ratio=lambda rows: rows["now"] / rows[LAST_RELEASE])
    table = table.groupby("case", sort=False).median()
    show("Microseconds for one chain's gradient", table, 2)
    if "--first-release" in sys.argv:
        columns = {
            "first release, alone": run_with(FIRST_RELEASE, __file__, "1"),
            "first release, among 32": run_with(FIRST_RELEASE, __file__, "32"),
            "now": table["now"].to_numpy()[: len(TRIALS)],
        }
        table = pd.DataFrame(columns, [f"4 x {trials}" for trials in TRIALS])
        show("One person, beside the first release", table, 1)
        show("The cost of ten times the trials", (table / table.shift()).iloc[1:], 1)


if __name__ == "__main__":
    warnings.simplefilter("ignore", pybcdm.DataWarning)
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure_first_release(int(sys.argv[2]))))
    elif sys.argv[1:] == ["--serve"]:
        serve()
    else:
        main()
