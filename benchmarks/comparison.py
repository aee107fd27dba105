"""The ensemble's accuracy and calibration on fresh people from the priors; and on people like real ones."""

from typing import Any

import pandas as pd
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
    """The affect study is simulated anew from each model's fit of it, five times. `quick_fit.py` adds habits."""
    rows = {}
    for model in MODELS:
        frame = kept_fit("affect", model, method="mcmc").check().replicates(5).dropna()
        frame["participant"] = frame["participant"] * 10 + frame["replicate"]
        found = pybcdm.compare(pybcdm.load_trials(frame, **PLAIN, **AFFECT_RANGES)).summary()
        right = found[f"p_{model}"]
        rows[model] = {
            "correct": (right > 0.5).mean(),
            "strong, right": (right > 0.95).mean(),
            "mixed": (found["evidence"] == "mixed").mean(),
            "strong, wrong": (right < 0.05).mean(),
        }
    show("% of people like the affect data's", 100 * pd.DataFrame(rows).T, 1)


if __name__ == "__main__":
    over_the_priors()
    like_real_people()
