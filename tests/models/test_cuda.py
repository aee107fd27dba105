"""The GPU path without a GPU: under numba's CUDA simulator, compiled for the CPU, and compiled to PTX."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from numba import cuda, njit, typeof

from pybcdm.errors import InputError
from pybcdm.models.devices import choose_device
from pybcdm.models.kernels import cuda as host
from pybcdm.models.kernels import cuda_kernels
from pybcdm.models.kernels.noise import random_bits
from pybcdm.models.registry import get_model
from tests import monte_carlo as mc
from tests.models.distributions import CASES, literal_sample, p_same, run, values_of
from tests.models.on_cuda_simulator import DIRECT, THROUGH_SIMULATE, mixed_cells

_curve_trial = njit(boundscheck=True)(cuda_kernels.curve_trial.py_func)


def curve_on_cpu(parameters, counts, seeds):
    """The GPU's own code for a trial, compiled for the CPU: enough trials to show a small fault."""
    gaps = np.full(cuda_kernels.GAPS_SHAPE, np.nan, np.float32)
    waiting = np.empty(cuda_kernels.WAITING_SHAPE, np.int32)
    weights = np.empty(cuda_kernels.MAX_RANK, np.float32)
    results = []
    for cell, count in enumerate(counts):
        *tables, basis, _ = host.curve_tables(parameters[[cell]])
        inputs = [table[0] for table in tables]
        for trial in range(count):
            stream = np.uint64(random_bits(seeds[cell], trial))
            results.append(_curve_trial(*inputs, basis, stream, gaps, waiting, weights))
    steps, peaks = np.transpose(results)
    return steps, peaks / 100


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    path = tmp_path_factory.mktemp("cuda") / "results.npz"
    subprocess.run(
        [sys.executable, "-m", "tests.models.on_cuda_simulator", str(path)],
        env=os.environ | {"NUMBA_ENABLE_CUDASIM": "1"},
        cwd=Path(__file__).parents[2],
        check=True,
    )
    with np.load(path) as results:
        return dict(results)


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "case"), DIRECT)
def test_kernels_match_the_literal_steppers(simulated, model, case):
    assert p_same(simulated[f"direct {model} {case}"], literal_sample(model, case)) > mc.ALPHA


@pytest.mark.monte_carlo
@pytest.mark.parametrize(("model", "case"), THROUGH_SIMULATE)
def test_simulate_runs_the_kernels(simulated, model, case):
    assert simulated[f"launches {model}"] == 1
    assert p_same(simulated[f"simulate {model} {case}"], literal_sample(model, case)) > mc.ALPHA


@pytest.mark.monte_carlo
@pytest.mark.parametrize("case", CASES["hcdm"])
def test_hcdm_gives_the_cpus_trials_up_to_rounding(simulated, case):
    on_cpu = run(get_model("hcdm").simulator, values_of("hcdm", case), DIRECT["hcdm", case])
    same = np.isclose(simulated[f"direct hcdm {case}"], on_cpu, atol=1e-4, equal_nan=True).all(axis=0)
    assert same.mean() > 0.95


@pytest.mark.monte_carlo
@pytest.mark.parametrize("case", CASES["bddm"])
def test_many_bddm_trials_match_the_literal_stepper_and_the_cpu(case):
    values = values_of("bddm", case)
    sample = run(curve_on_cpu, values, 3000 if case == "rough noise" else 10_000)
    assert p_same(sample, literal_sample("bddm", case)) > mc.ALPHA
    assert p_same(sample, run(get_model("bddm").simulator, values, 20_000, seed=2)) > mc.ALPHA


@pytest.mark.parametrize("model", CASES)
def test_each_trial_gets_its_cell_however_launches_are_split(simulated, model):
    reference = {"hcdm": get_model("hcdm").simulator, "bddm": curve_on_cpu}[model]
    np.testing.assert_allclose(simulated[f"whole {model}"], reference(*mixed_cells(model)), atol=1e-4)
    np.testing.assert_array_equal(simulated[f"split {model}"], simulated[f"whole {model}"])


def test_auto_takes_a_gpu(simulated):
    assert simulated["auto"] == "cuda"


def test_without_a_gpu_auto_takes_the_cpu_and_cuda_is_refused(monkeypatch):
    monkeypatch.setattr(cuda, "is_available", lambda: False)
    assert choose_device("auto") == "cpu"
    with pytest.raises(InputError, match=r"no usable CUDA GPU.*extra `cuda`"):
        choose_device("cuda")


@pytest.mark.parametrize(
    ("kernel", "tables_of", "model"),
    [(host.half_disc_kernel, host.half_disc_tables, "hcdm"), (host.curve_kernel, host.curve_tables, "bddm")],
    ids=["hcdm", "bddm"],
)
def test_kernels_compile_to_single_precision_ptx(monkeypatch, kernel, tables_of, model):
    from numba.cuda.cudadrv import nvvm

    if not nvvm.is_available():
        (pytest.fail if os.environ.get("PYBCDM_REQUIRE_NVVM") else pytest.skip)(
            "no NVVM: see the extra `cuda`"
        )
    # numba asks the GPU for its architecture when it compiles a function that a kernel calls.
    a100 = SimpleNamespace(compute_capability=(8, 0))
    monkeypatch.setattr("numba.cuda.dispatcher.get_current_device", lambda: a100)
    rows, counts, seeds = mixed_cells(model)
    arguments = (np.empty(1, np.int32), np.empty(1, np.float32), counts, seeds, *tables_of(rows))
    ptx, _ = cuda.compile_ptx(kernel.py_func, tuple(map(typeof, arguments)), cc=a100.compute_capability)
    assert ".target sm_80" in ptx
    assert ".entry" in ptx
    assert ".f64" not in ptx  # up to 64 times slower on a desktop GPU
