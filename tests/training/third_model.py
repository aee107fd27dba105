"""A small model of one's own: a one-boundary diffusion gives the time, and a noisy aim gives the rating."""

import numpy as np

import pybcdm


def simulate_aim(parameters, counts, seeds):
    steps, ratings = [], []
    for (speed, aim, wobble), count, seed in zip(parameters, counts, seeds, strict=True):
        rng = np.random.default_rng(seed)
        milliseconds = np.ceil(1000 * rng.wald(1 / speed, 1, count))
        steps.append(np.where(milliseconds <= 15_000, milliseconds, 0))
        ratings.append(np.clip(rng.normal(aim, wobble, count), 0, 1))
    return np.concatenate(steps).astype(np.int32), np.concatenate(ratings).astype(np.float32)


AIM = pybcdm.register_model(
    pybcdm.Model(
        name="aim",
        title="noisy aim model",
        decision_parameters=(
            pybcdm.Parameter("speed", "speed of accumulation", 0.5, 5, (0.01, 100), by_condition=True),
            pybcdm.Parameter(
                "aim", "the intended rating", 0.1, 0.9, (0, 1), by_condition=True, tracks="rating"
            ),
            pybcdm.Parameter("wobble", "spread of the ratings", 0.02, 0.3, (0, 1)),
        ),
        simulator=simulate_aim,
        speed="speed",
        derived=(
            pybcdm.Derived("location", "the aim, on the rating scale", ("aim",), np.positive, on_scale=True),
        ),
    )
)
