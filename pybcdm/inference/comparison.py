"""`compare`: each participant's posterior model probabilities, from an ensemble of classifiers."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pybcdm.arguments import checked_flag
from pybcdm.arrays import Array
from pybcdm.checks.clusters import clusters_are_common, may_cluster
from pybcdm.errors import DataError, DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference.admission import admit, check_ensemble_takes, check_is_trials
from pybcdm.inference.fitting import checked_request
from pybcdm.inference.notes import ALL_HABITS, CLUSTERING, NAMED_ANCHORS
from pybcdm.models.design import Responses
from pybcdm.models.habits.choice import HabitOptions, Habits
from pybcdm.models.layout import Layout
from pybcdm.models.prior_options import is_number
from pybcdm.models.registry import COMPARED_MODELS
from pybcdm.networks.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.networks.features import describe_cells
from pybcdm.networks.habits.features import Described
from pybcdm.networks.habits.known import KnownHabits
from pybcdm.networks.inputs import trial_inputs
from pybcdm.parallel import map_in_threads
from pybcdm.results.comparison import Comparison
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials

# Enough to replicate the ratings from.
_DRAWS_TO_LOOK = 10


def compare(
    trials: Trials,
    networks: PathLike | None = None,
    *,
    prior_odds: float = 1.0,
    seed: int | None = 1,
    habits: bool = False,
    anchors: Sequence[float] | str | None = None,
    rounding: Sequence[float] | float | None = None,
    practice: bool | None = None,
) -> Comparison:
    """The probability, for each participant, that the HCDM or the BDDM gave the data.

    Args:
        trials: From `load_trials`.
        networks: The folder of a comparison bundle that `train` wrote; by default the shipped one.
        prior_odds: How many times as likely the HCDM is as the BDDM, before seeing the data.
        seed: Chooses the trials of a condition that has more than the networks take.
        habits: As in `fit`. Use it for real people: without it the classifiers are the article's, which habits
            can make sure of the wrong model.
        anchors: With `habits`, as in `fit`.
        rounding: Likewise.
        practice: Likewise.

    Warns:
        DataWarning: Once for each of the result's `notes`, such as habits that were not allowed for.
    """
    check_is_trials(trials)
    habits = checked_flag(habits, "habits")
    bundle = open_bundle(COMPARISON, networks, habits)
    options = HabitOptions.given(anchors, rounding=rounding, practice=practice)
    chosen = (options.switched_on(trials) if habits else options).for_trials(trials)
    check_ensemble_takes(bundle, habits, bool(chosen.every or chosen.finding))
    result = classify(trials, bundle, chosen, prior_odds, seed)
    if not chosen.anchors and _clusters_beyond_both_models(result.trials, result.seed):
        remedy = NAMED_ANCHORS if habits else ALL_HABITS
        note = f"{CLUSTERING} That can make the ensemble sure of the wrong model. Allow for it with {remedy}."
        result = replace(result, notes=(*result.notes, note))
    for note in result.notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    return result


def classify(
    trials: Trials, bundle: Bundle, habits: Habits, prior_odds: float, seed: int | None
) -> Comparison:
    """`compare` with that bundle, which allows for those of the habits that it knows. It gives no warnings."""
    if not is_number(prior_odds) or prior_odds <= 0:
        raise InputError(f"`prior_odds` must be a positive number, HCDM against BDDM, not {prior_odds!r}.")
    seed = checked_seed(seed)
    trials, notes = admit(trials, bundle.limits, seed, bundle.published)
    layout = Layout(trials)
    known = KnownHabits.among(habits.every)
    weighted = _evidence(bundle, layout.responses.reorder(layout.cells_by_label), known) * [prior_odds, 1]
    return Comparison(
        trials=trials,
        models=tuple(prior.model.name for prior in bundle.priors),
        probabilities=weighted / weighted.sum(axis=-1, keepdims=True),
        prior_odds=float(prior_odds),
        seed=seed,
        notes=tuple(notes),
        networks=bundle.identity,
        habits=known.in_words if bundle.knows_habits else "",
    )


def _clusters_beyond_both_models(trials: Trials, seed: int) -> bool:
    """Whether the ratings cluster beyond the quick fits of both. The BDDM has its own liking for the ends."""
    if not may_cluster(Layout(trials)):
        return False
    none = HabitOptions().for_trials(trials)
    try:
        requests = [
            checked_request(trials, model, _DRAWS_TO_LOOK, seed, None, "amortized", None, none)
            for model in COMPARED_MODELS
        ]
    except DataError:  # a design that only this ensemble takes
        return True
    return all(clusters_are_common(request.draw()) for request in requests)


def _evidence(bundle: Bundle, responses: Responses, habits: KnownHabits) -> Array:
    """The Dirichlet evidence, [people, members, models]."""
    graphs = [bundle.graph(f"member_{number}") for number in range(1, bundle.manifest["members"] + 1)]

    def inputs_of(person: Responses) -> dict[str, Array]:
        if bundle.published:
            return trial_inputs(person, bundle.limits)
        features, _ = Described(person, habits).cells if bundle.knows_habits else describe_cells(person)
        return {"features": features}

    def weigh(index: int) -> Array:
        inputs = inputs_of(responses.take(np.array([index])))
        return np.concatenate([graph(inputs)["evidence"] for graph in graphs])

    return np.array(list(map_in_threads(weigh, range(responses.design.people), "Comparing")), np.float64)
