"""Fitted curves over time, against their estimates from the data."""

import warnings
from typing import Any

import numpy as np
from lifelines import KaplanMeierFitter

from .._distribution.distribution import FamilyMember
from .._estimation.life_table import LifeTable
from .._fitter.adapters import data_of, fit_of
from .._fitter.results import hazard_sum_band
from .._typing import Array, Column
from ._scene import DATA_COLOUR, Drawn, Scene, finish, labelled, new_axes


def plot_against_kaplan_meier(fits: Any, ax: Any = None, *, ci_show: bool = True, at_risk_counts: bool = False) -> Any:
    """Fitted survival against the Kaplan-Meier curve.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    ci_show : bool
        Draw the confidence bands.
    at_risk_counts : bool
        Write the numbers at risk under the axis. It needs right-censored data.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits)
    rows, curve, times = scene.rows, scene.curve, scene.times
    if at_risk_counts and rows.censoring != "right":
        raise ValueError(f"The numbers at risk are not known under {rows.censoring} censoring.")
    ax = new_axes(ax)
    knots = np.concatenate([[curve.start], curve.times, [curve.end]])
    heights = np.concatenate([[1], curve.survival, curve.survival[-1:]])
    ax.step(knots, heights, where="post", color=DATA_COLOUR, linewidth=1.2, label=scene.estimator)
    if ci_show and rows.censoring == "right":
        ax.fill_between(times, *_kaplan_meier_band(scene), step="post", color=DATA_COLOUR, alpha=0.12, linewidth=0)
    for model in scene.models:
        (line,) = ax.plot(times, model.survival(times), label=model.label)
        if ci_show:
            least, most = hazard_sum_band(model.fit, model.log_hazard_sum, times, model.alpha)
            ax.fill_between(times, np.exp(-most), np.exp(-least), color=line.get_color(), alpha=0.18, linewidth=0)
    finish(ax, "Time", scene.given_entry("Survival"))
    if at_risk_counts:
        ticks = [tick for tick in ax.get_xticks() if curve.start <= tick <= curve.end]
        counts = [rows.weights[(rows.entry <= tick) & (rows.lower >= tick)].sum() for tick in ticks]
        below = ax.secondary_xaxis(-0.16)
        below.set_xticks(ticks, [f"{count:g}" for count in counts])
        below.set_xlabel("At risk")
        below.tick_params(length=0)
        below.spines["bottom"].set_visible(False)
    return ax


def _kaplan_meier_band(scene: Scene) -> Array:
    rows = scene.rows.collapsed()
    with warnings.catch_warnings(action="ignore"):
        estimate = KaplanMeierFitter(alpha=scene.models[0].alpha)
        if not (rows.entry.any() and (scene.curve.survival[:-1] == 0).any()):  # lifelines refuses an empty risk set.
            entry = rows.entry if rows.entry.any() else None
            estimate.fit(rows.lower, rows.exact, timeline=scene.times, entry=entry, weights=rows.weights)
            return estimate.confidence_interval_.to_numpy().T
    return np.full((2, len(scene.times)), np.nan)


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
    edges, masses = _histogram(scene, bins)
    exposure, times = np.diff(scene.curve.area(edges)), scene.times[1:]
    rates = masses / np.where(exposure > 0, exposure, np.nan)
    ax.stairs(rates, edges, baseline=None, color=DATA_COLOUR, label="Observed rate")
    for model in scene.models:
        _draw_hazard(ax, model, times, ci_show)
    _limit_height(ax, rates, [model.distribution.hazard(times) for model in scene.models])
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
    (edges, masses), times = _histogram(scene, bins), scene.times[1:]
    heights = masses / np.diff(edges)
    ax.bar(edges[:-1], heights, np.diff(edges), align="edge", color="0.85", edgecolor="white", label="Observed")
    with np.errstate(invalid="ignore"):
        densities = [model.distribution.hazard(times) * model.survival(times) for model in scene.models]
    for model, density in zip(scene.models, densities, strict=True):
        ax.plot(times, density, label=model.label)
    _limit_height(ax, heights, densities)
    return finish(ax, "Time", scene.given_entry("Density"))


def plot_life_table(fits: Any, ax: Any = None, *, ci_show: bool = True) -> Any:
    """Fitted hazards against the observed death rates, on a log scale.

    Parameters
    ----------
    fits : model fitted by ``fit_life_table``, or several
    ax : matplotlib Axes, optional
    ci_show : bool
        Draw the confidence bands.

    Returns
    -------
    Axes
        Each rate stands at the middle of its band, and that of an open band at its mean age at
        death. A band without deaths is a triangle on the axis.
    """
    fitters = labelled(fits)
    table = data_of(next(iter(fitters.values())), "This plot")
    if not isinstance(table, LifeTable):
        raise ValueError("This plot is for a fit to a life table. For individual lifetimes, use plot_hazard.")
    ax, ages, rates = new_axes(ax), table.midpoints, table.deaths[0] / table.exposures
    ax.plot(ages[rates > 0], rates[rates > 0], "o", markersize=3, color=DATA_COLOUR, label="Observed rate")
    if (empty := ages[rates == 0]).size:
        ax.plot(empty, 0 * empty + 0.015, "v", color="0.6", transform=ax.get_xaxis_transform(), label="No deaths")
    times = np.linspace(table.ages.min(), ages.max(), 1000)[1:]
    for name, fitter in fitters.items():
        _draw_hazard(ax, Drawn(name, fit_of(fitter), fitter.alpha), times, ci_show)
    ax.set_yscale("log")
    return finish(ax, "Age", "Hazard")


def _draw_hazard(ax: Any, model: Drawn, times: Array, ci_show: bool) -> None:
    (line,) = ax.plot(times, model.distribution.hazard(times), label=model.label)
    if ci_show:
        band = model.fit.band(lambda values: FamilyMember(model.fit.model, values)._log_hazards(times)[1], model.alpha)
        # Where the hazard is all but zero, its log has a band so wide that it would hide the plot.
        informative = band[1] / 1e6 < band[0]
        ax.fill_between(times, *np.where(informative, band, np.nan), color=line.get_color(), alpha=0.18, linewidth=0)


def _histogram(scene: Scene, bins: Column) -> tuple[Array, Array]:
    curve = scene.curve
    if bins is None:
        failures = scene.rows.weights[scene.rows.upper < np.inf].sum()
        occupied = max((curve.times[-1] - curve.times[0]) / (curve.end - curve.start), 0.02)
        bins = int(np.clip(min(2 * np.cbrt(failures), len(curve.times)) / occupied, 3, 50))
    masses, edges = np.histogram(curve.times, bins, (curve.start, curve.end), weights=curve.masses)
    return edges, masses


def _limit_height(ax: Any, observed: Array, curves: list[Array]) -> None:
    """A curve that is infinite at one end must not flatten the rest."""
    bulk = np.nanquantile(np.minimum(curves, 1e100), 0.9, axis=1).max()
    top = max(np.nanmax(observed), bulk)
    ax.set_ylim(0, 1.1 * np.clip(np.nanmax(curves), top, 1.6 * top))
