"""`compare`: each participant's posterior model probabilities, from an ensemble of classifiers."""

import warnings

import numpy as np

from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference.admission import admit, check_is_trials
from pybcdm.models.design import Responses
from pybcdm.models.layout import Layout
from pybcdm.models.prior_options import is_number
from pybcdm.networks.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.networks.features import describe_cells
from pybcdm.networks.inputs import trial_inputs
from pybcdm.parallel import map_in_threads
from pybcdm.results.comparison import Comparison
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials


def compare(
    trials: Trials, networks: PathLike | None = None, *, prior_odds: float = 1.0, seed: int | None = 1
) -> Comparison:
    """The probability, for each participant, that the HCDM or the BDDM gave the data.

    The classifiers know no slider habits, which can make them sure of the wrong model. For real people, prefer
    `compare_loo` on fits with habits.

    Args:
        trials: From `load_trials`.
        networks: The folder of a comparison bundle that `train` wrote; by default the shipped one.
        prior_odds: How many times as likely the HCDM is as the BDDM, before seeing the data.
        seed: Chooses the trials of a condition that has more than the networks take. Nothing else is random.
    """
    check_is_trials(trials)
    if not is_number(prior_odds) or prior_odds <= 0:
        raise InputError(f"`prior_odds` must be a positive number, HCDM against BDDM, not {prior_odds!r}.")
    bundle = open_bundle(COMPARISON, networks)
    seed = checked_seed(seed)
    trials, notes = admit(trials, bundle.limits, seed, bundle.published)
    for note in notes:
        warnings.warn(note, DataWarning, stacklevel=2)
    layout = Layout(trials)
    weighted = _evidence(bundle, layout.responses.reorder(layout.cells_by_label)) * [prior_odds, 1]
    models = tuple(prior.model.name for prior in bundle.priors)
    probabilities = weighted / weighted.sum(axis=-1, keepdims=True)
    return Comparison(trials, models, probabilities, float(prior_odds), seed, tuple(notes), bundle.identity)


def _evidence(bundle: Bundle, responses: Responses) -> Array:
    """The Dirichlet evidence, [people, members, models]."""
    graphs = [bundle.graph(f"member_{number}") for number in range(1, bundle.manifest["members"] + 1)]

    def classify(index: int) -> Array:
        person = responses.take(np.array([index]))
        inputs = (
            trial_inputs(person, bundle.limits)
            if bundle.published
            else {"features": describe_cells(person)[0]}
        )
        return np.concatenate([graph(inputs)["evidence"] for graph in graphs])

    return np.array(list(map_in_threads(classify, range(responses.design.people), "Comparing")), np.float64)
