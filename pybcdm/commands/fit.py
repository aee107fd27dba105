"""Fit one model to each participant, and write summary.csv."""

import argparse
from dataclasses import replace

from pybcdm.commands import shared_options
from pybcdm.commands.data_options import add_data_arguments, trials_from_arguments
from pybcdm.inference.fitting import fit
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import results_folder
from pybcdm.results.printout import describe_fit

_FILES = (
    "summary.csv",
    "diagnostics.csv",
    "exclusions.csv",
    "fit.bcdm",
    "draws.csv",
    "loo.csv",
    "loo_trials.csv",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    parser.add_argument("--model", required=True, help="hcdm or bddm")
    shared_options.add_output(parser, "DIR", "the folder for the tables and the saved fit")
    shared_options.add_sampling(parser, "amortized")
    shared_options.add_priors(parser)
    shared_options.add_habits(parser, with_switch=True)
    parser.add_argument("--networks", metavar="DIR", help="a bundle of your own")
    parser.add_argument("--write-draws", action="store_true", help="also write draws.csv")
    parser.add_argument("--loo", action="store_true", help="also write PSIS-LOO: loo.csv and loo_trials.csv")


def run(arguments: argparse.Namespace) -> None:
    with results_folder(arguments.out, _FILES, arguments.overwrite) as folder:
        result = fit(
            trials_from_arguments(arguments),
            arguments.model,
            arguments.draws,
            arguments.seed,
            arguments.networks,
            method=arguments.method,
            priors=shared_options.priors_from(arguments.prior),
            **shared_options.habits_from(arguments),
        )
        tables = {"summary": result.summary(), "diagnostics": result.diagnostics()}
        tables["exclusions"] = result.trials.exclusions()
        if arguments.write_draws:
            tables["draws"] = result.draws()
        if arguments.loo:
            tables |= {"loo": result.loo().summary(), "loo_trials": result.loo().pointwise()}
        for name, table in tables.items():
            write_csv(table, folder / f"{name}.csv")
        result.save(folder / "fit.bcdm")
    description = describe_fit(result, tables["summary"], tables["diagnostics"], (), result.finding)
    print(f"{replace(result.trials, notes=())}\n\n{description}")
    print(f"Wrote {', '.join(f'{name}.csv' for name in tables)} and fit.bcdm to {arguments.out}")
