"""Train networks and write their bundle. Run it again to resume."""

import argparse

from pybcdm.models.devices import DEVICES

_OPTIONS = (
    "out",
    "model",
    "preset",
    "steps",
    "seed",
    "start_from",
    "work",
    "device",
    "scheduler",
    "overwrite",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--model", help="hcdm, bddm or comparison")
    add("--config", metavar="FILE", help="a TOML configuration, which the other options override")
    add("--out", metavar="DIR", required=True, help="the bundle's folder")
    add("--preset", choices=("default", "paper"), help="paper is the published set-up")
    add("--steps", type=int, help="optimiser steps")
    add("--seed", type=int, help="fixes the simulations and the first weights (default: 1)")
    add("--start-from", metavar="DIR", help='a bundle whose weights to start from, or "shipped"')
    add("--work", metavar="DIR", help="for simulations and checkpoints (default: --out with .work added)")
    add("--device", choices=DEVICES, default="auto", help="(default: auto)")
    add("--scheduler", metavar="ADDRESS", help="a Dask scheduler, for simulations and ensemble members")
    add("--overwrite", action="store_true", help="replace another run's bundle")


def run(arguments: argparse.Namespace) -> None:
    from pybcdm.training import train

    train(arguments.config, **{name: getattr(arguments, name) for name in _OPTIONS})
