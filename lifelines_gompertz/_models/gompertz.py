from math import inf

import numpy as np

from .._estimation.model import Parameter
from .._fitter.base import LifetimeFitter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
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

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b = params
        return gompertz(t, a, b)

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, hazard_sum: Array) -> Array:
        a, b = params
        scaled = b * hazard_sum / a
        bent = np.log1p(np.maximum(scaled, -1.0)) / b
        return np.where(b == 0, hazard_sum / a, bent)
