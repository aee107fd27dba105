"""The `pybcdm` command."""

import argparse
import logging
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pybcdm.commands import (
    analyse,
    fit,
    loo,
    multilevel,
    power,
    predict,
    reliability,
    simulate,
    train,
    validate,
)
from pybcdm.errors import DataWarning, InputError
from pybcdm.version import __version__

_COMMANDS = {
    "analyse": analyse,
    "fit": fit,
    "multilevel": multilevel,
    "loo": loo,
    "reliability": reliability,
    "predict": predict,
    "power": power,
    "simulate": simulate,
    "validate": validate,
    "train": train,
}


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("pybcdm", description="Evidence accumulation models for slider ratings.")
    parser.add_argument("--version", action="version", version=f"pybcdm {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, module in _COMMANDS.items():
        # An abbreviated flag would stop working when a later release adds a similar one.
        module.add_arguments(
            commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        )
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="backslashreplace")  # a console's code page may lack π, or a label
    arguments = parser.parse_args(argv)

    def say(kind: str, message: Any) -> None:
        print(f"{kind}: {_with_flags(str(message), arguments)}", file=sys.stderr)

    try:
        with warnings.catch_warnings(), _showing_log():
            warnings.simplefilter("default", DataWarning)
            warnings.showwarning = lambda message, *_, **__: say("Note", message)
            _COMMANDS[arguments.command].run(arguments)
    except (InputError, OSError) as error:
        say("Error", error)
        return 2
    except KeyboardInterrupt:
        can_resume = arguments.command == "train" or getattr(arguments, "checkpoints", None)
        say(
            "Stopped",
            "run the same command to resume." if can_resume else "nothing was written.",
        )
        return 130
    return 0


def _with_flags(message: str, arguments: argparse.Namespace) -> str:
    """Messages name options as Python does, in backticks."""

    def flag(match: re.Match[str]) -> str:
        name = {"priors": "prior", "formulas": "formula"}.get(match[1], match[1])
        flag = "covariate" if name == "covariates" else name.replace("_", "-")
        return f"--{flag}" if name in arguments and name != "parameters" else match[0]

    # cmd.exe would pass single quotes on as part of the value.
    flagged = re.sub(r"`(\w+)`", flag, message.replace("`habits` True", "--habits"))
    return re.sub(r"(--[\w-]+ (?:to )?)'([^'\"]*)'(?:( or )'([^'\"]*)')?", _double_quoted, flagged)


def _double_quoted(match: re.Match[str]) -> str:
    return f'{match[1]}"{match[2]}"' + (f' or "{match[4]}"' if match[3] else "")


@contextmanager
def _showing_log() -> Iterator[None]:
    log = logging.getLogger("pybcdm")
    handler = logging.StreamHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False  # BayesFlow gives the root logger a handler too
    try:
        yield
    finally:
        log.removeHandler(handler)
        log.propagate = True
