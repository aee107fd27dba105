"""From a user's `priors` to the prior of a fit, which must lie where a likelihood was trained."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from pybcdm.arguments import checked_flag
from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import adjust_prior
from pybcdm.models.priors import Prior
from pybcdm.networks.bundle import Bundle
from pybcdm.trials.options import as_list

WIDE = "wide"


def split_priors(priors: Any) -> tuple[bool | None, Any]:
    """Whether the wide prior is asked for (None if nothing is said), and the changes to single parameters."""
    if isinstance(priors, str):
        if priors != WIDE:
            raise ConfigError(f"`priors` must be 'wide', or a table of names and values, not {priors!r}.")
        return True, {}
    if isinstance(priors, Mapping) and WIDE in priors:
        return checked_flag(priors[WIDE], WIDE), {name: each for name, each in priors.items() if name != WIDE}
    return None, {} if priors is None else priors


def wide_by_default(priors: Any) -> Any:
    """`priors` as `habits=True` reads them."""
    wide, changes = split_priors(priors)
    return {**changes, WIDE: wide is not False} if isinstance(changes, Mapping) else changes


def chosen_prior(bundle: Bundle, priors: Any) -> Prior:
    wide, changes = split_priors(priors)
    widest = bundle.network_priors[0] if bundle.knows_habits else bundle.wide_prior
    trained = widest if wide else bundle.priors[0]
    if trained is None:
        raise ConfigError("These `networks` have no wide likelihood. Train them with `wide_steps` above 0.")
    # First, since a range that is beyond the model's own limits too must not be told of those wider ones.
    for name in (
        trained.model.names[: len(trained.model.decision_parameters)] if isinstance(changes, Mapping) else ()
    ):
        if not _holds(trained, name, changes.get(name)):
            is_wide = (
                not wide and bundle.wide_prior is not None and _holds(bundle.wide_prior, name, changes[name])
            )
            remedy = "add `wide` True to `priors`" if is_wide else "train networks of your own"
            raise ConfigError(
                "{!r} in `priors` must lie within {:g} to {:g}, where the likelihood ".format(
                    name, *trained.bounds(name)
                )
                + f"was trained. For those values, {remedy}."
            )
    prior = adjust_prior(trained, changes, "`priors`")
    if not prior.free:
        raise ConfigError("`priors` fixes every parameter, so there is nothing to estimate.")
    return prior


def _holds(trained: Prior, name: str, option: Any) -> bool:
    """What is not a number is left for `adjust_prior` to refuse."""
    given = [option.get("range"), option.get("fixed")] if isinstance(option, Mapping) else [option]
    numbers = [
        each for part in given for each in as_list(part) if isinstance(each, Real) and not math.isnan(each)
    ]
    least, most = trained.bounds(name)
    return all(least - 1e-9 <= float(each) <= most + 1e-9 for each in numbers)
