"""Score a saved fit by PSIS-LOO, or compare two, participant by participant."""

import argparse
from pathlib import Path

import pandas as pd

from pybcdm.checks.loo import loo_total
from pybcdm.commands import shared_options
from pybcdm.errors import InputError
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import results_folder
from pybcdm.results.fit import Fit
from pybcdm.results.fit_comparisons import compare_loo
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.storage import load

_FILES = (
    "loo.csv",
    "loo_trials.csv",
    "loo_comparison.csv",
    "loo_total.csv",
    "log_likelihood.csv",
    "arviz.nc",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("first", metavar="FIT", help="a saved fit, such as results/fit.bcdm")
    parser.add_argument("second", metavar="OTHER", nargs="?", help="a second fit of the same trials")
    shared_options.add_output(parser, "DIR", "the folder for the tables")
    parser.add_argument("--log-likelihood", action="store_true", help="also write FIT's trials by its draws")
    parser.add_argument("--arviz", action="store_true", help="also write FIT as netCDF for ArviZ")


def run(arguments: argparse.Namespace) -> None:
    fits = [_saved_fit(path) for path in (arguments.first, arguments.second) if path is not None]
    with results_folder(arguments.out, _FILES, arguments.overwrite) as folder:
        comparison = compare_loo(fits[0], fits[1]) if len(fits) == 2 else None
        if comparison is not None:
            total = loo_total(fits[0].loo(), fits[1].loo())
            write_csv(comparison, folder / "loo_comparison.csv")
            write_csv(total, folder / "loo_total.csv")
        _write(fits[0], folder, arguments)
    for fit in fits:
        print(f"{fit.model.upper()}: {fit.loo()}")
    if comparison is not None:
        counts = comparison["preferred"].value_counts()
        print(
            "Preferred:",
            ", ".join(f"{word} {counts.get(word, 0)}" for word in ("first", "second", "neither")),
        )
        difference, se, preferred = total.iloc[0][["difference", "se", "preferred"]]
        print(
            f"In all, the first less the second: {difference:+,.1f} (SE over people {se:,.1f}); preferred: {preferred}"
        )


def _write(first: Fit | Multilevel, folder: Path, arguments: argparse.Namespace) -> None:
    write_csv(first.loo().summary(), folder / "loo.csv")
    write_csv(first.loo().pointwise(), folder / "loo_trials.csv")
    if arguments.log_likelihood:
        draws = pd.DataFrame(first.log_likelihood().T).rename(columns=lambda index: f"draw_{index + 1}")
        write_csv(pd.concat([first.trials.to_frame(), draws], axis=1), folder / "log_likelihood.csv")
    if arguments.arviz:
        first.to_arviz(log_likelihood=True).to_netcdf(str(folder / "arviz.nc"))


def _saved_fit(path: str) -> Fit | Multilevel:
    result = load(path)
    if not isinstance(result, Fit | Multilevel):
        raise InputError(f"{path} holds a {type(result).__name__.lower()}, not a fit.")
    return result
