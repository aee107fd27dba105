"""`load_trials`: read, select, judge and account for a study's rows."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.errors import DataError, DataWarning
from pybcdm.files import PathLike
from pybcdm.trials import bids, joins, options, refusals
from pybcdm.trials.container import Trials
from pybcdm.trials.further_columns import read_further_columns
from pybcdm.trials.identities import merged_people_notes, split_people_notes
from pybcdm.trials.labels import Labels, constant_labels, crossed, read_labels, used_only
from pybcdm.trials.ledger import KEPT, Ledger
from pybcdm.trials.limits import DEFAULT_RT_RANGE
from pybcdm.trials.measures import MeasureReader
from pybcdm.trials.notes import data_notes, loss_notes, start_notes
from pybcdm.trials.numbers import numbers_or_nan
from pybcdm.trials.order import Ordering
from pybcdm.trials.path_pattern import PathPattern
from pybcdm.trials.resolution import checked_step, settle_step
from pybcdm.trials.responses import ResponseReader
from pybcdm.trials.reversal import mirror_notes, mirrored, reversed_rows
from pybcdm.trials.row_order import order_notes
from pybcdm.trials.selection import check_one_trial_type, matching_rows, near_miss_notes, repeated_headers
from pybcdm.trials.sessions import pooling_notes, with_ids_carried
from pybcdm.trials.sources import bids_roots, read_study, study_files
from pybcdm.trials.start import checked_place, read_starts
from pybcdm.trials.study import Study
from pybcdm.trials.table import FILE_ID
from pybcdm.trials.value_labels import with_value_labels

DEFAULT_PARTICIPANT = 1
DEFAULT_CONDITION = "all"


def load_trials(
    source: pd.DataFrame | PathLike | Sequence[PathLike],
    *,
    rating: str,
    rt: str,
    participant: str | Sequence[str] | None = None,
    condition: str | Sequence[str] | None = None,
    order: str | Sequence[str] | bool | None = None,
    covariates: str | Sequence[str] | None = None,
    scale: Sequence[float],
    start: float | str | None = None,
    rt_unit: str = "s",
    rt_range: Sequence[float] = DEFAULT_RT_RANGE,
    step: float | None = None,
    where: Mapping[str, Any] | None = None,
    reverse: Mapping[str, Any] | None = None,
    from_path: str | None = None,
    join: pd.DataFrame | PathLike | Sequence[pd.DataFrame | PathLike] | None = None,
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
        source: A data frame; a file (delimited text, JSON, .xlsx, .sav, .dta, .rds, .RData, Parquet or Feather);
            a folder, glob or list of such files; or the root folder of a BIDS study.
        rating: The column of ratings. A dotted name, as "response.liking", reaches into nested values. For wide
            data give a pattern, as "{item}_Q1_1": each item is then a trial, and `item` a covariate.
        rt: The column of response times, or their pattern.
        participant: The column of ids; or several, as in `["group", "id"]`, where ids start anew. Without it, each
            file is one person, and in BIDS each subject.
        condition: The column of conditions, or several columns to cross. Without it there is one condition.
        order: The column of trial numbers or times; several, as in `["block", "trial"]`; or True for the order
            of the rows. Blocks may have labels, such as ses-01 or first. `practice` needs it.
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
        reverse: The rows whose scale ran the other way, chosen as in `where`. Their ratings and `start` are mirrored.
        from_path: A pattern that takes columns from each file's path, as "sub-{id}_*_run-{run}_*". They become
            covariates, the order runs over them, and one named like an id is the default `participant`.
        join: A table of people or items, or a list of them: files or data frames. Each is matched on the columns
            that it shares with the trials. Its others become covariates, and any option may name them.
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
    filters = options.checked_where(where)
    flips = options.checked_where(reverse, "reverse")
    columns = options.checked_columns(rating, rt, participant, condition, order, covariates, start, flips)
    ends = options.checked_scale(scale)
    place = None if start is None or columns.start else checked_place(start, ends)
    window = options.checked_rt_range(rt_range)
    step = checked_step(step, ends)
    max_loss = options.checked_max_loss(max_loss)
    options.check_choice(rt_unit, "rt_unit", options.UNITS_PER_SECOND)
    codes = [] if missing_values is None else options.as_list(missing_values)
    absent = None if missing_labels is None else options.as_list(missing_labels)
    reading = options.checked_reading(
        columns, filters, options.has_order(order), encoding, delimiter, decimal, sheet, object_name
    )
    study, is_header = _read_rows(source, reading, from_path, join, filters)

    ledger = _select_rows(study, is_header, filters)
    selected = ledger.kept
    refusals.check_not_wide(study, reading, selected)
    responses = ResponseReader(study, columns, ends, rt_unit, decimal, codes)
    ratings, rts, response_notes = responses.read(selected)
    is_trial = selected & ~np.isnan(ratings) & ~np.isnan(rts)
    if options.JSPSYCH_TYPE not in filters:
        check_one_trial_type(study, is_trial)
    join_notes = joins.match_notes(study, is_trial)
    study = with_ids_carried(study, is_trial, is_header)
    is_reversed, reverse_notes = reversed_rows(study, flips, is_trial)
    labels = {
        name: read_labels(study, name, is_trial, absent) for name in (*study.participant, *columns.condition)
    }
    people = _crossed(labels, study.participant, DEFAULT_PARTICIPANT, len(is_trial))
    cells = _crossed(labels, columns.condition, DEFAULT_CONDITION, len(is_trial))

    ledger = replace(
        ledger,
        participants=people.every(),
        conditions=cells.every(),
        person_index=people.codes,
        condition_index=cells.codes,
        rt=rts,
        rating=mirrored(ratings, is_reversed, ends),
    )
    ledger = _exclude_trials(ledger, window, max_loss)
    kept = ledger.kept
    for name in columns.condition:
        refusals.check_not_covariate(labels[name], people, kept, name)
    step, step_notes = settle_step(ledger.rating[kept], ends, step, columns.rating)

    ordering = Ordering(study, columns, people.codes, is_trial, kept, decimal)
    numbers = ordering.trial_numbers() if reading.is_ordered else None
    starts = None if place is None else np.full(len(study.rows), place)
    if columns.start:
        starts = read_starts(study, columns.start, kept, ends, decimal)
    starts = None if starts is None else mirrored(starts, is_reversed, ends)
    trials = _kept_trials(
        ledger, people, cells, ends, step, window, _as_found(columns, study), numbers, starts
    )
    measures = MeasureReader(study, is_trial, decimal, absent, codes, responses.small_columns)
    further, covariate_notes = read_further_columns(measures, columns, labels)
    trials = replace(
        trials, covariates={name: each.take(trials.ledger_index) for name, each in further.items()}
    )
    coded = [*columns.covariates, *(name for name in further if name not in labels)]
    trials = with_value_labels(trials, {name: study.value_labels(name) for name in coded})
    may_pool = study.participant in ((), (FILE_ID,)) and not study.is_bids
    notes = [
        *study.notes,
        *(pooling_notes(study, kept, is_header, columns.condition) if may_pool else ()),
        *split_people_notes(study, kept),
        *merged_people_notes(study, people, kept),
        *near_miss_notes(study, filters),
        *response_notes,
        *join_notes,
        *reverse_notes,
        *people.notes,
        *cells.notes,
        *covariate_notes,
        *loss_notes(trials, selected),
        *step_notes,
        *start_notes(study, trials, is_reversed),
        *data_notes(trials),
        *mirror_notes(trials),
        *ordering.notes,
        *order_notes(trials),
    ]
    trials = replace(trials, notes=tuple(dict.fromkeys(notes)))
    for note in trials.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return trials


def _read_rows(
    source: Any, reading: options.Reading, from_path: Any, join: Any, filters: dict[str, list[Any]]
) -> tuple[Study, np.ndarray]:
    """The study with its joined columns, and which of its rows repeat the header."""
    pattern = None if from_path is None else PathPattern.checked(from_path)
    lookups = joins.read_lookups(join, reading)
    files = study_files(source, reading, [each.table.path for each in lookups])
    lookups = joins.with_participants_file(lookups, bids_roots(files), reading)
    study = read_study(source, joins.also_reading(reading, lookups), files, pattern)
    rating, rt = reading.responses
    is_header = repeated_headers(study, rating, rt)
    if lookups:
        # An id that is stated once must reach its trials before they are matched, and `where` may need the match.
        is_rated = ~np.isnan(numbers_or_nan(study, rating))
        for column in filter(study.has, filters):
            is_rated &= matching_rows(study, column, filters[column])
        study = joins.with_joins(with_ids_carried(study, is_rated, is_header), lookups, reading)
    return study, is_header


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
    ledger = ledger.excluding_files(study.table_index, study.faults)
    ledger = ledger.excluding(is_header, "repeated header")
    for column, values in filters.items():
        ledger = ledger.excluding(
            ~matching_rows(study, column, values), f"not selected by `where` ({column})"
        )
    _check_some_left(ledger)
    return ledger


def _as_found(columns: options.Columns, study: Study) -> options.Columns:
    """Ids from the paths go by their column's name too, in formulas and in new rows."""
    if columns.ids or not study.participant:
        return columns
    (name,) = study.participant
    if name != FILE_ID:
        return replace(columns, participant=name)
    return replace(columns, participant=bids.PARTICIPANT_ID) if study.is_bids else columns


def _crossed(labels: dict[str, Labels], names: Sequence[str], default: object, rows: int) -> Labels:
    return crossed([labels[name] for name in names]) if names else constant_labels(default, rows)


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
