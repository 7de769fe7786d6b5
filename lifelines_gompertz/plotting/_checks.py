"""Plots in which a good fit follows a reference line."""

from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid

from .._data.nonparametric import discrete_hazards
from .._data.observations import Observations
from .._fitters.access import solution_of
from .._fitters.coefficient_plots import as_text
from ._curves import plot_density, plot_hazard
from ._scene import DATA_COLOUR, Scene, finish, labelled, new_axes
from ._survival import plot_against_kaplan_meier


def plot_pp(fits: Any, ax: Any = None) -> Any:
    """Fitted against observed probabilities of failure, at each failure time.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    scene, ax = Scene.of(fits), new_axes(ax)
    times, failed = scene.steps
    for model in scene.models:
        ax.plot(failed, 1 - model.survival(times), "o", markersize=3, label=model.label)
    _diagonal(ax, 0.0)
    return finish(ax, f"Observed probability ({scene.estimator})", "Fitted probability")


def plot_qq(fits: Any, ax: Any = None) -> Any:
    """Fitted quantiles against the failure times.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    scene, ax = Scene.of(fits), new_axes(ax)
    times, failed = scene.steps
    for model in scene.models:
        ax.plot(times, model.quantiles(failed), "o", markersize=3, label=model.label)
    _diagonal(ax, times[0])
    return finish(ax, "Observed time", "Fitted quantile")


def plot_cox_snell(fits: Any, ax: Any = None) -> Any:
    """The Nelson-Aalen cumulative hazard of the Cox-Snell residuals, which under the model is the diagonal.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    curves = {}
    for name, fitter in labelled(fits).items():
        solution = solution_of(fitter, "This plot")
        rows = solution.problem.data
        if not isinstance(rows, Observations):
            raise ValueError("A life table has no Cox-Snell residuals. Use plot_residuals.")
        if reason := rows.why_no_residuals:
            raise ValueError(f"Residuals are not defined here, because {reason}.")
        residuals = rows.cox_snell(solution.model).take(rows.weights > 0)
        curves[name] = discrete_hazards(residuals, residuals.exact)
    ax = new_axes(ax)
    for name, (times, hazards) in curves.items():
        ax.step(np.append(0, times), np.append(0, hazards.cumsum()), where="post", label=as_text(name))
    _diagonal(ax, 0.0)
    return finish(ax, "Cox-Snell residual", "Cumulative hazard of the residuals")


def plot_total_time_on_test(fits: Any, ax: Any = None) -> Any:
    """The scaled total time on test: concave for a rising hazard, convex for a falling one.

    Data and models are both scaled by the time on test up to the last observation.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional

    Returns
    -------
    Axes
    """
    scene, ax = Scene.of(fits), new_axes(ax)
    curve = scene.curve
    shares = curve.area(curve.times) / curve.area(np.array(curve.end))
    ax.plot(np.append(0, 1 - curve.survival), np.append(0, shares), color=DATA_COLOUR, label=scene.estimator)
    times = np.union1d(scene.times, scene.steps[0])
    for model in scene.models:
        survival = model.survival(times)
        area = cumulative_trapezoid(survival, times, initial=0)
        ax.plot(1 - survival, area / area[-1], label=model.label)
    ax.plot([0, 1 - curve.at(np.array(curve.end))], [0, 1], ":", color="0.6", label="Constant hazard")
    return finish(ax, "Fraction failed", "Scaled total time on test")


def plot_diagnostics(fits: Any, ax: Any = None) -> Any:
    """Survival, hazard, density, P-P, Q-Q and total time on test, in one figure.

    Parameters
    ----------
    fits : fitted model, or several
    ax : array of six matplotlib Axes, optional

    Returns
    -------
    ndarray of Axes
    """
    scene, axes = Scene.of(fits), new_axes(ax, (2, 3))
    plots: list[Any] = [plot_against_kaplan_meier, plot_hazard, plot_density, plot_pp, plot_qq, plot_total_time_on_test]
    for plot, panel in zip(plots, np.ravel(axes), strict=True):
        plot(scene, panel)
    return axes


def _diagonal(ax: Any, through: float) -> None:
    ax.axline((through, through), slope=1, color="0.6", linestyle=":")
