"""Plots in which a good fit follows a reference line."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from scipy.integrate import cumulative_trapezoid

from .._data.nonparametric import discrete_hazards
from .._data.observations import Observations
from .._fitters.coefficient_plots import ink
from .._typing import Array
from .._warnings import quietly
from ._canvas import Canvas, dots, guide, legend_style, new_panels
from ._curves import plot_density, plot_hazard
from ._scene import Fits, Model, Scene
from ._survival import plot_against_kaplan_meier


def plot_pp(fits: Fits, ax: Axes | None = None, *, by: Hashable = None) -> Axes:
    """Fitted against observed probabilities of failure, at each failure time.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by)
    positions = {sample: sample.plotting_positions for sample in scene.samples}
    canvas = Canvas(scene, ax)
    for sample, (times, failed) in positions.items():
        for model in sample.models:
            canvas.points(model, failed, model.lifetime.cdf(times))
    canvas.ax.axline((0, 0), slope=1, **guide(canvas.ax))
    return canvas.finish(f"Observed probability ({sample.estimator})", "Fitted probability")


def plot_qq(fits: Fits, ax: Axes | None = None, *, by: Hashable = None) -> Axes:
    """Fitted quantiles against the failure times.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by)
    positions = {sample: sample.plotting_positions for sample in scene.samples}
    canvas = Canvas(scene, ax)
    for sample, (times, failed) in positions.items():
        for model in sample.models:
            canvas.points(model, times, model.quantiles(failed))
    first = min(times.min(initial=sample.end) for sample, (times, _) in positions.items())
    # A rival with a long tail may leave the plot, so as not to flatten the rest.
    top = 2 * canvas.ax.dataLim.x1
    if scene.has_rivals and canvas.ax.dataLim.y1 > top:
        canvas.limit_height(0, top)
    canvas.ax.axline((first, first), slope=1, **guide(canvas.ax))
    return canvas.finish(f"{scene.time_label}, observed", "Fitted quantile")


def plot_cox_snell(fits: Fits, ax: Axes | None = None, *, by: Hashable = None) -> Axes:
    """The Nelson-Aalen cumulative hazard of the Cox-Snell residuals, which under the model is the diagonal.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by)
    if any(not isinstance(each.data, Observations) for each in scene.observed):
        raise ValueError("A life table has no Cox-Snell residuals. Use plot_residuals.")
    tables = {model: _residuals(model, "cox_snell") for model in scene.models}
    canvas = Canvas(scene, ax)
    for model, table in tables.items():
        members = model.solution.problem.rows.take(model.members)
        weights = members.weights[members.is_last]
        rows = Observations.of(table["cox_snell"].to_numpy(), table["event"].to_numpy(), weights).take(weights > 0)
        residuals, hazards = discrete_hazards(rows, rows.exact)
        canvas.curve(model, np.append(0, residuals), np.append(0, hazards.cumsum()), drawstyle="steps-post")
    canvas.ax.axline((0, 0), slope=1, **guide(canvas.ax))
    return canvas.finish("Cox-Snell residual", "Cumulative hazard of the residuals")


def plot_residuals(fits: Fits, ax: Axes | None = None, *, kind: str = "deviance", by: Hashable = None) -> Axes:
    """Residuals by age for a life table, or by time for individual lifetimes, where a censored row's is hollow.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    kind : str
        As for ``compute_residuals``.
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by)
    tables = {model: _residuals(model, kind) for model in scene.models}
    canvas = Canvas(scene, ax)
    for model, table in tables.items():
        if "duration" not in table:
            canvas.points(model, table.index.to_numpy(), table[kind])
            continue
        failed, censored = table[table["event"]], table[~table["event"]]
        canvas.points(model, failed["duration"], failed[kind], **dots(len(table)))
        if len(censored):
            hollow = {"markerfacecolor": "none", "markeredgewidth": 0.6}
            canvas.points(model, censored["duration"], censored[kind], label="", **hollow, **dots(len(table)))
            canvas.key("Censored", canvas.looks[model].colour, marker="o", **hollow, **dots())
    canvas.ax.axhline(0, **guide(canvas.ax))
    if "duration" not in table and not canvas.is_overlay:
        canvas.ax.axhspan(-2, 2, color=ink(), alpha=0.08, linewidth=0, zorder=0, label="Range of chance")
    name = "Cox-Snell" if kind == "cox_snell" else kind.capitalize()
    return canvas.finish(scene.time_label, f"{name} residual")


@quietly
def plot_total_time_on_test(fits: Fits, ax: Axes | None = None, *, by: Hashable = None) -> Axes:
    """The scaled total time on test: concave for a rising hazard, convex for a falling one.

    For data and models alike, both axes are shares of their totals at the last observation. A constant hazard
    is then the diagonal, however heavy the censoring.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by)
    curves = {sample: sample.curve for sample in scene.samples}
    canvas = Canvas(scene, ax)
    for sample, curve in curves.items():
        knots = np.concatenate([[curve.start], sample.step_ends, [curve.end]])
        failed, on_test = 1 - curve.at(knots), curve.area(knots)
        canvas.estimate(sample, failed / failed[-1], on_test / on_test[-1])
        times = np.union1d(np.append(sample.start, scene.times(sample)), sample.plotting_positions[0])
        for model in sample.models:
            failed = model.lifetime.cdf(times)
            on_test = cumulative_trapezoid(1 - failed, times, initial=0)
            canvas.curve(model, failed / failed[-1], on_test / on_test[-1])
    canvas.ax.plot([0, 1], [0, 1], **guide(canvas.ax, "Constant hazard"))
    return canvas.finish("Share of the failures", "Scaled total time on test")


def plot_diagnostics(fits: Fits, ax: Array | None = None, *, by: Hashable = None) -> Array:
    """Survival, hazard, density, P-P, Q-Q and total time on test, in one figure.

    Parameters
    ----------
    fits : fitted model, or several
    ax : array of six matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.

    Returns
    -------
    ndarray of Axes
    """
    scene = Scene.of(fits, by)
    for sample in scene.samples:
        _ = sample.rows  # Refuse before there is a figure.
    axes = new_panels(ax, 2, 3)
    plots: list[Callable[[Fits, Axes], Axes]] = [plot_against_kaplan_meier, plot_hazard, plot_density]
    plots += [plot_pp, plot_qq, plot_total_time_on_test]
    for plot, panel in zip(plots, axes.flat, strict=True):
        plot(scene, panel)
    if ax is None:
        _share_legend(axes)
    return axes


def _residuals(model: Model, kind: str) -> pd.DataFrame:
    """A subject that is in a group for part of its follow-up has the residual of that part."""
    problem = model.solution.problem
    data = problem.rows.take(model.members) if problem.design.effect else problem.data
    return data.residuals(problem.model(model.solution.values, model.members), kind)


def _share_legend(axes: Array) -> None:
    """One legend under the figure. A model's entry shows its line and its marker together."""
    title = axes.flat[0].get_legend().get_title().get_text()
    entries: dict[str, tuple[Artist, ...]] = {}
    for panel in axes.flat:
        for handle, label in zip(*panel.get_legend_handles_labels(), strict=True):
            entries[label] = (*entries.get(label, ()), handle)
        panel.get_legend().remove()
    panel.figure.legend(entries.values(), entries, title=title, loc="outside lower center", ncols=4, **legend_style())
