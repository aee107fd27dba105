"""The figure of a power curve."""

from matplotlib.figure import Figure

from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.results.planning.brief_fits import Z
from pybcdm.results.planning.power_table import Power
from pybcdm.trials.wording import counted


def power(table: Power) -> Figure:
    """Power against the number of people, with a line for each number of trials and its 95% band."""
    check_kind(table, Power)
    title = f"Power for {style.plain(table.effect, 56)} of {table['size'].iloc[0]:.3g}"
    figure, (axes,) = style.panels(1, title, size=(6, 3))
    lines = list(table.curve.groupby("trials"))
    handles = []
    for (trials, rows), colour in zip(lines, style.ordered_colours(len(lines)), strict=True):
        lower, upper = ((rows["power"] + side * Z * rows["power_se"]).clip(0, 1) for side in (-1, 1))
        axes.fill_between(rows["people"], lower, upper, color=colour, alpha=0.2, linewidth=0)
        axes.plot(rows["people"], rows["power"], color=colour)
        if len(rows) == 1:
            axes.vlines(rows["people"], lower, upper, colour, alpha=0.4, linewidth=4)
        asked = table[table["trials"] == trials]
        handles += axes.plot(asked["people"], asked["power"], "o", color=colour, markersize=4)
    handles.append(axes.axhline(table.wanted, color=style.GREY, linestyle="--", linewidth=0.8))
    axes.set(xlabel="People, in all groups", ylabel="Power, with its 95% band", ylim=(0, 1.02))
    axes.locator_params(axis="x", integer=True, nbins=6)
    labels = [f"{counted(trials, 'trial')} a condition" for trials, _ in lines]  # type: ignore[arg-type]
    style.add_legend(figure, handles, [*labels, "wanted"], min(len(handles), 3))
    return figure
