from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gamma_frailty, gompertz
from ._shared import gompertz_level, switch_on, switching_on


class GammaGompertzFitter(LifetimeFitter):
    r"""The Gompertz model with a gamma frailty, whose hazard levels off.

    $$S(t) = (1 + \theta H_0(t))^{-1/\theta}$$

    where $H_0(t) = (a/b)(e^{bt} - 1)$. The frailty has variance $\theta$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GammaGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.3, 10), per_time=1),
        Parameter("theta_", (0.2, 10)),
    )
    _limits = (
        Limit("threshold", {"a_": 0, "b_": inf}, lambda rate, tau, tiny, _: switching_on(rate, tau, tiny)),
        Limit("gompertz", {"theta_": 0}, lambda a, b, tiny, _: (a, b, tiny)),
        Limit("lomax", {"b_": 0}, lambda alpha, scale, tiny, time: (alpha / scale, tiny / time, 1 / alpha)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta = params
        return gamma_frailty(gompertz(t, a, b), theta)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        b, onset, theta = switch_on(first)
        a = b / theta * np.exp(-onset)
        return [(a, b, theta)]
