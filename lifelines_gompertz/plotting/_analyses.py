"""Plots of profile likelihoods and simulation studies."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.stats import chi2

from ..inference import profile_likelihood
from ._canvas import Canvas, finish, guide, log_scale, new_panels, next_look
from ._scene import Fits, Scene, symbol

# Positive values that span more than this ratio get a log scale.
_WIDE_RATIO = 30
_STATISTICS = {"mse": "Mean square error", "median_abs_error": "Median absolute error"}


def plot_profile_likelihood(fits: Fits, parameter: str | tuple[str, str], ax: Axes | None = None) -> Axes:
    """One parameter's profile likelihood, with the line that cuts off its confidence interval.

    Parameters
    ----------
    fits : fitted model, or several
    parameter : str
        Such as ``"theta_"``.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    scene, drops = Scene.of(fits), {}
    for model in scene.models:
        profile = profile_likelihood(model.source, parameter)
        drops[model] = (profile - model.solution.penalized_log_likelihood) / profile.attrs["inflation"]
    canvas, alpha = Canvas(scene, ax), scene.models[0].alpha
    for model, drop in drops.items():
        canvas.curve(model, drop.index, drop)
    cut = -chi2.isf(alpha, 1) / 2
    canvas.ax.axhline(cut, **guide(canvas.ax, f"{100 * (1 - alpha):g}% interval"))
    everything = pd.concat(drops.values())
    if 0 < _WIDE_RATIO * everything.index.min() < everything.index.max():
        canvas.ax.set_xscale("log")
        log_scale(canvas.ax.xaxis)
    canvas.limit_height(min(2.2 * cut, -4.0), max(everything.max(), 0) + 0.2)
    return canvas.finish(symbol(everything.index.name), "Log-likelihood, less its maximum")


def plot_simulation_study(study: pd.DataFrame, statistic: str = "median_abs_error", ax: Axes | None = None) -> Axes:
    """One column of a study against the sample size, with bars of two Monte Carlo errors, kept within its range.

    Parameters
    ----------
    study : DataFrame
        The result of ``simulation_study``.
    statistic : str
        A column, such as ``"bias"``, ``"mse"``, ``"coverage"`` or ``"boundary"``.
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    if statistic not in study:
        raise ValueError(f"The study has no column {statistic!r}. Use one of {', '.join(study.columns)}.")
    ax, is_bias = new_panels(ax).item(), statistic.endswith("bias")
    least, most = -np.inf if is_bias else 0, 1 if statistic == "coverage" else np.inf
    for number, (name, rows) in enumerate(study.reset_index().groupby("parameter", sort=False)):
        (colour, dashes, marker), values = next_look(ax, number), rows[statistic]
        ax.plot(rows["n"], values, color=colour, linestyle=dashes, marker=marker, markersize=4, label=symbol(name))
        if f"{statistic}_se" in rows:
            reach = 2 * rows[f"{statistic}_se"]
            lower, upper = np.maximum(values - reach, least), np.minimum(values + reach, most)
            ax.vlines(rows["n"], lower, upper, color=colour, linewidth=0.8)
    if is_bias:
        ax.axhline(0, **guide(ax))
    elif statistic == "coverage":
        ax.axhline(1 - study.attrs.get("alpha", 0.05), **guide(ax, "Nominal level"))
    elif 0 < _WIDE_RATIO * study[statistic].min() < study[statistic].max():
        ax.set(yscale="log", ylim=(study[statistic].min() / 3, study[statistic].max() * 4))
        log_scale(ax.yaxis)
    return finish(ax, "Sample size", _STATISTICS.get(statistic, statistic.replace("_", " ").capitalize()))
