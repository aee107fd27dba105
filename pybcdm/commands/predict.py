"""The ratings and RTs that a saved multilevel fit expects of new rows."""

import argparse
from pathlib import Path

from pybcdm.commands import shared_options
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import check_free
from pybcdm.trials.parameter_file import read_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("fit", metavar="FIT", help="such as results/multilevel.bcdm")
    parser.add_argument("rows", metavar="FILE", help="a table with a column for each predictor")
    shared_options.add_output(parser, "FILE", "the CSV file of predictions")
    shared_options.add_seed(parser)


def run(arguments: argparse.Namespace) -> None:
    out = Path(arguments.out).expanduser()
    check_free([out], arguments.overwrite)
    study = shared_options.saved_study(arguments.fit)
    columns = study.trials.columns
    names = [*study.design.predictors, columns.id_column, columns.start, "start"]
    table = study.predict(
        read_rows(arguments.rows, [name for name in dict.fromkeys(names) if name]), seed=arguments.seed
    )
    write_csv(table, out)
    print(f"Wrote the predictions for {len(table):,} rows to {out}")
