"""Intervals and tests that hold where the standard errors do not.

``fit`` is any fitted lifelines parametric univariate model, lifelines' own included.
"""

from .._analyses.goodness import ks_p_value_ignoring_estimation
from ._intervals import bootstrap_intervals, delta_intervals
from ._nested import LikelihoodRatioTest, likelihood_ratio_test
from ._profile import profile_intervals, profile_likelihood

__all__ = [
    "LikelihoodRatioTest",
    "bootstrap_intervals",
    "delta_intervals",
    "ks_p_value_ignoring_estimation",
    "likelihood_ratio_test",
    "profile_intervals",
    "profile_likelihood",
]
