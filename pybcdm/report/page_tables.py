"""The report's tables, with their numbers turned into text."""

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.checks.diagnostics import REASONS
from pybcdm.checks.limits import AT_LEAST, AT_MOST
from pybcdm.models.declaration import GUESS_SHARE
from pybcdm.models.priors import Prior
from pybcdm.networks.bundle import COMPARISON
from pybcdm.report.cells import by_participant, cell_estimates, estimated_names
from pybcdm.report.correlations import STATISTICS, parameter_correlations
from pybcdm.report.population import Population
from pybcdm.report.result_files import EVERYTHING, exclusions
from pybcdm.report.results import Results
from pybcdm.results.fit import Fit
from pybcdm.results.sensitivity import AS_FITTED, RIVALS
from pybcdm.trials.ledger import in_brief

_MISSING = "–"


def part_name(part: str) -> str:
    words = part.split("_")
    return {EVERYTHING: EVERYTHING, COMPARISON: "the ensemble"}.get(part) or " ".join(
        ["the", *words[1:], words[0].upper()]
    )


def effect(table: pd.DataFrame) -> pd.DataFrame:
    """Of an effect or an interaction."""
    of_link = (
        {"From the link alone": _numbers(table["link_alone"].round(3) + 0, ".3g")}
        if "link_alone" in table
        else {}
    )
    return pd.DataFrame(
        {
            "Model": table["model"].str.upper(),
            "Parameter": table["value"],
            "Comparison": table["comparison"],
            "Change": _numbers(table["mean"], ".3g"),
            "95% interval": _intervals(table),
            **of_link,
            "P(above 0)": _numbers(table["p_positive"], ".3f"),
            "Bayes factor": _bayes_factors(table),
            "Its prior's SD": _numbers(table["prior_sd"], ".3g"),
            "R-hat": _numbers(table["r_hat"], ".2f"),
            "ESS": _numbers(table["ess"], ",.0f"),
        }
    )


def sensitivity(table: pd.DataFrame) -> pd.DataFrame:
    priors = {AS_FITTED: AS_FITTED, "effects": "its effects", "sd": "its SDs", RIVALS: "the rivals"}
    return pd.DataFrame(
        {
            "Model": table["model"].str.upper(),
            "Effect": table["effect"] + " on " + table["parameter"],
            "Comparison": table["contrast"],
            "Prior": [
                priors[row.prior] + f" × {row.factor:g}" * (row.prior != AS_FITTED)
                for row in table.itertuples()
            ],  # type: ignore[index]
            "Change": _numbers(table["mean"], ".3g"),
            "95% interval": _intervals(table),
            "Bayes factor": _bayes_factors(table),
        }
    )


def flagged(population: Population) -> pd.DataFrame:
    rows = [
        (str(row.participant), model.upper(), row.reasons)
        for model, study in population.fitted.items()
        for row in study.diagnostics().itertuples()
        if row.flagged
    ]
    return pd.DataFrame(rows, columns=["Participant", "Model", "Reasons"])


def _intervals(table: pd.DataFrame) -> list[str]:
    ends = zip(table["lower"], table["upper"], strict=True)
    return [_MISSING if np.isnan(low) else f"{low:.3g} to {high:.3g}" for low, high in ends]


def _bayes_factors(table: pd.DataFrame) -> list[str]:
    return [
        _MISSING if np.isnan(each) else "over 100" if each > 100 else f"{each:.3g}"
        for each in table["bayes_factor"]
    ]


def excluded(results: Results) -> pd.DataFrame:
    table = exclusions(results)
    groups = table.groupby(["left_out_of", table["reason"].map(in_brief)], sort=False)["participant"]
    rows = [
        (part_name(part), reason, f"{len(people):,}", f"{people.nunique():,}")
        for (part, reason), people in groups
    ]
    return pd.DataFrame(rows, columns=["Left out of", "Reason", "Rows", "Participants affected"])


def estimates(fit: Fit) -> pd.DataFrame:
    """What varies by condition has a row for each."""
    means, sds, bounds = (cell_estimates(fit, each) for each in ("mean", "sd", "bound"))
    rows = []
    conditions = fit.trials.conditions
    for name in estimated_names(fit):
        groups: dict[str, Array] = {"all": fit.layout.design.first_cell[:-1]}
        if name not in fit.shared:
            groups = {
                str(label): np.flatnonzero(fit.layout.condition_of_cell == at)
                for at, label in enumerate(conditions)
            }
        digits = int(np.clip(1 - np.floor(np.log10(max(sds[name].median(), 1e-6))), 0, 6))
        for place, (condition, cells) in enumerate(groups.items()):
            low, median, high = np.quantile(means[name].to_numpy()[cells], [0.1, 0.5, 0.9])
            rows.append(
                {
                    "Parameter": name * (place == 0),
                    "Condition": condition,
                    "Median": f"{median:.{digits}f}",
                    "10% to 90%": f"{low:.{digits}f} to {high:.{digits}f}",
                    "Posterior SD": f"{np.median(sds[name].to_numpy()[cells]):.{digits}f}",
                    "Cut off by a limit": _cut_off(bounds[name].to_numpy()[cells]),
                }
            )
    return pd.DataFrame(rows)


def meanings(fit: Fit) -> pd.DataFrame:
    rows = [
        (name, meaning, "see Methods" if name in fit.habit_names else _prior(fit.prior, name))
        for name, meaning in fit.meanings.items()
    ]
    return pd.DataFrame(rows, columns=["Parameter", "Meaning", "Prior"])


def correlations(fit: Fit) -> pd.DataFrame:
    table = parameter_correlations(fit).dropna(subset=list(STATISTICS), how="all")
    columns = {title: _numbers(table[name], ".2f") for name, title in STATISTICS.items()}
    return pd.DataFrame({"Parameter": table["parameter"].tolist(), **columns})


def checks(results: Results) -> pd.DataFrame:
    return pd.DataFrame({model.upper(): _checks_of(fit) for model, fit in results.fits.items()}).reset_index(
        names=""
    )


def people(results: Results) -> pd.DataFrame:
    labels = results.trials.participants
    first = next(iter(results.fits))
    columns = {"Participant": [str(label) for label in labels]}
    if results.comparison:
        table = by_participant(results.comparison.summary(), labels)
        columns["Evidence"] = table["evidence"].fillna("not compared").tolist()
        columns[f"P({first.upper()})"] = _numbers(table[f"p_{first}"], ".3f")
        columns["Members' SD"] = _numbers(table["sd"], ".3f")
    if results.delta_gof is not None:
        columns["ΔGOF"] = _numbers(by_participant(results.delta_gof, labels)["delta_gof"], ".2f")
    if results.loo is not None:
        table = by_participant(results.loo, labels)
        columns["ΔLOO"] = _numbers(table["difference"], ".1f")
        columns["Its SE"] = _numbers(table["se"], ".1f")
        for model, loo in results.loos.items():
            columns[f"{model.upper()} gain"] = _numbers(by_participant(loo.summary(), labels)["gain"], ".1f")
    for model, fit in results.fits.items():
        reasons = by_participant(fit.diagnostics(), labels)["reasons"]
        columns[f"{model.upper()} flags"] = reasons.fillna("not fitted").replace("", "none").tolist()
    return pd.DataFrame(columns)


def _checks_of(fit: Fit) -> dict[str, str]:
    diagnostics = fit.diagnostics()
    gof = fit.check().summary()
    sampled = diagnostics[fit.sampling["by_mcmc"]]
    return {
        "Participants fitted": f"{len(diagnostics):,}",
        "Flagged for any reason": f"{diagnostics['flagged'].sum():,}",
        **{
            f"… {reason}": f"{(diagnostics[name] & diagnostics['flagged']).sum():,}"
            for name, reason in REASONS.items()
        },
        "With an estimate that a limit cuts off": f"{diagnostics['at_bound'].sum():,}",
        "Median GOF of the RTs": f"{gof['gof_rt'].median():.2f}",
        "Median GOF of the ratings": f"{gof['gof_rating'].median():.2f}",
        "Fitted by MCMC": f"{len(sampled):,}",
        "Largest R-hat": f"{sampled['r_hat'].max():.3f}" if len(sampled) else _MISSING,
        "Smallest effective sample size": f"{sampled['ess'].min():,.0f}" if len(sampled) else _MISSING,
    }


def _prior(prior: Prior, name: str) -> str:
    if name in prior.fixed:
        return f"fixed at {prior.fixed[name]:g}"
    if name == GUESS_SHARE.name:
        return f"Beta(1,\N{NO-BREAK SPACE}{1 / prior.mean_guess_share - 1:.4g})"
    if name not in prior.ranges:
        return "derived"
    words = "U({:.4g},\N{NO-BREAK SPACE}{:.4g})".format(*prior.bounds(name))
    if bell := prior.bells.get(name):
        shown = (
            name
            if bell.offset is None
            else f"log({name} + {bell.offset:g})"
            if bell.offset
            else f"log({name})"
        )
        words = f"{shown} logistic about {name} = {bell.centre:g} with scale {bell.spread:g}, "
        words += "cut to {:.4g}–{:.4g}".format(*prior.bounds(name))
    if end := prior.moving_ends.get(name):
        words += f", {('above a floor', 'below a ceiling')[end.side]} set by {' and '.join(end.needs)}"
    return words


def _cut_off(marks: Array) -> str:
    counts = {mark: (marks == mark).sum() for mark in (AT_LEAST, AT_MOST)}
    return ", ".join(f"{count:,} “{mark}”" for mark, count in counts.items() if count) or "none"


def _numbers(values: pd.Series, form: str) -> list[str]:
    return [_MISSING if np.isnan(value) else format(value, form) for value in values]
