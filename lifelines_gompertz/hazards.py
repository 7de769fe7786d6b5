"""Building blocks of a cumulative hazard: baselines, and generators that make one from another.

Each returns a cumulative hazard $H$, with $S = e^{-H}$ and $F = 1 - S$. A generator takes its baseline's, $H_0$.
They keep their digits in both tails, and take plain arrays as well as what a model's hook receives.
``Numeric`` stands for either in an annotation.

Examples
--------
>>> from lifelines_gompertz.hazards import gamma_frailty, gompertz
>>> float(gamma_frailty(gompertz(10.0, a=0.01, b=0.1), theta=0.5).round(4))
0.1648
"""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import ParamSpec

import autograd.numpy as anp
import numpy as np
from autograd.scipy.stats import norm
from autograd.tracer import getval, isbox
from scipy import special

from ._numerics import special as scalar
from ._numerics.incomplete_beta import log_beta_tails
from ._numerics.incomplete_gamma import log_gamma_tails
from ._numerics.logs import Logs, log_of
from ._numerics.number import FUNCTIONS, NotFollowedError, Number, alike, anywhere, exp, expm1, log1p, near_zero, where
from ._numerics.plain import Plain
from ._numerics.special import log_cdf, log_cumulative_from_tails, log_exprel, log_mean_decay, logaddexp
from ._typing import Numeric

__all__ = [
    "Numeric",
    "alpha_power",
    "beta_generated",
    "complement",
    "exponentiated",
    "gamma",
    "gamma_frailty",
    "gamma_generated",
    "generalized_gamma",
    "gompertz",
    "lindley",
    "marshall_olkin",
    "normal",
    "transmuted",
]

# Beyond this the beta function's gamma limit is exact to eleven digits.
_LOG_HUGE_SHAPE = 25.0
_Arguments = ParamSpec("_Arguments")


def _block(function: Callable[_Arguments, Numeric]) -> Callable[_Arguments, Numeric]:
    """Give a function numbers of one form, and its caller arrays if it passed arrays."""

    @wraps(function)
    def block(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> Numeric:
        operands = signature(function).bind(*args, **kwargs).args if kwargs else args
        if isinstance(operands[0], Number) or any(isinstance(each, Number) for each in operands):
            return function(*alike(*operands))  # type: ignore[call-arg, arg-type]
        with np.errstate(all="ignore"):
            return function(*map(Logs.of, operands)).value  # type: ignore[call-arg, arg-type]

    return block


def _in_logs(function: Callable[..., Logs], x: Number, *shapes: Number) -> Numeric:
    """Apply a function that is written in logs. Its ``x`` has a rate of 1, so its result's rate is its elasticity."""
    if any(each.varies for each in shapes):
        raise NotFollowedError("a shape parameter depends on time")
    constants = [each.in_logs() for each in shapes]
    return x.through(lambda logs: function(logs, *constants))


@_block
def gompertz(t: Numeric, a: Numeric, b: Numeric) -> Numeric:
    r"""$H = (a/b)(e^{bt} - 1)$, for $b$ of either sign. It is $at$ at $b = 0$."""
    if isinstance(t, Plain) or a.varies or b.varies:
        return (t * b)._expm1() * (a / b)
    return _in_logs(_gompertz, t, a, b)


def _gompertz(t: Logs, a: Logs, b: Logs) -> Logs:
    is_rising, log_a = getval(b.value) > 0, a.real_log
    exponent = scalar.where(is_rising, b.value, -b.value) * t.value
    decay = log_mean_decay(exponent)
    log = t.real_log + log_a + decay
    if not anywhere(~is_rising):
        return Logs(log + exponent, -decay)
    # On the plateau the two logs of time cancel, and their rounding error would pass for a slope.
    log = scalar.where((getval(exponent) > -scalar.NEGLIGIBLE) & ~is_rising, log_a - b.log, log)
    return Logs(log + scalar.where(is_rising, exponent, 0.0), -decay - scalar.where(is_rising, 0.0, exponent))


@_block
def gamma(t: Numeric, shape: Numeric) -> Numeric:
    """The gamma distribution with a rate of 1: $F = P(shape, t)$, the regularized incomplete gamma function."""
    return _in_logs(_gamma, t, shape)


def _gamma(t: Logs, shape: Logs) -> Logs:
    # Past this the result is proportional to t, which itself may overflow.
    reach = 50 + anp.log1p(shape.value)
    (lower, upper), (over_lower, over_upper) = log_gamma_tails(shape.value, anp.minimum(t.log, reach) - shape.log)
    log = log_cumulative_from_tails(lower, upper)
    # Two forms of one rate. Each is free of cancellation in its own tail.
    log_rate = scalar.where(lower < upper, over_lower - upper + log_mean_decay(-upper), over_upper - log)
    return Logs(log + anp.maximum(t.log - reach, 0.0), log_rate)


@_block
def normal(x: Numeric, mu: Numeric, sigma: Numeric) -> Numeric:
    r"""$F = \Phi((x - \mu)/\sigma)$. The log-normal has $x = \ln t$."""
    return _in_logs(_normal, x, mu, sigma)


def _normal(x: Logs, mu: Logs, sigma: Logs) -> Logs:
    z = (x.value - mu.value) / sigma.value
    log_ndtr = norm.logcdf if isbox(z) else special.log_ndtr
    log_surviving = log_ndtr(-z)
    log_hazard = -(z * z + np.log(2 * np.pi)) / 2 - log_surviving
    if not isbox(z):  # Far in the tail those two cancel.
        log_hazard = np.where(z > 0, -np.log(special.erfcx(z / np.sqrt(2)) * np.sqrt(np.pi / 2)), log_hazard)
    log = log_cumulative_from_tails(log_ndtr(z), log_surviving)
    return Logs(log, x.log - sigma.log + (log_hazard - log), rate_sign=x.sign)


@_block
def generalized_gamma(t: Numeric, mu: Numeric, sigma: Numeric, q: Numeric) -> Numeric:
    """The generalized gamma in Prentice's form, which is log-normal at $q = 0$ and Weibull at 1."""
    return _in_logs(_generalized_gamma, t, mu, sigma, q)


def _generalized_gamma(t: Logs, mu: Logs, sigma: Logs, q: Logs) -> Logs:
    # This close to zero, the model differs from the log-normal by less than the rounding error.
    power = scalar.where(anp.abs(q.value) < 1e-8, 1e-8, q.value)
    tails, ratios = log_gamma_tails(power**-2.0, power * (t.log - mu.value) / sigma.value)
    failed, surviving = scalar.where(power > 0, tails[0], tails[1]), scalar.where(power > 0, tails[1], tails[0])
    log = log_cumulative_from_tails(failed, surviving)
    return Logs(log, scalar.where(power > 0, ratios[1], ratios[0]) - log + anp.log(anp.abs(power)) - sigma.log)


@_block
def complement(H: Numeric) -> Numeric:
    r"""Turn $-\ln S$ into $-\ln F$, or back."""
    return H.complement() if isinstance(H, Plain) else H.through(_complement)


def _complement(H: Logs) -> Logs:
    log = scalar.log_complement(H.real_log)
    return Logs(log, scalar.log_complement_slope(log, H.log), rate_sign=-1)


@_block
def exponentiated(H: Numeric, theta: Numeric) -> Numeric:
    r"""$F = F_0^\theta$. A power of $S_0$ needs no function, since it multiplies $H_0$."""
    return complement(complement(H) * theta)


@_block
def gamma_frailty(H: Numeric, theta: Numeric) -> Numeric:
    r"""$S = (1 + \theta H_0)^{-1/\theta}$, from a gamma frailty of mean 1 and variance $\theta$."""
    return log1p(H * theta) / theta


@_block
def marshall_olkin(H: Numeric, p: Numeric) -> Numeric:
    """$S = p S_0 / (1 - (1 - p) S_0)$, which divides the odds of failure by $p$."""
    return log1p(H._expm1() / p)


@_block
def lindley(H: Numeric, beta: Numeric) -> Numeric:
    r"""$S = (1 + H_0 / (1 + \beta)) S_0$. Lindley's own distribution has $H_0 = \beta t$."""
    w = H / (1 + beta)
    return w * beta + w.through(_excess_over_log1p)


def _excess_over_log1p(w: Logs) -> Logs:
    log = scalar.log_excess(w.log)
    return Logs(log, (w.log - log) - scalar.softplus(-w.log))


@_block
def transmuted(H: Numeric, lambda_: Numeric) -> Numeric:
    r"""$S = S_0 (1 - \lambda + \lambda S_0)$, for $\lambda$ from -1 to 1."""
    return _in_logs(_transmuted, H, lambda_)


def _transmuted(H: Logs, weight: Logs) -> Logs:
    failed, surviving = log_cdf(H.log), -H.value
    more, less = anp.log1p(weight.value), anp.log1p(-weight.value)
    # Sums of positive terms: 1 + weight S0 and 1 - weight F0.
    failed_factor = logaddexp(failed, surviving + more)
    surviving_factor = logaddexp(surviving, failed + less)
    # h / h0 is a weighted mean of 1 + weight and 1.
    odds = failed + less - surviving
    shares = anp.minimum(-odds, 0.0), anp.minimum(odds, 0.0)
    log_ratio = logaddexp(shares[0] + more, shares[1]) - logaddexp(*shares)
    return _from_tails(H, failed + failed_factor, surviving + surviving_factor, log_ratio)


@_block
def alpha_power(H: Numeric, alpha: Numeric) -> Numeric:
    r"""$F = (\alpha^{F_0} - 1)/(\alpha - 1)$, which is $F_0$ at $\alpha = 1$."""
    return _in_logs(_alpha_power, H, alpha)


def _alpha_power(H: Logs, alpha: Logs) -> Logs:
    failed, surviving, k = log_cdf(H.log), -H.value, log_of(alpha)
    head, tail = k * anp.exp(failed), k * anp.exp(surviving)
    log_failed = failed + log_exprel(head) - log_exprel(k)
    log_surviving = surviving + log_exprel(-tail) - log_exprel(-k)
    return _from_tails(H, log_failed, log_surviving, -log_exprel(tail))


@_block
def beta_generated(H: Numeric, alpha: Numeric, beta: Numeric) -> Numeric:
    r"""$F = I_{F_0}(\alpha, \beta)$, the regularized incomplete beta function."""
    return _in_logs(_beta_generated, H, alpha, beta)


def _beta_generated(H: Logs, alpha: Logs, beta: Logs) -> Logs:
    log_failed, is_huge = log_cdf(H.log), alpha.log > _LOG_HUGE_SHAPE + 2 * anp.log1p(beta.value)
    shape = anp.exp(scalar.where(is_huge, 0.0, alpha.log))
    failed, surviving, log_hazard = log_beta_tails(shape, beta.value, log_failed, -H.value)
    exact = _from_tails(H, failed, surviving, log_hazard - log_failed)
    if not anywhere(is_huge):
        return exact
    # With a huge alpha, -alpha log F0 has a gamma distribution.
    return complement(gamma(complement(H) * alpha, beta))._where(is_huge, exact)


@_block
def gamma_generated(H: Numeric, k: Numeric) -> Numeric:
    r"""$S = P(k, -\ln F_0)$, the regularized incomplete gamma function."""
    return complement(gamma(complement(H), k))


def _from_tails(H: Logs, log_failed: Numeric, log_surviving: Numeric, log_ratio: Numeric) -> Logs:
    """The cumulative hazard with this ``log F`` and ``log S``, and ``log(h / h0) = log_ratio``."""
    log = log_cumulative_from_tails(log_failed, log_surviving)
    return Logs(log, (H.log - log) + log_ratio)


def _erf(x: Number) -> Number:
    return near_zero(x, special.erf, lambda z: 2 / np.sqrt(np.pi) * np.exp(-z * z))


def _ndtr(z: Number) -> Number:
    tail = exp(-normal(abs(z), 0.0, 1.0))
    return where(np.abs(z.value) < 1, (1 + _erf(z / np.sqrt(2))) / 2, where(z < 0, tail, 1 - tail))


# A printed formula may call SciPy's distribution functions, which keep their tails by way of these blocks.
FUNCTIONS |= {
    special.ndtr: _ndtr,
    special.log_ndtr: lambda z: -normal(-z, 0.0, 1.0),
    special.erf: lambda x: where(np.abs(x.value) < 1, _erf(x), 1 - 2 * _ndtr(-np.sqrt(2) * x)),
    special.erfc: lambda x: 2 * _ndtr(-np.sqrt(2) * x),
    special.gammainc: lambda shape, x: -expm1(-gamma(x, shape)),
    special.gammaincc: lambda shape, x: exp(-gamma(x, shape)),
    special.betainc: lambda alpha, beta, x: -expm1(-beta_generated(-log1p(-x), alpha, beta)),
    special.betaincc: lambda alpha, beta, x: exp(-beta_generated(-log1p(-x), alpha, beta)),
}
