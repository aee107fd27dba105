"""A grid of small drawings, one for each participant. They share one Axes, so that hundreds draw quickly."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from pybcdm.arrays import Array, owners_of
from pybcdm.report.cells import cell_estimates, chosen_people
from pybcdm.report.plots import style
from pybcdm.results.fit import Fit

_WIDTH = 2.5
_HEIGHT = 1.7
_BELOW = 0.3


class Tiles:
    """In a tile, x runs from -1 to 1 along the rating scale and y from 0 to 1.

    Attributes:
        means: The posterior means of all the fit's cells.
        cells: Those of the cells that are shown, as arrays. `origins` and `colours` run over the same cells.
    """

    def __init__(self, fit: Fit, participants: Any) -> None:
        self.fit = fit
        self.people = chosen_people(fit.trials, participants)
        design = fit.layout.design
        shown = np.concatenate([np.arange(*design.first_cell[person : person + 2]) for person in self.people])
        self.means = cell_estimates(fit)
        self.cells = {name: self.means[name].to_numpy()[shown] for name in fit.meanings}
        self._tile = owners_of(design.conditions[self.people])
        self._conditions = fit.layout.condition_of_cell[shown]
        self._palette = style.ordered_colours(len(fit.trials.conditions))
        self.colours = self._palette[self._conditions]
        self._boundary = fit.prior.model.boundary or "a"

        count = len(self.people)
        columns = min(count, max(5, math.ceil(math.sqrt(count / 2))))
        row, column = np.divmod(np.arange(count), columns)
        self._corners = np.column_stack([column * _WIDTH, -row * _HEIGHT])
        self.origins = self._corners[self._tile]
        inches = max(0.76, 2 / columns) if count > 1 else 2.0
        width = max(columns * _WIDTH * inches, 6.5)
        rows = row[-1] + 1
        self._labels = [style.plain(label) for label in fit.trials.conditions[np.unique(self._conditions)]]
        self._legend_columns = max(int(width / (0.7 + 0.075 * max(map(len, self._labels)))), 1)
        legend_height = 0.22 * math.ceil(len(self._labels) / self._legend_columns)
        self.figure = style.new_figure(width, rows * _HEIGHT * inches + 0.9 + legend_height)
        self.axes = self.figure.add_subplot(aspect="equal")
        self.axes.set_axis_off()
        self.axes.set_xlim(-_WIDTH / 2, (columns - 0.5) * _WIDTH)
        self.axes.set_ylim((1 - rows) * _HEIGHT - _BELOW, _HEIGHT - _BELOW)

    def largest(self, values: Array) -> Array:
        """For each cell, the largest value of its participant."""
        return pd.Series(values).groupby(self._tile).transform("max").to_numpy()

    def lines(self, points: Array, name: str, **look: Any) -> None:
        """A line [cells, points, (x, y)] for each cell, in its condition's colour unless `look` has one."""
        look = {"colors": self.colours, "gid": name} | look
        self.axes.add_collection(LineCollection(list(points + self.origins[:, None]), **look), autolim=False)

    def boundaries(self, points: Array, linestyle: str = "-") -> None:
        shared = {"colors": style.INK} if self._boundary in self.fit.shared else {}
        self.lines(points, "boundaries", linewidths=0.8, linestyles=linestyle, **shared)

    def finish(self, title: str) -> Figure:
        floors = self._corners[:, None] + np.array([[-1, 0], [1, 0]])
        self.axes.add_collection(
            LineCollection(list(floors), colors=style.GREY, linewidths=0.8), autolim=False
        )
        spans = pd.Series(self.cells[self._boundary]).groupby(self._tile).agg(["min", "max"]).to_numpy()
        labels = self.fit.trials.participants[self.people]
        low, high = self.fit.trials.scale
        for (x, y), label, span in zip(self._corners, labels, spans, strict=True):
            boundary = "–".join(dict.fromkeys(f"{value:.1f}" for value in span))
            self._write(x, y + 1.09, style.plain(label, 20), va="baseline", fontsize=style.NORMAL)
            for offset, text in ((-1, f"{low:g}"), (0, f"{self._boundary} = {boundary}"), (1, f"{high:g}")):
                self._write(x + offset, y - 0.05, text, va="top", fontsize=style.SMALL, color=style.GREY)
        handles = [
            Line2D([], [], color=colour, linewidth=2.5)
            for colour in self._palette[np.unique(self._conditions)]
        ]
        style.add_legend(self.figure, handles, self._labels, self._legend_columns)
        self.figure.legends[0].set_title("Condition", FontProperties(size=style.SMALL + 0.5))
        self.figure.suptitle(f"{self.fit.model.upper()}: {title}", fontsize=11)
        return self.figure

    def _write(self, x: float, y: float, text: str, **look: Any) -> None:
        self.axes.text(x, y, text, ha="center", in_layout=False, **look)
