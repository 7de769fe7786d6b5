"""The regularized incomplete gamma functions in logs, far into both tails, differentiable in the shape."""

import autograd.numpy as anp
import numpy as np
from autograd.scipy.special import gammaln
from autograd.tracer import getval, isbox
from scipy import special

from .._typing import Numeric
from .special import log_cdf, where

# Below this SciPy's value, or its argument, is close to underflow.
_TINY = 1e-200
# That far out the continued fractions converge in a few terms.
_REMOTE_TERMS = 30
_MAX_TERMS = 5000


def log_gamma_tails(shape: Numeric, w: Numeric) -> tuple[list[Numeric], list[Numeric]]:
    """``log P`` and ``log Q`` at ``x = shape * exp(w)``, and the logs of ``dP/dw`` over each.

    SciPy gives plain values. Continued fractions give the far tails, and everything that autograd
    differentiates.
    """
    log_kernel = _log_kernel(shape, w)
    if isbox(log_kernel):
        # The fractions are slowest at the mean, where they need some multiple of its deviation.
        terms = min(100 + 9 * np.sqrt(np.max(getval(shape))), _MAX_TERMS)
        logs = _from_fractions(shape, w, log_kernel, int(terms))
    else:
        logs = _from_scipy(shape, w, log_kernel)
    return logs[:2], logs[2:]


def _log_kernel(a: Numeric, w: Numeric) -> Numeric:
    """``log(x^a exp(-x) / Gamma(a + 1))``. Series keep the digits of a tiny shape and of a huge one."""
    log_factorial = where(a < 1e-5, a * (np.pi**2 / 12 * a - np.euler_gamma), gammaln(a + 1))
    large = anp.maximum(a, 300.0)
    stirling = -anp.log(2 * np.pi * large) / 2 - (1 - 1 / (30 * large * large)) / (12 * large)
    peak = where(a > 300, stirling, a * anp.log(a) - a - log_factorial)

    is_central = anp.abs(w) < 1e-3
    v = where(is_central, w, 0.0)
    return peak - a * where(is_central, v * v * (1 / 2 + v * (1 / 6 + v * (1 / 24 + v / 120))), anp.expm1(w) - w)


def _from_scipy(shape: Numeric, w: Numeric, log_kernel: Numeric) -> list[Numeric]:
    log_slope = log_kernel + np.log(shape)
    a, w = np.broadcast_arrays(shape, w)
    x = np.asarray(a * np.exp(w))
    p = special.gammainc(a, x)
    # SciPy's upper function is the slower, so it runs only where subtraction would lose digits.
    q, is_high = np.asarray(1 - p), p > 0.9
    q[is_high] = special.gammaincc(a[is_high], x[is_high])
    lower, upper = np.log(p), np.log(q)
    logs = np.array([lower, upper, log_slope - lower, log_slope - upper])

    remote = (p < _TINY) | (q < _TINY) | (x < _TINY)
    if remote.any():
        logs[:, remote] = _from_fractions(a[remote], w[remote], log_kernel[remote], _REMOTE_TERMS)
    return list(logs)


def _from_fractions(a: Numeric, w: Numeric, log_kernel: Numeric, terms: int) -> list[Numeric]:
    """Each fraction gives the tail on its own side of the mean, and the other tail follows."""
    x, gap = a * anp.exp(w), a * anp.expm1(w)
    left = gap < 1
    # On the wrong side a fraction gets a harmless argument, so that no NaN reaches a derivative.
    left_factor = anp.log1p(x / _lower_fraction(a, where(left, x, 0.0), where(left, gap, 0.0), terms))
    right_ratio = anp.log(_upper_fraction(a, where(left, 1.0, gap), terms))

    log_slope = log_kernel + anp.log(a)
    near = where(left, log_kernel + left_factor, log_slope - right_ratio)
    far = log_cdf(anp.log(-near))
    return [
        where(left, near, far),
        where(left, far, near),
        where(left, anp.log(a) - left_factor, log_slope - far),
        where(left, log_slope - far, right_ratio),
    ]


def _lower_fraction(a: Numeric, x: Numeric, gap: Numeric, terms: int) -> Numeric:
    """``dP/dw`` over ``P`` at the shape ``a + 1``, which keeps every term positive. ``gap`` is ``x - a``."""
    value = a + terms
    for k in range(terms, 0, -1):
        value = k - gap + k * x / value
    return value


def _upper_fraction(a: Numeric, gap: Numeric, terms: int) -> Numeric:
    """``dP/dw`` over ``Q``, by Legendre's fraction."""
    value = gap + 2 * terms
    for k in range(terms, 0, -1):
        value = gap + (2 * k - 1) + k * ((a - k) / value)
    return value
