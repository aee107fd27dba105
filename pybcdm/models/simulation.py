"""`simulate`: trials from a table of parameters."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import Array, owners_of
from pybcdm.errors import DataWarning, InputError
from pybcdm.models.declaration import GUESS_SHARE, Model
from pybcdm.models.design import Design
from pybcdm.models.devices import choose_device
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.models.habits.declaration import OptionalHabit, Slider
from pybcdm.models.observation import observe, shuffled_order
from pybcdm.models.registry import get_model
from pybcdm.seeds import checked_seed, key_of
from pybcdm.trials.limits import DEFAULT_RT_RANGE
from pybcdm.trials.load import DEFAULT_CONDITION, DEFAULT_PARTICIPANT
from pybcdm.trials.options import checked_rt_range, checked_scale
from pybcdm.trials.resolution import checked_step
from pybcdm.trials.start import checked_place
from pybcdm.trials.wording import listed

MAX_SIMULATED_TRIALS = 100_000_000


def simulate(
    model: str,
    parameters: pd.DataFrame | Mapping[str, Any],
    trials: int | Sequence[int] = 48,
    seed: int | None = 1,
    *,
    scale: Sequence[float] = (0, 1),
    step: float | None = None,
    start: float | None = None,
    rt_range: Sequence[float] | None = None,
    anchors: Sequence[float] | str | None = None,
    rounding: Sequence[float] | float | None = None,
    practice: bool = False,
    device: str = "cpu",
    **habits: Any,
) -> pd.DataFrame:
    """Simulate trials: participant, condition, rt (in seconds) and rating.

    A trial with no decision after 15 s has missing values.

    Args:
        model: "hcdm" or "bddm".
        parameters: One row for each participant and condition, with a column for each parameter, as in
            `Fit.draws()`. `p_guess` is 0 if left out. Several draws of a cell need the column `draw`.
        trials: The number for every row, or one number for each row.
        seed: A row's trials depend only on the seed, its labels and its values. None takes a fresh seed.
        scale: The slider's low and high ends.
        step: Round the ratings to scale points this far apart.
        start: Where the handle starts. Without it, `travel` is counted from the middle.
        rt_range: Give only trials inside this window, in seconds; each row still gets its number.
            A row that almost never responds inside it has missing values, with a warning.
        anchors: Ratings at which people cluster. Each needs a column of shares, such as `anchor_50`, and
            `anchor_exact` is the share of those ratings that are put exactly on the anchor. Columns such
            as `width_50` and `offset_50` may shape the rest. "auto" takes the anchors, `rounding`, `spread`
            and `travel` from the names of the columns.
        rounding: Units to whose multiples people round. Each needs a column of shares, such as `round_10`.
        practice: Responses speed up by the column `practice`. Each participant's rows are then mixed into one
            session, the result has its `order`, and the other parameters describe the middle trial.
        device: "cpu", "cuda", or "auto" for a GPU when there is one.
        **habits: `spread=True`, `settling=True`, `fading=True` and `travel=True` use the columns of those names.
            Settling and fading give an `order`, as practice does. Without a `start`, the column `travel_tilt` may
            add a slope on the rating.
    """
    declared = get_model(model)
    options = HabitOptions.given(anchors, rounding=rounding, practice=practice, **habits)
    ends = checked_scale(scale)
    seed = checked_seed(seed)
    step = checked_step(step, ends)
    table = _as_table(parameters)
    labels = _labels(table)
    natural = _parameter_values(table, declared)
    counts = _counts(trials, len(table))
    low, high = DEFAULT_RT_RANGE if rt_range is None else checked_rt_range(rt_range)
    if np.isinf(high) and declared.columns(natural)["p_guess"].any():
        raise InputError("Guesses have an RT anywhere in `rt_range`, so it needs an upper end.")
    points = round((ends[1] - ends[0]) / step) + 1 if step else 0
    rows = len(table)
    design = Design(np.ones(rows, np.int64), counts, np.tile([low, high], (rows, 1)), np.full(rows, points))
    seeds = _row_seeds(seed, labels, table)
    order = None
    if options.needs_order:
        sessions = labels.groupby(list(labels.columns.drop("condition")), sort=False, observed=True).ngroup()
        order = shuffled_order(sessions.to_numpy(), counts, seeds)
    starts = None if start is None else np.full(counts.sum(), checked_place(start, ends))
    slider = Slider(ends, points, order, starts)
    chosen = [(habit, _habit_values(table, habit)) for habit in options.for_table(list(table), slider)]
    cut = rt_range is not None
    device = choose_device(device)
    places = None if starts is None else (starts - ends[0]) / (ends[1] - ends[0])
    responses = observe(declared, natural, design, seeds, cut, device, "Simulating", chosen, order, places)
    rating = ends[0] + (ends[1] - ends[0]) * responses.rating
    owner = owners_of(counts)
    if rt_range is not None:
        _warn_of_unfilled(owner[np.isnan(responses.rt)])
    columns = {name: labels[name].array.take(owner) for name in labels}
    # Rounding removes the floating-point dust on scale points, as in 56.99999999999999.
    columns |= {"rt": responses.rt, "rating": rating.round(10)}
    return pd.DataFrame(columns if order is None else columns | {"order": order}, copy=False)


def _as_table(parameters: Any) -> pd.DataFrame:
    if isinstance(parameters, pd.Series):
        parameters = parameters.to_dict()
    if isinstance(parameters, Mapping):
        single = all(np.ndim(value) == 0 for value in parameters.values())
        try:
            parameters = pd.DataFrame([parameters] if single else dict(parameters))
        except ValueError:
            raise InputError("The columns of `parameters` differ in length.") from None
    if not isinstance(parameters, pd.DataFrame) or parameters.empty or not parameters.columns.is_unique:
        raise InputError("`parameters` must be a table with one row or more, and one column a parameter.")
    return parameters.reset_index(drop=True)


def _labels(table: pd.DataFrame) -> pd.DataFrame:
    people = DEFAULT_PARTICIPANT if "condition" in table else np.arange(1, len(table) + 1)
    defaults = {"participant": people, "condition": DEFAULT_CONDITION}
    labels = pd.DataFrame({name: table.get(name, value) for name, value in defaults.items()}, table.index)
    _refuse_rows(labels.isna().any(axis=1), "the participant or condition is missing")
    if "draw" in table and labels.duplicated().any():
        labels["draw"] = table["draw"]
    return labels


def _row_seeds(seed: int, labels: pd.DataFrame, table: pd.DataFrame) -> Array:
    # `draw` counts even where a cell has only one: draws simulated one at a time must not share their noise.
    parts = [labels["participant"], labels["condition"], *([table["draw"]] if "draw" in table else [])]
    rows = zip(*(part.tolist() for part in parts), strict=True)
    seeds = np.array([key_of(seed, *row) for row in rows], np.uint64)
    _refuse_rows(
        pd.Index(seeds).duplicated(),
        "the participant and condition repeat an earlier row's; give one row each, or number them in `draw`",
    )
    return seeds


def _column(table: pd.DataFrame, name: str, domain: tuple[float, float]) -> Array:
    if name not in table:
        raise InputError(f"`parameters` lacks the column {name!r}. It has: {listed(table.columns, 20)}.")
    values = pd.to_numeric(table[name], errors="coerce").to_numpy(np.float64, na_value=np.nan)
    low, high = domain
    # Draws are kept in single precision, which can put a value just past a limit such as π.
    inside = (values >= low - 1e-6 * abs(low)) & (values <= high + 1e-6 * abs(high))
    _refuse_rows(~inside, f"{name!r} must be a number from {low:g} to {high:g}")
    return np.clip(values, low, high)


def _parameter_values(table: pd.DataFrame, model: Model) -> Array:
    if GUESS_SHARE.name not in table:
        table = table.assign(p_guess=0.0)
    natural = np.column_stack([_column(table, item.name, item.domain) for item in model.parameters])
    if model.invalid is not None:
        _refuse_rows(*model.invalid(model.columns(natural)))
    return natural


def _habit_values(table: pd.DataFrame, habit: OptionalHabit) -> Array:
    values = np.zeros((len(table), len(habit.parameters)))
    for column, parameter in enumerate(habit.parameters):
        if parameter.name in table or parameter.is_needed:
            values[:, column] = _column(table, parameter.name, parameter.domain)
    shares = values[:, np.isin(habit.names, habit.share_names)]
    _refuse_rows(
        shares.sum(axis=1) > 1 + 1e-6,
        f"among {listed(habit.share_names, 11)}, the shares add up to more than 1",
    )
    return values


def _counts(trials: Any, rows: int) -> Array:
    given = [trials] if np.ndim(trials) == 0 else list(trials)
    if len(given) not in (1, rows):
        raise InputError(
            f"`trials` must be one number, or one for each of the {rows:,} rows of `parameters`."
        )
    counts = np.resize([checked_count(count, "trials", 1, MAX_SIMULATED_TRIALS) for count in given], rows)
    if counts.sum() > MAX_SIMULATED_TRIALS:
        raise InputError(f"That is over {MAX_SIMULATED_TRIALS:,} trials in all. Simulate them in parts.")
    return counts.astype(np.int64)


def _warn_of_unfilled(row_of_missing: Array) -> None:
    if len(row_of_missing):
        warnings.warn(
            f"In `parameters`, row {listed((np.unique(row_of_missing) + 1).tolist())}: almost no response "
            "falls inside `rt_range`, so some trials have missing values. Widen it.",
            DataWarning,
            stacklevel=3,
        )


def _refuse_rows(wrong: Any, reason: str) -> None:
    rows = np.flatnonzero(wrong) + 1
    if len(rows):
        raise InputError(f"In `parameters`, row {listed(rows.tolist())}: {reason}.")
