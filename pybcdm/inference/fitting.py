"""`fit`: check the request, bring the trials within the networks' limits, and draw."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybcdm.arguments import checked_choice, checked_count, checked_flag
from pybcdm.checks.symptoms import separate_peaks
from pybcdm.errors import DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference import admission
from pybcdm.inference.notes import fit_notes
from pybcdm.inference.prior_choice import chosen_prior, split_priors, wide_by_default
from pybcdm.inference.sampler import Sampler, network_serves
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.habits.choice import HabitOptions, Habits
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from pybcdm.networks.bundle import Bundle, open_bundle
from pybcdm.networks.habits.known import are_known
from pybcdm.results.fit import Fit
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials

METHODS = ("amortized", "mcmc", "auto")
MAX_DRAWS = 100_000
MAX_CELL_DRAWS = 100_000_000
_MAX_MCMC_CONDITIONS = 100


def fit(
    trials: Trials,
    model: str,
    draws: int = 1000,
    seed: int | None = 1,
    networks: PathLike | None = None,
    *,
    method: str = "amortized",
    habits: bool = False,
    priors: Mapping[str, Any] | str | None = None,
    anchors: Sequence[float] | str | None = None,
    rounding: Sequence[float] | float | None = None,
    practice: bool | None = None,
    **further: Any,
) -> Fit:
    """Estimate a model's parameters for each participant.

    Args:
        trials: From `load_trials`.
        model: "hcdm" or "bddm".
        draws: Posterior draws for each participant.
        seed: With the same options it fixes a participant's draws, whoever else is in the study.
            None takes a fresh seed, which the result records.
        networks: The folder of a bundle that `train` wrote; by default the shipped one.
        method: "amortized" draws from the posterior network, in seconds. "mcmc" samples with the learned
            likelihood: slower, and truer where the data stray from the model. "auto" keeps a participant's
            amortized draws if the likelihood vouches for them, and else runs MCMC.
        habits: Allow for what real people do, by any method: the anchors and rounding that the ratings show,
            practice if the trials have an order, and the wide priors. The next four arguments override their
            part of it. Without it they need MCMC.
        priors: "wide", which reaches past the article's ranges; or, for MCMC, changes to the prior, such as
            `{"ter": (0, 1), "z1": 0, "a": {"by_condition": True}}`. With `"wide": True` they change the wide one.
        anchors: Ratings at which people may cluster, such as `(0, 50, 100)`, or `()` for none. "auto" takes them,
            and `rounding`, from the whole study's ratings.
        rounding: Units to whose multiples people may round, such as `(5, 10)`, or `()` for none.
        practice: Let responses speed up over the session. The trials need an `order`. The other parameters then
            describe the study's middle trial.
        **further: For MCMC, any further habit, by its kind.

    Raises:
        InputError: The data or the options cannot be used. The message gives the remedy.

    Warns:
        DataWarning: Once for each of the result's `notes`, such as trials that were set aside.
    """
    admission.check_is_trials(trials)
    options = HabitOptions.given(anchors, rounding=rounding, practice=practice, **further)
    if checked_flag(habits, "habits"):
        options = options.switched_on(trials)
        priors = wide_by_default(priors)
    chosen = options.for_trials(trials)
    return checked_request(trials, model, draws, seed, networks, method, priors, chosen, habits).run()


@dataclass(frozen=True)
class Request:
    """A fit whose options are checked, and whose trials are within the networks' limits."""

    trials: Trials
    bundle: Bundle
    prior: Prior
    habits: Habits
    method: str
    draws: int
    seed: int
    notes: tuple[str, ...]

    def run(self) -> Fit:
        result = self.draw()
        notes = (*self.notes, *fit_notes(result))
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=3)
        return replace(result, notes=notes)

    def draw(self) -> Fit:
        """Without notes on the result."""
        sampler = Sampler(
            self.bundle, self.prior, self.habits.every, Layout(self.trials), self.draws, self.seed
        )
        sampler.run(self.method)
        result = Fit(
            trials=self.trials,
            prior=self.prior,
            anchors=self.habits.anchors,
            further_habits=self.habits.others,
            finding=self.habits.finding,
            values=sampler.values,
            sampling=sampler.record,
            method=self.method,
            seed=self.seed,
            notes=self.notes,
            networks=self.bundle.identity,
            likelihood=sampler.likelihood,
        )
        sampler.record["peak_share"] = separate_peaks(result, np.flatnonzero(sampler.record["by_mcmc"]))[0]
        return result


def checked_request(
    trials: Trials,
    model: str,
    draws: Any,
    seed: Any,
    networks: Any,
    method: Any,
    priors: Any,
    habits: Habits,
    with_habit_networks: bool = False,
) -> Request:
    """The arguments are those of `fit`, whose `habits` is the last here."""
    method = checked_choice(method, "method", METHODS)
    seed = checked_seed(seed)
    draws = checked_count(draws, "draws", 2, MAX_DRAWS)
    name = get_model(model).name
    bundle = open_bundle(name, networks, with_habit_networks and method != "mcmc")
    admission.check_habits_are_asked(bundle, with_habit_networks)
    prior = chosen_prior(bundle, priors)
    if bundle.knows_habits and not network_serves(bundle, prior, habits.every):
        bundle = open_bundle(name, networks)
    if prior.bounds("ter")[0] >= trials.rt_range[1]:
        raise InputError("The prior's lowest `ter` is past the upper end of `rt_range`; both are in seconds.")
    is_unasked = bool(habits.finding) and not with_habit_networks
    if method == "amortized" and (is_unasked or not network_serves(bundle, prior, habits.every)):
        raise InputError(_why_not_amortized(open_bundle(name, networks, True), priors, habits))
    trials, notes = _admitted(trials, bundle, prior, method, seed)
    cells = len(Layout(trials).design.counts)
    if cells * draws > MAX_CELL_DRAWS:
        raise InputError(
            f"{draws:,} `draws` for each of {cells:,} participant-by-condition cells is over "
            f"the limit of {MAX_CELL_DRAWS:,} in all. Lower `draws`, or fit the participants in parts."
        )
    return Request(trials, bundle, prior, habits, method, draws, seed, tuple(notes))


def _why_not_amortized(bundle: Bundle, priors: Any, habits: Habits) -> str:
    """`bundle` is the one that knows habits, if there is any."""
    wide, changes = split_priors(priors)
    if changes or wide is False or not are_known(habits.every):
        return (
            "The amortized networks know the article's model, or the wide priors with anchors, rounding and "
            "practice. Other `priors` and habits need `method` 'mcmc'."
        )
    if not bundle.knows_habits:
        return "These `networks` know no habits or wide priors. Those need `method` 'mcmc'."
    return "`priors`, `anchors`, `rounding` and `practice` need `method` 'mcmc', or `habits` True."


def _admitted(trials: Trials, bundle: Bundle, prior: Prior, method: str, seed: int) -> admission.Admitted:
    has_likelihood = Likelihood.among(bundle.files, prior.wide) is not None
    if method == "amortized":
        remedy = " With `method` 'mcmc' or 'auto' this limit is lifted." * has_likelihood
        return admission.admit(trials, bundle.limits, seed, bundle.published, remedy)
    if not has_likelihood:
        steps = "wide_steps" if prior.wide else "likelihood_steps"
        raise InputError(
            f"`method` {method!r} needs a learned likelihood, and these `networks` have none. "
            f"Choose 'amortized', or train the default preset with `{steps}` above 0."
        )
    if Layout(trials).design.conditions.max() > _MAX_MCMC_CONDITIONS:
        raise InputError(f"MCMC takes up to {_MAX_MCMC_CONDITIONS} conditions a participant. Merge some.")
    return admission.cut_at(trials, LONGEST_DECISION)
