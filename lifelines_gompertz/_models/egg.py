from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gamma_frailty, gompertz, marshall_olkin
from ._shared import gompertz_level, switch_on, switching_on


class EGGFitter(LifetimeFitter):
    r"""The extended gamma Gompertz model of Abd El-Monsef and El-Awady (2021).

    $$S(t) = \frac{p}{p - 1 + (1 + \theta H_0(t))^{1/\theta}}$$

    where $H_0(t) = (a/b)(e^{bt} - 1)$. It is gamma-Gompertz at $p = 1$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.EGGFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float
    p_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.3, 10), per_time=1),
        Parameter("theta_", (0.2, 10)),
        Parameter("p_", (0.2, 20), null=1),
    )
    _limits = (
        Limit(
            "marshall_olkin_threshold",
            {"a_": 0, "b_": inf},
            lambda rate, p, tau, tiny, _: (*switching_on(rate, tau, tiny), p),
        ),
        Limit("marshall_olkin_gompertz", {"theta_": 0}, lambda a, b, p, tiny, _: (a, b, tiny, p)),
        Limit(
            "marshall_olkin_lomax",
            {"b_": 0},
            lambda alpha, scale, p, tiny, time: (alpha / scale, tiny / time, 1 / alpha, p),
        ),
        Limit("gamma_gompertz_odds", {"theta_": inf, "p_": 0}),
        Limit("egd_odds", {"a_": inf, "p_": inf}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta, p = params
        return marshall_olkin(gamma_frailty(gompertz(t, a, b), theta), p)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        b, onset, theta = switch_on(first)
        a = b / theta * np.exp(-onset)
        return [(a, b, theta, 1.0), (a, b, theta / 4, 50.0), (a, b, theta * 5, 0.15), (1e3, 7.0, 1.7, 1e3)]
