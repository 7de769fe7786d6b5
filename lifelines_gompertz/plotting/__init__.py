"""Plots of fits against their data, and of distributions by themselves.

``fits`` is a fit, a prediction, a distribution or the result of ``compare``, of which the best four are drawn.
It may be a list of those, or a mapping from their labels. Fits to different samples are each drawn against their own.

A regression appears through its survival averaged over its rows, or with ``by=`` over those of each group. ``by``
names a column of its frame with at most 12 values, which need not be in the formula.

The data appear through the Kaplan-Meier estimate, or Turnbull's under left or interval censoring. With late
entry, data and models are conditional on survival to the first entry.
"""

from ._analyses import plot_profile_likelihood, plot_simulation_study
from ._checks import plot_cox_snell, plot_diagnostics, plot_pp, plot_qq, plot_residuals, plot_total_time_on_test
from ._curves import plot_density, plot_hazard, plot_life_table
from ._survival import plot_against_kaplan_meier, plot_extrapolation, plot_probability

__all__ = [
    "plot_against_kaplan_meier",
    "plot_cox_snell",
    "plot_density",
    "plot_diagnostics",
    "plot_extrapolation",
    "plot_hazard",
    "plot_life_table",
    "plot_pp",
    "plot_probability",
    "plot_profile_likelihood",
    "plot_qq",
    "plot_residuals",
    "plot_simulation_study",
    "plot_total_time_on_test",
]
