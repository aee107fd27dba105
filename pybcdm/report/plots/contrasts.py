"""Figures of changes: in the population and in each person, and in the data beside their prediction."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pybcdm.checks.effect_checks import MEASURES
from pybcdm.errors import InputError
from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.results.differences import Differences
from pybcdm.results.fit import Fit
from pybcdm.results.multilevel import Multilevel
from pybcdm.results.own_effects import with_own_effects

_MOST_ROWS = 30
_LONGEST_LABEL = 44


def contrasts(study: Multilevel, parameter: str, by: Any, within: Any = None) -> Figure:
    """An effect in the population with its 95% interval, and each person's own where it varies within people.

    `by` is a factor, a covariate, or several columns for their interaction. People's own effects are drawn towards
    the population's, so they scatter less than the true ones.
    """
    check_kind(study, Multilevel)
    return contrasts_under_each({study.model: (study, parameter)}, by, within)


def contrasts_under_each(studies: Mapping[str, tuple[Multilevel, str]], by: Any, within: Any) -> Figure:
    """A panel for each model, which has its result and the value to show."""
    tables = {
        model: with_own_effects(study.effects, parameter, by, within, 0.95)
        for model, (study, parameter) in studies.items()
    }
    labels = pd.Index(
        pd.concat([population["contrast"] for population, _ in tables.values()]).unique()[:_MOST_ROWS]
    )
    first, parameter = next(iter(studies.values()))
    title = style.plain(Differences.asked(first.effects, parameter, by, within).title, 60)
    size = (3.2 + _label_width(labels) / len(studies), 1 + 0.45 * len(labels))
    figure, panels = style.panels(len(studies), f"The effect of {title}", size=size)
    key = {}
    for axes, (model, (population, own)) in zip(panels, tables.items(), strict=True):
        population, own = (part[part["contrast"].isin(labels)] for part in (population, own))
        axes.axvline(0, color=style.GREY, linewidth=0.8, zorder=0)
        rows = labels.get_indexer(population["contrast"])
        style.ranges(axes, rows, *(population[name].to_numpy() for name in ("lower", "mean", "upper")))
        key["the population, with its 95% interval"] = (axes.collections[-1], axes.lines[-1])
        if len(own):
            heights = labels.get_indexer(own["contrast"]) + style.jitter(len(own))
            look: dict[str, Any] = style.dots(len(own) // len(labels)) | {"alpha": 0.55}
            (key["one person"],) = axes.plot(own["mean"], heights, color=style.BLUE, **look)  # type: ignore[assignment]
        axes.set_xlabel(f"change in {studies[model][1]}")
        _name_rows(axes, labels, axes is panels[0])
        style.set_title(axes, model.upper())
    style.add_legend(figure, list(key.values()), list(key), 2)
    return figure


def effect_checks(fit: Fit | Multilevel, by: Any = None) -> Figure:
    """How each effect changes the ratings' and the RTs' mean and SD, beside what the model predicts."""
    check_kind(fit, Fit, Multilevel)
    table = fit.check().effects(by)
    table = table[table["measure"].isin(MEASURES)]
    if table.empty:
        raise InputError("This fit has no effect to check. Name a column as `by`.")
    names = table["effect"] + ": " + table["contrast"]
    labels = pd.Index(names.unique()[:_MOST_ROWS])
    size = (1.7 + _label_width(labels) / len(MEASURES), 1 + 0.25 * len(labels))
    figure, panels = style.panels(len(MEASURES), f"{fit.model.upper()}: the changes in the data", size=size)
    for axes, measure in zip(panels, MEASURES, strict=True):
        is_shown = (table["measure"] == measure) & names.isin(labels)
        part = table[is_shown]
        rows = labels.get_indexer(names[is_shown])
        axes.axvline(0, color=style.PALE, zorder=0)
        spans = axes.hlines(rows, part["lower"], part["upper"], style.RED, linewidth=5, alpha=0.35)
        (dots,) = axes.plot(part["observed"], rows, "o", color=style.INK, markersize=4)
        _name_rows(axes, labels, axes is panels[0])
        style.set_title(axes, measure + " (s)" * measure.startswith("RT"))
    style.add_legend(figure, [dots, spans], ["observed", "95% of the predictions"], 2)
    return figure


def _label_width(labels: pd.Index) -> float:
    """In inches."""
    return 0.06 * min(max(map(len, labels)), _LONGEST_LABEL)


def _name_rows(axes: Axes, labels: pd.Index, is_written: bool) -> None:
    texts = [style.plain(label, _LONGEST_LABEL) if is_written else "" for label in labels]
    axes.set_yticks(np.arange(len(labels)), texts)
    axes.set_ylim(len(labels) - 0.5, -0.5)
