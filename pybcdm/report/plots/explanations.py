"""The figure of what one factor or covariate changes."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybcdm.errors import InputError
from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.results.explanations import Explanations
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.verdicts import ASSUMED_EQUAL, unit_of

_MOST_PANELS = 12


def explanations(study: Multilevel | Explanations, by: Any = None) -> Figure:
    """The change in each explanation, in percent, with its interval. Give a result and `by`, or its `explanations`."""
    if not isinstance(study, Explanations):
        check_kind(study, Multilevel)
        return explanations(study.explanations(by))
    if by is not None:
        raise InputError("This table of explanations has its `by` already. Leave it out.")
    contrasts = list(study.groupby("contrast", sort=False))
    title = "What changes" + (
        f": the first {_MOST_PANELS} contrasts" if len(contrasts) > _MOST_PANELS else ""
    )
    contrasts = contrasts[:_MOST_PANELS]
    n_columns = min(len(contrasts), 3)
    size = (2.4 + 3.4 / n_columns, 0.9 + 0.25 * len(contrasts[0][1]))
    figure, panels = style.panels(len(contrasts), title, n_columns, size)
    for axes, (label, rows) in zip(panels, contrasts, strict=True):
        _panel(axes, rows)
        style.set_title(axes, style.plain(study.step or label, 40))
        axes.sharex(panels[0])
        axes.tick_params(labelleft=axes.get_subplotspec().is_first_col())  # type: ignore[union-attr]
    ends = [0, np.nanmin(study["percent_lower"]), np.nanmax(study["percent_upper"])]
    panels[0].set_xlim(min(ends) - 0.05 * np.ptp(ends), max(ends) + 0.05 * np.ptp(ends))
    figure.supxlabel(f"change in percent, with its {100 * study.level:g}% interval", fontsize=style.NORMAL)
    return figure


def _panel(axes: Axes, rows: pd.DataFrame) -> None:
    axes.axvline(0, color=style.PALE, zorder=0)
    for place, (name, centre, lower, upper) in enumerate(
        rows[["explanation", "percent", "percent_lower", "percent_upper"]].to_numpy()
    ):
        if np.isnan(centre):
            look: dict[str, Any] = {"color": style.GREY, "fontsize": style.SMALL, "style": "italic"}
            axes.text(
                0.5,
                place,
                "not estimated",
                ha="center",
                va="center",
                transform=axes.get_yaxis_transform(),
                **look,
            )
            continue
        is_conditional = name.endswith(ASSUMED_EQUAL)
        colour = style.GREY if is_conditional else style.BLUE
        axes.hlines(place, lower, upper, colour, linewidth=1.8)
        axes.plot(centre, place, "o", color=colour, markerfacecolor="white" if is_conditional else colour)
    labels = [f"{name} (%{unit_of(name)})" if unit_of(name) else name for name in rows["explanation"]]
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
