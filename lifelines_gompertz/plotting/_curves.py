"""Fitted hazards and densities over time, against their estimates from the data."""

from collections.abc import Hashable, Mapping

import numpy as np
from matplotlib.axes import Axes

from .._data.observations import Observations
from .._data.rates import Rates, bin_edges
from .._fitters.reporting import check_observable
from .._typing import Array, Column
from .._warnings import quietly
from ._canvas import SHADE, Canvas, dots, log_scale
from ._scene import Fits, Sample, Scene

# Where the hazard is all but zero, its band spans more than this ratio, and would hide the plot.
_WIDEST_BAND = 1e6


@quietly
def plot_hazard(
    fits: Fits,
    ax: Axes | None = None,
    *,
    by: Hashable = None,
    log: bool = False,
    bins: Column = None,
    ci_show: bool | None = None,
    horizon: float | None = None,
) -> Axes:
    """Fitted hazards against the observed failure rates, with their Poisson intervals.

    Parameters
    ----------
    fits : fitted model or distribution, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.
    log : bool
        Use a log scale, on which a Gompertz hazard is straight. A bin without failures is a triangle on the axis.
    bins : int or array-like, optional
        The number of bins, or their edges. If failures were counted at censuses, bins end at those.
    ci_show : bool, optional
        Draw every confidence band, or none. By default, the best model's.
    horizon : float, optional
        The last time shown.

    Returns
    -------
    Axes
    """
    scene, rates = Scene.of(fits, by, horizon), {}
    for sample in scene.samples:
        if sample.data:
            check_observable(sample.data)
            rates[sample] = sample.data.observed_rates(bins)
    canvas = Canvas(scene, ax)
    draw_hazards(canvas, rates, ci_show, log)
    return canvas.finish(scene.time_label, "Hazard")


def plot_life_table(fits: Fits, ax: Axes | None = None, *, ci_show: bool | None = None) -> Axes:
    """Fitted hazards against a table's death rates, on a log scale.

    Parameters
    ----------
    fits : model fitted by ``fit_life_table``, or several
    ax : matplotlib Axes, optional
    ci_show : bool, optional
        Draw every confidence band, or none. By default, the best model's.

    Returns
    -------
    Axes
        Each rate stands at the middle of its band, and that of an open band at its mean age at
        death. A band without deaths is a triangle on the axis.
    """
    scene = Scene.of(fits)
    if any(isinstance(each.data, Observations) for each in scene.samples):
        raise ValueError("This plot is for a fit to a life table. For individual lifetimes, use plot_hazard.")
    return plot_hazard(scene, ax, log=True, ci_show=ci_show)


@quietly
def plot_density(
    fits: Fits, ax: Axes | None = None, *, by: Hashable = None, bins: Column = None, horizon: float | None = None
) -> Axes:
    """Fitted densities over a histogram that allows for censoring.

    Parameters
    ----------
    fits : fitted model or distribution, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.
    bins : int or array-like, optional
        The number of bins, or their edges.
    horizon : float, optional
        The last time shown.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by, horizon)
    histograms = {sample: _histogram(sample, bins) for sample in scene.observed}
    canvas, densities = Canvas(scene, ax), []
    for sample, (heights, edges) in histograms.items():
        colour = canvas.data_colour(sample)
        style = {"color": colour, "alpha": SHADE["alpha"], "edgecolor": canvas.ax.get_facecolor()}
        canvas.ax.bar(edges[:-1], heights, np.diff(edges), align="edge", **style)
        canvas.key("Observed", colour, **SHADE)
    for sample in scene.samples:
        times = scene.times(sample)
        for model in sample.models:
            densities.append(model.lifetime.pdf(times))
            canvas.curve(model, times, densities[-1])
    _frame(canvas, [heights for heights, _ in histograms.values()], densities)
    return canvas.finish(scene.time_label, scene.given_entry("Density"))


def draw_hazards(canvas: Canvas, rates: Mapping[Sample, Rates], ci_show: bool | None, log: bool = False) -> None:
    """Each sample's observed rates, if it is in ``rates``, and the hazards of its models."""
    hazards, heights = [], []
    if log:
        canvas.ax.set_yscale("log")
    for sample in canvas.scene.samples:
        times = canvas.scene.times(sample)
        if sample in rates:
            heights.append(_draw_rates(canvas, sample, rates[sample], log))
            # The rate of an open band stands after the last age of its table.
            times = np.union1d(times, np.linspace(times[-1], rates[sample].times.max(initial=times[-1]), 20))
        for model in sample.models:
            hazards.append(model.distribution.hazard(times))
            canvas.curve(model, times, hazards[-1], has_points=sample in rates)
        for model in canvas.scene.with_bands(sample, ci_show):
            lower, upper = bounds = model.hazard_band(times)
            canvas.band(model, times, np.where(upper / _WIDEST_BAND < lower, bounds, np.nan))
    _frame(canvas, heights, hazards, log)


def _draw_rates(canvas: Canvas, sample: Sample, observed: Rates, log: bool) -> Array:
    """Draw them, and return the heights that should be in sight: the rates, and all but the longest bars."""
    ax, look, alpha = canvas.ax, canvas.looks[sample], sample.models[0].alpha
    is_shown = (observed.rates > 0) | (not log)
    times, rates = observed.times[is_shown], observed.rates[is_shown]
    bounds = observed.intervals(alpha)[:, is_shown]
    interval = f", {100 * (1 - alpha):g}% interval" if np.isfinite(observed.exposures).any() else ""
    canvas.observations(sample, times, rates, f"Observed rate{interval}")
    ax.vlines(times, *bounds, color=look.colour, linewidth=0.8, alpha=0.6)
    if (empty := observed.times[~is_shown]).size:
        style = {"marker": "v", "markerfacecolor": "none", **dots()}
        ax.plot(empty, np.full(len(empty), 0.015), color=look.colour, transform=ax.get_xaxis_transform(), **style)
        canvas.key("None observed", look.colour, **style)
    return np.append(rates, np.fmin(bounds[1], 2 * rates.max(initial=0)))


def _histogram(sample: Sample, bins: Column) -> tuple[Array, Array]:
    """The heights and the edges. A bin's area is the fall of the survival curve across it."""
    edges = bin_edges(sample.rows, bins, pool_tail=not sample.rows.is_complete)
    survival = np.where(edges > sample.start, sample.curve.at(edges), 1.0)
    return -np.diff(survival) / np.diff(edges), edges


def _frame(canvas: Canvas, observed: list[Array], curves: list[Array], log: bool = False) -> None:
    """Show all that was observed and the bulk of each curve. One that soars or dives must not flatten the rest."""
    seen = np.concatenate([[], *observed])
    curves = [kept for each in curves if (kept := each[(each > 0) & (each < np.inf)]).size] or [np.ones(1)]
    bulk = np.array([np.quantile(each, [0.2, 0.85]) for each in curves])
    # A model that leaves the data far behind may leave the plot too.
    top = max(seen.max(initial=0), min(bulk.max(), 3 * np.median(bulk[:, 1])))
    top = max([top, *(each.max() for each in curves if each.max() < 2 * top)])
    if log:
        bottom = seen[seen > 0].min(initial=bulk[:, 1].max()) if seen.any() else bulk.min()
        canvas.limit_height(bottom / 3, top * 1.5)
        log_scale(canvas.ax.yaxis)
    else:
        canvas.limit_height(0, 1.1 * top)
    canvas.limit_time()
