"""Figures of the estimates: by condition, and against simple statistics of the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybcdm.arrays import Array
from pybcdm.checks.limits import AT_LEAST, AT_MOST
from pybcdm.errors import InputError
from pybcdm.report.cells import cell_estimates, check_kind, estimated_names
from pybcdm.report.correlations import STATISTICS, means_and_statistics, parameter_correlations
from pybcdm.report.plots import style
from pybcdm.results.fit import Fit


def estimates(fit: Fit, parameters: str | Sequence[str] | None = None) -> Figure:
    """Each participant's posterior means by condition, with their median and middle half.

    A fit of one participant shows the 95% intervals in place of the middle half. By default the panels are
    all that differs by condition, the anchors' shares included. A triangle marks an estimate that a limit of the
    prior cuts off, and points to where the truth may lie.
    """
    check_kind(fit, Fit)
    names = _chosen(fit, parameters, [name for name in estimated_names(fit) if name not in fit.shared])
    design = fit.layout.design
    conditions = fit.trials.conditions
    means = cell_estimates(fit)
    alone = design.people == 1
    key = (
        "posterior means and 95% intervals"
        if alone
        else "posterior means (dots), their median and middle half"
    )
    labels = [style.plain(label) for label in conditions]
    mixed = bool(set(names) & set(fit.shared))
    size = (2.1 + 0.02 * max(map(len, labels)), max(0.8 + 0.2 * len(conditions), 1.8))
    figure, panels = style.panels(len(names), f"{fit.model.upper()}: {key}", size=size)
    bounds = cell_estimates(fit, "bound")
    marks: dict[str, Any] = {}
    for axes, name in zip(panels, names, strict=True):
        shared = name in fit.shared
        cells = design.first_cell[:-1] if shared else slice(None)
        rows = np.zeros(design.people, np.int64) if shared else fit.layout.condition_of_cell
        values = means[name].to_numpy()[cells]
        if alone:
            lower, upper = (cell_estimates(fit, side)[name].to_numpy()[cells] for side in ("lower", "upper"))
            style.ranges(axes, rows, lower, values, upper)
        else:
            style.strips(axes, rows, values, style.BLUE, len(values))
        heights = rows if alone else rows + style.jitter(len(rows))
        marks |= _mark_bounds(axes, values, heights, bounds[name].to_numpy()[cells])
        _name_rows(axes, ["all"] if shared else labels, mixed or axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        style.set_title(axes, name)
    figure.supylabel("Condition", fontsize=style.NORMAL)
    if marks:
        labels = [f"{mark} this: a limit of the prior cuts it off" for mark in marks]
        style.add_legend(figure, list(marks.values()), labels, 1 if len(names) < 4 else 2)
    return figure


def correlations(fit: Fit, parameters: str | Sequence[str] | None = None) -> Figure:
    """Posterior means against summary statistics, a dot for each cell, with `parameter_correlations`' r."""
    means, statistics = means_and_statistics(fit)
    names = _chosen(fit, parameters, [])
    r = parameter_correlations(fit).set_index("parameter")
    figure = style.new_figure(10, 1.45 * len(names) + 0.9, f"{fit.model.upper()}: estimates against the data")
    grid = figure.subplots(len(names), len(STATISTICS), sharex="col", sharey="row", squeeze=False)
    for row, name in zip(grid, names, strict=True):
        for axes, (statistic, title) in zip(row, STATISTICS.items(), strict=True):
            style.tidy(axes).plot(
                statistics[statistic], means[name], color=style.BLUE, **style.dots(len(means))
            )
            value = r[statistic][name]
            style.set_title(axes, f"r = {value:.2f}" if np.isfinite(value) else "no r")
            axes.set(xlabel=title, ylabel=name)
            axes.label_outer()
    return figure


def _mark_bounds(axes: Axes, values: Array, heights: Array, bounds: Array) -> dict[str, Any]:
    look: dict[str, Any] = style.dots(len(values)) | {
        "color": style.RED,
        "alpha": 0.9,
        "zorder": 2.5 if len(values) > 30 else 5,
    }
    look["markersize"] += 2
    del look["marker"]
    return {
        mark: axes.plot(values[bounds == mark], heights[bounds == mark], shape, **look)[0]
        for mark, shape in ((AT_MOST, "<"), (AT_LEAST, ">"))
        if (bounds == mark).any()
    }


def _chosen(fit: Fit, parameters: str | Sequence[str] | None, usual: list[str]) -> list[str]:
    if parameters is None:
        return usual or estimated_names(fit)
    names = [parameters] if isinstance(parameters, str) else list(parameters)
    if not names or not set(names) <= set(fit.meanings):
        raise InputError(f"`parameters` must be among {', '.join(fit.meanings)}, not {parameters!r}.")
    return names


def _name_rows(axes: Axes, labels: list[str], written: bool) -> None:
    axes.set_ylim(len(labels) - 0.5, -0.5)
    places = np.arange(len(labels))
    if written:
        axes.set_yticks(places, labels)
    else:
        axes.set_yticks([])
    for place in places[1::2]:  # stripes carry the labels across the panels
        axes.axhspan(place - 0.5, place + 0.5, color="#F3F3F3", linewidth=0, zorder=0)
