"""`load_trials`: read, select, judge and account for a study's rows."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, DataWarning
from pybcdm.files import PathLike
from pybcdm.trials import options, refusals
from pybcdm.trials.cells import folded
from pybcdm.trials.container import Trials
from pybcdm.trials.covariates import Predictor, read_covariate
from pybcdm.trials.labels import Labels, constant_labels, crossed, read_labels, used_only
from pybcdm.trials.ledger import KEPT, UNUSABLE_FILE, Ledger
from pybcdm.trials.limits import DEFAULT_RT_RANGE
from pybcdm.trials.notes import data_notes, loss_notes, start_notes
from pybcdm.trials.numbers import read_numbers
from pybcdm.trials.order import order_notes, trial_numbers
from pybcdm.trials.resolution import checked_step, settle_step
from pybcdm.trials.selection import check_one_trial_type, matching_rows, near_miss_notes, repeated_headers
from pybcdm.trials.sessions import pooling_notes, with_ids_carried
from pybcdm.trials.sources import Study, read_study
from pybcdm.trials.start import checked_place, read_starts
from pybcdm.trials.value_labels import with_value_labels

DEFAULT_PARTICIPANT = 1
DEFAULT_CONDITION = "all"


def load_trials(
    source: pd.DataFrame | PathLike | Sequence[PathLike],
    *,
    rating: str,
    rt: str,
    participant: str | None = None,
    condition: str | Sequence[str] | None = None,
    order: str | Sequence[str] | bool | None = None,
    covariates: str | Sequence[str] | None = None,
    scale: Sequence[float],
    start: float | str | None = None,
    rt_unit: str = "s",
    rt_range: Sequence[float] = DEFAULT_RT_RANGE,
    step: float | None = None,
    where: Mapping[str, Any] | None = None,
    max_loss: float | None = None,
    missing_values: float | str | Sequence[float | str] | None = None,
    missing_labels: float | str | Sequence[float | str] | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    object_name: str | None = None,
) -> Trials:
    """Read slider ratings with response times, one row a trial, and check them.

    Args:
        source: A data frame; a file (delimited text, JSON, .xlsx, .sav, .dta, .rds or .RData); or a folder,
            glob or list of such files.
        rating: The column of ratings. A dotted name, as "response.liking", reaches into nested values. For wide
            data give a pattern, as "{item}_Q1_1": each item is then a trial, and `item` a covariate.
        rt: The column of response times, or their pattern.
        participant: The column of ids. Without it, each file is one person.
        condition: The column of conditions, or several columns to cross. Without it there is one condition.
        order: The column of trial numbers or times; several, as in `["block", "trial"]`; or True for the order
            of the rows. `practice` needs it.
        covariates: Further columns to keep for `multilevel`, of any type, and of people, items or trials.
            A missing value there sets no trial aside here.
        scale: The slider's low and high ends, whether or not anybody used them.
        start: Where the handle stands as a trial begins, on that scale: a number, or a column. `travel` is counted
            from it, and one that is the same on every trial becomes an anchor under `anchors="auto"`.
        rt_unit: "s" or "ms".
        rt_range: The RTs to keep, in seconds, ends included. The fit allows for this cut, so give the
            deadline or the cut that the data have already had.
        step: The distance between scale points, or 0 for a continuous scale. By default it is read from
            the ratings.
        where: Columns and the value, or values, that a row must have in each.
        max_loss: Drop people who lose more than this share of their trials to `rt_range`, such as 0.1.
        missing_values: Codes for no response among the ratings and RTs, such as -999 or "timeout".
        missing_labels: What means missing among the participants, conditions and covariates, besides an empty cell.
            By default a file's NA, None and the like are missing among numbers and labels among words.
        delimiter: What separates the cells of a text file. Detected by default.
        decimal: "." or ",". Detected by default.
        encoding: That of a text, SPSS, Stata or R file. UTF-8, UTF-16 and Windows-1252 are detected.
        sheet: The name, or the number from 1, of an Excel sheet.
        object_name: The data frame to take from an .RData file.

    Raises:
        DataError: The data or the options cannot be used. The message gives the remedy.

    Warns:
        DataWarning: Once for each of the result's `notes`.
    """
    columns = options.checked_columns(rating, rt, participant, condition, order, covariates, start)
    ends = options.checked_scale(scale)
    place = None if start is None or columns.start else checked_place(start, ends)
    window = options.checked_rt_range(rt_range)
    step = checked_step(step, ends)
    max_loss = options.checked_max_loss(max_loss)
    filters = options.checked_where(where)
    options.check_choice(rt_unit, "rt_unit", options.UNITS_PER_SECOND)
    reading = options.checked_reading(columns, filters, encoding, delimiter, decimal, sheet, object_name)
    study = read_study(source, reading)

    is_header = repeated_headers(study, columns.rating, columns.rt)
    ledger = _select_rows(study, is_header, filters)
    selected = ledger.kept
    refusals.check_not_wide(study, reading, selected)
    ratings, rts = _read_responses(study, columns, selected, ends, rt_unit, decimal, missing_values)
    is_trial = selected & ~np.isnan(ratings) & ~np.isnan(rts)
    if options.JSPSYCH_TYPE not in filters:
        check_one_trial_type(study, is_trial)
    study = with_ids_carried(study, is_trial, is_header)
    people, factors = _read_design(study, columns, is_trial, missing_labels)
    cells = crossed(factors)

    ledger = replace(
        ledger,
        participants=people.every(),
        conditions=cells.every(),
        person_index=people.codes,
        condition_index=cells.codes,
        rt=rts,
        rating=ratings,
    )
    ledger = _exclude_trials(ledger, window, max_loss)
    for factor, name in zip(factors, columns.condition, strict=False):
        refusals.check_not_covariate(factor, people, ledger.kept, name)
    step, step_notes = settle_step(ratings[ledger.kept], ends, step, columns.rating)

    numbers = None
    if columns.order or (isinstance(order, bool | np.bool_) and order):
        numbers = trial_numbers(study, columns.order, people.codes, is_trial, ledger.kept, decimal)
    starts = None if place is None else np.full(len(study.rows), place)
    if columns.start:
        starts = read_starts(study, columns.start, ledger.kept, ends, decimal)
    trials = _kept_trials(ledger, people, cells, ends, step, window, columns, numbers, starts)
    covariates_of, covariate_notes = _read_covariates(
        study, columns, factors, is_trial, missing_labels, decimal
    )
    trials = replace(
        trials, covariates={name: each.take(trials.ledger_index) for name, each in covariates_of.items()}
    )
    named = {name: coding for table in study.tables for name, coding in table.value_labels.items()}
    trials = with_value_labels(trials, {name: named[name] for name in named if name in columns.covariates})
    may_pool = columns.participant is None and not reading.patterns
    notes = [
        *study.notes,
        *(pooling_notes(study, ledger.kept, is_header, columns.condition) if may_pool else ()),
        *near_miss_notes(study, filters),
        *people.notes,
        *cells.notes,
        *covariate_notes,
        *loss_notes(trials, selected),
        *step_notes,
        *start_notes(study, trials),
    ]
    trials = replace(trials, notes=(*notes, *data_notes(trials), *order_notes(trials)))
    for note in trials.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return trials


def _select_rows(study: Study, is_header: np.ndarray, filters: dict[str, list[Any]]) -> Ledger:
    """A ledger of the rows, as yet without their content, with those that are no trials set aside."""
    unknown = np.full(len(study.rows), -1)
    blank = np.full(len(study.rows), np.nan)
    ledger = Ledger(
        files=pd.Index([table.name for table in study.tables if study.from_files], dtype=str),
        participants=pd.Index([]),
        conditions=pd.Index([]),
        reasons=(),
        file_index=study.table_index if study.from_files else unknown,
        row=study.rows,
        person_index=unknown,
        condition_index=unknown,
        rt=blank,
        rating=blank,
        reason_index=np.full(len(study.rows), KEPT),
    )
    for table, fault in study.faults.items():
        ledger = ledger.excluding(study.table_index == table, f"{UNUSABLE_FILE}: {fault}")
    ledger = ledger.excluding(is_header, "repeated header")
    for column, values in filters.items():
        ledger = ledger.excluding(
            ~matching_rows(study, column, values), f"not selected by `where` ({column})"
        )
    _check_some_left(ledger)
    return ledger


def _read_responses(
    study: Study,
    columns: options.Columns,
    selected: np.ndarray,
    scale: tuple[float, float],
    rt_unit: str,
    decimal: str | None,
    missing_values: Any,
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's rating, and its RT in seconds."""
    codes = [] if missing_values is None else options.as_list(missing_values)
    rating, rt = (
        read_numbers(study, column, selected, decimal=decimal, missing_values=codes, thousands_possible=large)
        for column, large in ((columns.rating, max(map(abs, scale)) >= 1000), (columns.rt, rt_unit == "ms"))
    )
    rt /= options.UNITS_PER_SECOND[rt_unit]
    refusals.check_responses_present(rating[selected], rt[selected], columns)
    refusals.check_ratings_on_scale(study, rating, selected, scale, columns.rating)
    refusals.check_rt_unit(rt[selected & ~np.isnan(rating)], rt_unit, columns.rt)
    # Only rounding noise can be past the ends by now.
    return np.where(selected, np.clip(rating, *scale), rating), rt


def _read_design(
    study: Study, columns: options.Columns, is_trial: np.ndarray, missing_labels: Any
) -> tuple[Labels, list[Labels]]:
    """Each row's participant, and its label in each condition column."""
    missing = None if missing_labels is None else options.as_list(missing_labels)
    people = (
        constant_labels(DEFAULT_PARTICIPANT, len(is_trial))
        if study.participant is None
        else read_labels(study, study.participant, is_trial, missing)
    )
    factors = [read_labels(study, name, is_trial, missing) for name in columns.condition]
    return people, factors or [constant_labels(DEFAULT_CONDITION, len(is_trial))]


def _read_covariates(
    study: Study,
    columns: options.Columns,
    factors: list[Labels],
    is_trial: np.ndarray,
    missing_labels: Any,
    decimal: Any,
) -> tuple[dict[str, Predictor], list[str]]:
    """For every row read, with their notes. The columns of a crossed condition are kept apart among them."""
    missing = None if missing_labels is None else options.as_list(missing_labels)
    parts = zip(columns.condition, factors, strict=True) if len(factors) > 1 else ()
    covariates = {name: Predictor(each.levels, each.codes, True) for name, each in parts}
    notes: list[str] = []
    for name in columns.covariates:
        if folded(name) not in map(folded, (*columns.condition, columns.participant or "")):
            covariates[name], column_notes = read_covariate(study, name, is_trial, missing, decimal)
            notes += column_notes
    return covariates, notes


def _exclude_trials(ledger: Ledger, rt_range: tuple[float, float], max_loss: float | None) -> Ledger:
    for mask, reason in (
        (np.isnan(ledger.rating) & np.isnan(ledger.rt), "no rating and no RT"),
        (np.isnan(ledger.rating), "no rating"),
        (~np.isfinite(ledger.rt), "no RT"),
        (ledger.person_index < 0, "no participant"),
        (ledger.condition_index < 0, "no condition"),
    ):
        ledger = ledger.excluding(mask, reason)
    complete = ledger.kept
    ledger = ledger.excluding(ledger.rt <= 0, "RT of zero or less")
    ledger = ledger.excluding(ledger.rt < rt_range[0], f"RT below {rt_range[0]:g} s")
    ledger = ledger.excluding(ledger.rt > rt_range[1], f"RT above {rt_range[1]:g} s")
    if max_loss is not None:
        lost = pd.Series(~ledger.kept[complete]).groupby(ledger.person_index[complete]).mean()
        ledger = ledger.excluding(
            np.isin(ledger.person_index, lost.index[lost > max_loss + 1e-12]),
            f"participant lost more than {100 * max_loss:g}% of trials (`max_loss`)",
        )
    _check_some_left(ledger)
    return ledger


def _check_some_left(ledger: Ledger) -> None:
    if not ledger.kept.any():
        raise DataError(
            f"There are no usable trials ({ledger.summary()}); "
            "check the columns that you named, `where`, `rt_unit` and `rt_range`."
        )


def _kept_trials(
    ledger: Ledger,
    people: Labels,
    cells: Labels,
    scale: tuple[float, float],
    step: float,
    rt_range: tuple[float, float],
    columns: options.Columns,
    numbers: np.ndarray | None,
    starts: np.ndarray | None,
) -> Trials:
    rows = np.flatnonzero(ledger.kept)
    rows = rows if numbers is None else rows[np.argsort(numbers[rows])]
    rows = rows[np.lexsort([key[rows] for key in (ledger.rating, ledger.rt, cells.codes, people.codes)])]
    participants, person_index = used_only(people.levels, people.codes[rows])
    conditions, condition_index = used_only(cells.levels, cells.codes[rows])
    return Trials(
        participants=participants,
        conditions=conditions,
        person_index=person_index,
        condition_index=condition_index,
        rt=ledger.rt[rows],
        rating=ledger.rating[rows],
        scale=scale,
        step=step,
        rt_range=rt_range,
        notes=(),
        columns=columns,
        ledger=ledger,
        ledger_index=rows,
        order=None if numbers is None else numbers[rows],
        start=None if starts is None else starts[rows],
    )
