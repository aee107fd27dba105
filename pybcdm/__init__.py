"""Evidence accumulation models for slider ratings with response times."""

from typing import Any

from pybcdm import native  # noqa: F401  (first, for its advice where a library does not load)
from pybcdm.checks.loo import Loo
from pybcdm.checks.predictive import PredictiveCheck
from pybcdm.errors import ConfigError, DataError, DataWarning, FormatError, InputError
from pybcdm.inference.comparison import compare
from pybcdm.inference.fitting import fit
from pybcdm.inference.multilevel import multilevel
from pybcdm.inference.planned import PlannedStudy, plan_study
from pybcdm.models.declaration import Derived, Model, Parameter, WideRange
from pybcdm.models.links.bells import Bell
from pybcdm.models.registry import register_model
from pybcdm.models.simulation import simulate
from pybcdm.results.comparison import Comparison
from pybcdm.results.explanations import Explanations
from pybcdm.results.fit import Fit
from pybcdm.results.fit_comparisons import compare_loo, delta_gof
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.planning.power_table import Power
from pybcdm.results.storage import load
from pybcdm.trials import Trials, load_trials
from pybcdm.validation import Classification, Recovery, validate
from pybcdm.version import __version__

# Loaded on first use, so that fitting imports no plotting library and nothing of training.
_LATER = {
    "analyse": "pybcdm.report.analysis",
    "Analysis": "pybcdm.report.analysis",
    "plots": "pybcdm.report",
    "train": "pybcdm.training",
}

__all__ = [
    "Bell",
    "Classification",
    "Comparison",
    "ConfigError",
    "DataError",
    "DataWarning",
    "Derived",
    "Explanations",
    "Fit",
    "FormatError",
    "InputError",
    "Loo",
    "Model",
    "Multilevel",
    "Parameter",
    "PlannedStudy",
    "Power",
    "PredictiveCheck",
    "Recovery",
    "Trials",
    "WideRange",
    "__version__",
    "compare",
    "compare_loo",
    "delta_gof",
    "fit",
    "load",
    "load_trials",
    "multilevel",
    "plan_study",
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
