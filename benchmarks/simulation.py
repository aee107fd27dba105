"""How much faster `simulate` is than the literal 1 ms steppers, on one core and over the prior.

    NUMBA_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 python -m benchmarks.simulation

A stepper's time is proportional to its steps, and their number varies a hundredfold over the prior. So its
time for a step is measured on some of the cells, and multiplied by the steps of all the simulated trials.
"""

import argparse
import time

import numpy as np
import pandas as pd

from pybcdm import simulate
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from pybcdm.parallel import thread_count
from tests import literal

CONDITIONS = 4
TRIALS = 48
ROUNDS = 5
# Cells for the stepper in each round, and trials in each: enough that its set-up costs next to nothing.
LITERAL_SIZES = {"hcdm": (50, 200), "bddm": (6, 24)}


def draw_people(model: str, people: int, rng: np.random.Generator) -> pd.DataFrame:
    prior = Prior.default(get_model(model))
    values = prior.model.columns(prior.sample(np.full(people, CONDITIONS), rng))
    person, condition = np.divmod(np.arange(people * CONDITIONS), CONDITIONS)
    return pd.DataFrame({"participant": person, "condition": condition} | values).drop(columns="p_guess")


def steps_in(decision_times: np.ndarray) -> float:
    return float(np.nan_to_num(decision_times / literal.DT, nan=literal.STEPS).sum())


def time_round(model: str, people: int, rng: np.random.Generator) -> tuple[float, float, float]:
    """CPU seconds a trial for `simulate` and for the stepper, and the stepper's for one step."""
    parameters = draw_people(model, people, rng)
    start = time.process_time()
    trials = simulate(model, parameters, TRIALS)
    fast = time.process_time() - start
    steps = steps_in(trials["rt"].to_numpy() - parameters["ter"].to_numpy().repeat(TRIALS))

    cells, count = LITERAL_SIZES[model]
    rows = parameters.sample(cells, replace=True, random_state=rng).to_dict("records")
    start = time.process_time()
    times = [literal.STEPPERS[model](row, count, rng)[0] for row in rows]
    per_step = (time.process_time() - start) / steps_in(np.concatenate(times))
    return fast / len(trials), per_step * steps / len(trials), per_step


def main() -> None:
    parser = argparse.ArgumentParser(description="Time simulate against the literal steppers.")
    parser.add_argument("--people", type=int, default=215, help="in each call (default: 215)")
    people = parser.parse_args().people
    if thread_count() > 1:
        parser.error("set NUMBA_NUM_THREADS=1: the ratios are for one core")
    rng = np.random.default_rng(1)
    print(f"{people:,} people, {CONDITIONS} conditions, {TRIALS} trials; CPU time over {ROUNDS} rounds")
    for model in LITERAL_SIZES:
        time_round(model, people, rng)  # compiles
        rounds = np.array([time_round(model, people, rng) for _ in range(ROUNDS)])
        fast, slow, per_step = rounds.mean(axis=0)
        ratios = rounds[:, 1] / rounds[:, 0]
        print(
            f"{model}: simulate {fast * 1e6:.2f} µs a trial, stepper {slow * 1e6:,.1f} µs "
            f"({per_step * 1e9:,.1f} ns a step): {slow / fast:,.0f} times as fast "
            f"(rounds: {ratios.min():,.0f} to {ratios.max():,.0f})"
        )


if __name__ == "__main__":
    main()
