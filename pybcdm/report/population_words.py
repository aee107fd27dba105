"""Multilevel fits in words: the answer, how far to trust it, and a methods paragraph."""

import pandas as pd

from pybcdm.checks.effect_checks import MEASURES
from pybcdm.checks.loo import against_yardstick
from pybcdm.models.habits.anchors import Anchors
from pybcdm.models.habits.rounding import Rounding
from pybcdm.population.posterior import CORRELATION
from pybcdm.population.questions import in_words
from pybcdm.report.population import Population
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.sensitivity import AS_FITTED
from pybcdm.trials.wording import counted, joined

# An observed change is named if it lies this many SDs of the predictions from their mean.
_FAR = 3
_MOST_NAMED = 3
_HABIT_WORDS = {
    "practice": "speeding up with practice",
    "settling": "a change in the ratings' scatter over the session",
    "fading": "a change in their level over the session",
    "spread": "a wider or narrower use of the scale",
    "travel": "the time to move the slider",
}


def answer(population: Population) -> list[str]:
    main = [sentence for effect in population.effects if not effect.within for sentence in effect.sentences]
    return main + [interaction.sentence for interaction in population.interactions]


def trust(population: Population) -> list[str]:
    sentences = [
        against_yardstick(loo, f"The multilevel {model.upper()}") for model, loo in population.loos.items()
    ]
    if population.loo_total is not None:
        sentences.append(_better_model(population.loo_total.iloc[0], *map(str.upper, population.loos)))
    for model, study in population.fitted.items():
        flagged = study.diagnostics()["flagged"]
        words = [
            f"The multilevel {model.upper()} flags {flagged.sum():,} of {counted(len(flagged), 'participant')}."
        ]
        if population.checks is not None:
            words += _checks(population.checks[population.checks["model"] == model])
        sentences.append(" ".join(words))
    return sentences


def _better_model(total: pd.Series, first: str, second: str) -> str:
    ahead, behind = (first, second) if total["difference"] > 0 else (second, first)
    size = f"{abs(total['difference']):,.1f} in LOO (standard error over people {total['se']:,.1f})"
    if total["preferred"] == "neither":
        return f"Neither model clearly predicts better: the {ahead} is ahead by {size}."
    return f"The {ahead} predicts the trials better than the {behind}, by {size}."


def _checks(table: pd.DataFrame) -> list[str]:
    is_change = table["measure"].isin(MEASURES)
    changes = table[is_change]
    sentences = []
    if len(changes):
        n_inside = changes["observed"].between(changes["lower"], changes["upper"]).sum()
        distances = (changes["observed"] - changes["predicted"]).abs() / (
            (changes["upper"] - changes["lower"]) / 4
        )
        far = changes.loc[distances[distances > _FAR].nlargest(_MOST_NAMED).index]
        misses = [
            f"the {row.measure} for {row.effect}, {row.contrast} ({row.observed:+.3g}, against {row.predicted:+.3g})"
            for row in far.itertuples()
        ]
        sentences.append(
            f"Of {len(changes)} observed changes in ratings and RTs, {n_inside} lie within its 95% range."
            + (f" It is far off for {joined(misses)}." if misses else "")
        )
    for row in table[~is_change].itertuples():
        seen = f"{row.observed:.1%} were missed" if row.observed else "the data have no missed trials"
        sentences.append(
            f"It expects {row.predicted:.1%} [{row.lower:.1%}, {row.upper:.1%}] to pass the deadline, and {seen}."
        )
    return sentences


def on_priors(population: Population) -> str:
    table = population.sensitivity
    if table is None:
        return ""
    keys = ["model", "parameter", "effect", "contrast"]
    fitted = table[table["prior"] == AS_FITTED]
    reweighted = table[(table["prior"] != AS_FITTED) & table["reliable"]]
    pairs = reweighted.merge(fitted, on=keys, suffixes=("", "_fitted"))
    unreliable = (~table["reliable"]).sum()
    left = f" For {unreliable} of {(table['prior'] != AS_FITTED).sum()} rows that takes a new fit." * bool(
        unreliable
    )
    if pairs.empty:
        return f"The draws are too few to show what other priors would do.{left}"
    shift = ((pairs["mean"] - pairs["mean_fitted"]).abs() / pairs["sd_fitted"]).max()
    flips = pairs[
        (pairs["lower"] * pairs["upper"] > 0) != (pairs["lower_fitted"] * pairs["upper_fitted"] > 0)
    ]
    models = {name: study.prior.model for name, study in population.studies.items()}
    names = [
        f"{row.effect} ({row.contrast}) on {in_words(models[str(row.model)], str(row.parameter))}"
        for row in flips.itertuples()
    ]
    verdict = "No interval changes whether it includes 0."
    if names:
        verdict = f"They decide whether the interval includes 0 for {joined(list(dict.fromkeys(names))[:_MOST_NAMED])}."
    return f"Priors half or twice as wide move no estimate by more than {shift:.1f} posterior SDs. {verdict}{left}"


def methods(population: Population) -> str:
    """For a paper. What the models share is said once."""
    studies = list(population.studies.values())
    first = studies[0]
    trials = first.trials
    models = joined([f"the {study.prior.model.title} ({study.model.upper()})" for study in studies])
    low, high = trials.rt_range
    n_out = trials.rows_read - len(trials)
    sentences = [
        f"We fitted {'a multilevel version' if len(studies) == 1 else 'multilevel versions'} of {models} of Wu, Szűcs, "
        f"Moors and Tuerlinckx (2026), with pybcdm {joined(list(dict.fromkeys(study.version for study in studies)))}.",
        f"The data were {counted(len(trials), 'trial')} of {counted(len(trials.participants), 'participant')}, with "
        f"ratings from {trials.scale[0]:g} to {trials.scale[1]:g} and RTs from {low:g} to {high:g} s; the likelihood "
        "allowed for that cut.",
        f"We left out {n_out:,} of {counted(trials.rows_read, 'row')} ({trials.ledger.summary()})."
        * (n_out > 0),
    ]
    for describe in (_formulas, _habits, _rivals):
        texts = {study.model.upper(): describe(study) for study in studies}
        is_shared = len(set(texts.values())) == 1
        sentences += (
            [texts[first.model.upper()]]
            if is_shared
            else [f"{model}: {text}" for model, text in texts.items() if text]
        )
    sentences.append(
        "Effects had normal priors, and standard deviations half-t priors. The likelihood was learned by a neural "
        "network from simulations, and sampled by Hamiltonian Monte Carlo."
    )
    sentences += map(_chains, studies)
    sentences.append(
        "We report posterior means with 95% credible intervals, averaged over the population, and Savage-Dickey Bayes "
        "factors. We checked the fits by posterior predictive simulation"
        + (" and Pareto-smoothed leave-one-trial-out cross-validation (LOO)." if population.loos else ".")
    )
    return " ".join(filter(None, sentences))


def _formulas(study: Multilevel) -> str:
    model = study.prior.model
    roles = {name: role for role, name in model.roles.items()}
    texts = [
        f"{roles.get(formula.parameter, formula.parameter)} ~{str(formula).partition('~')[2]}"
        for name in dict.fromkeys([*roles, *study.asked])
        for formula in study.completed
        if formula.parameter == name
    ]
    fixed = [f"{name} at {value:g}" for name, value in study.prior.fixed.items()]
    return f"The formulas were {'; '.join(texts)}." + f" We fixed {joined(fixed)}." * bool(fixed)


def _habits(study: Multilevel) -> str:
    words = ["guesses"]
    for habit in study.habits:
        if isinstance(habit, Anchors):
            words.append(f"ratings anchored at {joined([f'{place:g}' for place in habit.places])}")
        elif isinstance(habit, Rounding):
            words.append(f"rounding to {joined([f'{unit:g}' for unit in habit.units])}")
        else:
            words.append(_HABIT_WORDS.get(habit.kind, habit.kind))
    return f"Each participant had their own parameters, which also allowed for {joined(words)}."


def _rivals(study: Multilevel) -> str:
    if not study.spiked:
        return ""
    names = joined(
        [
            in_words(study.prior.model, study.as_written(each).parameter)
            for each in study.added
            if each.parameter in study.spiked
        ]
    )
    return (
        f"Lest other differences pass for speed or caution, {names} got further terms, with shrinkage priors."
    )


def _chains(study: Multilevel) -> str:
    if study.prior_only:
        return f"The draws of the {study.model.upper()} were the prior's, and ignore the data."
    summary = study.summary()
    asked, _ = study.rule.split(summary)
    every = summary[summary["kind"] != CORRELATION]
    return (
        f"The {study.model.upper()} ran {counted(study.chains, 'chain')} of "
        f"{counted(study.posterior.quantities.shape[1], 'draw')} (seed {study.seed}). R-hat was at most "
        f"{asked['r_hat'].max():.3f} for the effects of interest, and {every['r_hat'].max():.3f} for all effects and "
        f"SDs. Their effective sample sizes were at least {int(asked['ess'].min()):,} and {int(every['ess'].min()):,}."
    )
