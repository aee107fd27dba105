"""Write the example study and its true parameters: `python data/make_example.py`.

Twelve simulated people follow the HCDM and eight the BDDM. All rate negative, neutral and positive
pictures on a slider from 0 to 100. The last two put a third of their ratings on its ends or middle.
"""

from pathlib import Path

import numpy as np
import pandas as pd

import pybcdm

PLACES = {"negative": 0.28, "neutral": 0.5, "positive": 0.72}
ANCHORS = (0, 50, 100)


def draw_parameters(rng: np.random.Generator) -> pd.DataFrame:
    rows = []
    for person in range(1, 21):
        shared = {
            "participant": f"p{person:02d}",
            "ter": rng.uniform(0.4, 0.9),
            "p_guess": rng.uniform(0, 0.05),
        }
        if person <= 12:
            shared |= {"a": rng.uniform(2.5, 5), "z1": rng.normal(0, 0.1), "z2": rng.uniform(0.05, 0.35)}
        else:
            shared |= {"a": rng.uniform(2, 4), "rho": rng.uniform(0.08, 0.3)}
        for anchor, (condition, centre) in zip(ANCHORS, PLACES.items(), strict=True):
            # Evidence comes more slowly for neutral pictures.
            place = centre + rng.normal(0, 0.04)
            pace = rng.uniform(0.85, 1.15) * (0.75 if anchor == 50 else 1)
            if person <= 12:
                drift = {"model": "hcdm", "l": 3.5 * pace, "phi": np.pi * place}
            else:
                drift = {"model": "bddm", "mu": place, "kappa": rng.uniform(7, 15), "h": 1.1 * pace}
            shares = {f"anchor_{other}": 0.33 * (person > 18 and other == anchor) for other in ANCHORS}
            rows.append({**shared, "condition": condition, **drift, **shares, "anchor_exact": 0.6})
    first = ["participant", "condition", "model"]
    table = pd.DataFrame(rows).round(3)
    return table[first + [name for name in table if name not in first]]


def main() -> None:
    truth = draw_parameters(np.random.default_rng(2026))
    folder = Path(__file__).parent
    options = {"scale": (0, 100), "step": 1, "rt_range": (0.1, 15), "anchors": ANCHORS}
    parts = [
        pybcdm.simulate(model, rows, 50, seed=1, **options)
        for model, rows in truth.groupby("model", sort=False)
    ]
    trials = pd.concat(parts).round({"rt": 3}).astype({"rating": int})
    trials.to_csv(folder / "example.csv", index=False, lineterminator="\n")
    truth.to_csv(folder / "example_parameters.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
