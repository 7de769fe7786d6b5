"""Fitted hazards and densities over time, against their estimates from the data."""

from typing import Any

import numpy as np

from .._typing import Array, Column
from ._scene import DATA_COLOUR, Drawn, Scene, finish, new_axes


def plot_hazard(fits: Any, ax: Any = None, *, bins: Column = None, ci_show: bool = True) -> Any:
    """Fitted hazards against the observed failure rate in bins.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    bins : int or array-like, optional
        The number of bins, or their edges.
    ci_show : bool
        Draw the confidence bands.

    Returns
    -------
    Axes
    """
    scene, ax = Scene.of(fits), new_axes(ax)
    edges, masses = histogram(scene, bins)
    exposure, times = np.diff(scene.curve.area(edges)), scene.times[1:]
    rates = masses / np.where(exposure > 0, exposure, np.nan)
    ax.stairs(rates, edges, baseline=None, color=DATA_COLOUR, label="Observed rate")
    for model in scene.models:
        draw_hazard(ax, model, times, ci_show)
    limit_height(ax, rates, [model.distribution.hazard(times) for model in scene.models])
    return finish(ax, "Time", "Hazard")


def plot_density(fits: Any, ax: Any = None, *, bins: Column = None) -> Any:
    """Fitted densities over a histogram that allows for censoring.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    bins : int or array-like, optional
        The number of bins, or their edges.

    Returns
    -------
    Axes
    """
    scene, ax = Scene.of(fits), new_axes(ax)
    (edges, masses), times = histogram(scene, bins), scene.times[1:]
    heights = masses / np.diff(edges)
    ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color="0.85", edgecolor="white", label="Observed")
    with np.errstate(invalid="ignore"):
        densities = [model.distribution.hazard(times) * model.survival(times) for model in scene.models]
    for model, density in zip(scene.models, densities, strict=True):
        ax.plot(times, density, label=model.label)
    limit_height(ax, heights, densities)
    return finish(ax, "Time", scene.given_entry("Density"))


def draw_hazard(ax: Any, model: Drawn, times: Array, ci_show: bool) -> None:
    (line,) = ax.plot(times, model.distribution.hazard(times), label=model.label)
    if ci_show:
        band = model.hazard_band(times)
        # Where the hazard is all but zero, its log has a band so wide that it would hide the plot.
        informative = band[1] / 1e6 < band[0]
        ax.fill_between(times, *np.where(informative, band, np.nan), color=line.get_color(), alpha=0.18, linewidth=0)


def histogram(scene: Scene, bins: Column) -> tuple[Array, Array]:
    curve = scene.curve
    if bins is None:
        failures = scene.rows.weights[scene.rows.upper < np.inf].sum()
        occupied = max((curve.times[-1] - curve.times[0]) / (curve.end - curve.start), 0.02)
        bins = int(np.clip(min(2 * np.cbrt(failures), len(curve.times)) / occupied, 3, 50))
    masses, edges = np.histogram(curve.times, bins, (curve.start, curve.end), weights=curve.masses)
    return edges, masses


def limit_height(ax: Any, observed: Array, curves: list[Array]) -> None:
    """A curve that is infinite at one end must not flatten the rest."""
    bulk = np.nanquantile(np.minimum(curves, 1e100), 0.9, axis=1).max()
    top = max(np.nanmax(observed), bulk)
    ax.set_ylim(0, 1.1 * np.clip(np.nanmax(curves), top, 1.6 * top))
