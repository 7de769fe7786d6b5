"""Curves, quantiles and means for subjects with covariates."""

from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
from lifelines.fitters import ParametricRegressionFitter
from numpy.polynomial import Chebyshev

from .._distribution.arguments import as_probabilities, as_times
from .._distribution.derived import log_increase, residual_life
from .._distribution.distribution import Distribution, FamilyMember
from .._fitter.reporting import Reporting
from .._input.covariates import Covariates
from .._typing import Array, Column
from .._warnings import quietly
from ..reliability import mean_residual_life
from .estimation import Regression

_CHEBYSHEV_DEGREE = 48


class PredictingFitter(Reporting, ParametricRegressionFitter):
    """lifelines' predictions, exact and not read off the timeline.

    ``conditional_after`` gives the time that each subject has survived. Times then count from there.
    """

    _regression: Regression
    _covariates: Covariates
    timeline: Array

    @cached_property
    def _baseline_distribution(self) -> Distribution:
        return FamilyMember(self._regression.baseline, self._regression.shape)

    def _subjects(self, df: Any, conditional_after: Column = None) -> tuple[pd.Index, Array, Array]:
        """Their labels, linear predictors and ages."""
        self._require_fit()
        frame = df.to_frame().T.infer_objects() if isinstance(df, pd.Series) else df
        if not isinstance(frame, pd.DataFrame):
            raise TypeError(f"Give the subjects as a DataFrame, or one as a Series, not as a {type(df).__name__}.")
        ages = as_times(0.0 if conditional_after is None else conditional_after).ravel()
        if len(ages) not in (1, len(frame)) or np.isinf(ages).any():
            raise ValueError(f"conditional_after needs one finite time, or one for each of the {len(frame)} rows.")
        return (
            frame.index,
            self._regression.predictor(self._covariates.matrix(frame)),
            np.broadcast_to(ages, len(frame)),
        )

    @quietly
    def _curves(self, which: int, df: Any, times: Column, conditional_after: Column) -> pd.DataFrame:
        """The cumulative hazard (0) or the hazard (1)."""
        subjects, eta, ages = self._subjects(df, conditional_after)
        index = self.timeline if times is None else np.atleast_1d(as_times(times))
        baseline, link = self._baseline_distribution._log_hazards, self._regression.link
        if ages.any():
            baseline = partial(log_increase, baseline, ages * np.exp(-eta) if link.accelerates else ages)
        values = np.exp(link.log_hazards(baseline, eta, index[:, None])[which])
        return pd.DataFrame(values if which else np.where(index[:, None] > 0, values, 0.0), index, subjects)

    def predict_cumulative_hazard(
        self, df: Any, *, times: Column = None, conditional_after: Column = None
    ) -> pd.DataFrame:
        """The cumulative hazard, with a row per time and a column per subject."""
        return self._curves(0, df, times, conditional_after)

    def predict_hazard(self, df: Any, *, conditional_after: Column = None, times: Column = None) -> pd.DataFrame:
        """The hazard, with a row per time and a column per subject."""
        return self._curves(1, df, times, conditional_after)

    def predict_survival_function(
        self, df: Any, times: Column = None, conditional_after: Column = None
    ) -> pd.DataFrame:
        """The survival function, with a row per time and a column per subject."""
        return np.exp(-self._curves(0, df, times, conditional_after))

    @quietly
    def predict_percentile(self, df: Any, *, p: float = 0.5, conditional_after: Column = None) -> pd.Series:
        """The time at which each subject's survival falls to ``p``, or infinity if it never does."""
        subjects, eta, ages = self._subjects(df, conditional_after)
        baseline, rise = self._baseline_distribution, -np.log(float(as_probabilities(p, "p")))
        stretch, rises = (
            (np.exp(eta), rise + 0 * eta) if self._regression.link.accelerates else (1.0, rise * np.exp(-eta))
        )
        return pd.Series(stretch * baseline._time_to_gain(ages / stretch, rises), subjects, name=p)

    def predict_expectation(self, df: Any, conditional_after: Column = None) -> pd.Series:
        """Each subject's mean remaining life, which is infinite with a cure fraction."""
        subjects, eta, ages = self._subjects(df, conditional_after)
        baseline = self._baseline_distribution
        if self._regression.link.accelerates:
            return pd.Series(np.exp(eta) * mean_residual_life(baseline, ages * np.exp(-eta)), subjects)
        means = np.empty(len(eta))
        for age in np.unique(ages):
            means[ages == age] = self._proportional_means(residual_life(baseline, age), eta[ages == age])
        return pd.Series(means, subjects)

    @quietly
    def _proportional_means(self, baseline: Distribution, eta: Array) -> Array:
        def log_means(predictors: Array) -> Array:
            curves = (partial(self._regression.link.log_hazards, baseline._log_hazards, each) for each in predictors)
            return np.log([Distribution(curve, "a subject").mean() for curve in curves])

        distinct, position = np.unique(eta, return_inverse=True)
        if len(distinct) > 3 * _CHEBYSHEV_DEGREE and not baseline._has_cure:
            # The mean is smooth in the predictor, so a few integrals serve any number of subjects.
            series = Chebyshev.interpolate(log_means, _CHEBYSHEV_DEGREE, distinct[[0, -1]])
            if (np.abs(series.coef[-4:]) < 1e-9).all():
                return np.exp(series(eta))
        return np.full(len(eta), np.inf) if baseline._has_cure else np.exp(log_means(distinct))[position]
