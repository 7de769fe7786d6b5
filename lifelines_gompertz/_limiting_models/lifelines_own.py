"""lifelines' own models, restated in logs and fitted by our search. Its formulas are clipped in both tails."""

from math import inf

import autograd.numpy as anp
import lifelines
import numpy as np
from scipy.special import ndtri_exp

from .._fitters.univariate import LifetimeFitter
from .._likelihood.parameters import LogOfTime, Parameter
from .._numerics.curve import Curve, from_hazards, log1p
from .._numerics.incomplete_gamma import log_gamma_tails
from .._numerics.positive import log_of, value_of
from .._numerics.special import log_cumulative_from_tails, where
from .._numerics.transforms import normal
from .._typing import Array, Numeric


class ExponentialFitter(LifetimeFitter, lifelines.ExponentialFitter):
    r"""$H = t/\lambda$."""

    _parameters = (Parameter("lambda_", (0.3, 3), per_time=-1),)
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        (lambda_,) = params
        return t / lambda_


class WeibullFitter(LifetimeFitter, lifelines.WeibullFitter):
    r"""$H = (t/\lambda)^\rho$."""

    _parameters = (Parameter("lambda_", (0.3, 3), per_time=-1), Parameter("rho_", (0.4, 4), null=1))
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        lambda_, rho = params
        return (t / lambda_) ** rho

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Array) -> Array:
        lambda_, rho = params
        return np.exp(log_of(lambda_) + np.log(cumulative) / value_of(rho))


class LogNormalFitter(LifetimeFitter, lifelines.LogNormalFitter):
    r"""$F = \Phi((\ln t - \mu)/\sigma)$."""

    _parameters = (LogOfTime("mu_", (-1, 1), lower=-inf), Parameter("sigma_", (0.3, 3), null=1))
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        mu, sigma = params
        return normal((t.log - mu) / value_of(sigma), t.log_slope - log_of(sigma))

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Array) -> Array:
        mu, sigma = params
        return np.exp(mu - value_of(sigma) * ndtri_exp(-cumulative))


class LogLogisticFitter(LifetimeFitter, lifelines.LogLogisticFitter):
    r"""$H = \ln(1 + (t/\alpha)^\beta)$."""

    _parameters = (Parameter("alpha_", (0.3, 3), per_time=-1), Parameter("beta_", (0.5, 5), null=1))
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        alpha, beta = params
        return log1p((t / alpha) ** beta)


class GeneralizedGammaFitter(LifetimeFitter, lifelines.GeneralizedGammaFitter):
    r"""The generalized gamma in Prentice's form, which is log-normal at $\lambda = 0$ and Weibull at 1."""

    _parameters = (
        LogOfTime("mu_", (-1, 1), lower=-inf),
        Parameter("ln_sigma_", (-1.5, 1), lower=-inf),
        Parameter("lambda_", (-1, 2), lower=-inf, null=1),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        mu, ln_sigma, lambda_ = params
        # This close to zero, the model differs from the log-normal by less than the rounding error.
        shape = where(anp.abs(lambda_) < 1e-8, 1e-8, lambda_)
        tails, ratios = log_gamma_tails(shape**-2.0, shape * (t.log - mu) / anp.exp(ln_sigma))
        failed, surviving = where(shape > 0, tails[0], tails[1]), where(shape > 0, tails[1], tails[0])
        log_hazard = where(shape > 0, ratios[1], ratios[0]) + anp.log(anp.abs(shape)) - ln_sigma - t.log
        return from_hazards(t, log_cumulative_from_tails(failed, surviving), log_hazard)


BY_NAME = {
    "exponential": ExponentialFitter,
    "weibull": WeibullFitter,
    "log_normal": LogNormalFitter,
    "log_logistic": LogLogisticFitter,
    "generalized_gamma": GeneralizedGammaFitter,
}
