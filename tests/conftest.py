import os

# NumPy's threads would fight with the package's own for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest

import pybcdm
from pybcdm.compiling.notice import NOTICE
from tests import monte_carlo as mc
from tests.support import load, typical_frame

# Which test compiles first is chance, and it may be one that reads what is printed.
NOTICE.is_said = True


@pytest.fixture(scope="session")
def small_study():
    return load(typical_frame())


@pytest.fixture(scope="session")
def small_fit(small_study):
    return pybcdm.fit(small_study, "hcdm", draws=400, seed=mc.seed())


@pytest.fixture(scope="session")
def mcmc_fit(small_study):
    return pybcdm.fit(small_study, "hcdm", method="mcmc", seed=mc.seed())
