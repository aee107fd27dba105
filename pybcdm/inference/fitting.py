"""`fit`: check the request, bring the trials within the networks' limits, and draw."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pybcdm.arguments import checked_choice, checked_count
from pybcdm.checks.symptoms import separate_peaks
from pybcdm.errors import DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference import admission
from pybcdm.inference.notes import fit_notes
from pybcdm.inference.prior_choice import chosen_prior
from pybcdm.inference.sampler import Sampler
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.declaration import LONGEST_DECISION
from pybcdm.models.habits.choice import HabitOptions, Habits, arguments_in_words
from pybcdm.models.layout import Layout
from pybcdm.models.priors import Prior
from pybcdm.models.registry import get_model
from pybcdm.networks.bundle import Bundle, open_bundle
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
    priors: Mapping[str, Any] | str | None = None,
    anchors: Sequence[float] | str | None = None,
    rounding: Sequence[float] | float | None = None,
    practice: bool = False,
    **habits: Any,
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
        priors: For MCMC: "wide", which reaches past the article's ranges; or changes to the prior, such as
            `{"ter": (0, 1), "z1": 0, "a": {"by_condition": True}}`. With `"wide": True` they change the wide one.
        anchors: For MCMC, ratings at which people may cluster, such as `(0, 50, 100)`. "auto" takes them, and
            `rounding`, from the whole study's ratings.
        rounding: For MCMC, units to whose multiples people may round, such as `(5, 10)`.
        practice: For MCMC, let responses speed up over the session. The trials need an `order`. The other
            parameters then describe the study's middle trial.
        **habits: Any further habit, by its kind.

    Raises:
        InputError: The data or the options cannot be used. The message gives the remedy.

    Warns:
        DataWarning: Once for each of the result's `notes`, such as trials that were set aside.
    """
    admission.check_is_trials(trials)
    chosen = HabitOptions.given(anchors, rounding=rounding, practice=practice, **habits).for_trials(trials)
    return checked_request(trials, model, draws, seed, networks, method, priors, chosen).run()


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
        notes = (*self.notes, *fit_notes(result))
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=3)
        return replace(result, notes=notes)


def checked_request(
    trials: Trials, model: str, draws: Any, seed: Any, networks: Any, method: Any, priors: Any, habits: Habits
) -> Request:
    """The arguments are those of `fit`."""
    method = checked_choice(method, "method", METHODS)
    seed = checked_seed(seed)
    draws = checked_count(draws, "draws", 2, MAX_DRAWS)
    bundle = open_bundle(get_model(model).name, networks)
    prior = chosen_prior(bundle, priors)
    if prior.bounds("ter")[0] >= trials.rt_range[1]:
        raise InputError("The prior's lowest `ter` is past the upper end of `rt_range`; both are in seconds.")
    if method == "amortized" and (habits.every or habits.finding or prior != bundle.priors[0]):
        raise InputError(
            f"`priors`, {arguments_in_words('and')} need `method` 'mcmc': the amortized networks know only "
            "their own model."
        )
    trials, notes = _admitted(trials, bundle, method, seed)
    cells = len(Layout(trials).design.counts)
    if cells * draws > MAX_CELL_DRAWS:
        raise InputError(
            f"{draws:,} `draws` for each of {cells:,} participant-by-condition cells is over "
            f"the limit of {MAX_CELL_DRAWS:,} in all. Lower `draws`, or fit the participants in parts."
        )
    return Request(trials, bundle, prior, habits, method, draws, seed, tuple(notes))


def _admitted(trials: Trials, bundle: Bundle, method: str, seed: int) -> admission.Admitted:
    has_likelihood = Likelihood.among(bundle.files) is not None
    if method == "amortized":
        remedy = " With `method` 'mcmc' or 'auto' this limit is lifted." * has_likelihood
        return admission.admit(trials, bundle.limits, seed, bundle.published, remedy)
    if not has_likelihood:
        raise InputError(
            f"`method` {method!r} needs a learned likelihood, and these `networks` have none. "
            "Choose 'amortized', or train the default preset with `likelihood_steps` above 0."
        )
    if Layout(trials).design.conditions.max() > _MAX_MCMC_CONDITIONS:
        raise InputError(f"MCMC takes up to {_MAX_MCMC_CONDITIONS} conditions a participant. Merge some.")
    return admission.cut_at(trials, LONGEST_DECISION)
