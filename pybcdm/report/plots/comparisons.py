"""Figures of the model comparison."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybcdm.arrays import Array
from pybcdm.errors import InputError
from pybcdm.models.layout import Layout
from pybcdm.report.cells import by_participant, cell_statistics, check_kind
from pybcdm.report.plots import style
from pybcdm.results.comparison import MIXED, STRONG, Comparison
from pybcdm.results.fit import Fit
from pybcdm.results.fit_comparisons import delta_gof
from pybcdm.trials.wording import counted

_MOST_NAMED = 50


def model_probabilities(
    comparison: Comparison, fits: Mapping[str, Fit] | Iterable[Fit] | None = None
) -> Figure:
    """Participants in the order of their model probability, every member shown; given both fits, above ΔGOF."""
    check_kind(comparison, Comparison)
    first, second = (model.upper() for model in comparison.models)
    order = np.argsort(-comparison.probabilities[..., 0].mean(axis=1), kind="stable")
    members = comparison.probabilities[order, :, 0]
    people = comparison.trials.participants[order]
    places = np.arange(1, len(people) + 1)
    labels = [style.plain(label, 20) for label in people] if len(people) <= _MOST_NAMED else []
    longest = max(map(len, labels), default=0)
    figure = style.new_figure(9.5, (3.2 if fits is None else 5) + 0.06 * longest)
    panels = [
        style.tidy(axes) for axes in figure.subplots(1 + (fits is not None), sharex=True, squeeze=False)[:, 0]
    ]

    top = panels[0]
    each = top.plot(
        places.repeat(members.shape[1]),
        members.ravel(),
        color=style.PALETTE[5],
        **style.dots(members.size // 4),
    )
    opaque: dict[str, Any] = style.dots(len(people)) | {"alpha": 1}
    mean = top.plot(places, members.mean(axis=1), color=style.INK, **opaque)
    limits = [
        top.axhline(level, color=style.GREY, linestyle="--", linewidth=0.8) for level in (STRONG, 1 - STRONG)
    ]
    top.set(ylabel=f"Probability of the {first}", ylim=(-0.04, 1.04), yticks=[0, 0.5, 1])
    words = ["one member", "the ensemble's mean", f"strong evidence: {first} above, {second} below"]
    style.add_legend(figure, [*each, *mean, limits[0]], words, 3, "upper")
    if fits is not None:
        pair = [fits] if isinstance(fits, Fit) else list(fits.values() if isinstance(fits, Mapping) else fits)
        if len(pair) != 2:
            raise InputError(f"`fits` must be two fits, one of the {first} and one of the {second}.")
        _draw_delta_gof(
            panels[1], by_participant(delta_gof(*pair), people)["delta_gof"].to_numpy(), first, second
        )
    panels[-1].set(xlabel=f"Participants, ranked from the most {first}-like", xlim=(0.3, len(people) + 0.7))
    if labels:
        panels[-1].set_xticks(places, labels, rotation=90 if longest * len(labels) > 90 else 0)
    return figure


def rating_sds(comparison: Comparison) -> Figure:
    """The SD of each cell's ratings on your scale, by the evidence for its participant."""
    check_kind(comparison, Comparison)
    first, second = (f"strong {model.upper()}" for model in comparison.models)
    groups = [first, MIXED, second]
    evidence = comparison.summary()["evidence"]
    rows = evidence.map(groups.index).to_numpy(np.int64)[Layout(comparison.trials).design.person_of_cell]
    sds = np.sqrt(cell_statistics(comparison.trials)["rating_variance"].to_numpy())
    figure, (axes,) = style.panels(
        1, "Rating SDs by preferred model, with their median and middle half", size=(7.8, 2)
    )
    for row, colour in enumerate((style.BLUE, style.GREY, style.RED)):
        shown = (rows == row) & np.isfinite(sds)
        style.strips(axes, rows[shown], sds[shown], colour, len(sds))
    axes.set_yticks(
        range(3), [f"{group}\n{counted((evidence == group).sum(), 'participant')}" for group in groups]
    )
    axes.set(
        ylim=(2.5, -0.5),
        xlabel="SD within a condition, on the scale from {:g} to {:g}".format(*comparison.trials.scale),
    )
    axes.set_xlim(left=0)
    return figure


def _draw_delta_gof(axes: Axes, delta: Array, first: str, second: str) -> None:
    places = np.arange(1, len(delta) + 1)
    for side, colour, name in ((delta >= 0, style.BLUE, first), (delta < 0, style.RED, second)):
        thickness = min(450 / len(delta), 14)
        axes.vlines(places[side], 0, delta[side], colour, linewidth=thickness, label=f"favours the {name}")
    axes.axhline(0, color=style.INK, linewidth=0.8)
    axes.set_ylabel("ΔGOF")
    key = axes.legend(
        loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, frameon=False, fontsize=style.SMALL
    )
    for line in key.get_lines():
        line.set_linewidth(4)
