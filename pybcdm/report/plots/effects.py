"""Figures of a multilevel result's effects."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.results.multilevel import Multilevel
from pybcdm.seeds import label_text
from pybcdm.trials.options import as_list


def effect(study: Multilevel, parameter: str, by: str, within: Any = None) -> Figure:
    """The population's mean of a parameter or derived value along a predictor, with 95% intervals."""
    check_kind(study, Multilevel)
    return effect_under_each({study.model: (study, parameter)}, by, within)


def effect_under_each(studies: Mapping[str, tuple[Multilevel, str]], by: str, within: Any) -> Figure:
    """A panel for each model, which has its result and the value to show."""
    figure, panels = style.panels(
        len(studies), "The population's mean, with its 95% interval", size=(3.9, 2.6)
    )
    for axes, (model, (study, parameter)) in zip(panels, studies.items(), strict=True):
        table, is_numeric = study.profile(parameter, by, within)
        lines = list(table.groupby("within", observed=True))
        colours = style.ordered_colours(len(table["within"].cat.categories))[
            np.unique(table["within"].cat.codes)
        ]
        # With nested factors or an empty cell, not every line has every level.
        levels = pd.Index(table["at"].unique())
        handles = []
        for place, ((_, rows), colour) in enumerate(zip(lines, colours, strict=True)):
            nudge = 0.4 * ((place + 0.5) / len(lines) - 0.5)
            handles.append(
                _band(axes, rows, colour) if is_numeric else _points(axes, rows, levels, colour, nudge)
            )
        axes.set(xlabel=style.plain(by), ylabel=parameter)
        style.set_title(axes, model.upper())
    if len(lines) > 1:
        labels = [
            f"{style.plain(' / '.join(as_list(within)), 16)}: {style.plain(label)}" for label, _ in lines
        ]
        style.add_legend(figure, handles, labels, min(len(lines), 4))
    return figure


def _band(axes: Axes, rows: pd.DataFrame, colour: Any) -> Any:
    axes.fill_between(rows["at"], rows["lower"], rows["upper"], color=colour, alpha=0.2, linewidth=0)
    return axes.plot(rows["at"], rows["mean"], color=colour)[0]


def _points(axes: Axes, rows: pd.DataFrame, levels: pd.Index, colour: Any, nudge: float) -> Any:
    places = levels.get_indexer(pd.Index(rows["at"]))
    labels = [style.plain(label_text(each), 16) for each in levels]
    axes.vlines(places + nudge, rows["lower"], rows["upper"], colour, linewidth=1.6)
    is_crowded = len(labels) * max(map(len, labels)) > 40
    axes.set_xticks(
        np.arange(len(levels)), labels, rotation=40 * is_crowded, ha="right" if is_crowded else "center"
    )
    axes.set_xlim(-0.5, len(levels) - 0.5)
    return axes.plot(places + nudge, rows["mean"], "o", color=colour, markersize=5)[0]
