"""A small study with every kind of predictor, and known effects."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import pybcdm
from pybcdm.inference.multilevel import population_request
from pybcdm.models.habits.choice import HabitOptions
from pybcdm.population.sampler.chain import Chain
from pybcdm.population.sampler.problem import Problem
from pybcdm.population.sampler.warmup import warm_up
from tests import monte_carlo as mc
from tests.support import TYPICAL, load

# In natural units: location by cue and for each unit of size, and the ratio of caution between the groups.
CUE, SIZE, CAUTION = 12.0, 0.4, 1.4
COVARIATES = ["group", "size", "word", "score"]


def scatter(rng, sd, *predictors):
    """Normal values with a mean of 0, exactly this SD and no correlation with the predictors, if there are enough."""
    design = np.column_stack([np.ones(len(predictors[0])), *predictors])
    values = rng.normal(size=len(design))
    if len(values) > design.shape[1]:
        values -= design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return sd * values / values.std(ddof=1)


def frame_of(people=10, words=20, model="hcdm", seed=0, cue=CUE, size=SIZE):
    """Each person rates each word under two cues. `deviation` is the word's own effect on the location.

    The sample of people and words is balanced, so that only the trials' noise hides the effects.
    """
    rng, count = mc.rng(seed), 2 * people * words
    person, word, late = (
        np.arange(count) // (2 * words),
        np.arange(count) % words,
        np.arange(count) // words % 2,
    )
    sizes, is_patient = rng.permutation(np.linspace(50, 150, words)), np.arange(people) % 2
    deviations, scores = scatter(rng, 5, sizes), scatter(rng, 1, is_patient)
    frame = pd.DataFrame(
        {"participant": person, "cue": np.where(late, "late", "early"), "word": [f"w{k}" for k in word]}
    )
    frame = frame.assign(
        group=np.where(person % 2, "patient", "control"), size=sizes[word], deviation=deviations[word]
    )
    location = 44 + cue * late + size * (frame["size"] - 100) + frame["deviation"]
    location = (location + scatter(rng, 4, is_patient)[person]).clip(1, 99)
    table = pd.DataFrame(TYPICAL[model], frame.index).assign(
        phi=location * np.pi / 100, mu=0.5 + (location / 100 - 0.5) * 7 / 9
    )
    table["a"] *= CAUTION ** (person % 2) * np.exp(scatter(rng, 0.05, is_patient, scores))[person]
    found = pybcdm.simulate(model, table, 1, mc.seed(seed), scale=(0, 100), step=1, rt_range=(0.1, 15))
    return frame.assign(score=scores[person], rt=found["rt"], rating=found["rating"])


def trials_of(frame, **options):
    return load(frame, **{"condition": "cue", "covariates": COVARIATES} | options)


def request_for(frame, formulas, model="hcdm", anchors=None, priors=None, habits=(), **options):
    habits = HabitOptions(anchors, dict(habits))
    return population_request(trials_of(frame, **options), model, formulas, habits, priors, None)


def warm_chains(request, count=1):
    problem = Problem(request.log_likelihood, request.prior)
    chains = [Chain(problem, mc.rng(index)) for index in range(count)]
    for stage in warm_up(chains):
        for work in stage:
            list(work)
    return chains


def from_prior(trials, formulas, model="hcdm", draws=50, **options):
    options = {"anchors": None, "chains": 1, "draws": draws, "seed": mc.seed()} | options
    return pybcdm.multilevel(trials, model, formulas, prior_only=True, **options)


def with_values(study, parameter, per_trial, noise=0.0, sd=None):
    """The parameter's link value is `per_trial` in every draw, but for `noise`. People have the `sd` in it alone."""
    kept = study.posterior.kept
    index = study.scales.names.index(parameter)
    block = study.design.fixed[index]
    effects = kept.effects.copy()
    effects[:, block.place] = np.linalg.lstsq(block.basis.fitted_matrix, per_trial, rcond=None)[0]
    effects[:, block.place] += noise * np.random.default_rng(0).standard_normal(effects[:, block.place].shape)
    roots = [np.zeros_like(each) for each in kept.roots]
    if sd is not None:
        place = next(each.place for each in study.design.groupings[0].blocks if each.parameter == index)
        roots[0][:, place.start, 0] = sd
    return replace(
        study, posterior=replace(study.posterior, kept=kept._replace(effects=effects, roots=roots))
    )


def notes_of(question):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        question()
    return " ".join(str(each.message) for each in caught)


def sessions_frame(people=30, trials=12, correlation=0.6, sd=0.3, interaction=8.0, seed=0):
    """Cue by heat, in two sessions. The people's log `a` has exactly that SD in each, and that correlation."""
    rng = mc.rng(seed)
    first = scatter(rng, 1, np.zeros(people) + np.arange(people) % 2)
    second = correlation * first + np.sqrt(1 - correlation**2) * scatter(rng, 1, first)
    cells = pd.MultiIndex.from_product(
        [range(people), (1, 2), ("a", "b"), ("c", "d")], names=["participant", "session", "cue", "heat"]
    ).to_frame(index=False)
    is_cued, is_hot = cells["cue"] == "b", cells["heat"] == "d"
    location = 35 + 6 * is_cued + 10 * is_hot + interaction * (is_cued & is_hot)
    log_a = np.log(3) + sd * np.where(
        cells["session"] == 1, first[cells["participant"]], second[cells["participant"]]
    )
    cells = cells.assign(**TYPICAL["hcdm"] | {"phi": location * np.pi / 100, "a": np.exp(log_a)})
    table = cells.assign(condition=np.arange(len(cells)))
    found = pybcdm.simulate("hcdm", table, trials, mc.seed(seed), scale=(0, 100), step=1, rt_range=(0.1, 15))
    rows = cells.loc[cells.index.repeat(trials), ["participant", "session", "cue", "heat", "a"]].reset_index(
        drop=True
    )
    return rows.assign(rt=found["rt"], rating=found["rating"])


def session_trials(frame, **options):
    return load(frame, **{"condition": ["cue", "heat"], "covariates": ["session"]} | options)
