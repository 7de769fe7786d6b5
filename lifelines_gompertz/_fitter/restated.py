"""lifelines' own models in logs. Its formulas are clipped near zero and in the tail."""

from functools import partial

import numpy as np
from lifelines import ExponentialFitter, GeneralizedGammaFitter, LogLogisticFitter, LogNormalFitter, WeibullFitter
from scipy.special import erfcx, log_ndtr

from .._estimation.model import Model, Parameter
from .._numerics.curve import Curve, log1p
from .._numerics.incomplete_gamma import log_gamma_tails
from .._numerics.special import log_hazard_sum
from .._typing import Array, Numeric
from .formula import log_hazards_of


def _exponential(params: Numeric, t: Curve) -> Curve:
    return t / params[0]


def _weibull(params: Numeric, t: Curve) -> Curve:
    return (t / params[0]) ** params[1]


def _log_logistic(params: Numeric, t: Curve) -> Curve:
    return log1p(_weibull(params, t))


def _log_normal(params: Numeric, times: Array) -> tuple[Array, Array]:
    mu, sigma = params
    z = (np.log(times) - mu) / sigma
    log_ratio = np.where(z > 0, np.log(2 / erfcx(z / np.sqrt(2))), -(z**2) / 2 - log_ndtr(-z))
    log_rate = log_ratio - np.log(np.sqrt(2 * np.pi) * sigma) - np.log(times)
    return log_hazard_sum(log_ndtr(z), log_ndtr(-z)), log_rate


def _generalized_gamma(params: Numeric, times: Array) -> tuple[Array, Array]:
    mu, log_sigma, shape = params
    # Zero is the log-normal, which this close to it differs by less than the rounding error.
    shape = np.copysign(np.maximum(np.abs(shape), 1e-8), shape)
    tails, ratios = log_gamma_tails(shape**-2.0, shape * (np.log(times) - mu) / np.exp(log_sigma))
    failed, surviving = np.where(shape > 0, tails[0], tails[1]), np.where(shape > 0, tails[1], tails[0])
    log_rate = np.where(shape > 0, ratios[1], ratios[0]) + np.log(np.abs(shape)) - log_sigma - np.log(times)
    return log_hazard_sum(failed, surviving), log_rate


_SCALE = Parameter("lambda_", per_time=-1)
RESTATED = {
    ExponentialFitter: Model("Exponential", (_SCALE,), partial(log_hazards_of, _exponential)),
    WeibullFitter: Model("Weibull", (_SCALE, Parameter("rho_", null=1)), partial(log_hazards_of, _weibull)),
    LogLogisticFitter: Model(
        "LogLogistic",
        (Parameter("alpha_", per_time=-1), Parameter("beta_", null=1)),
        partial(log_hazards_of, _log_logistic),
    ),
    LogNormalFitter: Model(
        "LogNormal", (Parameter("mu_", (-10, 10), lower=-np.inf), Parameter("sigma_", (0.3, 10), null=1)), _log_normal
    ),
    GeneralizedGammaFitter: Model(
        "GeneralizedGamma",
        (
            Parameter("mu_", (-10, 10), lower=-np.inf),
            Parameter("ln_sigma_", (-1, 2), lower=-np.inf),
            Parameter("lambda_", (-1, 2), lower=-np.inf, null=1),
        ),
        _generalized_gamma,
    ),
}
