"""Ways to make one cumulative hazard from another. A power of S is plain multiplication."""

import autograd.numpy as anp
from autograd.scipy.stats import norm
from autograd.tracer import isbox
from scipy.special import erfcx

from .._typing import Numeric
from .curve import Curve, complement, constant, excess_over_log1p, exp_minus, expm1, log1p
from .incomplete_beta import log_beta_tails
from .incomplete_gamma import log_gamma_tails
from .positive import Positive, log_of, value_of
from .special import log_cdf, log_cumulative_from_tails, log_exprel, log_mean_decay, logaddexp, where

# Beyond this the beta function's gamma limit is exact to eleven digits.
_LOG_HUGE_SHAPE = 25.0


def power_of_cdf(base: Curve, power: Numeric) -> Curve:
    """``F = F0 ** power``."""
    return complement(complement(base) * power)


def gamma_frailty(base: Curve, variance: Numeric) -> Curve:
    """``S = (1 + variance H0) ** (-1 / variance)``."""
    return log1p(base * variance) / variance


def marshall_olkin(base: Curve, tilt: Numeric) -> Curve:
    """``S = tilt S0 / (1 - (1 - tilt) S0)``, which divides the odds of failure by ``tilt``."""
    return log1p(expm1(base) / tilt)


def mixture_cure(base: Curve, cured: Numeric) -> Curve:
    """``S = cured + (1 - cured) S0``."""
    return complement(complement(base) + complement(constant(-log_of(cured))))


def non_mixture_cure(base: Curve, cured: Numeric) -> Curve:
    """``S = cured ** F0``."""
    return exp_minus(complement(base)) * -log_of(cured)


def lindley(base: Curve, rate: Numeric, scale: Numeric) -> Curve:
    """``S = (1 + u / (1 + rate scale)) exp(-u)`` with ``u = scale H0``."""
    log_mix = log_of(rate) + log_of(scale)
    w = base * Positive(log_of(scale) - logaddexp(0.0, log_mix))
    return w * Positive(log_mix) + excess_over_log1p(w)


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
    failed, surviving, k = log_cdf(base.log), -anp.exp(base.log), log_of(alpha)
    head, tail = k * anp.exp(failed), k * anp.exp(surviving)
    log_failed = failed + log_exprel(head) - log_exprel(k)
    log_surviving = surviving + log_exprel(-tail) - log_exprel(-k)
    return _redistributed(base, log_failed, log_surviving, -log_exprel(tail))


def beta_generated(base: Curve, alpha: Numeric, beta: Numeric) -> Curve:
    """``F = I(F0; alpha, beta)``, the regularized incomplete beta function."""
    log_failed, is_huge = log_cdf(base.log), log_of(alpha) > _LOG_HUGE_SHAPE + 2 * anp.log1p(value_of(beta))
    shape = anp.exp(where(is_huge, 0.0, log_of(alpha)))
    failed, surviving, log_hazard = log_beta_tails(shape, value_of(beta), log_failed, -base.value)
    exact = _redistributed(base, failed, surviving, log_hazard - log_failed)
    if not anp.any(is_huge):
        return exact
    # With a huge alpha, -alpha log F0 has a gamma distribution.
    limit = complement(gamma_tail(complement(base) * alpha, beta))
    return Curve(where(is_huge, limit.log, exact.log), where(is_huge, limit.log_slope, exact.log_slope))


def normal(z: Numeric, log_slope: Numeric) -> Curve:
    """``F = Phi(z)``, given ``log(dz / d log t)``."""
    log = log_cumulative_from_tails(norm.logcdf(z), norm.logcdf(-z))
    log_ratio = norm.logpdf(z) - norm.logcdf(-z)
    if not isbox(z):  # Far in the tail those two cancel.
        log_ratio = where(z > 0, -anp.log(erfcx(z / anp.sqrt(2)) * anp.sqrt(anp.pi / 2)), log_ratio)
    return Curve(log, log_slope + log_ratio - log)


def gamma_tail(u: Curve, shape: Numeric) -> Curve:
    """``-log Q(shape, u)``, where ``Q`` is the regularized upper incomplete gamma function."""
    shape = value_of(shape)
    # Past this the result is proportional to u, which itself may overflow.
    reach = 50 + anp.log1p(shape)
    (lower, upper), (over_lower, over_upper) = log_gamma_tails(shape, anp.minimum(u.log, reach) - anp.log(shape))
    log = log_cumulative_from_tails(lower, upper)
    # Two forms of one slope. Each is free of cancellation in its own tail.
    log_slope = where(lower < upper, over_lower - upper + log_mean_decay(-upper), over_upper - log)
    return Curve(log + anp.maximum(u.log - reach, 0.0), u.log_slope + log_slope)


def gamma_generated(base: Curve, shape: Numeric) -> Curve:
    """``S = P(shape, -log F0)``, the regularized lower incomplete gamma function."""
    return complement(gamma_tail(complement(base), shape))


def _redistributed(base: Curve, log_failed: Numeric, log_surviving: Numeric, log_ratio: Numeric) -> Curve:
    """The cumulative hazard with this ``log F`` and ``log S``, and ``log(h / h0) = log_ratio``."""
    log = log_cumulative_from_tails(log_failed, log_surviving)
    return Curve(log, base.log_slope + (base.log - log) + log_ratio)
