"""Plots of fits to life tables, and of residuals."""

from typing import Any

import numpy as np

from .._data.life_tables import Table
from .._fitters.access import solution_of, view_of
from .._fitters.coefficient_plots import as_text
from ._curves import draw_hazard
from ._scene import DATA_COLOUR, Drawn, finish, labelled, new_axes, shared_data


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
    table = shared_data(fitters)
    if not isinstance(table, Table):
        raise ValueError("This plot is for a fit to a life table. For individual lifetimes, use plot_hazard.")
    ax, ages = new_axes(ax), table.midpoints
    with np.errstate(divide="ignore"):
        rates = (
            table.deaths / table.time_lived
            if table.at_risk is None
            else -np.log1p(-table.deaths / table.at_risk) / table.widths
        )
    ax.plot(ages[rates > 0], rates[rates > 0], "o", markersize=3, color=DATA_COLOUR, label="Observed rate")
    if (empty := ages[rates == 0]).size:
        ax.plot(empty, 0 * empty + 0.015, "v", color="0.6", transform=ax.get_xaxis_transform(), label="No deaths")
    times = np.linspace(table.ages.min(), ages.max(), 1000)[1:]
    for name, fitter in fitters.items():
        draw_hazard(ax, Drawn(name, view_of(fitter), fitter.alpha), times, ci_show)
    ax.set_yscale("log")
    return finish(ax, "Age", "Hazard")


def plot_residuals(fits: Any, ax: Any = None, *, kind: str = "deviance") -> Any:
    """Residuals by age for a life table, or by time for individual lifetimes.

    Parameters
    ----------
    fits : fitted model, or several
    ax : matplotlib Axes, optional
    kind : str
        As for ``compute_residuals``.

    Returns
    -------
    Axes
    """
    solutions = {name: solution_of(each, "This plot") for name, each in labelled(fits).items()}
    tables = {name: each.problem.data.residuals(each.model, kind) for name, each in solutions.items()}
    ax, is_by_age = new_axes(ax), "duration" not in next(iter(tables.values()))
    for name, table in tables.items():
        ax.plot(table.index if is_by_age else table["duration"], table[kind], "o", markersize=3, label=as_text(name))
    ax.axhline(0, color="0.6", linewidth=1)
    if is_by_age:
        ax.axhspan(-2, 2, color="0.92", zorder=0, label="Range of chance")
    return finish(
        ax, "Age" if is_by_age else "Time", f"{kind.replace('_s', '-S').capitalize().replace('-s', '-S')} residual"
    )
