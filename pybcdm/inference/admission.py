"""Bring trials within what a network was trained for: refuse, set aside or subsample, and say so."""

from dataclasses import replace

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import DataError, InputError
from pybcdm.models.layout import Layout
from pybcdm.networks.bundle import Bundle
from pybcdm.networks.limits import DesignLimits, span
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted, who

Admitted = tuple[Trials, list[str]]


def check_is_trials(trials: object) -> None:
    if not isinstance(trials, Trials):
        raise InputError(f"`trials` must come from `load_trials`; this is a {type(trials).__name__}.")


def check_habits_are_asked(bundle: Bundle, habits: bool) -> None:
    if bundle.knows_habits and not habits:
        raise InputError("These `networks` were trained with habits, and so need `habits` True.")


def check_ensemble_takes(bundle: Bundle, habits: bool, any_is_named: bool) -> None:
    """`habits` is the switch. `any_is_named` says whether anchors, rounding or practice are asked for."""
    check_habits_are_asked(bundle, habits)
    if habits and not bundle.knows_habits:
        raise InputError(
            "These `networks` know no habits. Leave them out, or train them with `habits = true`."
        )
    if any_is_named and not habits:
        raise InputError("For the ensemble, `anchors`, `rounding` and `practice` need `habits` True.")


def admit(trials: Trials, limits: DesignLimits, seed: int, fixed_design: bool, remedy: str = "") -> Admitted:
    """The trials that an amortized network can take, and a note for each change.

    A network with a `fixed_design` refuses any other. `remedy` ends the messages that it could answer.
    """
    if fixed_design:
        _check_fixed_design(trials, limits)
        return trials, []
    trials, notes = cut_at(trials, limits.upper_cut[1])
    _check_window_and_scale(trials, limits, remedy)
    for rule in (_small_cells, _few_conditions, _small_people):
        layout = Layout(trials)
        cells, reason = rule(layout, limits)
        if cells.all():
            raise DataError(f"Nobody can be fitted: everyone has {reason}.{remedy}")
        if cells.any():
            notes.append(f"Set aside {_cells_and_people(layout, cells)}: {reason}.{remedy}")
            trials = trials.set_aside(np.repeat(cells, layout.design.counts), reason)
    layout = Layout(trials)
    if layout.design.conditions.max() > limits.conditions[1]:
        raise DataError(
            f"Participants have up to {layout.design.conditions.max()} conditions, and these networks take "
            f"{span(limits.conditions)}. Merge conditions, or select some with `where`.{remedy}"
        )
    large = layout.design.counts > limits.trials[1]
    if large.any():
        most = f"{limits.trials[1]:,} trials"
        notes.append(
            f"Used a random {most} of each larger condition, for {_cells_and_people(layout, large)}.{remedy}"
        )
        surplus = surplus_trials(layout, limits.trials[1], seed)
        trials = trials.set_aside(surplus, f"not in the random {most} of a larger condition")
    return trials, notes


def cut_at(trials: Trials, longest: float) -> Admitted:
    low, high = trials.rt_range
    if high <= longest:
        return trials, []
    slow = trials.rt > longest
    note = (
        f"The networks take RTs up to {longest:g} s, so `rt_range` ends there; "
        f"set aside {counted(slow.sum(), 'slower trial')}."
    )
    cut = replace(trials.set_aside(slow, f"RT above {longest:g} s"), rt_range=(low, longest))
    return cut, [note] if slow.any() else []


def surplus_trials(layout: Layout, most: int, seed: int) -> Array:
    """Mark a random choice of trials, so that no cell has more than `most` of the others."""
    design = layout.design
    seeds = layout.cell_seeds(seed, "subsample")
    surplus = np.zeros(len(layout.trials), bool)
    for cell in np.flatnonzero(design.counts > most):
        chosen = np.random.default_rng(seeds[cell]).permutation(design.counts[cell])[most:]
        surplus[design.first_trial[cell] + chosen] = True
    return surplus


def served_whole(layout: Layout, limits: DesignLimits) -> Array:
    """For each person, whether an amortized network can take every trial as it is."""
    design = layout.design
    cells_served = _within(design.counts, limits.trials) & ~_small_people(layout, limits)[0]
    return (
        np.logical_and.reduceat(cells_served, design.first_cell[:-1])
        & _within(design.conditions, limits.conditions)
        & _within(design.window[:, 0], limits.lower_cut)
        & _within(design.window[:, 1], limits.upper_cut)
        & _within(design.points, limits.points)
    )


def _check_window_and_scale(trials: Trials, limits: DesignLimits, remedy: str) -> None:
    low, high = trials.rt_range
    for what, value, allowed, unit in (
        ("The lower end of `rt_range` is", low, limits.lower_cut, " s"),
        ("The upper end of `rt_range` is", high, limits.upper_cut, " s"),
        ("The scale has", trials.points, limits.points, " points"),
    ):
        if not _within(np.array(value), allowed):
            raise DataError(f"{what} {value:g}{unit}, and these networks take {span(allowed)}{unit}.{remedy}")


def _check_fixed_design(trials: Trials, limits: DesignLimits) -> None:
    remedy = " Use the default networks, or train these for your design."
    _check_window_and_scale(trials, limits, remedy)
    served = served_whole(Layout(trials), limits)
    if not served.all():
        raise DataError(
            f"These networks were trained only for {span(limits.conditions)} conditions of "
            f"{span(limits.trials)} trials, and the design differs for "
            f"{who(trials.participants[~served])}.{remedy}"
        )


def _small_cells(layout: Layout, limits: DesignLimits) -> tuple[Array, str]:
    return layout.design.counts < limits.trials[0], f"fewer than {limits.trials[0]} trials in a condition"


def _few_conditions(layout: Layout, limits: DesignLimits) -> tuple[Array, str]:
    few = layout.design.conditions < limits.conditions[0]
    return few[layout.design.person_of_cell], f"fewer than the {limits.conditions[0]} conditions trained for"


def _small_people(layout: Layout, limits: DesignLimits) -> tuple[Array, str]:
    small = np.bincount(layout.trials.person_index) < limits.min_trials_per_person
    return small[
        layout.design.person_of_cell
    ], f"fewer than {limits.min_trials_per_person} usable trials in all"


def _cells_and_people(layout: Layout, cells: Array) -> str:
    people = layout.trials.participants[np.unique(layout.design.person_of_cell[cells])]
    is_whole = np.isin(layout.design.person_of_cell, layout.design.person_of_cell[cells]).sum() == cells.sum()
    return who(people) if is_whole else f"{counted(cells.sum(), 'condition')} of {who(people)}"


def _within(values: Array, allowed: tuple[float, float]) -> Array:
    return (values >= allowed[0] - 1e-9) & (values <= allowed[1] + 1e-9)
