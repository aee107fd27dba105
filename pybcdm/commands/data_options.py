"""The command line's data options, which mirror `load_trials`."""

import argparse
import inspect
import re

from pybcdm.population.names import columns_to_keep
from pybcdm.trials import Trials, load_trials
from pybcdm.trials.limits import DEFAULT_RT_RANGE
from pybcdm.trials.options import UNITS_PER_SECOND


def add_data_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and an option for each argument of `load_trials`."""
    # Before Python 3.14, argparse takes -1e3 and -5. for options, and has no public way to say otherwise.
    parser._negative_number_matcher = re.compile(r"-\.?\d")
    parser.add_argument(
        "source", metavar="FILE", nargs="+", help="a data file; a folder, glob or several; or a BIDS study"
    )

    add = parser.add_argument_group("data").add_argument
    add("--rating", metavar="COLUMN", required=True, help="the column of ratings")
    add("--rt", metavar="COLUMN", required=True, help="the column of response times")
    add(
        "--participant",
        metavar="COLUMN",
        action="append",
        help="the column of ids; repeat for group and id (default: each file, or each BIDS subject, is one person)",
    )
    add("--condition", metavar="COLUMN", action="append", help="the column of conditions; repeat to cross")
    add(
        "--order",
        metavar="COLUMN",
        nargs="?",
        const=True,
        action="append",
        help="the column of trial numbers; repeat for block and trial; alone for the rows' order",
    )
    add(
        "--covariate",
        dest="covariates",
        metavar="COLUMN",
        action="append",
        help="a further column to keep; repeatable",
    )
    add("--scale", metavar=("LOW", "HIGH"), nargs=2, type=float, required=True, help="the slider's ends")
    add(
        "--start",
        metavar="PLACE",
        type=_number_or_column,
        help="where the handle starts: a rating, or a column",
    )
    add("--rt-unit", choices=list(UNITS_PER_SECOND), default="s", help="the unit of the RTs (default: s)")
    add(
        "--rt-range",
        metavar=("LOW", "HIGH"),
        nargs=2,
        type=float,
        default=DEFAULT_RT_RANGE,
        help="the RTs to keep, in seconds (default: {:g} {:g})".format(*DEFAULT_RT_RANGE),
    )
    add("--step", type=float, help="the distance between scale points; 0 if continuous (default: detect)")
    add(
        "--where",
        metavar="COLUMN=VALUE",
        action="append",
        type=_column_and_value,
        help="keep only such rows; repeat for more columns, or for more values of one",
    )
    add(
        "--reverse",
        metavar="COLUMN=VALUE",
        action="append",
        type=_column_and_value,
        help="mirror the ratings of such rows, whose scale ran the other way; repeatable as --where is",
    )
    add("--from-path", metavar="PATTERN", help="columns from the files' paths, as in 'sub-{id}_run-{run}*'")
    add(
        "--join",
        metavar="FILE",
        action="append",
        help="a table of people or items, matched on the shared columns; repeatable",
    )
    add("--max-loss", metavar="SHARE", type=float, help="drop people who lose more than this to --rt-range")

    add = parser.add_argument_group("reading the file").add_argument
    add("--missing-values", metavar="CODE", nargs="+", action="extend", help="codes for no response, as -999")
    add(
        "--missing-labels",
        metavar="LABEL",
        nargs="*",
        action="extend",
        help="what means missing among participants and conditions; give none to keep NA as a label",
    )
    add("--delimiter", help="a character, or comma, semicolon, tab or space (default: detect)")
    add("--decimal", metavar="MARK", choices=[".", ","], help="the decimal mark, . or , (default: detect)")
    add("--encoding", help="the text encoding, such as cp1250 (default: detect)")
    add("--sheet", help="the name, or the number from 1, of an Excel sheet")
    add("--object-name", metavar="NAME", help="the data frame to take from an .RData file")


def trials_from_arguments(namespace: argparse.Namespace) -> Trials:
    """Load the trials that the options of `add_data_arguments` describe."""
    arguments = {name: getattr(namespace, name) for name in inspect.signature(load_trials).parameters}
    arguments |= {option: _by_column(arguments[option]) for option in ("where", "reverse")}
    arguments["participant"] = namespace.participant and list(dict.fromkeys(namespace.participant))
    arguments["covariates"] = [
        *(namespace.covariates or ()),
        *columns_to_keep(getattr(namespace, "formula", None)),
    ]
    order = True if namespace.order == [True] else namespace.order
    return load_trials(**{**arguments, "order": order})


def _by_column(pairs: list[tuple[str, str]] | None) -> dict[str, list[str]]:
    values: dict[str, list[str]] = {}
    for column, value in pairs or ():
        values.setdefault(column, []).append(value)
    return values


def _number_or_column(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _column_and_value(text: str) -> tuple[str, str]:
    column, equals, value = text.partition("=")
    if not equals or not column.strip():
        raise argparse.ArgumentTypeError(f"{text!r} must be written COLUMN=VALUE")
    return column, value
