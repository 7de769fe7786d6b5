from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, exponentiated
from ._shared import HEAD_START, exponentiated_expm1_level, exponentiated_slope, gwgd_near_weibull


def _near_finite_end(
    k: Numeric, gamma: Numeric, d: Numeric, tau: Numeric, tiny: Numeric, _: Numeric
) -> tuple[Numeric, ...]:
    """With a tiny theta, F is a power of the inner H until that reaches 1, just after ``tau``."""
    surge = gamma / tiny
    return 1 / (tau ** (k / tiny) * np.exp(surge) * HEAD_START), k / tiny, surge / tau**d, d, tiny


class EGWGDFitter(LifetimeFitter):
    r"""The exponentiated generalized Weibull-Gompertz model of El-Bassiouny et al. (2017).

    $$F(t) = \left(1 - \exp\left(-a t^b \left(e^{c t^d} - 1\right)\right)\right)^\theta$$

    Five parameters are more than most samples determine, so read ``diagnosis_``. Fixing $b = 0$
    gives the exponentiated modified Weibull extension.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.EGWGDFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    c_: float
    d_: float
    theta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, per_time_of="b_", anchor=(exponentiated_expm1_level, "c_", "theta_")),
        Parameter("b_", (0.1, 4), closed=True, anchor=(exponentiated_slope, "theta_")),
        Parameter("c_", (0.05, 3), per_time=1, per_time_of="d_"),
        Parameter("d_", (0.3, 4), null=1),
        Parameter("theta_", (0.2, 10), null=1),
    )
    _limits = (
        Limit("frechet", {"theta_": inf}),
        Limit(
            "exponentiated_weibull",
            {"c_": 0},
            lambda s, k, theta, tiny, time: (*gwgd_near_weibull(s, k, tiny, time), theta),
        ),
        Limit("exponentiated_weibull", {"d_": 0}),
        Limit(
            "exponentiated_modified_weibull_extension",
            {"b_": 0},
            lambda a, c, d, theta, tiny, time: (a / time**tiny, tiny, c, d, theta),
        ),
        Limit("steep_power_function", {"b_": inf, "theta_": 0}, _near_finite_end),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, c, d, theta = params
        return exponentiated(t**b * np.expm1(t**d * c) * a, theta)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        # Under heavy censoring a tiny theta lets F follow a power times an exponential, which bends early or late.
        bends: list[Numeric] = [(3.0, 9.0, 0.25), (10.0, 9.0, 1.0), (1.0, last**-12.0, 12.0)]
        return [(1e-25 / np.expm1(c), b, c, d, 0.04) for b, c, d in bends]
