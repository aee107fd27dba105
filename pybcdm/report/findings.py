"""An analysis in a few sentences."""

import numpy as np
import pandas as pd

from pybcdm.checks.loo import against_yardstick
from pybcdm.models.habits.practice import PRACTICE, Practice
from pybcdm.report.cells import by_participant, cell_estimates
from pybcdm.report.population_words import answer, trust
from pybcdm.report.results import Results
from pybcdm.results.comparison import MIXED, STRONG, Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.printout import describe_bounds
from pybcdm.trials.wording import counted


def findings_of(results: Results) -> list[str]:
    """Those of the multilevel fits come first."""
    trials = results.trials
    size = (
        f"The study has {counted(len(trials), 'usable trial')} of {counted(len(trials.participants), 'participant')} "
        f"in {counted(len(trials.conditions), 'condition')}."
    )
    return [*answer(results.population), size, *trust(results.population), *of_single_people(results)]


def of_single_people(results: Results) -> list[str]:
    fits = list(results.fits.values())
    sentences = []
    if results.comparison and results.shows_comparison:
        sentences.append(_evidence(results.comparison))
    if not fits:
        return sentences
    if results.delta_gof is not None:
        delta = results.delta_gof["delta_gof"]
        sentences.append(_contrast(results, "The predictive check (ΔGOF)", results.delta_gof, np.sign(delta)))
    if results.loo is not None:
        clear = np.sign(results.loo["difference"]) * (results.loo["preferred"] != "neither")
        sentences.append(_contrast(results, "Cross-validation (LOO) clearly", results.loo, clear))
    sentences += [against_yardstick(loo, f"The {model.upper()}") for model, loo in results.loos.items()]
    sentences += [_trust(fit) for fit in fits]
    bounds = {fit.model.upper(): describe_bounds(fit, fit.summary()) for fit in fits}
    sentences += [f"{model}: {words}" for model, words in bounds.items() if words]
    sentences += filter(None, [fits[0].finding, *map(_habits, fits)])
    return sentences + _anchor_advice(fits)


def _evidence(comparison: Comparison) -> str:
    evidence = comparison.summary()["evidence"]
    first, second = (model.upper() for model in comparison.models)
    return (
        f"Of {counted(len(evidence), 'participant')} compared, the ensemble finds strong evidence (a probability "
        f"above {STRONG}) for the {first} in {(evidence == f'strong {first}').sum():,} and for the {second} in "
        f"{(evidence == f'strong {second}').sum():,}; it is mixed for {(evidence == MIXED).sum():,}."
    )


def _contrast(results: Results, subject: str, table: pd.DataFrame, sides: pd.Series) -> str:
    """`sides` is 1 where the table's participant is suited by the first model, -1 by the second, else 0."""
    first, second = (model.upper() for model in results.fits)
    sentence = (
        f"{subject} favours the {first} for {(sides > 0).sum():,} and the {second} for {(sides < 0).sum():,} "
        f"of {counted(len(sides), 'participant')}."
    )
    if results.comparison is None:
        return sentence
    evidence = by_participant(results.comparison.summary(), pd.Index(table["participant"]))["evidence"]
    products = sides * evidence.map({f"strong {first}": 1, f"strong {second}": -1}).fillna(0)
    if not products.any():
        return sentence
    return (
        f"{sentence} Where the ensemble's evidence is strong as well, the two agree for "
        f"{(products > 0).sum():,} of {(products != 0).sum():,}."
    )


def _trust(fit: Fit) -> str:
    diagnostics = fit.diagnostics()
    flagged = diagnostics["flagged"].sum()
    sampled = fit.sampling["by_mcmc"].sum()
    unsettled = diagnostics["unconverged"].sum()
    people = counted(len(diagnostics), "participant")
    sentence = f"The {fit.model.upper()}'s fit is flagged for {flagged:,} of {people}."
    if not sampled:
        advice = " `method` 'auto' would refit those that the likelihood disputes."
        return f"{sentence} All draws are amortized." + advice * bool(
            fit.method == "amortized" and diagnostics["disputed"].any()
        )
    outcome = f"did not converge for {unsettled:,}" if unsettled else "converged"
    return f"{sentence} MCMC was used for {sampled:,} and {outcome}."


def _habits(fit: Fit) -> str:
    means = cell_estimates(fit).mean()
    clauses = []
    for habit in fit.habits:
        shares = ", ".join(f"{means[name]:.1%} at {name.partition('_')[2]}" for name in habit.share_names)
        if isinstance(habit, Practice):
            clauses.append(
                f"responses get {abs(means[PRACTICE]):.1%} {'faster' if means[PRACTICE] > 0 else 'slower'} on average "
                f"each time the trial number doubles, and the other parameters describe trial {habit.reference:,}"
            )
        elif habit is fit.anchors:
            clauses.append(f"the mean share of anchored ratings is {shares}")
        elif shares:
            clauses.append(
                f"the mean share of rounded ratings is {shares.replace(' at ', ' to the nearest ')}"
            )
    return f"Under the {fit.model.upper()}, {'; '.join(clauses)}." if clauses else ""


def _anchor_advice(fits: list[Fit]) -> list[str]:
    clustered = {label for fit in fits for label in fit.trials.participants[fit.diagnostics()["clusters"]]}
    low, high = fits[0].trials.scale
    anchors = fits[0].anchors
    landmarks = (low, (low + high) / 2, high)
    if not clustered or set(landmarks) <= set(anchors.places):
        return []
    apart = [
        anchor
        for anchor in anchors.places
        if min(abs(anchor - mark) for mark in landmarks) >= (high - low) / 20
    ]
    places = [f"{place:.12g}" for place in sorted([*landmarks, *apart])]
    return [
        f"Ratings cluster at the slider's ends or middle for {counted(len(clustered), 'participant')}, beyond what "
        f"one or both models predict. To allow for that, run again with `anchors=({', '.join(places)})`; in R "
        f"`anchors = c({', '.join(places)})`, on the command line `--anchors {' '.join(places)}`."
        + " With the method 'amortized' that needs `habits` True, which also finds the anchors."
        * (fits[0].method == "amortized" and not fits[0].prior.wide)
    ]
