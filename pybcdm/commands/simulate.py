"""Simulate trials from a table of parameters, from the prior, or from a saved multilevel fit."""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from pybcdm.arguments import checked_count
from pybcdm.arrays import positions_within
from pybcdm.commands import shared_options
from pybcdm.errors import InputError
from pybcdm.models.devices import DEVICES
from pybcdm.models.habits.choice import HABIT_COLUMN
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from pybcdm.models.simulation import simulate
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import check_free
from pybcdm.seeds import checked_seed, generator
from pybcdm.trials.parameter_file import read_parameters

_WITH_A_FIT = {"command", "parameters", "people", "trials", "seed", "out", "overwrite", "given"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "parameters",
        metavar="FILE",
        nargs="?",
        help="a row for each participant and condition; or a .bcdm file",
    )
    add("--model", help="hcdm or bddm; a saved fit has its own")
    shared_options.add_output(parser, "FILE", "the CSV file of trials")
    add(
        "--people",
        type=int,
        help="how many new ones: from a saved fit; or without FILE from the prior, whose values go beside --out",
    )
    add("--conditions", type=int, default=4, help="with --people (default: 4)")
    add(
        "--trials",
        type=int,
        default=48,
        action=shared_options.Given,
        help="for each row (default: 48, or as in the fit)",
    )
    add("--scale", metavar=("LOW", "HIGH"), nargs=2, type=float, default=(0, 1), help="(default: 0 1)")
    add("--step", type=float, help="round ratings to points this far apart")
    add("--rt-range", metavar=("LOW", "HIGH"), nargs=2, type=float, help="only trials inside it, in seconds")
    add("--start", metavar="RATING", type=float, help="with --travel: where the handle starts")
    add("--device", choices=DEVICES, default="cpu", help="(default: cpu)")
    shared_options.add_habits(parser)
    shared_options.add_seed(parser)


def run(arguments: argparse.Namespace) -> None:
    if str(arguments.parameters).lower().endswith(".bcdm"):
        return _from_fit(arguments)
    if arguments.model is None:
        raise InputError("Name the --model: hcdm or bddm.")
    if (arguments.parameters is None) == (arguments.people is None):
        raise InputError("Give either a FILE of parameters or --people.")
    out = Path(arguments.out).expanduser()
    model = get_model(arguments.model)
    truth = out.with_name(f"{out.stem}_parameters.csv")
    check_free([out] if arguments.people is None else [out, truth], arguments.overwrite)
    if arguments.people is None:
        parameters = read_parameters(arguments.parameters, model.names[:-1], ["p_guess"], HABIT_COLUMN)
    else:
        parameters = _from_prior(Prior.default(model), arguments)
    options = {name: getattr(arguments, name) for name in ("scale", "step", "rt_range", "start", "device")}
    options |= shared_options.habits_from(arguments)
    trials = simulate(model.name, parameters, arguments.trials, arguments.seed, **options)
    write_csv(trials, out)
    print(f"Wrote {len(trials):,} trials to {out}; {trials['rt'].isna().sum():,} have no response.")
    if arguments.people is not None:
        write_csv(parameters, truth)
        print(f"Wrote the true parameters to {truth}")


def _from_fit(arguments: argparse.Namespace) -> None:
    parser = argparse.ArgumentParser()
    add_arguments(parser)
    for name in sorted(set(vars(arguments)) - _WITH_A_FIT):
        if getattr(arguments, name) != parser.get_default(name):
            raise InputError(
                f"A saved fit has its own design and habits, so `{name}` cannot be used with it."
            )
    out = Path(arguments.out).expanduser()
    check_free([out], arguments.overwrite)
    length = arguments.trials if "trials" in getattr(arguments, "given", ()) else None
    trials = shared_options.saved_study(arguments.parameters).simulate(
        arguments.people, length, arguments.seed
    )
    write_csv(trials, out)
    print(f"Wrote {len(trials):,} trials of {trials['participant'].nunique():,} new people to {out}")


def _from_prior(prior: Prior, arguments: argparse.Namespace) -> pd.DataFrame:
    people = checked_count(arguments.people, "people", 1, 1_000_000)
    conditions = np.full(people, checked_count(arguments.conditions, "conditions", 1, 100))
    natural = prior.sample(conditions, generator(checked_seed(arguments.seed), "parameters"))
    labels = {
        "participant": np.repeat(np.arange(1, people + 1), conditions),
        "condition": positions_within(conditions) + 1,
    }
    return pd.DataFrame(labels | prior.model.columns(natural))
