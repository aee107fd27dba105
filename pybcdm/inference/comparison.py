"""`compare`: each participant's posterior model probabilities, from an ensemble of classifiers."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataWarning, InputError
from pybcdm.files import PathLike
from pybcdm.inference.admission import admit, check_is_trials
from pybcdm.inference.bundle import COMPARISON, Bundle, open_bundle
from pybcdm.inference.features import describe_cells
from pybcdm.inference.inputs import trial_inputs
from pybcdm.inference.layout import Layout
from pybcdm.models.design import Responses
from pybcdm.models.prior_options import is_number
from pybcdm.parallel import map_in_threads
from pybcdm.seeds import checked_seed
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted
from pybcdm.version import __version__

STRONG = 0.95
MIXED = "mixed"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """Which model suits each participant, made by `compare`.

    Attributes:
        probabilities: [participants, members, models], with the prior odds applied.
        prior_odds: Those of the first model against the second.
    """

    trials: Trials
    models: tuple[str, ...]
    probabilities: Array
    prior_odds: float
    seed: int
    notes: tuple[str, ...]
    networks: dict[str, Any]
    version: str = __version__

    def summary(self) -> pd.DataFrame:
        """participant, p_hcdm, p_bddm, sd, evidence.

        The probabilities are the members' mean. A large `sd` between members warns of data that neither
        model explains. `evidence` is "strong HCDM" or "strong BDDM" above 0.95, else "mixed".
        """
        mean = self.probabilities.mean(axis=1)
        words = np.array([f"strong {model.upper()}" for model in self.models])
        return pd.DataFrame(
            {
                "participant": self.trials.participants,
                **{f"p_{model}": mean[:, column] for column, model in enumerate(self.models)},
                "sd": self.probabilities[..., 0].std(axis=1, ddof=min(self.probabilities.shape[1] - 1, 1)),
                "evidence": np.where(mean.max(axis=1) > STRONG, words[mean.argmax(axis=1)], MIXED).tolist(),
            }
        )

    def members(self) -> pd.DataFrame:
        """participant, member (from 1), p_hcdm, p_bddm: each classifier's own answer."""
        people, members, _ = self.probabilities.shape
        return pd.DataFrame(
            {
                "participant": self.trials.participants.repeat(members),
                "member": np.tile(np.arange(1, members + 1), people),
                **{f"p_{model}": self.probabilities[..., k].ravel() for k, model in enumerate(self.models)},
            }
        )

    def save(self, path: PathLike) -> None:
        """Write the comparison, with its trials, to one file that `load` reads."""
        from pybcdm.inference.storage import save

        save(self, path)

    def __repr__(self) -> str:
        evidence, names = self.summary()["evidence"], [model.upper() for model in self.models]
        lines = [
            f"{' against '.join(names)} for {counted(len(evidence), 'participant')}: "
            f"{counted(self.probabilities.shape[1], 'classifier')}, prior odds {self.prior_odds:g}",
            *(f"  {word}: {(evidence == word).sum():,}" for word in (*(f"strong {n}" for n in names), MIXED)),
            f"Strong means a probability above {STRONG}. The better model need not fit well: check its fit.",
        ]
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


def compare(
    trials: Trials, networks: PathLike | None = None, *, prior_odds: float = 1.0, seed: int | None = 1
) -> Comparison:
    """The probability, for each participant, that the HCDM or the BDDM gave the data.

    Args:
        trials: From `load_trials`.
        networks: The folder of a comparison bundle that `train` wrote; by default the shipped one.
        prior_odds: How many times as likely the HCDM is as the BDDM, before seeing the data.
        seed: Chooses the trials of a condition that has more than the networks take. Nothing else is random.
    """
    check_is_trials(trials)
    if not is_number(prior_odds) or prior_odds <= 0:
        raise InputError(f"`prior_odds` must be a positive number, HCDM against BDDM, not {prior_odds!r}.")
    bundle, seed = open_bundle(COMPARISON, networks), checked_seed(seed)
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
