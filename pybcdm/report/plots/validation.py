"""Figures of what `validate` found: recovery, ranks, and the classifier's calibration and confusion."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pybcdm.checks.classification import ClassificationTables
from pybcdm.checks.recovery import RecoveryTables
from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.report.rank_bands import counts_below, evaluation_points, simultaneous_band

_MOST_DOTS = 1000


def recovery(result: RecoveryTables) -> Figure:
    """Posterior means against true values. At most 1,000 are drawn; r is that of all."""
    check_kind(result, RecoveryTables)
    parts = list(result.table.groupby("parameter", sort=False))
    correlations = result.summary().set_index("parameter")["r"]
    figure, panels = style.panels(len(parts), f"{result.model.upper()} recovery\n{result.design}")
    for axes, (name, part) in zip(panels, parts, strict=True):
        shown = part.sample(_MOST_DOTS, random_state=0) if len(part) > _MOST_DOTS else part
        axes.plot(shown["truth"], shown["mean"], color=style.BLUE, **style.dots(len(shown)))
        centre = part["truth"].mean()
        axes.axline((centre, centre), slope=1, color=style.INK, linewidth=0.8)
        r = correlations[str(name)]
        style.set_title(axes, f"{name}, r = {r:.3f}" if np.isfinite(r) else f"{name} (one true value)")
    style.label_sides(figure, "True value", "Posterior mean")
    return figure


def rank_ecdfs(result: RecoveryTables) -> Figure:
    """Simulation-based calibration: each curve stays in its band with probability 0.95 if all is well.

    A true value that is the same for everyone was not drawn from the prior, so it has no panel.
    """
    check_kind(result, RecoveryTables)
    parts = [
        (name, _one_rank_a_person(part))
        for name, part in result.table.groupby("parameter", sort=False)
        if np.ptp(part["truth"]) > 0
    ]
    people = result.table["participant"].nunique()
    points = evaluation_points(result.table["rank"].to_numpy(), people)
    lower, upper = (limit / people - points for limit in simultaneous_band(people, points))
    figure, panels = style.panels(
        len(parts), f"{result.model.upper()} calibration, with 95% simultaneous bands\n{result.design}"
    )
    for axes, (name, ranks) in zip(panels, parts, strict=True):
        axes.fill_between(points, lower, upper, color=style.PALE, linewidth=0)
        axes.plot(points, counts_below(ranks.to_numpy(), points) / people - points, color=style.BLUE)
        style.set_title(axes, str(name))
    style.label_sides(figure, "Rank of the true value among the draws", "ECDF minus the uniform one")
    return figure


def classifier(result: ClassificationTables) -> Figure:
    """The ensemble's calibration curve, with the number of people in each bin, and its confusion matrix."""
    check_kind(result, ClassificationTables)
    summary = result.summary().iloc[0]
    curve = result.calibration()
    names = [model.upper() for model in result.models]
    figure, (left, right) = style.panels(2, f"Model comparison\n{result.design}", size=(4, 3.5))
    left.plot(curve["predicted"], curve["observed"], "o-", color=style.BLUE)
    left.plot([0, 1], [0, 1], color=style.INK, linewidth=0.8)
    for predicted, observed, people in curve[["predicted", "observed", "people"]].to_numpy():
        place = {"xytext": (0, 6), "textcoords": "offset points", "ha": "center"}
        left.annotate(f"{people:,.0f}", (predicted, observed), fontsize=style.SMALL, **place)  # type: ignore[arg-type]
    left.set(xlabel=f"Probability given to the {names[0]}", ylabel=f"Share that came from the {names[0]}")
    left.set(xlim=(-0.07, 1.07), ylim=(-0.04, 1.1))
    style.set_title(left, f"ECE = {summary['ece']:.3f}; the numbers count people")

    counts = result.confusion()["people"].to_numpy().reshape(len(names), -1)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    right.imshow(shares, cmap="Blues", vmin=0, vmax=1)
    for (row, column), share in np.ndenumerate(shares):
        colour = "white" if share > 0.6 else style.INK
        right.text(
            column, row, f"{counts[row, column]:,}\n{share:.1%}", ha="center", va="center", color=colour
        )
    right.set_xticks(range(len(names)), names)
    right.set_yticks(range(len(names)), names)
    right.set(xlabel="Chosen model", ylabel="True model")
    style.set_title(right, f"{summary['accuracy']:.1%} correct")
    return figure


def _one_rank_a_person(part: pd.DataFrame) -> pd.Series:
    """The bands need independent ranks, and a person's cells are dependent. Conditions take turns."""
    people = part.groupby("participant", sort=False)
    return part["rank"][people.cumcount() == people.ngroup() % people["rank"].transform("size")]
