"""From a user's `priors` to the prior of a fit, which must lie where a likelihood was trained."""

from collections.abc import Mapping
from typing import Any

from pybcdm.arguments import checked_flag
from pybcdm.errors import ConfigError
from pybcdm.models.prior_options import adjust_prior
from pybcdm.models.priors import Prior
from pybcdm.networks.bundle import Bundle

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


def chosen_prior(bundle: Bundle, priors: Any) -> Prior:
    wide, changes = split_priors(priors)
    trained = bundle.wide_prior if wide else bundle.priors[0]
    if trained is None:
        raise ConfigError("These `networks` have no wide likelihood. Train them with `wide_steps` above 0.")
    prior = adjust_prior(trained, changes, "`priors`")
    for parameter in prior.model.decision_parameters:
        (low, high), (least, most) = prior.bounds(parameter.name), trained.bounds(parameter.name)
        if low < least - 1e-9 or high > most + 1e-9:
            remedy = "" if wide or bundle.wide_prior is None else "add `wide` True to `priors`, or "
            raise ConfigError(
                f"{parameter.name!r} in `priors` must lie within {least:g} to {most:g}, where the likelihood "
                f"was trained. For a wider range, {remedy}train networks of your own."
            )
    if not prior.free:
        raise ConfigError("`priors` fixes every parameter, so there is nothing to estimate.")
    return prior
