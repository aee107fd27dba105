"""`multilevel`: check the formulas, build the population model, and draw."""

import json
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pybcdm.arguments import checked_choice, checked_count, checked_flag
from pybcdm.errors import ConfigError, DataWarning, InputError, TooLargeError
from pybcdm.files import PathLike, checksum
from pybcdm.inference import admission
from pybcdm.inference.notes import anchor_notes
from pybcdm.inference.prior_choice import WIDE, chosen_prior, split_priors
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.declaration import LONGEST_DECISION, Model
from pybcdm.models.habits.choice import OVER_THE_SESSION, RIVALS, HabitOptions, Habits
from pybcdm.models.habits.fading import FADING
from pybcdm.models.habits.practice import PRACTICE
from pybcdm.models.layout import Layout
from pybcdm.models.registry import get_model
from pybcdm.networks.bundle import Bundle, open_bundle
from pybcdm.population.completion import completed, with_plain_groupings
from pybcdm.population.convergence import ALL, ASKED, TARGETS, Rule
from pybcdm.population.design import PopulationDesign
from pybcdm.population.formulas import Formula
from pybcdm.population.mistakes import check_formulas
from pybcdm.population.names import parameter_named, read_formulas
from pybcdm.population.natural_priors import on_link_scale
from pybcdm.population.notes import design_notes
from pybcdm.population.posterior import Posterior, Quantities, Snapshot, prior_draw
from pybcdm.population.priors import PopulationPrior
from pybcdm.population.rivals import direction_follows_order, held_rivals
from pybcdm.population.sampler import running
from pybcdm.population.sampler.log_likelihood import LogLikelihood
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.running import Effort
from pybcdm.population.scales import Scales
from pybcdm.results.convergence_words import convergence_notes
from pybcdm.results.multilevel import Multilevel
from pybcdm.seeds import checked_seed, generator
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted, shown
from pybcdm.version import __version__

MOST_CHAINS = 64
MOST_DRAWS = 100_000
_RUNNING_ON = 5
_USUAL_DRAWS = 1000
# In all chains. Fewer would hardly ever reach the asked effects' ESS.
_FEWEST_USEFUL = 600
_FEWEST_IN_A_CHAIN = 100


def multilevel(
    trials: Trials,
    model: str,
    formulas: str | Sequence[str] | None = None,
    *,
    rivals: bool = True,
    anchors: Sequence[float] | str | None = "auto",
    rounding: Sequence[float] | float | None = None,
    practice: bool | None = None,
    priors: Mapping[str, Any] | str | None = None,
    chains: int = 4,
    draws: int | None = None,
    max_draws: int | None = None,
    converge: str = ASKED,
    seed: int | None = 1,
    networks: PathLike | None = None,
    checkpoints: PathLike | None = None,
    prior_only: bool = False,
    **habits: Any,
) -> Multilevel:
    """Estimate the effects of conditions, groups, covariates and items on a model's parameters, in the population.

    Args:
        trials: From `load_trials`, with the `covariates` that the formulas name.
        model: "hcdm", "bddm", or a model of your own.
        formulas: As in lme4, such as "caution ~ group" or "direction ~ bigram + (1 | word)". The left side is a
            parameter, or "direction", "speed" or "caution". One with no term for `participant` gets the fullest
            that the design allows. Without a formula, drift parameters vary by condition and others do not.
        rivals: Allow for what could pass for speed or caution. It adds the parameters `spread` and `travel`, and
            with an order `settling` and `fading`. It gives `ter` and `spread` each term of speed and caution, and
            both of those any term of either that is between people or ran in blocks. A parameter with a formula of
            yours gets nothing. False leaves the published models' assumption that all of these are equal.
        anchors: As in `fit`. Habits may differ between the groups that any formula compares.
        rounding: As in `fit`.
        practice: As in `fit`. By default it is on when the trials have an order.
        priors: By parameter: a fixed value, or a table with any of "effects" (the SD of a difference), "sd" (the
            scale for an SD) and terms with a mean and an SD, as in `{"a": {"groupB": (0, 0.2)}}`. Those are on
            the link scale. They are in natural units for "location", or with the level "at" which they hold, as in
            `{"location": {"effects": 10}, "caution": {"effects": 0.5, "at": 3}}`.
        chains: They share the processor's cores.
        draws: In each chain, at the least. By default the chains start short, and stop as soon as they converge.
        max_draws: Where they stop even so; by default at five times `draws`, or at 5,000.
        converge: With "asked" the chains run on until the effects on direction, speed and caution, and those of
            your formulas, have an R-hat of at most 1.01 and a bulk and tail effective sample size (ESS) of 400. All
            other effects and SDs then need 1.05 and 100. With "all" every effect and SD needs 1.01 and an ESS of
            400, and `draws` is 1,000 by default.
        seed: With the same trials and options it fixes the result. None takes a fresh one.
        networks: The folder of a bundle that `train` wrote; by default the shipped one.
        checkpoints: A folder in which the chains are kept as they go. The same call then resumes from it.
        prior_only: Draw from the prior, to see with `check` and `means` what it expects.
        **habits: Any further habit, by its kind. Those that `rivals` adds can so be chosen one by one.

    Raises:
        InputError: The formulas, data or options cannot be used. Nothing has been sampled then.

    Warns:
        DataWarning: Once for each of the result's `notes`, such as terms that did not converge.
    """
    effort = checked_effort(chains, draws, max_draws, converge, seed)
    if checkpoints is not None and seed is None:
        raise InputError("Give a `seed` with `checkpoints`, or the next call would start other chains.")
    options = HabitOptions.given(anchors, rounding=rounding, practice=practice, **habits)
    request = population_request(trials, model, formulas, options, priors, networks, rivals)
    if checkpoints is not None and not isinstance(checkpoints, str | Path):
        raise InputError(f"`checkpoints` must be the path of a folder, not {checkpoints!r}.")
    return request.run(effort, checkpoints, checked_flag(prior_only, "prior_only"))


def checked_effort(chains: Any, draws: Any, max_draws: Any, converge: Any, seed: Any) -> Effort:
    """The arguments are those of `multilevel`."""
    chains = checked_count(chains, "chains", 1, MOST_CHAINS)
    converge = checked_choice(converge, "converge", tuple(TARGETS))
    usual = _USUAL_DRAWS if draws is None else checked_count(draws, "draws", 10, MOST_DRAWS)
    most = _RUNNING_ON * usual
    if max_draws is not None:
        most = checked_count(max_draws, "max_draws", 10 if draws is None else usual, _RUNNING_ON * MOST_DRAWS)
    first = usual
    if draws is None and converge != ALL:
        first = max(_FEWEST_USEFUL // chains, _FEWEST_IN_A_CHAIN)
    return Effort(
        chains, first=min(first, most), most=most, kept=usual, converge=converge, seed=checked_seed(seed)
    )


@dataclass(frozen=True)
class PopulationRequest:
    """A multilevel fit whose formulas and options are checked."""

    trials: Trials
    bundle: Bundle
    habits: Habits
    asked: tuple[str, ...]
    rivals: bool
    added: tuple[Formula, ...]
    log_likelihood: LogLikelihood
    prior: PopulationPrior
    notes: tuple[str, ...]

    def run(
        self, effort: Effort, checkpoints: PathLike | None = None, prior_only: bool = False
    ) -> Multilevel:
        log_likelihood = self.log_likelihood
        to_user = self.prior.to_user
        if prior_only:
            posterior = self._from_prior(effort)
        else:
            path = None if checkpoints is None else self._checkpoint(checkpoints, effort)
            problem = Problem(log_likelihood, self.prior)
            rule = Rule.of(effort.converge, log_likelihood.scales.prior.model, self.asked)
            posterior = running.sample(problem, effort, rule, path)
        result = Multilevel(
            trials=self.trials,
            prior=log_likelihood.scales.prior,
            optional_habits=self.habits.every,
            completed=tuple(log_likelihood.design.formulas),
            asked=self.asked,
            rivals=self.rivals,
            added=self.added,
            spiked=tuple(self.prior.spiked),
            posterior=posterior,
            effects_prior=(to_user @ self.prior.mean, to_user @ self.prior.covariance @ to_user.T),
            prior_sizes=self.prior.sizes,
            prior_only=prior_only,
            converge=effort.converge,
            measures_speed=log_likelihood.scales.speed_measure is not None,
            finding=self.habits.finding,
            seed=effort.seed,
            notes=self.notes,
            networks=self.bundle.identity,
            likelihood=log_likelihood.likelihood,
        )
        notes = self.notes
        if not prior_only:
            notes += (*convergence_notes(result), *anchor_notes(result, self.habits.anchors, result.finding))
        for note in notes:
            warnings.warn(note, DataWarning, stacklevel=3)
        # `replace` would drop the diagnostics that the notes have just computed.
        object.__setattr__(result, "notes", notes)
        return result

    def _from_prior(self, effort: Effort) -> Posterior:
        design = self.log_likelihood.design
        rng = generator(effort.seed, "prior")
        n_draws = min(effort.kept, effort.most)
        keep = running.draws_to_keep(self.log_likelihood.starts[-1], effort.chains, n_draws)
        quantities = Quantities(design)
        rows = []
        kept = []
        for index in range(effort.chains * n_draws):
            draw = prior_draw(design, self.prior, rng)
            rows.append(quantities.of(draw))
            if index % n_draws < keep:
                kept.append(draw)
        return Posterior(np.reshape(rows, (effort.chains, n_draws, -1)), Snapshot.stacked(kept))

    def _checkpoint(self, folder: PathLike, effort: Effort) -> Path:
        """Named by all that shapes the chains, so that no run picks up another's."""
        path = Path(folder).expanduser()
        log_likelihood = self.log_likelihood
        responses = self.log_likelihood.responses
        try:
            path.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot make the folder {path} for `checkpoints`: {error.strerror}.") from None
        habits = [[each.kind, each.to_record()] for each in self.habits.every]
        formulas = [str(each) for each in log_likelihood.design.formulas]
        settings: list[Any] = [
            __version__,
            self.bundle.identity,
            log_likelihood.scales.prior.to_record(),
            habits,
            formulas,
            self.prior.sizes,
            log_likelihood.scales.speed_measure is not None,
        ]
        settings += [effort.chains, effort.kept, effort.seed, self.trials.rt_range, self.trials.points]
        arrays = [
            responses.rt,
            responses.rating,
            responses.order,
            responses.start,
            log_likelihood.matrix.data,
            log_likelihood.matrix.indices,
        ]
        arrays += [self.prior.mean, self.prior.covariance, self.prior.spikes.members]
        arrays += [each.given for each in self.prior.covariance_priors]
        content = b"".join(each.tobytes() for each in arrays if each is not None)
        return path / checksum(json.dumps(settings).encode() + content)[:12]


def population_request(
    trials: Trials,
    model: str,
    formulas: Any,
    habits: HabitOptions,
    priors: Any,
    networks: Any,
    rivals: Any = True,
) -> PopulationRequest:
    """The arguments are those of `multilevel`."""
    admission.check_is_trials(trials)
    try:
        return _request(trials, model, formulas, habits, priors, networks, checked_flag(rivals, "rivals"))
    except TooLargeError as refusal:
        if not rivals:
            raise
        limit = str(refusal)
    request = _request(trials, model, formulas, habits, priors, networks, rivals=False)
    note = (
        "Fitted with `rivals` False, so a difference in non-decision time or in the ratings' spread can pass for one "
        f"in speed or caution. With the rivals it is too large. {limit}"
    )
    return replace(request, notes=(note, *request.notes))


def _request(
    as_given: Trials,
    model: str,
    formulas: Any,
    habits: HabitOptions,
    priors: Any,
    networks: Any,
    rivals: bool,
) -> PopulationRequest:
    declared = get_model(model)
    bundle = open_bundle(declared.name, networks)
    given = read_formulas(formulas, as_given)
    trials, notes = admission.cut_at(as_given, LONGEST_DECISION)
    trials, further = _without_missing(trials, given)
    given = with_plain_groupings(given, trials.predictors())
    check_formulas(given, trials.predictors())
    wide, changes = split_priors(priors)
    of_model, of_effects = _split_by_kind(changes, declared)
    prior = chosen_prior(bundle, of_model | {WIDE: bundle.wide_prior is not None if wide is None else wide})
    if (likelihood := Likelihood.among(bundle.files, prior.wide)) is None:
        raise InputError(
            "A multilevel model needs a learned likelihood. Train `networks` with `likelihood_steps` above 0."
        )
    defaults = dict.fromkeys(RIVALS, rivals) | {PRACTICE: True}
    if trials.order is None:
        defaults |= dict.fromkeys(OVER_THE_SESSION, False)
    chosen = habits.with_defaults(**defaults).for_trials(trials)
    scales = Scales(prior, chosen.every, _measures_speed(declared, given, changes, rivals))
    held = held_rivals(scales, named=[*(formula.parameter for formula in given), *of_effects])
    completion = completed(given, trials, scales, rivals, held)
    design = PopulationDesign(completion.formulas, trials.predictors())
    if FADING in scales.names and direction_follows_order(design, declared, trials):
        if FADING not in (*habits.others, *(formula.parameter for formula in given)):
            without = habits.with_defaults(fading=False)
            return _request(as_given, model, formulas, without, priors, networks, rivals)
        notes.append(
            "The terms of the direction go with the order of the trials, so `fading` takes over a part of their "
            "effect. For all of it, fit with `fading` False."
        )
    design.check_size()
    of_effects = on_link_scale(of_effects, scales, trials.scale)
    asked = tuple(parameter_named(each.parameter, declared, scales.names) for each in given)
    log_likelihood = LogLikelihood(design, scales, likelihood, Layout(trials).responses)
    added_terms = {name: formula.terms for name, formula in completion.added.items() if formula.terms}
    notes += [*further, *design_notes(design, trials)]
    return PopulationRequest(
        trials=trials,
        bundle=bundle,
        habits=chosen,
        asked=asked,
        rivals=rivals,
        added=tuple(completion.added.values()),
        log_likelihood=log_likelihood,
        prior=PopulationPrior.of(design, scales, of_effects, added_terms, held),
        notes=tuple(notes),
    )


def _measures_speed(model: Model, formulas: list[Formula], priors: Mapping[str, Any], rivals: bool) -> bool:
    """Effects add up on the speed's measure, unless a call names the parameter, or leaves both it and `rivals` out."""
    subjects = [formula.parameter for formula in formulas]
    if model.speed_measure is None or model.speed in (*subjects, *priors):
        return model.speed_measure is not None and model.speed_measure.name in subjects
    return rivals or any(model.aliases.get(subject) == model.speed for subject in subjects)


def _without_missing(trials: Trials, formulas: list[Formula]) -> admission.Admitted:
    notes = []
    for name in dict.fromkeys(name for formula in formulas for name in formula.columns):
        if (missing := trials.predictors()[name].codes < 0).any():
            people = len(trials.participants)
            trials = trials.set_aside(missing, f"no value of {name}")
            lost = people - len(trials.participants)
            notes.append(
                f"Set aside {counted(missing.sum(), 'trial')} with no value of {shown(name)}"
                + (f", which were all those of {counted(lost, 'participant')}." if lost else ".")
            )
    return trials, notes


def _split_by_kind(priors: Any, model: Model) -> tuple[dict[str, Any], dict[str, Any]]:
    """Fixed values and ranges, which are the model's; and the tables, which are about effects."""
    if not isinstance(priors, Mapping):
        raise ConfigError(f"`priors` must be a table of names and values, not {priors!r}.")
    of_effects = {
        name: each
        for name, each in priors.items()
        if isinstance(each, Mapping) and not {"fixed", "range"} & set(each)
    }
    roles = {role: name for role, name in model.roles.items() if role not in model.names}
    return {
        roles.get(name) or name: each for name, each in priors.items() if name not in of_effects
    }, of_effects
