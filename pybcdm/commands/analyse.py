"""Fit both models, compare and check them, and write report.html."""

import argparse

from pybcdm.commands import shared_options
from pybcdm.commands.data_options import add_data_arguments, trials_from_arguments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    shared_options.add_output(parser, "DIR", "the folder for the report, tables and saved fits")
    shared_options.add_sampling(parser, "auto")
    shared_options.add_formulas(parser)
    shared_options.add_priors(parser)
    shared_options.add_habits(parser, automatic=True, with_switch=True)
    add = parser.add_argument
    add("--single-fits", action="store_true", default=None, help="with --formula: also fit each person alone")
    add("--prior-odds", type=float, default=1.0, help="HCDM against BDDM, before the data (default: 1)")
    add(
        "--networks",
        metavar="DIR",
        action="append",
        help="a bundle of your own, or a folder of them; repeatable",
    )


def run(arguments: argparse.Namespace) -> None:
    from pybcdm.report.analysis import analyse

    options = {
        name: getattr(arguments, name)
        for name in ("method", "draws", "seed", "prior_odds", "rivals", "single_fits")
    }
    analysis = analyse(
        trials_from_arguments(arguments),
        arguments.out,
        formulas=arguments.formula,
        networks=arguments.networks,
        priors=shared_options.priors_from(arguments.prior),
        overwrite=arguments.overwrite,
        **shared_options.habits_from(arguments),
        **options,
    )
    print(analysis)
