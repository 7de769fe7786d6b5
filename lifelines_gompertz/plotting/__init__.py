"""Plots of fits against their data.

``fits`` is one fit or prediction, a list or mapping of them, or the result of ``compare``, of which
the best four are drawn. The data appear through the Kaplan-Meier estimate, or Turnbull's under left
or interval censoring. A regression appears through its survival averaged over its rows. With late
entry, data and models are conditional on survival to the first entry.
"""

from ._analyses import plot_profile_likelihood, plot_simulation_study
from ._checks import plot_cox_snell, plot_diagnostics, plot_pp, plot_qq, plot_total_time_on_test
from ._curves import plot_density, plot_hazard
from ._survival import plot_against_kaplan_meier, plot_extrapolation
from ._tables import plot_life_table, plot_residuals

__all__ = [
    "plot_against_kaplan_meier",
    "plot_cox_snell",
    "plot_density",
    "plot_diagnostics",
    "plot_extrapolation",
    "plot_hazard",
    "plot_life_table",
    "plot_pp",
    "plot_profile_likelihood",
    "plot_qq",
    "plot_residuals",
    "plot_simulation_study",
    "plot_total_time_on_test",
]
