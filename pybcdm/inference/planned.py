"""`plan_study`: a study that has no pilot, from a description of its design and typical people."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.errors import DataWarning, InputError
from pybcdm.inference.multilevel import population_request
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.models.prior_options import is_number
from pybcdm.models.registry import get_model
from pybcdm.population.typical import typical_population
from pybcdm.printable import printable
from pybcdm.results.planning.pilot import Pilot
from pybcdm.results.planning.planner import Planner
from pybcdm.results.planning.power import MOST_TRIALS
from pybcdm.results.planning.power_table import Power
from pybcdm.seeds import generator
from pybcdm.trials import Trials, load_trials
from pybcdm.trials.limits import DEFAULT_RT_RANGE
from pybcdm.trials.options import as_list, checked_rt_range, checked_scale
from pybcdm.trials.resolution import checked_step

_TAKEN = ("participant", "condition", "rating", "rt", "order", "start")
_USUAL_PEOPLE = 24
_MOST_CELLS = 200


@dataclass(frozen=True, eq=False, repr=False)
class PlannedStudy(Planner):
    """Made by `plan_study`. In its population every effect is 0, until `power` or `simulate` sets one."""

    typical: Pilot
    description: str

    @property
    def pilot(self) -> Pilot:
        return self.typical

    def power(
        self, parameter: str, by: Any, size: float | None = None, *others: Any, **options: Any
    ) -> Power:
        """As `Multilevel.power`. It needs a `size`."""
        if size is None:
            raise InputError("Without a pilot there is no estimate to draw the effect from. Give its `size`.")
        return super().power(parameter, by, size, *others, **options)

    @printable
    def __repr__(self) -> str:
        return self.description


def plan_study(
    model: str,
    formulas: str | Sequence[str] | None = None,
    *,
    within: Mapping[str, Sequence[Any]] | None = None,
    between: Mapping[str, Sequence[Any]] | None = None,
    trials: int = 30,
    scale: Sequence[float] = (0, 100),
    step: float | None = None,
    rt_range: Sequence[float] | None = None,
    rivals: bool = True,
    priors: Mapping[str, Any] | None = None,
) -> PlannedStudy:
    """Describe a study that has no pilot, for `power` and `simulate`. Its people are typical of five real studies.

    Args:
        model: "hcdm" or "bddm".
        formulas: Those that you will fit, as in `multilevel`.
        within: What differs within people, such as `{"cue": ["low", "high"]}`. Everybody meets every combination, in
            a random order. Labels make a factor, and numbers a covariate.
        between: Likewise, what differs between people. The combinations get equal numbers.
        trials: For each combination of the factors `within`. Its covariates take their values in turn.
        scale: The slider's ends. People anchor at those and at its middle.
        step: The distance between its points; by default a hundredth of its length.
        rt_range: With a deadline, the RTs that count, in seconds.
        rivals: As in `multilevel`.
        priors: As in `multilevel`: those of the analysis.
    """
    name = get_model(model).name
    factors = [_checked_levels(within, "within"), _checked_levels(between, "between")]
    if set(factors[0]) & set(factors[1]):
        raise InputError("A column differs either `within` people or `between` them, not both.")
    low, high = checked_scale(scale)
    step = checked_step(step, (low, high)) or (high - low) / 100
    window = DEFAULT_RT_RANGE if rt_range is None else checked_rt_range(rt_range)
    trials = checked_count(trials, "trials", 1, MOST_TRIALS)
    design = _as_trials(factors[0], factors[1], trials, (low, high), step, window)
    habits = HabitOptions.given((low, (low + high) / 2, high), rounding=())
    request = population_request(design, name, formulas, habits, priors, None, rivals)
    log_likelihood = request.log_likelihood
    to_user = request.prior.to_user
    pilot = Pilot(
        trials=request.trials,
        prior=log_likelihood.scales.prior,
        habits=request.habits.every,
        likelihood=log_likelihood.likelihood,
        completed=tuple(log_likelihood.design.formulas),
        measures_speed=log_likelihood.scales.speed_measure is not None,
        kept=typical_population(log_likelihood.design, log_likelihood.scales, request.prior, (low, high)),
        effects_prior=(to_user @ request.prior.mean, to_user @ request.prior.covariance @ to_user.T),
        prior_sizes=request.prior.sizes,
        spiked=request.prior.spiked,
    )
    return PlannedStudy(pilot, _described(pilot, factors, trials))


def _checked_levels(columns: Any, role: str) -> dict[str, list[Any]]:
    if columns is None:
        return {}
    if not isinstance(columns, Mapping):
        raise InputError(f"`{role}` must be a table of names and their levels, not {columns!r}.")
    checked = {str(name): as_list(levels) for name, levels in columns.items()}
    for name, levels in checked.items():
        is_one_kind = all(map(is_number, levels)) or all(isinstance(level, str) for level in levels)
        if not is_one_kind or len(set(levels)) < max(len(levels), 2):
            raise InputError(f"{name!r} in `{role}` needs two different labels or more, or as many numbers.")
        if name in _TAKEN and (name, role) != ("condition", "within"):
            raise InputError(f"The name {name!r} in `{role}` is taken. Choose another.")
    if np.prod([len(levels) for levels in checked.values()]) > _MOST_CELLS:
        raise InputError(f"`{role}` has over {_MOST_CELLS} combinations. Give fewer levels.")
    return checked


def _crossed(columns: dict[str, list[Any]]) -> pd.DataFrame:
    table = pd.DataFrame(index=[0])
    for name, levels in columns.items():
        column = levels if is_number(levels[0]) else pd.Categorical(levels, levels)
        table = table.merge(pd.DataFrame({name: column}), "cross")
    return table


def _as_trials(
    within: dict[str, list[Any]],
    between: dict[str, list[Any]],
    trials: int,
    scale: tuple[float, float],
    step: float,
    window: tuple[float, float],
) -> Trials:
    """Their ratings and RTs are placeholders."""
    groups = _crossed(between)
    people = groups.loc[np.tile(groups.index, max(-(-_USUAL_PEOPLE // len(groups)), 2))]
    conditions = [name for name, levels in within.items() if not is_number(levels[0])]
    numbers = _crossed({name: levels for name, levels in within.items() if name not in conditions})
    if trials < len(numbers):
        raise InputError(
            f"The numbers `within` have {len(numbers)} combinations, so they need as many `trials`."
        )
    cells = _crossed({name: within[name] for name in conditions}).merge(
        numbers.loc[np.resize(numbers.index, trials)], "cross"
    )
    frame = people.assign(participant=np.arange(len(people)) + 1).merge(cells, "cross")
    rng = generator("planned")
    frame["order"] = pd.Series(rng.random(len(frame))).groupby(frame["participant"]).rank().astype(int)
    frame["rating"] = scale[0] + step * rng.integers(round((scale[1] - scale[0]) / step) + 1, size=len(frame))
    frame["rt"] = rng.uniform(window[0], min(window[1], window[0] + 3), len(frame))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return load_trials(
            frame,
            rating="rating",
            rt="rt",
            participant="participant",
            condition=conditions or None,
            order="order",
            covariates=[name for name in (*within, *between) if name not in conditions],
            scale=scale,
            step=step,
            rt_range=window,
        )


def _described(pilot: Pilot, factors: list[dict[str, list[Any]]], trials: int) -> str:
    model = pilot.prior.model
    names = [
        *filter(pilot.effects.values.__contains__, ["location"]),
        *list(model.role_values.values())[1:],
        "ter",
    ]
    means = [
        f"{name} {pilot.effects.means(name, None, 0.95)['mean'].iloc[0]:.3g}" for name in dict.fromkeys(names)
    ]
    lines = [
        f"A planned study under the {model.name.upper()}, with {trials:,} trials in each of a person's conditions"
    ]
    for role, columns in zip(("Within", "Between"), factors, strict=True):
        lines += [
            f"{role} people: {name} ({', '.join(map(str, levels))})" for name, levels in columns.items()
        ]
    return "\n".join([*lines, f"Typical people have on average: {', '.join(means)}"])
