"""Options that several commands take."""

import argparse
from typing import Any

from pybcdm.errors import InputError
from pybcdm.inference.fitting import METHODS
from pybcdm.inference.prior_choice import WIDE
from pybcdm.models.habits.choice import AUTO, RIVALS, offered_habits
from pybcdm.models.habits.practice import PRACTICE
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.storage import load

_DEFAULTS = {PRACTICE: "with --order"} | dict.fromkeys(RIVALS, "in a multilevel model with --rivals")


class Given(argparse.Action):
    """Stores a value, and adds its name to `given`: for an option whose default does not always apply."""

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: Any = None
    ) -> None:
        setattr(namespace, self.dest, values)
        namespace.given = (*getattr(namespace, "given", ()), self.dest)


def saved_study(path: str) -> Multilevel:
    result = load(path)
    if not isinstance(result, Multilevel):
        raise InputError(f"{path} holds a {type(result).__name__.lower()}, not a multilevel fit.")
    return result


def add_output(
    parser: argparse.ArgumentParser, metavar: str, description: str, required: bool = True
) -> None:
    parser.add_argument("--out", metavar=metavar, required=required, help=description)
    parser.add_argument("--overwrite", action="store_true", help="replace earlier results")


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=int, default=1, help="fixes the result (default: 1)")


def add_sampling(parser: argparse.ArgumentParser, method: str, draws: int = 1000) -> None:
    parser.add_argument("--method", choices=METHODS, default=method, help=f"how to draw (default: {method})")
    parser.add_argument("--draws", type=int, default=draws, help=f"for each participant (default: {draws})")
    add_seed(parser)


def add_habits(parser: argparse.ArgumentParser, automatic: bool = False, with_switch: bool = False) -> None:
    """With `automatic`, what the command line leaves out follows from the study. The switch is --habits."""
    if with_switch:
        _add_habit_switch(parser, automatic)
    add = parser.add_argument
    add(
        "--anchors",
        metavar="RATING",
        nargs="+",
        default=[AUTO] if automatic else None,
        help="where ratings cluster, as 0 50 100; or auto, or none" + " (default: auto)" * automatic,
    )
    for name, kind in offered_habits().items():
        settings = dict(kind.flag or {})
        if name == PRACTICE and with_switch:  # None leaves it to --habits
            settings["action"] = argparse.BooleanOptionalAction
        if automatic and name in _DEFAULTS:
            settings |= {
                "action": argparse.BooleanOptionalAction,
                "help": f"{settings['help']} (default: {_DEFAULTS[name]})",
            }
        add(f"--{name}", **settings)


def _add_habit_switch(parser: argparse.ArgumentParser, automatic: bool) -> None:
    parser.add_argument(
        "--habits",
        action=argparse.BooleanOptionalAction if automatic else "store_true",
        help="allow for anchors, rounding and practice, with the wide priors"
        + " (default: where the study shows any, unless the method is amortized)" * automatic,
    )


def habits_from(arguments: argparse.Namespace) -> dict[str, Any]:
    words = [word.lower() for word in arguments.anchors or ["none"]]
    try:
        anchors = None if words == ["none"] else AUTO if words == [AUTO] else [float(word) for word in words]
    except ValueError:
        raise InputError(f"--anchors takes ratings, or auto, or none; not {' '.join(words)}.") from None
    options = {"anchors": anchors} | {name: getattr(arguments, name) for name in offered_habits()}
    if "habits" not in arguments:
        return options
    # Beside --habits, None would leave the anchors to it.
    is_declined = arguments.habits and arguments.anchors and anchors is None
    return options | {"habits": arguments.habits} | ({"anchors": ()} if is_declined else {})


def add_formulas(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--formula",
        action="append",
        help='as in lme4, such as "caution ~ group"; repeat for other parameters',
    )
    parser.add_argument(
        "--rivals",
        action=argparse.BooleanOptionalAction,
        default=True,
        help="allow for what could pass for speed or caution in a multilevel model (default: on)",
    )


def add_priors(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--prior",
        "--priors",
        metavar="NAME=LOW,HIGH",
        action="append",
        help="wide; or, for MCMC, a range such as ter=0,1, a fixed value such as z1=0, or a=by_condition; repeatable",
    )


def priors_from(texts: list[str] | None) -> dict[str, Any] | None:
    priors: dict[str, Any] = {}
    for text in texts or ():
        name, _, value = (part.strip() for part in text.partition("="))
        if name in (WIDE, "article") and not value:
            priors[WIDE] = name == WIDE
            continue
        option = priors.setdefault(name, {})
        if value in ("by_condition", "shared"):
            option["by_condition"] = value == "by_condition"
            continue
        try:
            numbers = [float(part) for part in value.split(",")]
        except ValueError:
            raise InputError(
                f"--prior {text} must be wide, NAME=LOW,HIGH, NAME=VALUE or NAME=by_condition."
            ) from None
        option |= {"fixed": numbers[0]} if len(numbers) == 1 else {"range": numbers}
    return priors or None
