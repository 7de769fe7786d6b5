"""The two regression models."""

import pandas as pd

from .._problem.effects import Effect
from .regression import RegressionFitter


class ProportionalHazardsFitter(RegressionFitter):
    r"""Covariates multiply the hazard of any baseline model.

    $$H(t \mid x) = H_0(t)\, e^{x \beta}$$

    Parameters
    ----------
    baseline : str, class or instance
        A registered name or a univariate fitter. An instance may hold ``fixed`` parameters.
    alpha : float
        One minus the level of the confidence intervals.
    penalizer : float or array-like
        lifelines' ridge penalty on the standardized coefficients: one number, or one for each.
        ``log_likelihood_`` leaves the penalty out.
    model_ancillary : bool
        As in lifelines, makes ``ancillary=True`` the default.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> fit = lg.ProportionalHazardsFitter("gompertz").fit(load_rossi(), "week", "arrest", formula="fin + age")
    """

    _effect = Effect.HAZARD

    @property
    def hazard_ratios_(self) -> pd.Series:
        """The factor on the hazard per unit of each covariate."""
        return self._ratios


class AcceleratedFailureTimeFitter(RegressionFitter):
    r"""Covariates stretch the time of any baseline model. A positive coefficient means a longer life.

    $$H(t \mid x) = H_0\left(t\, e^{-x \beta}\right)$$

    Parameters
    ----------
    baseline, alpha, penalizer, model_ancillary
        As for ``ProportionalHazardsFitter``.

    Examples
    --------
    >>> from lifelines.datasets import load_rossi
    >>> fit = lg.AcceleratedFailureTimeFitter("egd").fit(load_rossi(), "week", "arrest", formula="fin + age")
    """

    _effect = Effect.TIME

    @property
    def time_ratios_(self) -> pd.Series:
        """The factor on every quantile of life per unit of each covariate."""
        return self._ratios


REGRESSIONS: dict[Effect, type[RegressionFitter]] = {
    Effect.HAZARD: ProportionalHazardsFitter,
    Effect.TIME: AcceleratedFailureTimeFitter,
}
