"""Where real people lie in the wide priors. The `[typical]` tables in configs/ are rounded from this.

The orientation and pain data are left out, so that they can test the networks. The model's parameters come from
multilevel fits. Those give the anchors' SDs and do not estimate them, so the anchors come from single fits.
"""

import numpy as np
import pandas as pd
from quick_fit import by_mcmc
from scipy.special import ndtri
from studies import MODELS, show, study

import pybcdm
from pybcdm.arrays import Array
from pybcdm.models.habits.power_law import LOG_SD

SOURCES = ("affect", "similarity", "wordlikeness")
PEOPLE = 48
DRAWS = 100
USED = 0.1


def scores_of(name: str, model: str) -> dict[str, Array]:
    """By parameter, [people * draws, conditions] standard scores in a single fit's prior."""
    trials = study(name)
    trials = trials.set_aside(trials.person_index >= PEOPLE, "not among the first")
    fit = pybcdm.multilevel(trials, model, rivals=False, chains=1, draws=DRAWS, max_draws=DRAWS)
    columns = fit.columns()
    natural = np.stack([columns[each] for each in fit.prior.model.names], axis=-1)
    scores = dict(zip(fit.prior.free, np.moveaxis(fit.prior.to_normal(natural), -1, 0), strict=True))
    scores["practice"] = -np.log1p(-columns["practice"]) / LOG_SD
    conditions = len(trials.conditions)
    return {
        key: values.reshape(PEOPLE, conditions, -1).transpose(0, 2, 1).reshape(-1, conditions)
        for key, values in scores.items()
    }


def parameters(model: str) -> pd.DataFrame:
    studies = [scores_of(name, model) for name in SOURCES]
    rows = {}
    for parameter in studies[0]:
        by_study = [each[parameter] for each in studies]
        means = np.array([scores.mean() for scores in by_study])
        within = np.mean([scores.var(axis=1, ddof=1).mean() for scores in by_study if scores.shape[1] > 1])
        between = means.var(ddof=1) + np.mean([scores.mean(axis=1).var() for scores in by_study])
        rows[parameter] = [means.mean(), np.sqrt(between), np.sqrt(within)]
    return pd.DataFrame.from_dict(rows, "index", columns=["mean", "SD between people", "between conditions"])


def anchors(name: str) -> pd.DataFrame:
    """How often each is used, and the median standard scores of its shape where it is."""
    fit = by_mcmc(name, "hcdm")
    columns = fit.columns()
    scores = np.linspace(-6, 6, 1201)
    values = fit.anchors.from_scores(np.tile(scores[:, None], len(fit.anchors.names)))
    rows = {}
    for place in fit.anchors.places:
        share = columns[f"anchor_{place:g}"]
        row = {"share > 0.1": (share > USED).mean(), "share > 0.5": (share > 0.5).mean()}
        row["anchor_exact"] = ndtri(np.median(columns["anchor_exact"][share > USED]))
        for kind in ("width", "offset"):
            key = f"{kind}_{place:g}"
            row[kind] = np.interp(
                np.median(columns[key][share > USED]), values[:, fit.anchors.names.index(key)], scores
            )
        rows[place] = row
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    show("Anchors", pd.concat({name: anchors(name) for name in SOURCES}), 2)
    for model in MODELS:
        show(model.upper(), parameters(model), 2)
