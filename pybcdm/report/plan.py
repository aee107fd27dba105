"""Settle and check the options of `analyse`, so that no mistake waits until one model has been fitted."""

import inspect
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pybcdm.arguments import checked_choice, checked_flag
from pybcdm.errors import InputError
from pybcdm.inference import fitting
from pybcdm.inference.multilevel import PopulationRequest, checked_effort, population_request
from pybcdm.inference.prior_choice import WIDE, chosen_prior, split_priors, wide_by_default
from pybcdm.likelihood.network import Likelihood
from pybcdm.models.habits.choice import HabitOptions, arguments_in_words, is_auto
from pybcdm.models.prior_options import check_keys
from pybcdm.models.registry import COMPARED_MODELS, get_model
from pybcdm.networks.bundle import COMPARISON, MANIFEST, Bundle, bundle_name, open_bundle, read_manifest
from pybcdm.population.convergence import ASKED
from pybcdm.population.formulas import parse
from pybcdm.population.names import as_texts, columns_to_keep
from pybcdm.population.sampler.running import Effort
from pybcdm.sampling.mcmc import CHAINS
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials, load_trials
from pybcdm.trials.options import as_list

_FEWEST_CHAIN_DRAWS = 50


@dataclass(frozen=True)
class Plan:
    """`fits` and `studies` are by model. `ensemble` is the bundle that suits the fits."""

    fits: dict[str, fitting.Request]
    ensemble: Bundle
    seed: int
    notes: tuple[str, ...]
    studies: dict[str, PopulationRequest]
    effort: Effort


def given_trials(source: Any, loading: Mapping[str, Any], formulas: Any = None) -> Trials:
    signature = inspect.signature(load_trials)
    check_keys(loading, list(signature.parameters)[1:], "`load_trials`, which gets the other options,")
    if isinstance(source, Trials):
        if loading:
            raise InputError(
                f"These trials are loaded already. Give `{next(iter(loading))}` to `load_trials`."
            )
        return source
    try:
        signature.bind(source, **loading)
    except TypeError as error:
        raise InputError(
            f"Give the result of `load_trials`, or a source with its options: {error}."
        ) from None
    kept = [*as_list(loading.get("covariates") or []), *columns_to_keep(formulas)]
    return load_trials(source, **{**loading, "covariates": kept})


def make_plan(
    trials: Trials,
    method: str,
    draws: int,
    seed: int | None,
    networks: Any,
    priors: Any,
    habits: HabitOptions,
    formulas: Any = None,
    rivals: bool = True,
    all_habits: bool = False,
) -> Plan:
    """The arguments are those of `analyse`, where `all_habits` is a `habits` of True."""
    method = checked_choice(method, "method", fitting.METHODS)
    seed = checked_seed(seed)
    folders = bundle_folders(networks)
    if all_habits:
        habits = habits.switched_on(trials)
        priors = wide_by_default(priors)
    wide, changes = split_priors(priors)
    names = dict.fromkeys(name for model in COMPARED_MODELS for name in get_model(model).names)
    check_keys(changes, names, "`priors`")
    bundles = {model: open_bundle(model, folders.get(model)) for model in COMPARED_MODELS}
    unlearned = [model for model, bundle in bundles.items() if Likelihood.among(bundle.files) is None]
    if habits.anchors is None:  # the article's analysis
        habits = habits.with_defaults(practice=False)
    studies = _population_requests(
        trials, formulas, checked_flag(rivals, "rivals"), habits, wide, changes, folders
    )
    # The models must have the same habits.
    if is_auto(habits.anchors) and not all_habits and (method == "amortized" or unlearned):
        habits = replace(habits, anchors=None)
    has_practice = habits.anchors is not None and trials.order is not None
    fitted_habits = habits.with_defaults(practice=has_practice).for_trials(trials)
    if priors is None and is_auto(habits.anchors) and fitted_habits.every:
        wide = all(bundle.wide_prior for bundle in bundles.values())
    with_habit_networks = bool(wide and (fitted_habits.every or all_habits or method == "amortized"))
    fits = {}
    notes = []
    for model, bundle in bundles.items():
        model_priors = {name: value for name, value in changes.items() if name in get_model(model).names}
        model_priors = model_priors | {WIDE: bool(wide)}
        chosen = method
        if method == "auto" and model in unlearned:
            lack = f"The {model.upper()}'s networks have no learned likelihood"
            if fitted_habits.every or chosen_prior(bundle, model_priors) != bundle.priors[0]:
                raise InputError(f"{lack}, which `priors`, {arguments_in_words('and')} need.")
            chosen = "amortized"
            notes.append(f"{lack}, so its draws are amortized and nothing vouches for them.")
        folder = _folder_for(folders, model, with_habit_networks)
        fits[model] = fitting.checked_request(
            trials, model, draws, seed, folder, chosen, model_priors, fitted_habits, with_habit_networks
        )
    has_habits = with_habit_networks or bool(fitted_habits.every)
    ensemble = open_bundle(COMPARISON, _folder_for(folders, COMPARISON, has_habits), has_habits)
    # The multilevel chains start with `draws` among them, and may run on to five times as many each.
    effort = checked_effort(CHAINS, max(draws, _FEWEST_CHAIN_DRAWS), None, ASKED, seed)
    effort = replace(effort, first=max(draws // CHAINS, _FEWEST_CHAIN_DRAWS))
    return Plan(fits, ensemble, seed, tuple(notes), studies, effort)


def _folder_for(folders: dict[str, Path], model: str, habits: bool) -> Path | None:
    """The user's own networks come before the shipped ones, even if only those know habits."""
    return folders.get(bundle_name(model, habits), folders.get(model))


def _population_requests(
    trials: Trials,
    formulas: Any,
    rivals: bool,
    habits: HabitOptions,
    wide: bool | None,
    changes: Mapping[str, Any],
    folders: dict[str, Path],
) -> dict[str, PopulationRequest]:
    """Of the priors, fixed values and ranges carry over. What varies by condition is the formulas' business."""
    requests = {}
    for model in COMPARED_MODELS if as_texts(formulas) else ():
        names = get_model(model).names
        foreign = {name for other in COMPARED_MODELS for name in _subjects(other)} - _subjects(model)
        model_formulas = [text for text in as_texts(formulas) if parse(text).parameter not in foreign]
        priors = {
            name: {key: value for key, value in each.items() if key in ("fixed", "range")}
            if isinstance(each, Mapping)
            else each
            for name, each in changes.items()
            if name in names
        }
        priors |= {} if wide is None else {WIDE: wide}
        requests[model] = population_request(
            trials, model, model_formulas, habits, priors, folders.get(model), rivals
        )
    return requests


def _subjects(model: str) -> set[str]:
    """What a formula for this model may have on its left, habits apart."""
    return {*get_model(model).names, *get_model(model).aliases}


def bundle_folders(networks: Any) -> dict[str, Path]:
    """By the bundles' names, from a bundle's folder, a folder of bundles, or a list of these."""
    given = [] if networks is None else list(networks) if isinstance(networks, list | tuple) else [networks]
    folders: dict[str, Path] = {}
    for path in given:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"`networks` must be a folder or a list of folders, not {networks!r}.")
        for model, folder in _bundles_in(Path(path).expanduser()):
            if not folders.setdefault(model, folder).samefile(folder):
                raise InputError(f"`networks` has two bundles for {model!r}: {folders[model]} and {folder}.")
    return folders


def _bundles_in(folder: Path) -> list[tuple[str, Path]]:
    inside = [] if (folder / MANIFEST).is_file() else sorted(folder.glob(f"[!.]*/{MANIFEST}"))
    found = [(Bundle(read_manifest(each), {}), each) for each in [path.parent for path in inside] or [folder]]
    usable = [(bundle.name, each) for bundle, each in found if bundle.model in (*COMPARED_MODELS, COMPARISON)]
    if not usable:
        raise InputError(
            f"The `networks` in {folder} are for {found[0][0].model!r}, and the analysis takes only "
            f"{', '.join(COMPARED_MODELS)} and {COMPARISON}. Fit other models one at a time."
        )
    return usable
