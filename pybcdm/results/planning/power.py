"""`power`: check the request, simulate and fit the studies, and draw the curve through them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import Array, evenly_spaced
from pybcdm.cluster import run_jobs
from pybcdm.errors import InputError
from pybcdm.models.prior_options import is_number
from pybcdm.parallel import map_in_threads, one_blas_thread
from pybcdm.population.evidence import Change
from pybcdm.population.posterior import Snapshot
from pybcdm.population.questions import in_words, reported_value
from pybcdm.population.rivals import rivals_of
from pybcdm.progress import with_progress
from pybcdm.results.differences import Differences, link_contrast, moved_along
from pybcdm.results.effects import Effects
from pybcdm.results.planning.brief_fits import Job, design_like
from pybcdm.results.planning.new_designs import resized
from pybcdm.results.planning.pilot import Pilot
from pybcdm.results.planning.power_table import FEWEST_STUDIES, Power, power_table
from pybcdm.seeds import checked_seed, generator
from pybcdm.trials.options import as_list

MOST_PEOPLE = 10_000
MOST_TRIALS = 10_000
_MOST_DESIGNS = 100
_SIZE_STEPS = 12
_SIZE_TOLERANCE = 0.01
_POSTERIOR_SIZES = 200
_LABEL = "Simulating and fitting"


def estimate_power(
    pilot: Pilot,
    parameter: Any,
    by: Any,
    size: Any,
    people: Any,
    trials: Any,
    *,
    within: Any,
    contrast: Any,
    wanted: Any,
    studies: Any,
    seed: Any,
    scheduler: Any,
) -> Power:
    """The arguments are those of `Multilevel.power`."""
    effects = pilot.effects
    asked = Differences.asked(effects, parameter, by, within)
    row = asked.only_row(effects, contrast)
    check_effect(effects, asked, row)
    if size is not None and (not is_number(size) or size == 0):
        raise InputError(
            f"`size` must be a number other than 0, in the effect's natural units; not {size!r}."
        )
    if not is_number(wanted) or not 0 < wanted < 1:
        raise InputError(f"`wanted` must be a power between 0 and 1, such as 0.8; not {wanted!r}.")
    studies = checked_count(studies, "studies", FEWEST_STUDIES, 10_000)
    seed = checked_seed(seed)
    designs = _checked_designs(pilot, people, trials, seed)

    rng = generator(seed, "truths")
    n_draws = len(pilot.kept.effects)
    truths = pilot.kept.take(rng.choice(n_draws, studies, replace=studies > n_draws))
    if size is None:
        sizes = np.sort(_change(effects, asked, row).draws)
        sizes = sizes[evenly_spaced(_POSTERIOR_SIZES, n_draws) + n_draws // (2 * _POSTERIOR_SIZES)]
    else:
        truths = with_size(effects.with_draws(truths), asked, row, size)
        sizes = np.array([size], float)
    every = (asked, *_rivals(effects, asked))
    true_changes = np.column_stack([_change(effects.with_draws(truths), each, row).draws for each in every])
    planned = _allotted(designs, studies)
    job = Job(pilot, every, row, truths, true_changes, tuple(planned), seed)
    fits = pd.DataFrame(planned, columns=["people", "trials"]).assign(truth=true_changes[:, 0])
    fits = pd.concat([fits, pd.DataFrame(_run(job, scheduler))], axis=1)
    title = f"{in_words(effects.model, asked.value)} for {effects.described(asked.rows(effects)[row])}"
    return power_table(
        pilot.trials,
        title,
        designs,
        fits,
        sizes,
        wanted,
        [in_words(effects.model, each.value) for each in every[1:]],
        seed,
    )


def with_size(effects: Effects, asked: Differences, row: int, size: float) -> Snapshot:
    """The draws, each with its effect moved to `size`: by the secant method, since the link bends."""
    change = _change(effects, asked, row)
    contrast = link_contrast(effects, asked.value, change)
    distances = np.zeros(len(change.draws))
    misses = change.draws - size
    slopes = np.ones(len(misses))
    tolerance = _SIZE_TOLERANCE * (abs(size) or np.abs(misses).max()) + 1e-12
    for _ in range(_SIZE_STEPS):
        steps = -misses / slopes
        distances += steps
        moved = moved_along(effects, contrast, distances)
        earlier_misses = misses
        misses = _change(effects.with_draws(moved), asked, row).draws - size
        if np.abs(misses).max() < tolerance:
            return moved
        has_moved = np.abs(steps) > 1e-6 * tolerance
        slopes[has_moved] = ((misses - earlier_misses)[has_moved] / steps[has_moved]).clip(0.05, 20)
    raise InputError(
        f"No population like this one has an effect of {size:g} on {asked.value}: it would leave the parameter's "
        "range. `size` is in natural units, as the contrasts and slopes are."
    )


def _change(effects: Effects, asked: Differences, row: int) -> Change:
    change = asked.rows(effects)[row].change
    assert change is not None
    return change


def check_effect(effects: Effects, asked: Differences, row: int) -> None:
    """An effect that is drawn to 0, or left out, is not the one that the user would test."""
    value = effects.values[asked.value]
    if asked.is_modelled(effects) and effects.slab_weights(value, _change(effects, asked, row)).min() == 1:
        return
    right = " * ".join(column for group in asked.groups for column in group)
    raise InputError(
        f"No formula of yours gives {asked.value} an effect of {asked.title}, so the analysis would not test it. "
        f"Start from one with the term {right} for {effects.scales.names[value.parameters[0]]}."
    )


def _rivals(effects: Effects, asked: Differences) -> Iterator[Differences]:
    """The same effect on each other explanation, where the model allows for one."""
    own = set(effects.values[asked.value].parameters)
    roles = [reported_value(effects.model, role) for role in effects.model.roles]
    for name in (*roles, *rivals_of(effects.scales)):
        rival = replace(asked, value=name)
        is_another = not own & set(effects.values[name].parameters)
        if is_another and rival.is_modelled(effects) and all(row.change for row in rival.rows(effects)):
            yield rival


def _checked_designs(pilot: Pilot, people: Any, trials: Any, seed: int) -> list[tuple[int, int | None]]:
    n_people = len(pilot.trials.participants)
    counts = {
        checked_count(each, "people", 2, MOST_PEOPLE)
        for each in as_list(n_people if people is None else people)
    }
    lengths: list[int | None] = [None]
    if trials is not None:
        lengths = [*sorted({checked_count(each, "trials", 1, MOST_TRIALS) for each in as_list(trials)})]
    designs = [(count, length) for length, count in product(lengths, sorted(counts))]
    if not 0 < len(designs) <= _MOST_DESIGNS:
        raise InputError(f"`people` and `trials` must make 1 to {_MOST_DESIGNS} designs between them.")
    for count, length in (designs[0], designs[-1]):
        planned = resized(pilot.trials, pilot.design, count, length, generator(seed, "design"))
        try:
            design_like(pilot, planned.set_aside(np.zeros(len(planned), bool), ""))
        except InputError as error:
            size = f"{count:,} `people`" + (f" and {length:,} `trials`" if length else "")
            raise InputError(f"A study of {size} cannot be fitted with these formulas. {error}") from None
    return designs


def _allotted(designs: list[tuple[int, int | None]], studies: int) -> list[tuple[int, int | None]]:
    """Each study's design. Each design gets one, then equal time. The largest go first, to keep the cores busy."""
    costs = np.array([count * (length or 1) for count, length in designs])
    counts = np.bincount(_far_apart(designs)[:studies], minlength=len(designs))
    while counts.sum() < studies:
        counts[(counts * costs).argmin()] += 1
    return [designs[index] for index in np.argsort(-costs, kind="stable") for _ in range(counts[index])]


def _far_apart(designs: list[tuple[int, int | None]]) -> list[int]:
    """Their numbers, each next the furthest from those before it. So even a few span them all."""
    places: Array = np.log([(count, length or 1) for count, length in designs])
    order = [0]
    while len(order) < len(designs):
        distances = np.linalg.norm(places[:, None] - places[order], axis=2).min(axis=1)
        order.append(int(distances.argmax()))
    return order


def _run(job: Job, scheduler: str | None) -> list[dict[str, Any]]:
    numbers = range(len(job.designs))
    if scheduler is None:
        with one_blas_thread():
            return list(map_in_threads(job, numbers, _LABEL, "studies", uneven=True))
    found = dict(with_progress(run_jobs(job, numbers, scheduler), len(numbers), _LABEL, "studies"))
    return [found[number] for number in numbers]
