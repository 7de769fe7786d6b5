from math import inf

import numpy as np

from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, gompertz
from ._shared import gompertz_level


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

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b = params
        return gompertz(t, a, b)

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Numeric) -> Numeric:
        a, b = params
        return np.where(b == 0, cumulative / a, np.log1p(np.maximum(b * cumulative / a, -1.0)) / b)
