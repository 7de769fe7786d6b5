"""Ways to make one cumulative hazard from another. A power of S is plain multiplication."""

import autograd.numpy as anp

from .._typing import Numeric
from .curve import Curve, complement, excess_over_log1p, expm1, log1p
from .incomplete_beta import log_beta_tails
from .special import log_cdf, log_exprel, log_hazard_sum, logaddexp


def power_of_cdf(base: Curve, power: Numeric) -> Curve:
    """``F = F0 ** power``."""
    return complement(complement(base) * power)


def gamma_frailty(base: Curve, variance: Numeric) -> Curve:
    """``S = (1 + variance H0) ** (-1 / variance)``."""
    return log1p(base * variance) / variance


def marshall_olkin(base: Curve, tilt: Numeric) -> Curve:
    """``S = tilt S0 / (1 - (1 - tilt) S0)``, which divides the odds of failure by ``tilt``."""
    return log1p(expm1(base) / tilt)


def lindley(base: Curve, rate: Numeric, scale: Numeric) -> Curve:
    """``S = (1 + u / (1 + rate scale)) exp(-u)`` with ``u = scale H0``."""
    log_mix = anp.log(rate) + anp.log(scale)
    w = Curve(base.log + (anp.log(scale) - logaddexp(0.0, log_mix)), base.log_slope)
    return Curve(w.log + log_mix, w.log_slope) + excess_over_log1p(w)


def transmuted(base: Curve, weight: Numeric) -> Curve:
    """``S = S0 (1 - weight + weight S0)`` for ``weight`` in [-1, 1]."""
    failed, surviving = log_cdf(base.log), -anp.exp(base.log)
    more, less = anp.log1p(weight), anp.log1p(-weight)
    # Sums of positive terms: 1 + weight S0 and 1 - weight F0.
    failed_factor = logaddexp(failed, surviving + more)
    surviving_factor = logaddexp(surviving, failed + less)
    # h / h0 is a weighted mean of 1 + weight and 1.
    odds = failed + less - surviving
    shares = anp.minimum(-odds, 0.0), anp.minimum(odds, 0.0)
    log_ratio = logaddexp(shares[0] + more, shares[1]) - logaddexp(*shares)
    return _redistributed(base, failed + failed_factor, surviving + surviving_factor, log_ratio)


def alpha_power(base: Curve, alpha: Numeric) -> Curve:
    """``F = (alpha ** F0 - 1) / (alpha - 1)``, continuous at ``alpha = 1``."""
    failed, surviving, k = log_cdf(base.log), -anp.exp(base.log), anp.log(alpha)
    head, tail = k * anp.exp(failed), k * anp.exp(surviving)
    log_failed = failed + log_exprel(head) - log_exprel(k)
    log_surviving = surviving + log_exprel(-tail) - log_exprel(-k)
    return _redistributed(base, log_failed, log_surviving, -log_exprel(tail))


def beta_generated(base: Curve, alpha: Numeric, beta: Numeric) -> Curve:
    """``F = I(F0; alpha, beta)``, the regularized incomplete beta function."""
    log_failed = log_cdf(base.log)
    failed, surviving, log_rate = log_beta_tails(alpha, beta, log_failed, -anp.exp(base.log))
    return _redistributed(base, failed, surviving, log_rate - log_failed)


def _redistributed(base: Curve, log_failed: Numeric, log_surviving: Numeric, log_ratio: Numeric) -> Curve:
    """The cumulative hazard with this ``log F`` and ``log S``, and ``log(h / h0) = log_ratio``."""
    log = log_hazard_sum(log_failed, log_surviving)
    return Curve(log, base.log_slope + (base.log - log) + log_ratio)
