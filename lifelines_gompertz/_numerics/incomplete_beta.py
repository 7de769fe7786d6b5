"""The regularized incomplete beta function in logs, differentiable in its shapes."""

import autograd.numpy as anp
import numpy as np
from autograd.scipy.special import betaln
from autograd.tracer import getval, isbox
from scipy import special

from .._typing import Numeric
from .special import log_cdf, where

_MAX_TERMS = 5000
# Below this SciPy's value, or its argument, is close to underflow.
_LOG_TINY = -600.0
# Past this the terms of the log density cancel to fewer than eight digits.
_LARGEST_LOG_BETA = 1e6


def log_beta_tails(a: Numeric, b: Numeric, log_x: Numeric, log_y: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """``log I``, ``log(1 - I)`` and ``log(x^a y^b / (B(a, b) (1 - I)))``, where ``y = 1 - x``.

    ``I`` is the regularized incomplete beta function at ``x``. SciPy gives plain values; a
    continued fraction gives the far tails, and everything that autograd differentiates.
    """
    log_beta = betaln(a, b)
    log_kernel = a * log_x + b * log_y - where(log_beta < -_LARGEST_LOG_BETA, anp.nan, log_beta)
    # The fraction converges quickly for the tail on the near side of the mean.
    left = log_x - log_y < anp.log1p(a) - anp.log1p(b)
    p, q = where(left, a, b), where(left, b, a)
    log_z, log_rest = where(left, log_x, log_y), where(left, log_y, log_x)
    if isbox(log_kernel):
        log_factor = _log_fraction(p, q, log_z, log_rest)
    else:
        log_factor = _log_factor_from_scipy(p, q, log_z, log_rest, log_kernel)
    near = anp.minimum(log_kernel + log_factor, 0.0)
    far = log_cdf(anp.log(-near))
    if not isbox(log_kernel):
        far = _refine_small_complement(p, q, log_z, log_rest, far)
    return where(left, near, far), where(left, far, near), where(left, log_kernel - far, -log_factor)


def _log_factor_from_scipy(p: Numeric, q: Numeric, log_z: Numeric, log_rest: Numeric, log_kernel: Numeric) -> Numeric:
    p, q, log_z, log_rest, log_kernel = np.broadcast_arrays(p, q, log_z, log_rest, log_kernel)
    factor = np.full(p.shape, np.nan)
    remote = (log_kernel < _LOG_TINY) | (log_z < _LOG_TINY)
    # Near 1 the argument has lost the digits that its complement still holds.
    mirrored = ~remote & (log_rest < -7) & ~np.isnan(log_kernel)
    plain = ~remote & ~mirrored & ~np.isnan(log_kernel)
    factor[plain] = np.log(special.betainc(p[plain], q[plain], np.exp(log_z[plain])))
    factor[mirrored] = np.log(special.betaincc(q[mirrored], p[mirrored], np.exp(log_rest[mirrored])))
    factor -= log_kernel
    if remote.any():
        factor[remote] = _log_fraction(p[remote], q[remote], log_z[remote], log_rest[remote])
    return factor


def _refine_small_complement(p: Numeric, q: Numeric, log_z: Numeric, log_rest: Numeric, far: Numeric) -> Numeric:
    """With a tiny shape the near tail is almost 1, and subtracting it loses the far one."""
    far = np.array(far)
    lost = (far < -5) & (log_z > _LOG_TINY)
    if lost.any():
        p, q, log_z, log_rest = (np.broadcast_to(each, far.shape)[lost] for each in (p, q, log_z, log_rest))
        by_rest = special.betainc(q, p, np.exp(log_rest))
        far[lost] = np.log(np.where(log_rest < log_z, by_rest, special.betaincc(p, q, np.exp(log_z))))
    return far


def _log_fraction(p: Numeric, q: Numeric, log_z: Numeric, log_rest: Numeric) -> Numeric:
    """``log(I_z(p, q) B(p, q) / (z^p (1 - z)^q))``, by Lentz's method.

    The fraction is the even part of the classical one. It takes ``1 - z`` as given, so that it
    stays exact for a huge ``p`` and ``z`` close to 1.
    """
    z, rest = anp.exp(log_z), anp.exp(log_rest)
    gap = p * rest - q * z + 1
    value = p / (p + 1) * gap
    above, below = value, 0.0
    for m in range(1, _MAX_TERMS):
        width = p + (2 * m - 1)
        shared = m * (q - m) * z
        numerator = (p + (m - 1)) / width * ((p + q + (m - 1)) * z / width) * shared
        denominator = m + shared / width + (p + m) / (width + 2) * (gap + m * (1 + rest))
        below = 1 / (denominator + numerator * below)
        above = denominator + numerator / above
        value = value * (above * below)
        # An integer q ends the fraction early, but not its derivative in q.
        settled = not np.any(np.abs(getval(above * below) - 1) > 1e-15)
        if settled and (not isbox(value) or m > 30 + 3 * np.sqrt(np.max(np.minimum(getval(p), getval(q))))):
            break
    return -anp.log(value)
