"""The ensemble's accuracy and calibration on fresh people from the priors; and on people like real ones."""

from itertools import product
from typing import Any

import pandas as pd
from people import WITH_HABITS
from studies import AFFECT_RANGES, MODELS, PLAIN, kept_fit, show

import pybcdm

DESIGNS: dict[str, dict[str, Any]] = {
    "4 x 45": {},
    "2 x 20": {"conditions": 2, "trials": 20},
    "4 x 45, 11 points": {"points": 11},
}


def over_the_priors() -> None:
    results = {
        name: pybcdm.validate("comparison", people=10_000, guesses=0.1, **design)
        for name, design in DESIGNS.items()
    }
    show("With 10% contaminants", pd.concat({name: result.summary() for name, result in results.items()}), 4)


def like_real_people() -> None:
    """The affect study is simulated anew from each model's fit of it, five times."""
    rows = {}
    for (name, options), model in product((("plain", {"method": "mcmc"}), ("habits", WITH_HABITS)), MODELS):
        frame = kept_fit("affect", model, **options).check().replicates(5).dropna()
        frame["participant"] = frame["participant"] * 10 + frame["replicate"]
        found = pybcdm.compare(pybcdm.load_trials(frame, **PLAIN, **AFFECT_RANGES)).summary()
        right = found[f"p_{model}"]
        rows[name, model] = {
            "correct": (right > 0.5).mean(),
            "strong, right": (right > 0.95).mean(),
            "mixed": (found["evidence"] == "mixed").mean(),
            "strong, wrong": (right < 0.05).mean(),
        }
    show("% of people like the affect data's", 100 * pd.DataFrame(rows).T, 1)


if __name__ == "__main__":
    over_the_priors()
    like_real_people()
