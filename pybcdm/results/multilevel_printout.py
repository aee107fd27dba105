"""What printing a multilevel result shows."""

from typing import Any

import pandas as pd

from pybcdm.models.habits.choice import RIVALS
from pybcdm.models.habits.power_law import PowerLaw
from pybcdm.population.formulas import term_name
from pybcdm.population.posterior import EFFECT, SD
from pybcdm.population.rivals import withheld_terms
from pybcdm.results.convergence_words import convergence_in_words
from pybcdm.trials.wording import counted, joined


def describe_multilevel(result: Any) -> str:
    trials = result.trials
    summary = result.summary()
    model = result.prior.model
    chains, draws, _ = result.posterior.quantities.shape
    sizes = [counted(len(trials.participants), "participant"), counted(len(trials), "trial")]
    sizes += [
        f"{each.count:,} levels of {each.name}"
        for each in result.design.groupings
        if each.name != "participant"
    ]
    shown = summary[
        summary["parameter"].isin([*model.names[:-1], *result.scales.rival_habits, *result.asked])
    ]
    links = ", ".join(
        f"{each.name} as {each.words}"
        for each in result.scales.by_parameter
        if each.name != each.words and each.name in set(shown["parameter"])
    )
    length = f"{counted(chains, 'chain')} of {counted(draws, 'draw')}"
    lines = [
        f"Multilevel {model.name.upper()} ({model.title}): {', '.join(sizes)}",
        f"{length}{' from the prior alone' * result.prior_only}, seed {result.seed}",
        *filter(None, [result.finding]),
        *{
            f"The parameters describe trial {each.reference:,}."
            for each in result.habits
            if isinstance(each, PowerLaw)
        },
        "",
        "Formulas, as completed:",
        *(f"  {formula}" for formula in result.formulas),
        *_additions(result),
        "",
        f"Effects, on the link scale ({links}):" if links else "Effects:",
        _rows(shown[shown["kind"] == EFFECT]),
        *(
            ["", "Standard deviations:", _rows(shown[shown["kind"] == SD])]
            if (shown["kind"] == SD).any()
            else []
        ),
        "",
        convergence_in_words(result),
        "The summary also has the habits and correlations. Means, contrasts and slopes are in natural units.",
    ]
    return "\n".join(lines + [f"Note: {note}" for note in (*trials.notes, *result.notes)])


def _additions(result: Any) -> list[str]:
    if not result.rivals:
        return []
    habits = [habit.kind for habit in result.habits if habit.kind in RIVALS]
    lines = [f"  the parameter{'s' * (len(habits) > 1)} {joined(habits)}"] if habits else []
    for formula in result.added:
        terms = [*map(term_name, formula.terms), *map(str, formula.bars)]
        lines.append(f"  to {result.as_written(formula).parameter}: {' + '.join(terms)}")
    if result.spiked:
        lines.append(
            "  These terms are drawn to 0 unless the data need them. To test one, put it in a formula."
        )
    formulas = {formula.parameter: formula for formula in result.completed}
    for name, withheld in withheld_terms(formulas, result.asked, result.trials, result.scales).items():
        subject = result.as_written(formulas[name]).parameter
        lines.append(
            f"  Your formula for {subject} assumes no effect of {joined(list(map(term_name, withheld)), 'or')}."
        )
    if result.trials.order is None and result.added:
        lines.append(
            "  Without an `order`, no term counts as run in blocks. Give such a term to caution yourself."
        )
    return (
        ["", "Added by `rivals`, so that nothing duller passes for speed or caution:", *lines]
        if lines
        else []
    )


def _rows(table: pd.DataFrame) -> str:
    columns = {name: table[name].map("{:.3g}".format) for name in ("mean", "sd", "lower", "upper")}
    columns |= {"r_hat": table["r_hat"].map("{:.2f}".format), "ess": table["ess"].map("{:,.0f}".format)}
    text = (
        pd.DataFrame(columns)
        .set_index([table["parameter"], table["term"]])
        .rename_axis([None, None])
        .to_string()
    )
    return "\n".join(f"  {line}" for line in text.splitlines())
