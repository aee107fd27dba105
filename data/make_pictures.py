"""Write the simulated study of two groups that the R vignette analyses: `python data/make_pictures.py`."""

from pathlib import Path

import numpy as np
import pandas as pd

import pybcdm

PEOPLE = 32
TRIALS = 24


def draw_parameters(rng: np.random.Generator) -> pd.DataFrame:
    def between_people(sd: float) -> np.ndarray:
        return rng.normal(0, sd, PEOPLE).repeat(2)

    person = np.arange(PEOPLE).repeat(2)
    is_patient = person % 2
    is_positive = np.tile([0, 1], PEOPLE)
    anhedonia = np.round(22 + 6 * is_patient + between_people(6))
    place = (
        0.27
        + is_positive * (0.48 - 0.09 * is_patient)
        + between_people(0.03)
        + rng.normal(0, 0.03, 2 * PEOPLE)
    )
    log_speed = -0.02 * (anhedonia - 25) + between_people(0.1) + rng.normal(0, 0.05, 2 * PEOPLE)
    return pd.DataFrame(
        {
            "participant": [f"s{each + 1:02d}" for each in person],
            "condition": np.where(is_positive, "positive", "negative"),
            "group": np.where(is_patient, "patient", "control"),
            "anhedonia": anhedonia.astype(int),
            "phi": np.pi * place,
            "l": 3 * np.exp(log_speed),
            "a": 3.5 * np.exp(0.25 * is_patient + between_people(0.15)),
            "z1": between_people(0.05),
            "z2": 0.2 + between_people(0.04),
            "ter": 0.55 * np.exp(between_people(0.2)),
            "p_guess": 0.01,
            "practice": 0.05 + between_people(0.02),
            "anchor_50": (0.03 + 0.09 * is_patient) * np.exp(between_people(0.4)),
            "anchor_exact": 0.8,
        }
    )


def main() -> None:
    truth = draw_parameters(np.random.default_rng(2026))
    of_people = ["group", "anhedonia"]
    options = {"scale": (0, 100), "step": 1, "rt_range": (0.1, 15), "anchors": [50], "practice": True}
    trials = pybcdm.simulate("hcdm", truth.drop(columns=of_people), TRIALS, seed=1, **options)
    trials = trials.merge(truth[["participant", "condition", *of_people]]).sort_values(
        ["participant", "order"]
    )
    trials = trials.rename(columns={"participant": "id", "condition": "valence", "order": "trial"})
    trials = (
        trials[["id", *of_people, "trial", "valence", "rt", "rating"]]
        .round({"rt": 3})
        .astype({"rating": int})
    )
    trials.to_csv(Path(__file__).parent / "pictures.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
