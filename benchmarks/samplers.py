"""Our sampler beside nutpie's and walnutpie's, on the same compiled density. Install those two to run it.

All get four chains, started at the best peak that our search finds. The others call the density through
Python, which a real integration would avoid. So their time is also given as if they cost nothing but their
gradients, at the compiled price.
"""

from collections.abc import Callable

import numpy as np
import nutpie
import pandas as pd
import walnutpie
from nutpie.compiled_pyfunc import from_pyfunc
from studies import MODELS, show, study, timed

from pybcdm.arrays import Array
from pybcdm.inference.starts import starts_for
from pybcdm.likelihood.network import Likelihood
from pybcdm.likelihood.scorer import Scorer
from pybcdm.likelihood.target import Target
from pybcdm.likelihood.transform import Transform
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.layout import Layout
from pybcdm.networks.bundle import open_bundle
from pybcdm.parallel import one_blas_thread
from pybcdm.sampling.convergence import r_hat_and_bulk_ess
from pybcdm.sampling.density import gradient_at
from pybcdm.sampling.mcmc import CHAINS, GOOD_ESS, GOOD_R_HAT, sample
from pybcdm.sampling.search import Peak, find_peaks

PEOPLE = range(0, 215, 14)
WARM_UP = 200
ITERATIONS = 250
LogDensity = Callable[[Array], tuple[float, Array]]


def by_nutpie(log_density: LogDensity, starts: Array, low_rank: bool) -> Array:
    size = starts.shape[1]
    model = from_pyfunc(
        size,
        lambda: log_density,
        lambda *_: lambda x: {"x": x},
        [np.dtype(float)],
        [(size,)],
        ["x"],
        make_initial_point_fn=lambda seed: starts[seed % CHAINS].copy(),
    )
    options = {
        "draws": ITERATIONS,
        "tune": WARM_UP,
        "chains": CHAINS,
        "cores": 1,
        "seed": 1,
        "progress_bar": False,
    }
    return nutpie.sample(model, low_rank_modified_mass_matrix=low_rank, **options).posterior["x"].to_numpy()


def by_walnutpie(log_density: LogDensity, starts: Array) -> Array:
    """Chain by chain, since its threads would share the density's workspace."""
    lengths = {f"{end}_warmup_iter": WARM_UP for end in ("min", "max")}
    lengths |= {f"{end}_sampling_iter": ITERATIONS for end in ("min", "max")}
    return np.array(
        [
            walnutpie.walnuts_pyfunc(log_density, inits=start, num_chains=1, seed=seed, **lengths)[0]
            for seed, start in enumerate(starts)
        ]
    )


OTHERS = {
    "nutpie, diagonal": lambda *given: by_nutpie(*given, False),
    "nutpie, low rank": lambda *given: by_nutpie(*given, True),
    "walnutpie": by_walnutpie,
}


def compare(target: Target, peaks: list[Peak], rng: np.random.Generator) -> list[dict[str, object]]:
    density = target.density
    calls = []
    starts = rng.multivariate_normal(peaks[0].position, peaks[0].covariance / 4, CHAINS)
    price = timed(lambda: gradient_at(density, starts.repeat(250, axis=0)))[1] / 1000

    def log_density(position: Array) -> tuple[float, Array]:
        calls.append(None)
        parts, gradient = gradient_at(density, np.array([position]))
        return (
            (float(parts.sum()), gradient[0])
            if np.isfinite(parts.sum())
            else (-np.inf, np.zeros(len(position)))
        )

    def row(name: str, draws: Array, seconds: float, least: float) -> dict[str, object]:
        r_hat, ess = r_hat_and_bulk_ess(draws.transpose(2, 0, 1))
        converged = r_hat.max() <= GOOD_R_HAT and ess.min() >= GOOD_ESS
        return {"sampler": name, "s": seconds, "s at least": least, "ESS": ess.min(), "converged": converged}

    ours, seconds = timed(lambda: sample(density, peaks, target.free_values, ITERATIONS, rng))
    rows = [row("ours", ours.draws, seconds, seconds)]
    for name, run in OTHERS.items():
        calls.clear()
        positions, seconds = timed(lambda run=run: run(log_density, starts))
        values = target.free_values(positions.reshape(-1, density.size)).reshape(positions.shape)
        rows.append(row(name, values, seconds, len(calls) * price))
    return rows


def main(model: str) -> None:
    bundle = open_bundle(model)
    responses = Layout(study("affect")).responses
    rows = []
    transform = Transform(bundle.priors[0], [Anchors((0, 50, 100), (0, 100))], 4)
    for person in (0, *PEOPLE):
        own = responses.take(np.array([person]))
        rng = np.random.default_rng(person)
        target = Target(transform, Scorer(Likelihood.among(bundle.files), transform.habits, own))
        rows.append(
            compare(target, find_peaks(target.density, starts_for(transform, own, rng), transform.reach), rng)
        )
    table = pd.DataFrame([row for own in rows[1:] for row in own])  # the first only compiled
    table["ESS a second, at best"] = table["ESS"] / table["s at least"]
    statistics = {"s": "mean", "s at least": "mean", "converged": "sum", "ESS a second, at best": "median"}
    show(f"{model.upper()}, {len(PEOPLE)} people", table.groupby("sampler", sort=False).agg(statistics), 2)


if __name__ == "__main__":
    with one_blas_thread():
        for model in MODELS:
            main(model)
