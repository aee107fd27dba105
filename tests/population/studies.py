"""A small study with every kind of predictor, and known effects."""

import numpy as np
import pandas as pd

import pybcdm
from pybcdm.inference.multilevel import population_request
from pybcdm.models.habits.choice import HabitOptions
from tests.support import TYPICAL, load

# In natural units: location by cue and for each unit of size, and the ratio of caution between the groups.
CUE, SIZE, CAUTION = 12.0, 0.4, 1.4
COVARIATES = ["group", "size", "word", "score"]


def frame_of(people=10, words=20, model="hcdm", seed=0):
    """Each person rates each word under two cues. `deviation` is the word's own effect on the location."""
    rng, count = np.random.default_rng(seed), 2 * people * words
    person, word, late = (
        np.arange(count) // (2 * words),
        np.arange(count) % words,
        np.arange(count) // words % 2,
    )
    sizes, deviations = rng.normal(100, 20, words), rng.normal(0, 5, words)
    frame = pd.DataFrame(
        {"participant": person, "cue": np.where(late, "late", "early"), "word": [f"w{k}" for k in word]}
    )
    frame = frame.assign(
        group=np.where(person % 2, "patient", "control"), size=sizes[word], deviation=deviations[word]
    )
    location = (
        44 + CUE * late + SIZE * (frame["size"] - 100) + frame["deviation"] + rng.normal(0, 4, people)[person]
    )
    table = pd.DataFrame(TYPICAL[model], frame.index).assign(
        phi=location * np.pi / 100, mu=0.5 + (location / 100 - 0.5) * 7 / 9
    )
    table["a"] *= CAUTION ** (person % 2) * rng.lognormal(0, 0.05, people)[person]
    found = pybcdm.simulate(model, table, 1, seed, scale=(0, 100), step=1, rt_range=(0.1, 15))
    return frame.assign(score=rng.normal(size=people)[person], rt=found["rt"], rating=found["rating"])


def trials_of(frame, **options):
    return load(frame, **{"condition": "cue", "covariates": COVARIATES} | options)


def request_for(frame, formulas, model="hcdm", anchors=None, priors=None, **options):
    return population_request(
        trials_of(frame, **options), model, formulas, HabitOptions(anchors), priors, None
    )
