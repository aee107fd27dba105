"""A parameter's correlation between sessions and one session's reliability, from a saved multilevel fit."""

import argparse
from pathlib import Path

from pybcdm.commands import shared_options
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import check_free


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", help="such as results/multilevel.bcdm")
    parser.add_argument("--parameter", required=True, help="such as caution")
    parser.add_argument("--across", metavar="COLUMN", required=True, help="such as session")
    shared_options.add_output(parser, "FILE", "a CSV file for the table", required=False)


def run(arguments: argparse.Namespace) -> None:
    paths = [] if arguments.out is None else [Path(arguments.out).expanduser()]
    check_free(paths, arguments.overwrite)
    table = shared_options.saved_study(arguments.fit).reliability(arguments.parameter, arguments.across)
    for path in paths:
        write_csv(table, path)
    print(table.to_string(index=False, float_format="{:.3g}".format))
