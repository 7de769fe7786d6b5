"""Fitted survival against the Kaplan-Meier estimate: as it is, on probability paper, and beyond the follow-up."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from scipy.special import expit, logit, ndtr, ndtri
from scipy.stats import gumbel_l

from .._comparison.result import Comparison
from .._data.nonparametric import greenwood_band
from .._data.observations import Observations
from .._fitters.access import lifelong_view
from .._fitters.coefficient_plots import ink
from .._typing import Array
from .._warnings import quietly
from ._canvas import Canvas, depth_below, finish, guide, log_scale, make_room, new_panels
from ._curves import draw_hazards
from ._scene import Fits, Sample, Scene


class Paper(NamedTuple):
    """The scale of the fraction failed on which one family is straight, and its inverse."""

    name: str
    quantile: Callable[[Array], Array]
    cdf: Callable[[Array], Array]
    has_log_time: bool = True

    def height(self, failed: Array) -> Array:
        """Matplotlib needs a finite height for any number."""
        return self.quantile(np.clip(failed, 1e-100, 1 - 1e-16))


def _exponential_quantile(failed: Array) -> Array:
    return -np.log1p(-failed)


def _exponential_cdf(cumulative_hazard: Array) -> Array:
    return -np.expm1(-cumulative_hazard)


_PAPERS = {
    "weibull": Paper("Weibull", gumbel_l.ppf, gumbel_l.cdf),
    "log_normal": Paper("log-normal", ndtri, ndtr),
    "log_logistic": Paper("log-logistic", logit, expit),
    "exponential": Paper("exponential", _exponential_quantile, _exponential_cdf, has_log_time=False),
}
#: The ticks of probability paper, in the order in which they get room.
_PERCENTS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 99.99, 1e-3, 1e-4, 5, 20, 2, 70, 30, 95, 80, 0.5, 0.2, 0.05, 0.02)
_EXTRAPOLATED_FROM_COMPARISON = 10


@quietly
def plot_against_kaplan_meier(
    fits: Fits,
    ax: Axes | None = None,
    *,
    by: Hashable = None,
    ci_show: bool | None = None,
    at_risk_counts: bool = False,
    cdf: bool = False,
    horizon: float | None = None,
) -> Axes:
    """Fitted survival against the Kaplan-Meier curve.

    Parameters
    ----------
    fits : fitted model or distribution, or several
    ax : matplotlib Axes, optional
    by : column label, optional
        Draw a regression's groups apart.
    ci_show : bool, optional
        Draw every confidence band, a lone Kaplan-Meier curve's too, or none. By default, the best model's.
    at_risk_counts : bool
        Write the numbers at risk under the axis. It needs right-censored data.
    cdf : bool
        Draw the fraction failed in place of the fraction surviving.
    horizon : float, optional
        The last time shown.

    Returns
    -------
    Axes
    """
    scene = Scene.of(fits, by, horizon)
    kinds = {sample.rows.censoring for sample in scene.observed}
    if at_risk_counts and kinds != {"right"}:
        reason = f"under {min(kinds - {'right'})} censoring" if kinds else "without data"
        raise ValueError(f"The numbers at risk are not known {reason}.")
    canvas = Canvas(scene, ax)
    for sample in scene.samples:
        if sample.data:
            _draw_steps(canvas, sample, cdf)
        if ci_show and canvas.is_lone and kinds == {"right"}:
            times = scene.times(sample)
            bounds = greenwood_band(sample.rows, times, sample.models[0].alpha)
            lower, upper = 1 - bounds if cdf else bounds
            canvas.ax.fill_between(times, lower, upper, step="post", color=ink(), alpha=0.1, linewidth=0)
        _draw_survival(canvas, sample, ci_show, cdf)
    canvas.limit_time()
    # Where few have failed, the whole range would leave the curves flat.
    if canvas.ax.dataLim.height > 0.4:
        canvas.limit_height(0, 1.02)
    labels = scene.time_label, scene.given_entry("Fraction failed" if cdf else "Survival")
    canvas.finish(*labels)
    if at_risk_counts:
        _write_at_risk(canvas)
        # A legend under the Axes has to make way.
        finish(canvas.ax, *labels, canvas.title)
    return canvas.ax


@quietly
def plot_probability(
    fits: Fits,
    ax: Axes | None = None,
    *,
    paper: str = "weibull",
    by: Hashable = None,
    ci_show: bool | None = None,
    horizon: float | None = None,
) -> Axes:
    """The fraction failed on probability paper, where one family of models is a straight line.

    Weibull paper plots the log cumulative hazard against log time, so groups with proportional hazards are parallel.

    Parameters
    ----------
    fits : fitted model or distribution, or several
    ax : matplotlib Axes, optional
    paper : {"weibull", "log_normal", "log_logistic", "exponential"}
    by : column label, optional
        Draw a regression's groups apart.
    ci_show : bool, optional
        Draw every confidence band, or none. By default, the best model's.
    horizon : float, optional
        The last time shown.

    Returns
    -------
    Axes
        Its y values are fractions, and its scale does the straightening.
    """
    if paper not in _PAPERS:
        raise ValueError(f"paper must be one of {', '.join(map(repr, _PAPERS))}, not {paper!r}.")
    scene, scale = Scene.of(fits, by, horizon), _PAPERS[paper]
    points = {sample: sample.plotting_positions for sample in scene.observed}
    first_failure = min((times[times > 0].min(initial=np.inf) for times, _ in points.values()), default=np.inf)
    canvas, shown = Canvas(scene, ax), []
    canvas.ax.set_xscale("log" if scale.has_log_time else "linear")
    canvas.ax.set_yscale("function", functions=(scale.height, scale.cdf))
    for sample in scene.samples:
        times = scene.times(sample)
        if scale.has_log_time:
            first = first_failure / 1.2 if points else min(each.quantiles(0.01) for each in sample.models)
            times = np.geomspace(max(min(first, times[-1] / 2), sample.start), times[-1], len(times))[1:]
        if sample.data:
            observed, failed = points[sample]
            canvas.observations(sample, observed, failed, sample.estimator)
            shown.append(failed[observed > 0])
        for model in sample.models:
            failed = model.lifetime.cdf(times)
            canvas.curve(model, times, failed, has_points=bool(sample.data))
            shown.append((failed[-1:] if points else failed).clip(1e-3, 0.995))
        for model in scene.with_bands(sample, ci_show):
            canvas.band(model, times, _exponential_cdf(model.cumulative_band(times)))
    if horizon is not None:
        canvas.ax.set_xlim(right=horizon)
    _rule_paper(canvas, scale, np.concatenate(shown))
    return canvas.finish(scene.time_label, scene.given_entry(f"Failed ({scale.name} paper)"))


@quietly
def plot_extrapolation(
    fits: Fits, horizon: float | None = None, ax: Array | None = None, *, by: Hashable = None
) -> Array:
    """Survival and hazard out to a horizon, with the end of follow-up marked.

    Parameters
    ----------
    fits : fitted model, or several
        Of a comparison, the best ten are drawn.
    horizon : float, optional
        By default, that of the comparison.
    ax : array of matplotlib Axes, optional
        Two, or two for each sample.
    by : column label, optional
        Draw a regression's groups apart. Without it they are pooled, and the hazard falls as the frail die first.

    Returns
    -------
    ndarray of Axes
        Survival and hazard. By default, several samples with several models get a row each.
    """
    if horizon is None and isinstance(fits, Comparison):
        horizon = fits._horizon
    if horizon is None:
        raise ValueError("Give a finite horizon after the start of follow-up, not None.")
    scene = Scene.of(fits, by, horizon, _EXTRAPOLATED_FROM_COMPARISON)
    for model in scene.models:
        if model.view:
            lifelong_view(model.source)  # Refuse before there is a figure.
    has_rows = scene.has_rivals if ax is None else np.size(ax) > 2
    if len(scene.samples) == 1 or not has_rows:
        axes = new_panels(ax, 1, 2)
        _extrapolate(scene, *axes.flat)
        return axes
    axes = new_panels(ax, len(scene.samples), 2)
    # A model keeps its place, and so its colour, from row to row.
    names = [model.name for sample in scene.samples for model in sample.models]
    for sample, (left, right) in zip(scene.samples, axes.reshape(-1, 2), strict=True):
        models = sorted(sample.models, key=lambda model: names.index(model.name))
        _extrapolate(Scene([replace(sample, name="", models=models)], horizon), left, right)
        left.set_title(sample.name, loc="left")
    # A legend under its Axes takes much room, so of those that are the same only the last stays.
    for left in axes.flat[:-2:2]:
        is_below = left.get_legend().get_window_extent().y1 <= left.bbox.y0
        if is_below and left.get_legend_handles_labels()[1] == axes.flat[-2].get_legend_handles_labels()[1]:
            left.legend().remove()
    top = max(panel.get_ylim()[1] for panel in axes.flat[1::2])
    plt.setp(axes.flat[1::2], ylim=(0, top))
    return axes


def _extrapolate(scene: Scene, left: Axes, right: Axes) -> None:
    survival, hazard = Canvas(scene, left), Canvas(scene, right)
    is_excess = any(each.data and each.data.background is not None for each in scene.samples)
    # Under a background rate or right truncation, the data estimate something else than the models do.
    all_causes = [each for each in scene.samples if each.data and each.data.background is None]
    comparable = [each for each in all_causes if each.data and each.data.latest is None]
    for sample in scene.samples:
        if sample in comparable and isinstance(sample.data, Observations):
            _draw_steps(survival, sample)
        _draw_survival(survival, sample, ci_show=False)
    draw_hazards(hazard, {each: each.data.observed_rates() for each in comparable if each.data}, ci_show=False)
    for panel in (left, right):
        if scene.observed:
            end = max(each.end for each in scene.observed)
            panel.axvline(end, **guide(panel, "End of follow-up", (0, (6, 4))))
    survival.limit_time()
    survival.limit_height(0, 1.02)
    survival.finish(scene.time_label, scene.given_entry("Relative survival" if is_excess else "Survival"))
    hazard.finish(scene.time_label, "Excess hazard" if is_excess else "Hazard")
    right.legend().remove()


def _draw_steps(canvas: Canvas, sample: Sample, cdf: bool = False) -> None:
    curve = sample.curve
    knots = np.concatenate([[curve.start], curve.times, [curve.end]])
    heights = np.append(1.0, curve.at(knots[1:]))
    canvas.estimate(sample, knots, 1 - heights if cdf else heights, drawstyle="steps-post")


def _draw_survival(canvas: Canvas, sample: Sample, ci_show: bool | None, cdf: bool = False) -> None:
    times = np.append(sample.start, canvas.scene.times(sample))
    # Beside steps of its own colour, a model is the thinner line.
    width = plt.rcParams["lines.linewidth"] * (1 if canvas.is_lone else 0.75)
    for model in sample.models:
        canvas.curve(model, times, model.lifetime.cdf(times) if cdf else model.lifetime.sf(times), linewidth=width)
    for model in canvas.scene.with_bands(sample, ci_show):
        bounds = np.exp(-model.cumulative_band(times))
        canvas.band(model, times, 1 - bounds if cdf else bounds)


def _write_at_risk(canvas: Canvas) -> None:
    """Under each tick, a row for each sample, which is named in its colour."""
    ax, samples = canvas.ax, canvas.scene.observed
    first, last = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if first <= tick <= last]
    ax.set_xticks(ticks)
    size = FontProperties(size="small").get_size_in_points()
    depth = depth_below(ax) - size

    def write(text: str, x: float, indent: float, row: int, **style: Any) -> None:
        offset = -indent, -depth - 1.4 * size * (row + 1)
        style |= {"va": "top", "size": size, "annotation_clip": False}
        ax.annotate(text, (x, 0), offset, ax.get_xaxis_transform(), "offset points", **style)

    counts = [[f"{_at_risk(each.rows, tick):.0f}" for tick in ticks] for each in samples]
    indent = size * (1 + 0.35 * max(len(each[0]) for each in counts))
    write("At risk", first, indent, 0, ha="right", weight="bold")
    for row, (sample, numbers) in enumerate(zip(samples, counts, strict=True), start=not canvas.is_lone):
        colour = canvas.data_colour(sample)
        if not canvas.is_lone:
            write(sample.name or sample.models[0].name, first, indent, row, ha="right", color=colour)
        for tick, number in zip(ticks, numbers, strict=True):
            write(number, tick, 0, row, ha="center", color=colour)
    make_room(ax)


def _at_risk(rows: Observations, time: float) -> float:
    return rows.take((rows.entry <= time) & (time <= rows.lower)).counts[0]


def _rule_paper(canvas: Canvas, paper: Paper, shown: Array) -> None:
    """Frame these fractions, and tick as many round percents as have room."""
    ax, heights = canvas.ax, paper.height(shown)
    margin = max(0.06 * np.ptp(heights), 0.2 if paper.has_log_time else 0.0)
    low, high = paper.cdf(np.array([heights.min() - margin, heights.max() + margin]))
    canvas.limit_height(low if paper.has_log_time else 0.0, high)
    bottom, top = paper.height(np.array(ax.get_ylim()))
    gap = 0.9 * (top - bottom) / max(ax.yaxis.get_tick_space(), 1)
    ticks: list[float] = []
    for fraction in np.array(_PERCENTS) / 100:
        height = paper.height(fraction)
        if bottom <= height <= top and (np.abs(paper.height(np.array(ticks)) - height) > gap).all():
            ticks.append(fraction)
    # While few have failed, exponential paper is all but linear, and even ticks serve it better.
    if len(ticks) > 2 and (paper.has_log_time or top > 0.5):
        ax.set_yticks(sorted(ticks))
    ax.yaxis.set_major_formatter(_as_percent)
    ax.grid(True, alpha=0.4)
    if paper.has_log_time:
        log_scale(ax.xaxis)


def _as_percent(fraction: float, _: float) -> str:
    return f"{100 * fraction:g}" + (r"\%" if plt.rcParams["text.usetex"] else "%")
