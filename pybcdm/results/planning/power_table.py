"""`Power`: the curve, the smallest design and the recovery, as tables and in words."""

import warnings
from typing import ClassVar

import numpy as np
import pandas as pd

from pybcdm.arrays import Array
from pybcdm.errors import DataError, DataWarning
from pybcdm.models.layout import Layout
from pybcdm.results.planning.brief_fits import Z
from pybcdm.results.planning.curve import Curve
from pybcdm.results.worded import WordedTable
from pybcdm.seeds import generator
from pybcdm.trials import Trials
from pybcdm.trials.wording import counted, joined

FEWEST_STUDIES = 6
_RESAMPLES = 100
_CURVE_POINTS = 40
_RESULTS = ["mean", "sd", "ess", "prior_sd", "blamed", "failure"]


class Power(WordedTable):
    """A data frame of people, trials, size, power, power_se and width: a row for each design.

    `trials` are those in each of a person's conditions, and `width` is that of the effect's 95% interval. `power_se`
    is the error that more simulated studies would remove.

    Attributes:
        effect: What is tested, in words.
        smallest: For each number of trials, the fewest `people` who reach the `wanted` power, within those asked.
        curve: The table's columns at many numbers of people, for a figure.
        recovery: For each design, and in a last row for all: its studies, how many failed, the estimate's bias, the
            coverage of its 95% interval, and `rival_blamed`. That is the share of studies in which another
            explanation's interval excludes both 0 and its true change.
        studies: Each simulated study's design, truth, estimate, blamed rivals and any failure.
    """

    _metadata: ClassVar[list[str]] = [  # type: ignore[misc]
        *WordedTable._metadata,
        *("effect", "wanted", "smallest", "curve", "recovery", "studies"),
    ]
    effect: str
    wanted: float
    smallest: pd.DataFrame
    curve: pd.DataFrame
    recovery: pd.DataFrame
    studies: pd.DataFrame


def power_table(
    pilot: Trials,
    effect: str,
    designs: list[tuple[int, int | None]],
    fits: pd.DataFrame,
    sizes: Array,
    wanted: float,
    rivals: list[str],
    seed: int,
) -> Power:
    """`fits` has a row for each study, and `sizes` are draws of the true effect."""
    usual_trials = round(float(Layout(pilot).design.counts.mean()))
    grid = pd.DataFrame(
        [(people, trials or usual_trials) for people, trials in designs], columns=["people", "trials"]
    )
    fits = fits.reindex(columns=["people", "trials", "truth", *_RESULTS])
    fits["trials"] = [usual_trials if pd.isna(trials) else int(trials) for trials in fits["trials"]]
    usable = fits[fits["failure"] == ""]
    if 2 * len(usable) < max(len(fits), FEWEST_STUDIES + 2):
        raise DataError(f"{_failures(fits)} That leaves too few to judge the power by. Try a larger design.")
    rng = generator(seed, "resamples")
    curve = Curve.through(usable)
    resampled = [
        Curve.through(usable.sample(frac=1, replace=True, random_state=rng)) for _ in range(_RESAMPLES)
    ]

    def at(rows: pd.DataFrame) -> pd.DataFrame:
        people, trials = rows["people"].to_numpy(), rows["trials"].to_numpy()
        return rows.assign(
            size=sizes.mean(),
            power=curve.power(people, trials, sizes),
            power_se=np.std([each.power(people, trials, sizes) for each in resampled], axis=0, ddof=1),
            width=2 * Z * curve.sd(people, trials),
        )

    table = Power(at(grid))
    table.effect = effect
    table.wanted = wanted
    table.studies = fits
    between = np.linspace(grid["people"].min(), grid["people"].max(), _CURVE_POINTS).round().astype(int)
    table.curve = at(
        pd.merge(grid[["trials"]].drop_duplicates(), pd.DataFrame({"people": np.unique(between)}), "cross")
    )
    table.smallest = at(_smallest(curve, grid, sizes, wanted)).astype({"people": "Int64"})
    table.recovery = _recovery(fits)
    table.sentences = tuple(filter(None, _sentences(table, sizes, rivals)))
    if len(usable) < len(fits):
        warnings.warn(
            f"{_failures(fits)} They are left out, and not counted as misses.", DataWarning, stacklevel=4
        )
    return table


def _smallest(curve: Curve, grid: pd.DataFrame, sizes: Array, wanted: float) -> pd.DataFrame:
    people = np.arange(grid["people"].min(), grid["people"].max() + 1)
    rows = []
    for trials in grid["trials"].unique():
        enough = people[curve.power(people, np.full(len(people), trials), sizes) >= wanted]
        rows.append((enough[0] if len(enough) else np.nan, trials))
    return pd.DataFrame(rows, columns=["people", "trials"])


def _recovery(fits: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for (trials, people), part in [*fits.groupby(["trials", "people"]), ((None, None), fits)]:
        usable = part[part["failure"] == ""]
        errors = usable["mean"] - usable["truth"]
        row = {"people": people, "trials": trials, "studies": len(part), "failed": len(part) - len(usable)}
        row |= {"bias": errors.mean(), "bias_se": errors.sem()}
        row |= {
            "coverage": (errors.abs() <= Z * usable["sd"]).mean(),
            "rival_blamed": (usable["blamed"] != "").mean(),
        }
        rows.append(row)
    return pd.DataFrame(rows).astype({"people": "Int64", "trials": "Int64"})


def _failures(fits: pd.DataFrame) -> str:
    reasons = fits.loc[fits["failure"] != "", "failure"]
    if reasons.empty:
        return ""
    return f"{len(reasons)} of {len(fits)} simulated studies could not be analysed. {reasons.mode().iloc[0]}"


def _sentences(table: Power, sizes: Array, rivals: list[str]) -> list[str]:
    size = f"{sizes.mean():.3g}"
    if len(sizes) > 1:
        size = f"drawn from the fit: {size}, with an SD of {sizes.std():.2g}"
    lines = [
        f"Power is the chance that the 95% interval of {table.effect} excludes 0 on the right side, if it is {size}."
    ]
    least, most = table["people"].min(), table["people"].max()
    for row in table.smallest.itertuples():
        opening = f"With {counted(row.trials, 'trial')} a condition,"  # type: ignore[arg-type]
        if pd.isna(row.people):
            lines.append(f"{opening} {most:,} people do not reach a power of {table.wanted:g}.")
        else:
            fewer = " Fewer may do." * bool(row.people == least)
            lines.append(f"{opening} {row.people:,} people reach a power of {table.wanted:g}.{fewer}")
    overall = table.recovery.iloc[-1]
    blamed = (
        f" A change in {joined(rivals, 'or')} is wrongly found in {overall['rival_blamed']:.0%}."
        if rivals
        else ""
    )
    lines.append(
        f"Over {int(overall['studies'] - overall['failed'])} simulated studies, the estimate is off by "
        f"{overall['bias']:+.2g} on average (SE {overall['bias_se']:.2g}), and its interval covers the truth in "
        f"{overall['coverage']:.0%}.{blamed}"
    )
    hope = "A pilot that was followed up for its large effect overstates it. Try the smallest `size` that matters too."
    return [*lines, _failures(table.studies), hope * (len(sizes) > 1)]
