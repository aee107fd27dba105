"""Estimate effects in the population, with formulas as in lme4."""

import argparse
import warnings
from functools import partial
from typing import Any

from pybcdm.commands import shared_options
from pybcdm.commands.data_options import add_data_arguments, trials_from_arguments
from pybcdm.errors import DataWarning, InputError
from pybcdm.inference.multilevel import multilevel
from pybcdm.population.convergence import ASKED, TARGETS
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import results_folder
from pybcdm.report.population import describe_population
from pybcdm.report.population_words import answer
from pybcdm.results.multilevel import Multilevel

_OF_EFFECTS = ("effects", "explanations", "interactions", "sensitivity", "effect_checks")
_TABLES = ("summary", *_OF_EFFECTS, "participants", "diagnostics", "exclusions")
_SAVED = "multilevel.bcdm"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_data_arguments(parser)
    add = parser.add_argument
    add("--model", required=True, help="hcdm or bddm")
    shared_options.add_formulas(parser)
    shared_options.add_output(parser, "DIR", "the folder for the tables and the saved result", required=False)
    add("--chains", type=int, default=4, help="(default: 4)")
    add("--draws", type=int, help="in each chain, at the least (default: as few as converge)")
    add(
        "--max-draws",
        type=int,
        help="where chains that have not converged stop (default: five times --draws, or 5000)",
    )
    add(
        "--converge",
        choices=TARGETS,
        default=ASKED,
        help="hold the asked effects to the strict targets, or all effects and SDs (default: asked)",
    )
    shared_options.add_seed(parser)
    shared_options.add_habits(parser, automatic=True)
    add(
        "--prior",
        metavar="NAME=VALUE",
        action="append",
        help="a fixed value as z1=0, a size as a:effects=0.3 or a:sd=0.2, or a term's mean and SD as a:groupB=0,0.2; "
        "in natural units as location:effects=10, or with a level such as a:at=3",
    )
    add("--prior-only", action="store_true", help="draw from the prior alone")
    add("--checkpoints", metavar="DIR", help="keep the chains here; the same command then resumes")
    add("--networks", metavar="DIR", help="a bundle of your own")


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is None:
        print(_fitted(arguments))
        return
    with results_folder(
        arguments.out, [*(f"{name}.csv" for name in _TABLES), _SAVED], arguments.overwrite
    ) as folder:
        study = _fitted(arguments)
        study.save(folder / _SAVED)
        found = describe_population(
            {study.model: study}, partial(warnings.warn, category=DataWarning), with_loo=False
        )
        tables = found.tables | {"summary": study.summary(), "participants": study.participants()}
        tables |= {"diagnostics": study.diagnostics(), "exclusions": study.trials.exclusions()}
        for name, table in tables.items():
            if table is not None:
                write_csv(table, folder / f"{name}.csv")
    print(
        study,
        *answer(found),
        *(
            " ".join([f"What {column} changes.", *each[study.model].sentences])
            for column, each in found.explained.items()
        ),
        f"Wrote the tables and {_SAVED} to {arguments.out}",
        sep="\n",
    )


def _fitted(arguments: argparse.Namespace) -> Multilevel:
    names = (
        "rivals",
        "chains",
        "draws",
        "max_draws",
        "converge",
        "seed",
        "networks",
        "checkpoints",
        "prior_only",
    )
    options = {name: getattr(arguments, name) for name in names} | shared_options.habits_from(arguments)
    trials = trials_from_arguments(arguments)
    return multilevel(
        trials, arguments.model, arguments.formula, priors=_priors_from(arguments.prior or []), **options
    )


def _priors_from(texts: list[str]) -> dict[str, Any]:
    of_terms = [text for text in texts if ":" in text.partition("=")[0]]
    priors = shared_options.priors_from([text for text in texts if text not in of_terms]) or {}
    for text in of_terms:
        name, _, rest = text.partition(":")
        term, _, value = rest.rpartition("=")
        try:
            numbers = [float(part) for part in value.split(",")]
        except ValueError:
            raise InputError(
                f"--prior {text} must be NAME:TERM=MEAN,SD, NAME:effects=SD or NAME:sd=SCALE."
            ) from None
        priors.setdefault(name.strip(), {})[term.strip()] = numbers[0] if len(numbers) == 1 else numbers
    return priors
