"""Figures of the predictive check."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pybcdm.arguments import checked_count
from pybcdm.checks.predictive import LEVELS
from pybcdm.report.cells import check_kind, chosen_people
from pybcdm.report.plots import style
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel

_MOST_INTERVALS = 20


def quantiles(fit: Fit) -> Figure:
    """Predicted against observed quantiles of RT and rating, for every participant and condition."""
    check_kind(fit, Fit)
    table = fit.check().quantiles()
    colours = colormaps["viridis"](np.linspace(0, 0.85, len(LEVELS)))
    figure, panels = style.panels(
        2, f"{fit.model.upper()}: predicted and observed quantiles", size=(3.9, 3.4)
    )
    for axes, measure, words in zip(panels, ("rt", "rating"), ("RT (s)", "rating"), strict=True):
        part = table[table["measure"] == measure]
        for level, colour in zip(LEVELS, colours, strict=True):
            shown = part[part["quantile"] == level]
            axes.plot(shown["observed"], shown["predicted"], color=colour, **style.dots(len(shown)))
        ends = (
            fit.trials.scale if measure == "rating" else (0, part[["observed", "predicted"]].to_numpy().max())
        )
        axes.plot(ends, ends, color=style.INK, linewidth=0.8)
        axes.set(xlabel=f"Observed {words}", ylabel=f"Predicted {words}")
    handles = [Line2D([], [], color=colour, marker="o", linestyle="none") for colour in colours]
    style.add_legend(figure, handles, [f"{level:g} quantile" for level in LEVELS], len(LEVELS))
    return figure


def ratings(fit: Fit | Multilevel) -> Figure:
    """The whole study's ratings, scale point by scale point, beside their prediction."""
    check_kind(fit, Fit, Multilevel)
    table = fit.check().ratings()
    figure, (axes,) = style.panels(1, f"{fit.model.upper()}: ratings, point by point", size=(7.8, 2.6))
    step = np.ptp(fit.trials.scale) / (len(table) - 1)
    shares = 100 * table.drop(columns="rating")
    bars = axes.bar(table["rating"], shares["observed"], 0.85 * step, color="#BBBBBB")
    spans = axes.vlines(table["rating"], shares["lower"], shares["upper"], style.RED, linewidth=0.8)
    (dots,) = axes.plot(table["rating"], shares["predicted"], "o", color=style.RED, markersize=2.5)
    axes.set(xlabel="Rating", ylabel="Share of trials (%)")
    style.add_legend(figure, [bars, (spans, dots)], ["observed", "predicted, with 95% of the replicates"], 2)
    return figure


def session(fit: Fit | Multilevel) -> Figure:
    """The whole study's RTs as the session goes on, beside their prediction. The trials need an `order`."""
    check_kind(fit, Fit, Multilevel)
    table = fit.check().session()
    figure, (axes,) = style.panels(1, f"{fit.model.upper()}: RTs over the session", size=(7.8, 2.6))
    band = axes.fill_between(
        table["trial"], table["lower"], table["upper"], color=style.RED, alpha=0.2, linewidth=0
    )
    (line,) = axes.plot(table["trial"], table["predicted"], color=style.RED)
    (dots,) = axes.plot(table["trial"], table["observed"], "o", color=style.INK, markersize=4)
    axes.set(xlabel="Trial number", ylabel="Geometric mean RT (s)")
    style.add_legend(figure, [dots, (band, line)], ["observed", "predicted, with 95% of the replicates"], 2)
    return figure


def histograms(fit: Fit, cells: int = 6, participants: Any = None) -> Figure:
    """Observed and predicted ratings in the `cells` with the worst rating GOF, among all or some participants.

    The prediction includes guesses and habits.
    """
    check_kind(fit, Fit)
    cells = checked_count(cells, "cells", 1, 100)
    layout = fit.layout
    points = fit.trials.points
    among = np.flatnonzero(np.isin(layout.design.person_of_cell, chosen_people(fit.trials, participants)))
    check = fit.check()
    worst = among[np.argsort(-check.cells()["gof_rating"].to_numpy()[among], kind="stable")[:cells]]
    # Bins hold whole scale points and are centred on the low end, so that a cluster there is not diluted.
    width = math.ceil((points - 1) / _MOST_INTERVALS)
    starts = np.flatnonzero(np.diff((np.arange(points) + width // 2) // width, prepend=-1))
    edges = layout.on_scale((np.append(starts, points) - 0.5) / (points - 1))
    title = f"{fit.model.upper()}: ratings where the fit is worst"
    figure, panels = style.panels(len(worst), title, 3 if len(worst) <= 9 else 4, (3.1, 2.1))
    for axes, cell, labels in zip(panels, worst, layout.labels(worst).itertuples(), strict=True):
        count = layout.design.counts[cell]
        observed, predicted = (
            count * np.add.reduceat(shares[cell], starts)
            for shares in (check.observed_points, check.predicted_points)
        )
        handles: list[Any] = [
            axes.stairs(observed, edges, fill=True, color="#BBBBBB"),
            axes.stairs(predicted, edges, color=style.RED, linewidth=1.6),
        ]
        marks = [
            axes.axvline(place, color=style.BLUE, linestyle=":", linewidth=1) for place in fit.anchors.places
        ]
        axes.set_xticks(layout.on_scale(np.array([0, 0.5, 1])))
        axes.locator_params(axis="y", integer=True)
        axes.set_ylabel(f"Trials, of {count:,}")
        names = f"participant {style.plain(labels.participant, 24)}\ncondition {style.plain(labels.condition, 24)}"
        style.set_title(axes, names)
    handles += marks[:1]
    style.add_legend(figure, handles, ["observed ratings", "predicted", "anchor"][: len(handles)], 3)
    return figure
