"""The power of a new study: from a saved multilevel fit, or from a design with typical people."""

import argparse
from typing import Any

from pybcdm.commands import shared_options
from pybcdm.errors import InputError
from pybcdm.inference.planned import plan_study
from pybcdm.report.csv_files import write_csv
from pybcdm.report.destination import results_folder
from pybcdm.results.planning.planner import Planner
from pybcdm.results.planning.power_table import Power
from pybcdm.trials.cells import as_value

_FILES = ("power.csv", "smallest.csv", "recovery.csv", "studies.csv", "power.png")
_OF_POWER = (
    "parameter",
    "by",
    "size",
    "people",
    "trials",
    "within",
    "contrast",
    "wanted",
    "studies",
    "seed",
    "scheduler",
)
_OF_A_DESIGN = ("model", "formula", "design_within", "design_between", "scale", "step", "rt_range")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("fit", metavar="FIT", nargs="?", help="the pilot, such as results/multilevel.bcdm")
    add("--parameter", required=True, help="such as caution or location")
    add(
        "--by",
        metavar="COLUMN",
        nargs="+",
        required=True,
        help="a factor or covariate; several for their interaction",
    )
    add("--size", type=float, help="the true effect, in natural units (default: drawn from the fit)")
    add("--people", type=int, nargs="+", help="in all groups together (default: as in the fit)")
    add(
        "--trials",
        type=int,
        nargs="+",
        help="in each of a person's conditions (default: as in the fit, or 30)",
    )
    add(
        "--within", metavar="COLUMN", nargs="+", help="further factors, for the effect at one of their levels"
    )
    add("--contrast", help='one of several, such as "high - low"')
    add("--wanted", type=float, default=0.8, help="the power to reach (default: 0.8)")
    add("--studies", type=int, default=24, help="how many to simulate and fit (default: 24)")
    add("--scheduler", metavar="ADDRESS", help="of a Dask cluster")
    shared_options.add_seed(parser)
    shared_options.add_output(parser, "DIR", "the folder for the tables and the figure", required=False)
    add("--model", help="without FIT: hcdm or bddm")
    for role in ("within", "between"):
        add(
            f"--design-{role}",
            metavar="NAME=A,B",
            action="append",
            help=f"without FIT: what differs {role} people",
        )
    add("--scale", metavar=("LOW", "HIGH"), nargs=2, type=float, help="without FIT (default: 0 100)")
    add("--step", type=float, help="without FIT: between the scale's points")
    add(
        "--rt-range",
        metavar=("LOW", "HIGH"),
        nargs=2,
        type=float,
        help="without FIT: for a deadline, in seconds",
    )
    shared_options.add_formulas(parser)


def run(arguments: argparse.Namespace) -> None:
    if arguments.out is None:
        print(_power(arguments))
        return
    from pybcdm.report.plots import planning, style  # matplotlib is slow to import

    with results_folder(arguments.out, _FILES, arguments.overwrite) as folder:
        table = _power(arguments)
        for name, part in zip(
            _FILES, (table[:], table.smallest, table.recovery, table.studies), strict=False
        ):
            write_csv(part, folder / name)
        (folder / _FILES[-1]).write_bytes(style.as_png(planning.power(table), dpi=150))
    print(table, f"Wrote the tables and the figure to {arguments.out}", sep="\n")


def _power(arguments: argparse.Namespace) -> Power:
    return _source(arguments).power(**{name: getattr(arguments, name) for name in _OF_POWER})


def _source(arguments: argparse.Namespace) -> Planner:
    if arguments.fit is not None:
        for name in [name for name in _OF_A_DESIGN if getattr(arguments, name)] + ["rivals"] * (
            not arguments.rivals
        ):
            raise InputError(f"A saved fit has its own model and design, so `{name}` cannot be used with it.")
        return shared_options.saved_study(arguments.fit)
    if arguments.model is None:
        raise InputError("Give a saved FIT; or a --model, with --design-within or --design-between.")
    return plan_study(
        arguments.model,
        arguments.formula,
        within=_levels(arguments.design_within),
        between=_levels(arguments.design_between),
        scale=arguments.scale or (0, 100),
        step=arguments.step,
        rt_range=arguments.rt_range,
        rivals=arguments.rivals,
    )


def _levels(texts: list[str] | None) -> dict[str, list[Any]]:
    parts = (text.partition("=") for text in texts or ())
    return {
        name.strip(): [as_value(level.strip()) for level in levels.split(",")] for name, _, levels in parts
    }
