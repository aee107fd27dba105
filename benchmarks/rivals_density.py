"""The error of the density with the rivals' habits: how far it is from summing to 1, and from the simulator."""

import numpy as np
import pandas as pd
from studies import MODELS, show

from pybcdm.arrays import Array
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.declaration import with_values
from pybcdm.models.habits.fading import Fading
from pybcdm.models.habits.guesses import Guesses
from pybcdm.models.habits.settling import Settling
from pybcdm.models.habits.spread import Spread
from pybcdm.models.habits.travel import Travel
from pybcdm.models.observation import observe
from pybcdm.networks.bundle import open_bundle

PEOPLE = 20
TRIALS = 30_000
POINTS = 21
STEPS = 600
MISSED = 0.15
HABITS = (Spread(), Settling(reference=50), Fading(reference=50), Travel(knows_start=True))
START = 0.5
TRIAL = 100


def simulated(model: str, values: Array, window: tuple[float, float], seed: int) -> Responses:
    declared = open_bundle(model).priors[0].model
    natural, habit_values = np.hsplit(values, [len(declared.names)])
    return observe(
        declared,
        natural,
        Design.alike(1, [TRIALS], window, POINTS),
        np.array([seed], np.uint64),
        habits=with_values(HABITS, habit_values),
        order=np.full(TRIALS, TRIAL),
        start=np.full(TRIALS, START),
    )


def errors(model: str, values: Array, responses: Responses) -> dict[str, float]:
    """In percent: of the density's sum, and the largest of the joint distribution function's."""
    window = responses.design.window[0]
    edges = np.geomspace(*window, STEPS + 1)
    rating = np.tile(np.linspace(0, 1, POINTS), STEPS)
    rt = np.sqrt(edges[1:] * edges[:-1]).repeat(POINTS)
    design = Design.alike(1, [len(rt)], window, POINTS)
    grid = Responses(design, rt, rating, np.full(len(rt), TRIAL), start=np.full(len(rt), START))
    likelihood = Likelihood.among(open_bundle(model).files, wide=True)
    log_density = Scorer(likelihood, [Guesses(0.05), *HABITS], grid).pointwise(values[None])
    mass = np.exp(log_density).reshape(STEPS, POINTS) * np.diff(edges)[:, None]
    bins = [edges, (np.arange(POINTS + 1) - 0.5) / (POINTS - 1)]
    seen = np.histogram2d(responses.rt, responses.rating, bins)[0] / TRIALS
    gap = np.abs((seen - mass).cumsum(axis=0).cumsum(axis=1)).max()
    return {"sum": 100 * abs(mass.sum() - 1), "distribution": 100 * gap}


def main() -> None:
    rng = np.random.default_rng(0)
    rows = []
    for model in MODELS:
        people = np.ones(PEOPLE, np.int64)
        natural = open_bundle(model).priors[0].sample(people, rng)
        everybody = np.hstack([natural, *(habit.sample(people, rng) for habit in HABITS)])
        for seed, values in enumerate(everybody[:, None]):
            free = simulated(model, values, (0.1, 15), seed)
            cut = simulated(model, values, (0.1, np.nanquantile(free.rt, 1 - MISSED)), seed)
            rows.append({"model": model, "deadline": False} | errors(model, values, free))
            rows.append({"model": model, "deadline": True} | errors(model, values, cut))
    show("Errors in percent", pd.DataFrame(rows).groupby(["model", "deadline"]).agg(["median", "max"]), 2)


if __name__ == "__main__":
    main()
