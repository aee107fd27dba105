"""Evidence accumulation models for slider ratings with response times."""

from typing import Any

from pybcdm.checks.classification import Classification
from pybcdm.checks.loo import Loo, compare_loo
from pybcdm.checks.predictive import PredictiveCheck, delta_gof
from pybcdm.checks.recovery import Recovery
from pybcdm.checks.validation import validate
from pybcdm.errors import ConfigError, DataError, DataWarning, FormatError, InputError
from pybcdm.inference.comparison import Comparison, compare
from pybcdm.inference.fitting import fit
from pybcdm.inference.result import Fit
from pybcdm.inference.storage import load
from pybcdm.models.declaration import Derived, Model, Parameter
from pybcdm.models.registry import register_model
from pybcdm.models.simulation import simulate
from pybcdm.trials import Trials, load_trials
from pybcdm.version import __version__

# Loaded on first use, so that fitting imports no plotting library and nothing of training.
_LATER = {
    "analyse": "pybcdm.report.analysis",
    "Analysis": "pybcdm.report.analysis",
    "plots": "pybcdm.report",
    "train": "pybcdm.training",
}

__all__ = [
    "Classification",
    "Comparison",
    "ConfigError",
    "DataError",
    "DataWarning",
    "Derived",
    "Fit",
    "FormatError",
    "InputError",
    "Loo",
    "Model",
    "Parameter",
    "PredictiveCheck",
    "Recovery",
    "Trials",
    "__version__",
    "compare",
    "compare_loo",
    "delta_gof",
    "fit",
    "load",
    "load_trials",
    "register_model",
    "simulate",
    "validate",
]


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module 'pybcdm' has no attribute {name!r}")
    return getattr(__import__(_LATER[name], fromlist=[name]), name)


def __dir__() -> list[str]:
    return sorted([*__all__, *_LATER])
