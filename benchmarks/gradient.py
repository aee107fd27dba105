"""What a gradient costs for one person with anchors, by the number of trials, beside the first release."""

import json
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from release import FIRST_RELEASE, run_with
from studies import PLAIN, show, timed

import pybcdm

TRIALS = (46, 460, 4600)
CHAINS = 4
PLACES = (0.0, 50.0, 100.0)
VALUES = {"l": 3.0, "phi": 1.2, "a": 3.0, "z1": 0.1, "z2": 0.2, "ter": 0.5}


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


def present(trials: int, people: int) -> Callable[[], object]:
    from pybcdm.likelihood.scorer import Scorer
    from pybcdm.likelihood.target import Target
    from pybcdm.likelihood.transform import Transform
    from pybcdm.models.habits.anchors import Anchors
    from pybcdm.sampling.density import gradient_at

    fit, responses = responses_of(trials, 1)
    transform = Transform(fit.prior, [Anchors(PLACES, (0, 100))], 4)
    target = Target(transform, Scorer(fit.likelihood, transform.habits, responses))
    return lambda: gradient_at(target.density, np.tile(transform.spans @ [0.7, 0.3], (people * CHAINS, 1)))


def microseconds(work: Callable[[], object], people: int) -> float:
    return min(timed(lambda: [work() for _ in range(5)])[1] for _ in range(12)) / (5 * people * CHAINS) * 1e6


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        make = globals()[sys.argv[2]]
        people = int(sys.argv[3])
        print(json.dumps([microseconds(make(trials, people), people) for trials in TRIALS]))
        sys.exit()
    columns = {
        "first release, alone": run_with(FIRST_RELEASE, __file__, "first_releases", "1"),
        "first release, among 32": run_with(FIRST_RELEASE, __file__, "first_releases", "32"),
        "now": run_with(None, __file__, "present", "32"),
    }
    table = pd.DataFrame(columns, [f"4 x {trials}" for trials in TRIALS])
    show("Microseconds for one chain's gradient", table, 1)
    show("The cost of ten times the trials", (table / table.shift()).iloc[1:], 1)
