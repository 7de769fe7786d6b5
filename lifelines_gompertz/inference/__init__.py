"""Intervals and tests that hold where the standard errors do not.

``fit`` is any fit of this package, or any fitted univariate parametric model of lifelines' own.
"""

from ._bootstrap import bootstrap_intervals
from ._delta import delta_intervals, sample_parameters
from ._goodness import ks_p_value_ignoring_estimation
from ._profile import profile_intervals, profile_likelihood
from ._ratio_test import LikelihoodRatioTest, likelihood_ratio_test

__all__ = [
    "LikelihoodRatioTest",
    "bootstrap_intervals",
    "delta_intervals",
    "ks_p_value_ignoring_estimation",
    "likelihood_ratio_test",
    "profile_intervals",
    "profile_likelihood",
    "sample_parameters",
]
