"""How often the diagnostics flag people simulated from the model, and people who anchor."""

import argparse
from dataclasses import replace

import numpy as np
import pandas as pd
from studies import MODELS, show

import pybcdm
from pybcdm.checks.diagnostics import REASONS
from pybcdm.models.design import Design
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.models.habits.declaration import Slider
from pybcdm.models.observation import simulate_people
from pybcdm.networks.bundle import open_bundle
from pybcdm.validation import as_trials

# Trials, RT window, scale points, and the share of `--people` that is simulated.
DESIGNS = {
    "4 x 45": ([45] * 4, (0.1, 15), 101, 1.0),
    "2 x 20, 5 s cut": ([20] * 2, (0.1, 5), 101, 1.0),
    "1 x 100, 11 points": ([100], (0.1, 15), 11, 0.6),
    "12 x 15": ([15] * 12, (0.1, 15), 101, 0.3),
    "2 x 300": ([300] * 2, (0.1, 15), 101, 0.3),
}


def diagnose(model: str, design: str, people: int, moved: float, seed: int) -> pd.DataFrame:
    counts, window, points, share = DESIGNS[design]
    rng = np.random.default_rng(seed)
    layout = Design.alike(round(people * share), counts, window, points)
    _, responses = simulate_people(open_bundle(model).priors[0], layout, rng)
    size = len(responses.rating)
    rating = np.where(rng.random(size) < moved, rng.choice([0, 0.5, 1], size), responses.rating)
    return pybcdm.fit(as_trials(replace(responses, rating=rating)), model).diagnostics()


def diagnose_with_habits(model: str, design: str, people: int) -> pd.DataFrame:
    """People of the wide priors, with anchors and practice."""
    counts, window, points, share = DESIGNS[design]
    options = HabitOptions.given((0, 50, 100), rounding=(), practice=True)
    habits = options.for_design(Slider((0, 100), points, np.arange(sum(counts)) + 1)).every
    layout = Design.alike(round(people * share), counts, window, points)
    _, responses = simulate_people(
        open_bundle(model).wide_prior, layout, np.random.default_rng(3), habits=habits
    )
    return pybcdm.fit(
        as_trials(responses, scale=(0, 100)), model, habits=True, **options.arguments
    ).diagnostics()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--people", type=int, default=500)
    parser.add_argument("--habits", action="store_true")
    arguments = parser.parse_args()
    people = arguments.people
    for model in MODELS:
        rows = {}
        for design in DESIGNS:
            if arguments.habits:
                rows[design] = 100 * diagnose_with_habits(model, design, people)[["flagged", *REASONS]].mean()
                continue
            table = diagnose(model, design, people, 0, 3)
            anchoring = diagnose(model, design, people // 5, 1 / 3, 4)
            rows[design] = 100 * table[["flagged", *REASONS]].mean()
            rows[design]["anchoring flagged"] = 100 * anchoring["flagged"].mean()
        show(f"{model.upper()}: % flagged", pd.DataFrame(rows).T, 1)
