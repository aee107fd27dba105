"""Results that were made before, which an analysis takes as they are."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from pybcdm.errors import InputError
from pybcdm.inference.prior_choice import WIDE
from pybcdm.models.habits.choice import HabitOptions, arguments_in_words
from pybcdm.models.registry import COMPARED_MODELS
from pybcdm.results.comparison import Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel
from pybcdm.trials import Trials

_RESULTS = (Fit, Multilevel, Comparison)


@dataclass(frozen=True)
class Earlier:
    """`fits` and `studies` are by model. `trials` are those of the result that kept most."""

    trials: Trials
    fits: dict[str, Fit]
    studies: dict[str, Multilevel]
    comparison: Comparison | None

    def fitting_options(self) -> dict[str, Any]:
        """Those that make the other model's fit comparable with a given one."""
        if not self.fits:
            return {}
        fit = next(iter(self.fits.values()))
        return {
            "method": fit.method,
            "draws": fit.draw_count,
            "seed": fit.seed,
            "priors": {WIDE: fit.prior.wide},
            "habits": HabitOptions.like(fit.habits),
        }


def earlier_results(source: Any) -> Earlier | None:
    """None if the source is data."""
    parts = list(
        source.values()
        if isinstance(source, Mapping)
        else source
        if isinstance(source, list | tuple)
        else [source]
    )
    if not any(isinstance(part, _RESULTS) for part in parts):
        return None
    if not all(isinstance(part, _RESULTS) for part in parts):
        raise InputError("Give either data or earlier results, not a mixture.")
    first = parts[0].trials
    for other in (part.trials for part in parts[1:]):
        arrays = ("rt", "rating", "person_index", "condition_index")
        if not all(
            np.array_equal(getattr(first.ledger, name), getattr(other.ledger, name), equal_nan=True)
            for name in arrays
        ):
            raise InputError("These results are of different trials, so one report cannot hold them.")
    fits = _by_model(parts, Fit)
    comparisons = [part for part in parts if isinstance(part, Comparison)]
    if len(comparisons) > 1:
        raise InputError("A report takes one comparison.")
    if len({tuple(each.describe() for each in fit.habits) for fit in fits.values()}) > 1:
        raise InputError(
            f"The two fits differ in their {arguments_in_words('or')}, so comparing them would not compare "
            "the models. Give one, and the other model is fitted alike."
        )
    fullest = max((part.trials for part in parts), key=len)
    return Earlier(fullest, fits, _by_model(parts, Multilevel), next(iter(comparisons), None))


def _by_model(parts: list[Any], kind: type) -> dict[str, Any]:
    of_kind = [part for part in parts if isinstance(part, kind)]
    models = [part.model for part in of_kind]  # type: ignore[attr-defined]
    if len(set(models)) < len(models) or not set(models) <= set(COMPARED_MODELS):
        raise InputError(
            f"A report takes one {kind.__name__.lower()} result for each of {' and '.join(COMPARED_MODELS)} at most; "
            f"these are for {', '.join(models)}."
        )
    return {model: of_kind[models.index(model)] for model in COMPARED_MODELS if model in models}
