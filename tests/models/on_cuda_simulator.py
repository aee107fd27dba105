"""Run the GPU path under numba's CUDA simulator, which must be chosen before numba is imported.

NUMBA_ENABLE_CUDASIM=1 python -m tests.models.on_cuda_simulator RESULTS.npz
"""

import sys
from unittest import mock

import numpy as np

from pybcdm import simulate
from pybcdm.models.devices import choose_device
from pybcdm.models.kernels import cuda
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from tests import monte_carlo as mc
from tests.models.distributions import CASES, run, values_of

# Kernels are interpreted here, and a BDDM trial takes 5 ms or more.
DIRECT = {("hcdm", case): 500 for case in CASES["hcdm"]} | {
    ("bddm", "smooth noise"): 200,
    ("bddm", "timeouts"): 40,
}
THROUGH_SIMULATE = {("hcdm", "typical"): 1000, ("bddm", "peak at the edge"): 200}


def mixed_cells(model):
    """Cells of several people, some of them empty."""
    prior = Prior.default(get_model(model))
    rows = prior.sample(np.array([3, 1, 3]), np.random.default_rng(3))[:, :5].copy()
    return rows, np.array([0, 6, 1, 0, 1, 2, 0]), np.arange(7, dtype=np.uint64) + np.uint64(2**63)


def main(path):
    # The simulator polls its threads in a busy loop. Its turns must be short while numba compiles in one of
    # them, which often yields; after that, long turns let each thread finish before the polling starts.
    sys.setswitchinterval(1e-4)
    for model in CASES:
        run(get_model(model).cuda_simulator(), values_of(model, "typical"), 1)
    sys.setswitchinterval(0.05)
    results = {"auto": choose_device("auto")}
    for (model, case), count in DIRECT.items():
        results[f"direct {model} {case}"] = run(
            get_model(model).cuda_simulator(), values_of(model, case), count
        )
    for (model, case), count in THROUGH_SIMULATE.items():
        with mock.patch.object(cuda, "_launch", wraps=cuda._launch) as launch:
            trials = simulate(model, values_of(model, case) | {"ter": 0.5}, count, mc.seed(), device="cuda")
        results[f"simulate {model} {case}"] = (trials["rt"] - 0.5, trials["rating"])
        results[f"launches {model}"] = launch.call_count
    for model in CASES:
        simulator = get_model(model).cuda_simulator()
        results[f"whole {model}"] = simulator(*mixed_cells(model))
        with mock.patch.multiple(cuda, TRIALS_PER_LAUNCH=4, CELLS_PER_LAUNCH=2):
            results[f"split {model}"] = simulator(*mixed_cells(model))
    np.savez(path, **results)


if __name__ == "__main__":
    main(sys.argv[1])
