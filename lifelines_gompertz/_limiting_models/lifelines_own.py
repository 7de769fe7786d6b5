"""lifelines' own models, restated and fitted by our search. Its formulas are clipped in both tails."""

from math import inf

import lifelines
import numpy as np
from scipy.special import ndtri_exp

from .. import LifetimeFitter, Parameter
from .._likelihood.parameters import LogOfTime
from ..hazards import Numeric, generalized_gamma, normal


class ExponentialFitter(LifetimeFitter, lifelines.ExponentialFitter):
    r"""$H = t/\lambda$."""

    _parameters = (Parameter("lambda_", (0.3, 3), per_time=-1),)
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        (lambda_,) = params
        return t / lambda_


class WeibullFitter(LifetimeFitter, lifelines.WeibullFitter):
    r"""$H = (t/\lambda)^\rho$."""

    _parameters = (Parameter("lambda_", (0.3, 3), per_time=-1), Parameter("rho_", (0.4, 4), null=1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, rho = params
        return (t / lambda_) ** rho

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Numeric) -> Numeric:
        lambda_, rho = params
        return lambda_ * cumulative ** (1 / rho)


class LogNormalFitter(LifetimeFitter, lifelines.LogNormalFitter):
    r"""$F = \Phi((\ln t - \mu)/\sigma)$."""

    _parameters = (LogOfTime("mu_", (-1, 1), lower=-inf), Parameter("sigma_", (0.3, 3), null=1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        mu, sigma = params
        return normal(np.log(t), mu, sigma)

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Numeric) -> Numeric:
        mu, sigma = params
        return np.exp(mu - sigma * ndtri_exp(-cumulative))


class LogLogisticFitter(LifetimeFitter, lifelines.LogLogisticFitter):
    r"""$H = \ln(1 + (t/\alpha)^\beta)$."""

    _parameters = (Parameter("alpha_", (0.3, 3), per_time=-1), Parameter("beta_", (0.5, 5), null=1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, beta = params
        return np.log1p((t / alpha) ** beta)


class GeneralizedGammaFitter(LifetimeFitter, lifelines.GeneralizedGammaFitter):
    r"""The generalized gamma in Prentice's form, which is log-normal at $\lambda = 0$ and Weibull at 1."""

    _parameters = (
        LogOfTime("mu_", (-1, 1), lower=-inf),
        Parameter("ln_sigma_", (-1.5, 1), lower=-inf),
        Parameter("lambda_", (-1, 2), lower=-inf, null=1),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        mu, ln_sigma, lambda_ = params
        return generalized_gamma(t, mu, np.exp(ln_sigma), lambda_)
