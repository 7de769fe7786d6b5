"""The models that others tend to at an edge of their parameters. They stay out of the default comparison."""

from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from .._models._shared import (
    CONSTANT_THRESHOLD,
    HEAD_START,
    expm1_level,
    exponentiated_expm1_level,
    exponentiated_level,
)
from .._models.egd import EGDFitter
from .._models.gamma_gompertz import GammaGompertzFitter
from .._models.marshall_olkin_gle import MarshallOlkinGLEFitter
from .._models.siler import SilerFitter
from ..hazards import (
    Numeric,
    alpha_power,
    beta_generated,
    complement,
    exponentiated,
    gamma_frailty,
    gamma_generated,
    gompertz,
    lindley,
    marshall_olkin,
    normal,
    transmuted,
)


def _weibull_as_extension(scale: Numeric, shape: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    c = tiny / time**shape
    return 1 / (c * scale**shape), c, shape


def _near_frechet(alpha: Numeric, s: Numeric, tiny: Numeric, _: Numeric) -> tuple[Numeric, ...]:
    """A tiny power of time is linear in its log."""
    return s * tiny ** (1 / (alpha * tiny)), alpha * tiny, np.exp(1 / tiny)


def _root_of_level(k: Numeric, theta: Numeric) -> Numeric:
    return -exponentiated_level(theta) / k


class LindleyFitter(LifetimeFitter):
    r"""$S = (1 + u/(1 + \beta)) e^{-u}$ with $u = \beta t$. Its fit depends on the unit of time."""

    _parameters = (Parameter("beta_", (0.5, 4), per_time=1),)
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        (beta,) = params
        return lindley(beta * t, beta)


class PowerLindleyFitter(LifetimeFitter):
    r"""The Lindley model with $u = \beta t^\alpha$. Its fit depends on the unit of time."""

    _parameters = (
        Parameter("alpha_", (0.4, 4), null=1),
        Parameter("beta_", (0.5, 4), per_time=1, per_time_of="alpha_"),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, beta = params
        return lindley(beta * t**alpha, beta)


class PowerGammaFitter(LifetimeFitter):
    r"""$S = (1 + u) e^{-u}$ with $u = k t^m$."""

    _parameters = (Parameter("k_", (0.5, 4), per_time=1, per_time_of="m_"), Parameter("m_", (0.3, 4), null=1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        k, m = params
        return lindley(k * t**m, 0.0)


class FrechetFitter(LifetimeFitter):
    r"""$F = \exp(-(t/s)^{-\alpha})$."""

    _parameters = (Parameter("alpha_", (0.3, 4), null=1), Parameter("s_", (0.2, 2), per_time=-1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, s = params
        return complement((s / t) ** alpha)


class ExponentiatedWeibullFitter(LifetimeFitter):
    r"""$F = (1 - \exp(-(t/s)^k))^\theta$."""

    _parameters = (
        Parameter("s_", (0.3, 3), per_time=-1, anchor=(_root_of_level, "k_", "theta_")),
        Parameter("k_", (0.3, 6), null=1),
        Parameter("theta_", (0.2, 10), null=1),
    )
    _limits = (
        Limit("frechet", {"theta_": inf}, _near_frechet),
        Limit(
            "power_function",
            {"k_": inf, "theta_": 0},
            lambda k, tau, tiny, _: (tau * HEAD_START ** (tiny / k), k / tiny, tiny),
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        s, k, theta = params
        return exponentiated((t / s) ** k, theta)


class WeibullExtensionFitter(LifetimeFitter):
    r"""$H = a (e^{c t^d} - 1)$."""

    _parameters = (
        Parameter("a_", (0.1, 5), anchor=(expm1_level, "c_")),
        Parameter("c_", (0.05, 3), per_time=1, per_time_of="d_"),
        Parameter("d_", (0.3, 4), null=1),
    )
    _limits = (Limit("weibull", {"c_": 0}, _weibull_as_extension),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, c, d = params
        return np.expm1(t**d * c) * a


class ExponentiatedModifiedWeibullExtensionFitter(LifetimeFitter):
    r"""$F = (1 - \exp(-a (e^{c t^d} - 1)))^\theta$."""

    _parameters = (
        Parameter("a_", (0.1, 5), anchor=(exponentiated_expm1_level, "c_", "theta_")),
        Parameter("c_", (0.05, 3), per_time=1, per_time_of="d_"),
        Parameter("d_", (0.3, 4), null=1),
        Parameter("theta_", (0.2, 10), null=1),
    )
    _limits = (
        Limit(
            "exponentiated_weibull",
            {"c_": 0},
            lambda s, k, theta, tiny, time: (*_weibull_as_extension(s, k, tiny, time), theta),
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, c, d, theta = params
        return exponentiated(np.expm1(t**d * c) * a, theta)


class RayleighExponentialFitter(LifetimeFitter):
    r"""$F = \exp(-(\theta/2) \ln^2(1 - e^{-\alpha t}))$."""

    _parameters = (Parameter("theta_", (0.05, 20)), Parameter("alpha_", (0.02, 3), per_time=1))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        theta, alpha = params
        return complement(theta / 2 * complement(alpha * t) ** 2)


class BetaExponentialFitter(LifetimeFitter):
    r"""$F = I_x(\alpha, \beta)$ at $x = 1 - e^{-at}$."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1),
        Parameter("alpha_", (0.2, 20), null=1),
        Parameter("beta_", (0.1, 3), null=1),
    )
    _limits = (
        CONSTANT_THRESHOLD,
        Limit("gamma", {"a_": 0, "beta_": inf}, lambda shape, rate, tiny, _: (rate * tiny, shape, 1 / tiny)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, alpha, beta = params
        return beta_generated(t * a, alpha, beta)


class KumaraswamyExponentialFitter(LifetimeFitter):
    r"""$S = (1 - (1 - e^{-at})^\alpha)^\beta$."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1),
        Parameter("alpha_", (0.2, 20), null=1),
        Parameter("beta_", (0.1, 3), null=1),
    )
    _limits = (
        CONSTANT_THRESHOLD,
        Limit("weibull", {"a_": 0, "beta_": inf}, lambda scale, shape, tiny, _: (tiny / scale, shape, 1 / tiny**shape)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, alpha, beta = params
        return exponentiated(t * a, alpha) * beta


class AlphaPowerExponentialFitter(LifetimeFitter):
    r"""$F = (\alpha^x - 1)/(\alpha - 1)$ at $x = 1 - e^{-at}$."""

    _parameters = (Parameter("a_", (0.1, 5), per_time=1), Parameter("alpha_", (0.005, 200), null=1))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, alpha = params
        return alpha_power(t * a, alpha)


class TransmutedExponentialFitter(LifetimeFitter):
    r"""$S = e^{-at} (1 - \lambda + \lambda e^{-at})$."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1),
        Parameter("lambda_", (-0.9, 0.9), lower=-1, upper=1, closed=True),
    )
    _limits = (
        Limit("exponential", {"lambda_": 1}, lambda scale, tiny, _: (0.5 / scale, 1 - tiny)),
        Limit(
            "generalized_exponential",
            {"lambda_": -1},
            lambda a, _, tiny, __: (a, tiny - 1),
            fixed={"theta_": 2.0},
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, lambda_ = params
        return transmuted(t * a, lambda_)


class GammaGeneratedExponentialFitter(LifetimeFitter):
    r"""$S = P(k, -\ln(1 - e^{-at}))$."""

    _parameters = (Parameter("a_", (0.02, 5), per_time=1), Parameter("k_", (0.1, 5), null=1))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, k = params
        return gamma_generated(t * a, k)


class NormalFitter(LifetimeFitter):
    r"""$F = \Phi((t - \mu)/\sigma)$. What lies below zero fails at once."""

    _parameters = (Parameter("mu_", (0.3, 2), lower=-inf, per_time=-1), Parameter("sigma_", (0.1, 2), per_time=-1))
    _has_one_mode = True

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        mu, sigma = params
        return normal(t, mu, sigma)


class LomaxFitter(LifetimeFitter):
    r"""$H = \alpha \ln(1 + t/\lambda)$."""

    _parameters = (Parameter("alpha_", (0.2, 5), null=1), Parameter("lambda_", (0.1, 5), per_time=-1))
    _limits = (Limit("exponential", {"alpha_": inf, "lambda_": inf}, lambda scale, tiny, _: (1 / tiny, scale / tiny)),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, lambda_ = params
        return np.log1p(t / lambda_) * alpha


class MarshallOlkinLomaxFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of the Lomax model."""

    _parameters = (
        Parameter("alpha_", (0.2, 5), null=1),
        Parameter("lambda_", (0.1, 5), per_time=-1),
        Parameter("p_", (0.2, 20), null=1),
    )
    _limits = (
        Limit(
            "marshall_olkin_exponential",
            {"alpha_": inf, "lambda_": inf},
            lambda rate, p, tiny, _: (1 / tiny, 1 / (rate * tiny), p),
        ),
        Limit(
            "log_logistic",
            {"lambda_": 0, "p_": inf},
            lambda scale, shape, tiny, _: (shape, scale * tiny * tiny ** (1 / shape), 1 / (tiny * tiny**shape)),
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, lambda_, p = params
        return marshall_olkin(np.log1p(t / lambda_) * alpha, p)


class LomaxMakehamFitter(LifetimeFitter):
    r"""$H = \alpha \ln(1 + t/\lambda) + ct$."""

    _parameters = (
        Parameter("alpha_", (0.05, 3)),
        Parameter("lambda_", (0.02, 3), per_time=-1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
    )
    _limits = (Limit("lomax", {"c_": 0}, lambda alpha, scale, tiny, time: (alpha, scale, tiny / time)),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        alpha, lambda_, c = params
        return np.log1p(t / lambda_) * alpha + t * c


class ReversedRayleighFitter(LifetimeFitter):
    r"""$F = \exp(-(\tau - t)^2 / 2\sigma^2)$ up to $\tau$. What lies below zero fails at once."""

    _parameters = (Parameter("sigma_", (0.2, 3), per_time=-1), Parameter("tau_", (1.5, 8), per_time=-1))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        sigma, tau = params
        return complement((np.where(t < tau, tau - t, 0.0) / sigma) ** 2 / 2)


class DecliningMakehamFitter(LifetimeFitter):
    r"""$h = a e^{-bt} + c$: Siler's model without ageing."""

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1),
        Parameter("b_", (0.3, 30), per_time=1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
    )
    _limits = (Limit("gompertz", {"c_": 0}, lambda a, b, tiny, time: (a, -b, tiny / time)),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, c = params
        return gompertz(t, a, -b) + t * c


class BiGompertzFitter(LifetimeFitter):
    r"""$h = a_1 e^{-b_1 t} + a_2 e^{b_2 t}$: Siler's model without its constant."""

    _parameters = tuple(each for each in SilerFitter._parameters if each.name != "c_")

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a1, b1, a2, b2 = params
        return gompertz(t, a1, -b1) + gompertz(t, a2, b2)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [(*start[:2], *start[3:]) for start in SilerFitter._starts(first, last)]


class GammaGompertzOddsFitter(LifetimeFitter):
    r"""The odds of failure are the gamma-Gompertz cumulative hazard."""

    _parameters = GammaGompertzFitter._parameters

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta = params
        return np.log1p(gamma_frailty(gompertz(t, a, b), theta))


class EGDOddsFitter(LifetimeFitter):
    r"""The odds of failure are the EGD cumulative hazard."""

    _parameters = EGDFitter._parameters
    _limits = (Limit("log_logistic", {"c_": 0}),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, c, theta = params
        return np.log1p(lambda_ / c * np.expm1(c * t) ** theta)


class QuadraticLogLogisticFitter(LifetimeFitter):
    r"""The odds of failure are $(a t^2/2 + bt)^\theta$."""

    _parameters = MarshallOlkinGLEFitter._parameters[:-1]

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta = params
        return np.log1p((a / 2 * t**2 + b * t) ** theta)
