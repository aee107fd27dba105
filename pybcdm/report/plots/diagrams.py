"""Each participant's process at the posterior means. `Model.diagram` names one of these functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pybcdm.errors import InputError
from pybcdm.models import beta_profile
from pybcdm.report.cells import check_kind
from pybcdm.report.plots import style
from pybcdm.report.plots.tiles import Tiles
from pybcdm.results.fit import Fit

_TYPICAL_ARROW = 0.6  # of the radius


def diagram(fit: Fit, participants: Any = None) -> Figure:
    """The process that the model supposes, for one participant, a list of them, or everybody."""
    check_kind(fit, Fit)
    if fit.prior.model.diagram not in _DIAGRAMS:
        raise InputError(f"The {fit.model.upper()} declares none of the diagrams: {', '.join(_DIAGRAMS)}.")
    return _DIAGRAMS[fit.prior.model.diagram](fit, participants)


def half_disc(fit: Fit, participants: Any = None) -> Figure:
    """The boundary, the start and each condition's drift. As on a slider, the low end is on the left."""
    tiles = Tiles(fit, participants)
    seconds = float(f"{_TYPICAL_ARROW * (tiles.means['a'] / tiles.means['l']).median():.1g}")
    cells = tiles.cells
    unit = tiles.largest(cells["a"])
    radius = cells["a"] / unit
    phi = cells["phi"]
    start = radius[:, None] * np.column_stack([-cells["z1"], cells["z2"]])
    path = radius[:, None] * np.column_stack([-np.cos(phi), np.sin(phi)]) - start
    arrow = path * np.minimum(cells["l"] * seconds / unit / np.linalg.norm(path, axis=1), 1)[:, None]
    angle = np.linspace(0, np.pi, 61)
    tiles.boundaries(radius[:, None, None] * np.column_stack([np.cos(angle), np.sin(angle)]))
    tiles.lines(np.stack([start, start + path], axis=1), "aims", linewidths=0.8, linestyles=":")
    x, y = (tiles.origins + start).T
    size: dict[str, Any] = {
        "angles": "xy",
        "scale_units": "xy",
        "scale": 1,
        "units": "inches",
        "width": 0.018,
    }
    tiles.axes.quiver(x, y, *arrow.T, color=tiles.colours, headwidth=4, zorder=3, **size)
    tiles.axes.plot(x, y, "o", color=style.INK, markersize=3, zorder=4)
    return tiles.finish(
        f"start (dot), drift in {seconds:g} s (arrows) and boundary (arc)\n"
        "Each disc has its own scale; arrows stop at the arc"
    )


def drift_curves(fit: Fit, participants: Any = None) -> Figure:
    """Each condition's drift along the scale, and the boundary."""
    tiles = Tiles(fit, participants)
    cells = tiles.cells
    position = np.linspace(0, 1, 101)
    drift = cells["h"][:, None] * beta_profile.density(
        position, cells["mu"][:, None], cells["kappa"][:, None]
    )
    drift[:, [0, -1]] = 0  # as the model has it
    unit = tiles.largest(np.maximum(cells["a"], drift.max(axis=1)))
    tiles.boundaries(np.stack(np.broadcast_arrays([-1.0, 1.0], (cells["a"] / unit)[:, None]), axis=-1), "--")
    curves = np.stack(np.broadcast_arrays(2 * position - 1, drift / unit[:, None]), axis=-1)
    tiles.lines(curves, "drifts", linewidths=1.4)
    return tiles.finish("drift in 1 s (curves) and boundary (dashed)\nEach panel has its own vertical scale")


_DIAGRAMS: dict[str, Callable[[Fit, Any], Figure]] = {"half_disc": half_disc, "drift_curves": drift_curves}
