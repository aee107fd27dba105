"""What is worth knowing about data that can be fitted. Each is said once, with a count."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from pybcdm.trials.container import Trials
from pybcdm.trials.matching import SLIDER_START, is_named_like
from pybcdm.trials.numbers import numbers_or_nan
from pybcdm.trials.resolution import noise
from pybcdm.trials.reversal import mirrored
from pybcdm.trials.study import Study
from pybcdm.trials.wording import counted, listed, shown

_FAST_MEDIAN = 0.4  # seconds
_NOTABLE_LOSS = 0.1


def data_notes(trials: Trials) -> list[str]:
    checks: list[Callable[[Trials], str | None]] = [
        _already_cut,
        _fast_responses,
        _endpoints,
        _identical_ratings,
        _part_of_scale,
        _duplicates,
        _several_files,
    ]
    return [note for check in checks if (note := check(trials))]


def loss_notes(trials: Trials, selected: np.ndarray) -> list[str]:
    """Losses that a user may not expect. `selected` marks the rows that `where` let through."""
    ledger = trials.ledger
    notes = []
    rated = selected & ~np.isnan(ledger.rating)
    labelled = (ledger.person_index >= 0) & (ledger.condition_index >= 0)
    unlabelled = (rated & ~np.isnan(ledger.rt) & ~labelled).sum()
    if unlabelled:
        notes.append(f"Set aside {counted(unlabelled, 'trial')} with no participant or no condition.")
    low, high = trials.rt_range
    lost = (rated & labelled & ~((ledger.rt >= low) & (ledger.rt <= high))).sum()
    if lost > _NOTABLE_LOSS * rated.sum():
        notes.append(
            f"Set aside {lost:,} of {rated.sum():,} ratings ({lost / rated.sum():.0%}) whose RT is missing "
            f"or outside `rt_range`, {low:g} to {high:g} s; check `rt`, `rt_unit` and `rt_range`."
        )
    for noun, levels, codes, rows in (
        ("participant", ledger.participants, ledger.person_index, selected),
        ("condition", ledger.conditions, ledger.condition_index, rated),
    ):
        gone = np.setdiff1d(codes[rows & (codes >= 0)], codes[ledger.kept])
        if len(gone):
            notes.append(
                f"Set aside all trials of {counted(len(gone), noun)} ({listed(levels[gone])}); "
                "the exclusions give the reasons."
            )
    return notes


def start_notes(study: Study, trials: Trials, is_reversed: np.ndarray) -> list[str]:
    """A slider that was never moved records its start as the rating."""
    titles = {title for title in study.names if is_named_like(title, SLIDER_START)}
    for title in sorted(titles - {trials.columns.rating}):
        starts = mirrored(numbers_or_nan(study, title), is_reversed, trials.scale)[trials.ledger_index]
        unmoved = np.abs(trials.rating - starts) <= noise(trials.scale)
        # Beyond the share that an honest peak can put on one point, by three standard errors.
        usual = min(max(0.05, 3 / trials.points), 0.5)
        sizes = np.bincount(trials.person_index)
        piled = np.bincount(trials.person_index, unmoved) > usual * sizes + 3 * np.sqrt(
            usual * (1 - usual) * sizes
        )
        if piled.any():
            remedy = ", or allow for the pile with `anchors` 'auto'" * (len(np.unique(starts[unmoved])) == 1)
            return [
                f"{counted(unmoved.sum(), 'rating')} equal the slider's start position (column {shown(title)}), with a "
                f"pile for {_people(trials, piled)}; their median RT is {np.median(trials.rt[unmoved]):.2f} s, against "
                f"{np.median(trials.rt):.2f} s for all. If the slider was left untouched, remove those trials{remedy}."
            ]
    return []


def _people(trials: Trials, marked: np.ndarray) -> str:
    return (
        f"{counted(marked.sum(), 'participant')} of {len(marked):,} ({listed(trials.participants[marked])})"
    )


def _by_person(trials: Trials, values: np.ndarray, statistic: str) -> np.ndarray:
    return pd.Series(values).groupby(trials.person_index).agg(statistic).to_numpy()


def _already_cut(trials: Trials) -> str | None:
    """In an exponential tail, rank times the gap to the next RT is the same at every rank (Rényi).

    RT tails are that heavy or heavier. After a cut, the slowest RTs are far more crowded.
    """
    slowest = np.sort(trials.rt)[::-1][: max(len(trials) // 5, 50)]
    if len(trials) < 100 or slowest[0] > 0.95 * trials.rt_range[1]:
        return None
    gaps = -np.diff(slowest) * np.arange(1, len(slowest))
    if gaps[:12].mean() >= 0.2 * gaps[12:].mean():
        return None
    cut = math.ceil(slowest[0] * 10 - 1e-9) / 10
    return (
        f"The RTs stop abruptly at {cut:g} s, with {counted((trials.rt > 0.95 * cut).sum(), 'trial')} just "
        f"below it; if slower trials were cut or timed out, end `rt_range` at {cut:g} "
        "so that the fit allows for it."
    )


def _fast_responses(trials: Trials) -> str | None:
    fast = _by_person(trials, trials.rt, "median") < _FAST_MEDIAN
    if not fast.any():
        return None
    return (
        f"The median RT is under {_FAST_MEDIAN:g} s for {_people(trials, fast)}, faster than the priors "
        "expect; their estimates may sit at the priors' limits. Check that RTs count from the stimulus."
    )


def _endpoints(trials: Trials) -> str | None:
    low, high = trials.scale
    reach = (high - low) / 200 + noise(trials.scale)  # What a scale of 101 points rounds to its ends.
    at_end = (trials.rating < low + reach) | (trials.rating > high - reach)
    extreme = _by_person(trials, at_end, "mean") >= 0.5
    if not extreme.any():
        return None
    return (
        f"Half or more of the ratings are on the scale's endpoints for {_people(trials, extreme)}; "
        "neither model describes that well without `anchors`, so check their fit."
    )


def _identical_ratings(trials: Trials) -> str | None:
    cells = pd.Series(trials.rating).groupby([trials.person_index, trials.condition_index])
    flat = (cells.size() >= 5) & (cells.min() == cells.max())
    if not flat.any():
        return None
    people = flat.groupby(level=0).any().to_numpy()
    return (
        f"The ratings are identical throughout {counted(flat.sum(), 'participant-by-condition cell')}, "
        f"in {_people(trials, people)}; the slider may not have been moved, so check their fit."
    )


def _part_of_scale(trials: Trials) -> str | None:
    low, high = trials.rating.min(), trials.rating.max()
    share = (high - low) / (trials.scale[1] - trials.scale[0])
    # One person may well keep to half of the scale; a whole sample hardly does.
    if len(trials) < 20 or not 0 < share <= (0.5 if len(trials.participants) >= 5 else 0.1):
        return None
    return (
        f"The ratings in column {shown(trials.columns.rating)} only run from {low:g} to {high:g}; check that "
        f"`scale`, {trials.scale[0]:g} to {trials.scale[1]:g}, gives the slider's ends."
    )


def _duplicates(trials: Trials) -> str | None:
    """Whatever their conditions, since a logger repeats a response on other tasks' rows."""
    rows = pd.DataFrame({"person": trials.person_index, "rt": trials.rt, "rating": trials.rating})
    rows = rows.iloc[np.argsort(trials.ledger_index)]
    sizes = np.bincount(trials.person_index)
    copies = rows.groupby(list(rows))["rt"].transform("size") - 1
    follows = (rows.groupby("person").diff() == 0).all(axis=1)
    repeats, pairs, adjacent = (
        np.bincount(rows["person"], each) for each in (rows.duplicated(), copies, follows)
    )
    # Coarse RTs and ratings repeat by chance, but then not mostly on the very next row.
    carried = adjacent >= np.maximum(0.05 * sizes, 4 + 4 * pairs / sizes)
    doubled = ((repeats >= 0.45 * sizes) | carried) & (sizes >= 10)
    if not doubled.any():
        return None
    return (
        f"{repeats[doubled].sum():,.0f} of the trials repeat another exactly for {_people(trials, doubled)}; data that "
        "were included twice make the estimates look too certain. If a logger repeats the last response on other "
        "rows, pick the slider's own with `where`."
    )


def _several_files(trials: Trials) -> str | None:
    joined = _by_person(trials, trials.ledger.file_index[trials.ledger_index], "nunique") > 1
    # When everybody has several files, they are sessions or blocks.
    if not joined.any() or (joined.all() and len(joined) > 1):
        return None
    return (
        f"Trials from several files were pooled for {_people(trials, joined)}; "
        "check that no id was given to two people."
    )
