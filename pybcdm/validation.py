"""`validate`: simulate people with a design that the user names, and see what the networks make of them."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count, checked_flag
from pybcdm.arrays import Array, owners_of, positions_within
from pybcdm.checks.classification import ClassificationTables
from pybcdm.checks.recovery import RecoveryTables, score, units_of
from pybcdm.errors import DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference.admission import check_ensemble_takes, check_habits_are_asked, served_whole
from pybcdm.inference.comparison import classify
from pybcdm.inference.fitting import fit
from pybcdm.inference.prior_choice import chosen_prior, wide_by_default
from pybcdm.models.design import Design, Responses
from pybcdm.models.habits.choice import HabitOptions, is_auto
from pybcdm.models.habits.declaration import OptionalHabit, Slider
from pybcdm.models.habits.finding import FEWEST_POINTS_TO_ROUND
from pybcdm.models.layout import Layout
from pybcdm.models.observation import simulate_people
from pybcdm.models.prior_options import is_number
from pybcdm.models.priors import Prior
from pybcdm.networks.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.networks.habits.known import are_known
from pybcdm.progress import progress
from pybcdm.results.comparison import Comparison
from pybcdm.results.result import ModelResult
from pybcdm.seeds import checked_seed, generator
from pybcdm.trials import Trials, load_trials
from pybcdm.trials.limits import DEFAULT_RT_RANGE, MAX_POINTS
from pybcdm.trials.options import checked_rt_range

_PEOPLE_PER_PART = 250
_HABIT_SCALE = (0.0, 100.0)
_USUAL_ANCHORS = (0, 50, 100)
_USUAL_ROUNDING = (10,)


class Recovery(RecoveryTables):
    """What `validate` found for a model."""

    def write(self, folder: PathLike) -> None:
        """summary.csv, recovery.png and calibration.png."""
        from pybcdm.report.validation_files import write_recovery  # matplotlib is slow to import

        write_recovery(self, Path(folder))


class Classification(ClassificationTables):
    """What `validate` found for the comparison."""

    def write(self, folder: PathLike) -> None:
        """summary.csv, calibration.csv, confusion.csv and classifier.png."""
        from pybcdm.report.validation_files import write_classification

        write_classification(self, Path(folder))


def validate(
    model: str,
    networks: PathLike | None = None,
    *,
    conditions: int | None = None,
    trials: int | Sequence[int] | None = None,
    rt_range: Sequence[float] | None = None,
    points: int | None = None,
    guesses: float | None = None,
    people: int = 1000,
    draws: int = 500,
    method: str = "amortized",
    seed: int | None = 1,
    habits: bool = False,
    priors: Mapping[str, Any] | str | None = None,
    anchors: Sequence[float] | None = None,
    rounding: Sequence[float] | float | None = None,
    practice: bool | None = None,
    **further: Any,
) -> Any:
    """Recovery and calibration for a planned design; compare designs to see how many trials you need.

    What is left out of the design is 4 conditions of 45 trials, RTs of 0.1-15 s and 101 points, or the
    nearest that the networks take.

    Args:
        model: "hcdm" or "bddm", which give a `Recovery`; or "comparison", which gives a `Classification`.
        networks: The folder of a bundle; by default the shipped one.
        conditions: The number of conditions.
        trials: The number in every condition, or one number for each condition.
        rt_range: The RTs that are kept, in seconds.
        points: The number of scale points.
        guesses: The share of guesses for everyone; by default it is drawn from the prior.
        people: How many to draw from the prior.
        draws: As in `fit`.
        method: As in `fit`.
        seed: Fixes the people and their draws.
        habits: As in `fit`. The people then have anchors at 0, 50 and 100, rounding to 10 if the scale is fine
            enough, practice and the wide priors. The next four arguments override their part of it.
        priors: As in `fit`. The people are drawn from it.
        anchors: As in `fit`, on a scale of 0 to 100. Each person's habits are drawn from their priors.
        rounding: As in `fit`, on that scale.
        practice: As in `fit`. The conditions are mixed at random.
        **further: Any further habit, by its kind.
    """
    if isinstance(model, ModelResult | Comparison):
        raise InputError(
            "`validate` simulates a planned design, and takes a `model` by its name: 'hcdm', 'bddm' or "
            "'comparison'. To judge a fit, use its `check`, `diagnostics` and `loo`."
        )
    options = HabitOptions.given(anchors, rounding=rounding, practice=practice, **further)
    habits = checked_flag(habits, "habits")
    bundle = open_bundle(str(model).lower(), networks, habits)
    seed = checked_seed(seed)
    people = checked_count(people, "people", 4, 100_000)
    design = _planned_design(bundle, conditions, trials, rt_range, points)
    if habits:
        options = _all_habits(design, options)
    chosen = _planned_habits(design, options)
    scale = _HABIT_SCALE if chosen else (0.0, 1.0)
    words = f"{people:,} simulated people, {_in_words(design)}" + ", with habits" * habits
    if bundle.model == COMPARISON:
        if priors is not None or not are_known(chosen):
            raise InputError(
                "The ensemble takes no `priors`, and no habits but anchors, rounding and practice."
            )
        check_ensemble_takes(bundle, habits, bool(chosen))
        sources = bundle.network_priors
    else:
        check_habits_are_asked(bundle, habits)
        sources = (chosen_prior(bundle, wide_by_default(priors) if habits else priors),)
    if guesses is not None:
        if not is_number(guesses) or not 0 <= guesses <= 0.5:
            raise InputError(f"`guesses` must be a share from 0 to 0.5, not {guesses!r}.")
        sources = tuple(replace(prior, fixed={**prior.fixed, "p_guess": guesses}) for prior in sources)
        words += f", {100 * guesses:g}% guesses"

    def studies(prior: Prior, count: int, amortized: bool) -> Iterator[tuple[Array, Trials]]:
        with progress("Validating", count, "people") as show:
            for first in range(0, count, _PEOPLE_PER_PART):
                part = design.take(np.zeros(min(_PEOPLE_PER_PART, count - first), np.int64))
                rng = generator(seed, "validation", prior.model.name, first)
                natural, responses = simulate_people(prior, part, rng, habits=chosen)
                study = as_trials(responses, first + 1, scale)
                if amortized and not served_whole(Layout(study), bundle.limits).all():
                    raise InputError(
                        f"These networks do not take {_in_words(design)}. They take {bundle.limits}."
                    )
                yield natural, study
                show(first + part.people)

    if bundle.model == COMPARISON:
        sizes = [people - people // 2, people // 2]
        found = [
            classify(study, bundle, options.for_trials(study), 1, 1).probabilities[..., 0].mean(axis=1)
            for prior, size in zip(sources, sizes, strict=True)
            for _, study in studies(prior, size, True)
        ]
        models = tuple(prior.model.name for prior in sources)
        return Classification(models, words, owners_of(np.array(sizes)), np.concatenate(found))
    fitting = {"method": method, "habits": habits, "priors": priors, **options.arguments}
    scores = [
        score(fit(study, bundle.model, draws, seed, networks, **fitting), natural)
        for natural, study in studies(sources[0], people, method == "amortized")
    ]
    return Recovery(
        bundle.model, words, pd.concat(scores, ignore_index=True), units_of(sources[0].model, scale)
    )


def as_trials(
    responses: Responses, first_participant: int = 1, scale: tuple[float, float] = (0, 1)
) -> Trials:
    """Simulated people, loaded as a user's would be. Participants and conditions are numbered."""
    design = responses.design
    cell = owners_of(responses.design.counts)
    frame = pd.DataFrame(
        {
            "participant": design.person_of_cell[cell] + first_participant,
            "condition": positions_within(design.conditions)[cell] + 1,
            "rt": responses.rt,
            "rating": scale[0] + (scale[1] - scale[0]) * responses.rating,
            "order": responses.order,
        }
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return load_trials(
            frame,
            rating="rating",
            rt="rt",
            participant="participant",
            condition="condition",
            order=None if responses.order is None else "order",
            scale=scale,
            step=(scale[1] - scale[0]) / (design.points[0] - 1),
            rt_range=design.window[0].tolist(),
        )


def _all_habits(design: Design, options: HabitOptions) -> HabitOptions:
    """What `habits=True` means where there are no ratings to look at."""
    is_fine = design.points[0] >= FEWEST_POINTS_TO_ROUND
    options = options.with_defaults(practice=True, rounding=_USUAL_ROUNDING if is_fine else ())
    return replace(options, anchors=_USUAL_ANCHORS) if options.anchors is None else options


def _planned_habits(design: Design, options: HabitOptions) -> tuple[OptionalHabit, ...]:
    if is_auto(options.anchors):
        raise InputError(
            "A planned study has no ratings to take `anchors` from. Name them, as 0, 50 and 100."
        )
    order = np.arange(design.counts.sum()) + 1
    return options.for_design(Slider(_HABIT_SCALE, design.points[0], order)).every


def _planned_design(bundle: Bundle, conditions: Any, trials: Any, rt_range: Any, points: Any) -> Design:
    limits = bundle.limits
    given = [] if trials is None else np.atleast_1d(trials).tolist()
    counts = [checked_count(count, "trials", 1, 100_000) for count in given]
    usual = len(counts) if len(counts) > 1 else int(np.clip(4, *limits.conditions))
    conditions = usual if conditions is None else checked_count(conditions, "conditions", 1, 100)
    counts = counts or [int(np.clip(max(45, -(-limits.min_trials_per_person // conditions)), *limits.trials))]
    if len(counts) not in (1, conditions):
        raise InputError(f"`trials` must be one number, or one for each of the {conditions} `conditions`.")
    if rt_range is None:
        rt_range = np.clip(DEFAULT_RT_RANGE, *np.transpose([limits.lower_cut, limits.upper_cut])).tolist()
    window = checked_rt_range(rt_range)
    if window[1] > max(DEFAULT_RT_RANGE[1], limits.upper_cut[1]):
        raise InputError(f"`rt_range` must end by {DEFAULT_RT_RANGE[1]:g} s.")
    points = (
        limits.points[1] if points is None else min(checked_count(points, "points", 7, 10**9), MAX_POINTS)
    )
    return Design.alike(1, np.resize(counts, conditions), window, points)


def _in_words(design: Design) -> str:
    fewest = design.counts.min()
    most = design.counts.max()
    low, high = design.window[0]
    trials = f"{most}" if fewest == most else f"{fewest}-{most}"
    return f"{len(design.counts)} x {trials} trials, RTs {low:g}-{high:g} s, {design.points[0]} points"
