"""The regularized incomplete gamma functions in logs, far into both tails."""

import numpy as np
from scipy import special

from .._typing import Array, Numeric

_LOG_TINY = -500.0
_TERMS = 30


def log_gamma_tails(shape: Numeric, w: Numeric) -> tuple[list[Array], list[Array]]:
    """``log P`` and ``log Q`` at ``x = shape * exp(w)``, and the logs of ``dP/dw`` over each."""
    a, w = np.broadcast_arrays(shape, w)
    x = a * np.exp(w)
    # Stirling's series, and that of expm1(w) - w, keep the digits of a huge shape.
    peak = np.where(
        a > 300, np.log(a / (2 * np.pi)) / 2 - (1 - 1 / (30 * a * a)) / (12 * a), a * np.log(a) - a - special.gammaln(a)
    )
    log_slope = peak - a * np.where(
        np.abs(w) < 1e-3, w * w * (1 / 2 + w * (1 / 6 + w * (1 / 24 + w / 120))), np.expm1(w) - w
    )

    # Where SciPy's values underflow, continued fractions converge in a few terms.
    below, above, gap = a + _TERMS, x, a * np.expm1(w)
    for k in range(_TERMS, 0, -1):
        below = k - 1 - gap + k * x / below
        above = gap + 2 * k - 1 + np.where(x < np.inf, k * (a - k) / above, 0.0)
    is_low, is_high = (w < 0) & ((log_slope < _LOG_TINY) | (x < 1e-200)), (w > 0) & (log_slope < _LOG_TINY)
    lower = np.where(is_low, log_slope - np.log(below), np.log(special.gammainc(a, x)))
    upper = np.where(is_high, log_slope - np.log(above), np.log(special.gammaincc(a, x)))
    upper = np.where(is_low, np.log(-np.expm1(lower)), upper)
    ratios = [np.where(is_low, np.log(below), log_slope - lower), np.where(is_high, np.log(above), log_slope - upper)]
    return [lower, upper], ratios
