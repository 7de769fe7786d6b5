from math import inf

import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.positive import log_of
from .._typing import Array, Numeric


class GompertzFitter(LifetimeFitter):
    r"""The Gompertz model, whose hazard grows or decays exponentially.

    $$H(t) = \frac{a}{b}\left(e^{bt} - 1\right), \qquad h(t) = a e^{bt}$$

    The shape $b$ takes either sign. Zero gives the exponential, and with $b < 0$ a fraction
    $e^{a/b}$ never fails.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (-1, 4), lower=-inf, per_time=1),
    )
    _has_one_mode = True

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b = params
        return gompertz(t, a, b)

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Array) -> Array:
        a, b = params
        log_linear = np.log(cumulative) - log_of(a)
        rising = np.logaddexp(0.0, log_linear + np.log(np.abs(b)))
        falling = np.log1p(np.maximum(b * np.exp(log_linear), -1.0))
        return np.where(b == 0, np.exp(log_linear), np.where(b > 0, rising, falling) / b)
