"""Plots of profile likelihoods and simulation studies."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chi2

from .._fitters.access import solution_of
from .._fitters.coefficient_plots import as_text
from .._results.solving import height_of
from ..inference import profile_likelihood
from ._scene import finish, labelled, new_axes


def plot_profile_likelihood(fits: Any, parameter: str | tuple[str, str], ax: Any = None) -> Any:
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
    fitters = labelled(fits)
    profiles = {name: profile_likelihood(each, parameter) for name, each in fitters.items()}
    drops = {
        name: (profile - height_of(solution_of(fitters[name], "This plot"))) / profile.attrs["inflation"]
        for name, profile in profiles.items()
    }
    ax, alpha = new_axes(ax), next(iter(fitters.values())).alpha
    for name, drop in drops.items():
        ax.plot(drop.index, drop, label=as_text(name))
    cut = -chi2.isf(alpha, 1) / 2
    ax.axhline(cut, color="0.6", linestyle=":", label=f"{100 * (1 - alpha):g}% interval")
    values = np.concatenate([drop.index for drop in drops.values()])
    if 0 < 30 * values.min() < values.max():
        ax.set_xscale("log")
    ax.set_ylim(min(2.2 * cut, -4.0), max(0, *(drop.max() for drop in drops.values())) + 0.2)
    return finish(ax, as_text(drop.index.name), "Log-likelihood, less its maximum")


def plot_simulation_study(study: pd.DataFrame, statistic: str = "median_abs_error", ax: Any = None) -> Any:
    """One column of a study against the sample size, with bars of two Monte Carlo errors.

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
    ax = new_axes(ax)
    for name, rows in study.reset_index().groupby("parameter", sort=False):
        errors = 2 * rows[f"{statistic}_se"] if f"{statistic}_se" in rows else None
        ax.errorbar(rows["n"], rows[statistic], errors, marker="o", markersize=3, capsize=2, label=as_text(name))
    if statistic == "coverage" or statistic.endswith("bias"):
        ax.axhline(1 - study.attrs.get("alpha", 0.05) if statistic == "coverage" else 0, color="0.6", linestyle=":")
    return finish(ax, "Sample size", statistic.replace("_", " ").capitalize().replace("Mse", "Mean square error"))
