from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gamma_frailty, gompertz
from ._shared import gompertz_level, late_rise, switch_on, switching_on


class GammaGompertzMakehamFitter(LifetimeFitter):
    r"""The Gompertz-Makeham model with a gamma frailty on its ageing part.

    $$H(t) = \frac{\ln(1 + \theta H_0(t))}{\theta} + ct$$

    where $H_0(t) = (a/b)(e^{bt} - 1)$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GammaGompertzMakehamFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float
    c_: float

    _parameters = (
        Parameter("a_", (0.02, 2), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.5, 10), per_time=1),
        Parameter("theta_", (0.1, 10)),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
    )
    _limits = (
        Limit("gompertz_makeham", {"theta_": 0}, lambda a, b, c, tiny, _: (a, b, tiny, c)),
        Limit("gamma_gompertz", {"c_": 0}, lambda a, b, theta, tiny, time: (a, b, theta, tiny / time)),
        Limit(
            "threshold_makeham", {"a_": 0, "b_": inf}, lambda rate, c, tau, tiny, _: (*switching_on(rate, tau, tiny), c)
        ),
        Limit(
            "lomax_makeham", {"b_": 0}, lambda alpha, scale, c, tiny, time: (alpha / scale, tiny / time, 1 / alpha, c)
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta, c = params
        return gamma_frailty(gompertz(t, a, b), theta) + t * c

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        b, onset, theta = switch_on(first)
        a = b / theta * np.exp(-onset)
        steps = [(30 * np.exp(-30 * at), 30.0, 20.0, 0.3) for at in (0.3, 0.6, 1.0, 1.5)]
        return [(a, b, theta, 0.01), (*late_rise(last, 12), 0.1, 0.7), (*late_rise(last, 50), 0.1, 0.9), *steps]
