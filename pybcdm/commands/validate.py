"""Recovery and calibration on simulated people, for the design of your study."""

import argparse

from pybcdm.commands import shared_options
from pybcdm.report.destination import results_folder
from pybcdm.validation import validate

_FILES = (
    "summary.csv",
    "recovery.png",
    "calibration.png",
    "calibration.csv",
    "confusion.csv",
    "classifier.png",
)
_OPTIONS = ("conditions", "trials", "rt_range", "points", "guesses", "people", "draws", "method", "seed")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", required=True, help="hcdm, bddm or comparison")
    add("--networks", metavar="DIR", help="a bundle of your own")
    add("--conditions", type=int, help="(default: 4)")
    add("--trials", type=int, nargs="+", help="in every condition, or a number for each (default: 45)")
    add("--rt-range", metavar=("LOW", "HIGH"), nargs=2, type=float, help="in seconds (default: 0.1 15)")
    add("--points", type=int, help="the number of scale points (default: 101)")
    add(
        "--guesses", metavar="SHARE", type=float, help="everyone's share of guesses (default: from the prior)"
    )
    add("--people", type=int, default=1000, help="how many to simulate (default: 1000)")
    shared_options.add_sampling(parser, "amortized", draws=500)
    shared_options.add_priors(parser)
    shared_options.add_habits(parser, with_switch=True)
    shared_options.add_output(parser, "DIR", "a folder for tables and figures", required=False)


def run(arguments: argparse.Namespace) -> None:
    options = {name: getattr(arguments, name) for name in _OPTIONS} | shared_options.habits_from(arguments)
    options["priors"] = shared_options.priors_from(arguments.prior)
    if arguments.out is None:
        print(validate(arguments.model, arguments.networks, **options))
        return
    with results_folder(arguments.out, _FILES, arguments.overwrite) as folder:
        result = validate(arguments.model, arguments.networks, **options)
        result.write(folder)
    print(result)
