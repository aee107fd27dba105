"""What all figures share: colours, grids of panels, the user's labels, and saving."""

import io
import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from PIL import Image

from pybcdm.arrays import Array

# Okabe and Ito's colours, which stay apart under the common forms of colour blindness.
PALETTE = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, RED = PALETTE[:2]
INK = "#222222"
GREY = "#777777"
PALE = "#DDDDDD"
SMALL = 8
NORMAL = 9.5


class NotebookFigure(Figure):
    """Notebooks show a plain Figure only once pyplot has been started."""

    def _repr_png_(self) -> bytes:
        return as_png(self)


def new_figure(width: float, height: float, title: str = "") -> Figure:
    figure = NotebookFigure((width, height), layout="constrained", facecolor="white")
    FigureCanvasAgg(figure)
    if title:
        figure.suptitle(title, fontsize=11)
    return figure


def panels(
    count: int, title: str, most_columns: int = 4, size: tuple[float, float] = (2.5, 2.2)
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` panels in rows that are as even as they can be."""
    rows = math.ceil(count / most_columns)
    columns = math.ceil(count / rows)
    figure = new_figure(max(columns * size[0], 5.5), rows * size[1] + 0.8, title)
    grid = figure.add_gridspec(rows, columns)
    return figure, [tidy(figure.add_subplot(grid[divmod(place, columns)])) for place in range(count)]


def tidy(axes: Axes) -> Axes:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]))
        axis.label.set_fontsize(NORMAL)
    return axes


def set_title(axes: Axes, text: str) -> None:
    # A given height spares matplotlib a costly search for one.
    axes.set_title(text, fontsize=NORMAL, y=1.0)


def label_sides(figure: Figure, below: str, beside: str) -> None:
    figure.supxlabel(below, fontsize=NORMAL)
    figure.supylabel(beside, fontsize=NORMAL)


def dots(count: int) -> dict[str, Any]:
    """Markers that shrink and fade as they crowd."""
    size, alpha = (5.0, 0.9) if count <= 30 else (3.2, 0.55) if count <= 400 else (2.2, 0.35)
    return {"linestyle": "none", "marker": "o", "markersize": size, "alpha": alpha, "markeredgewidth": 0}


def jitter(count: int) -> Array:
    """The golden ratio scatters dots evenly, and the same way every time."""
    return 0.6 * (np.arange(count) * 0.618034 % 1 - 0.5)


def strips(axes: Axes, rows: Array, values: Array, colour: str, crowd: int) -> None:
    """Values as dots in horizontal strips, with their medians and middle halves. `crowd` sizes the dots."""
    if len(values) == 0:
        return
    axes.plot(values, rows + jitter(len(values)), color=colour, **dots(crowd))
    groups = pd.Series(values).groupby(rows)
    ranges(axes, np.unique(rows), *(groups.quantile(level).to_numpy() for level in (0.25, 0.5, 0.75)))


def ranges(axes: Axes, rows: Array, lower: Array, centre: Array, upper: Array) -> None:
    axes.hlines(rows, lower, upper, INK, linewidth=1.8, zorder=3)
    axes.plot(centre, rows, "D", color=INK, markerfacecolor="white", markersize=5, zorder=4)


def ordered_colours(count: int) -> Array:
    """[count, RGBA]: distinct colours while they last, else a ramp whose order shows in its lightness."""
    if count <= len(PALETTE):
        return to_rgba_array(PALETTE[:count])
    return colormaps["viridis"](np.linspace(0, 0.93, count))


def add_legend(
    figure: Figure, handles: list[Any], labels: list[str], columns: int, side: str = "lower"
) -> None:
    look: dict[str, Any] = {"loc": f"outside {side} center", "frameon": False, "fontsize": SMALL + 0.5}
    legend = figure.legend(handles, ["-"] * len(labels), ncols=columns, **look)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)  # only now, since older releases drop a label that starts with an underscore


def plain(label: Any, longest: int = 28) -> str:
    """A user's label on one line, which matplotlib will not read as mathematics."""
    text = " ".join(str(label).split())
    if len(text) > longest:  # labels often differ only at one end
        text = f"{text[: longest // 2]}…{text[len(text) - (longest - 1) // 2 :]}"
    return text.replace("$", r"\$")


def as_png(figure: Figure, dpi: int = 100) -> bytes:
    """The figure with a palette of colours, at about a third of a full-colour file's size."""
    drawn = io.BytesIO()
    result = io.BytesIO()
    with warnings.catch_warnings():
        # Otherwise there is one warning for every letter of a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(drawn, format="png", dpi=dpi, pil_kwargs={"compress_level": 0})
    image = Image.open(drawn).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE).save(result, "png")
    return result.getvalue()
