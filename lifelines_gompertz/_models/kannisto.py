from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric
from ._shared import gompertz_level, switching_on


def _switching_on(rate: Numeric, tau: Numeric, tiny: Numeric, _: Numeric) -> tuple[Numeric, ...]:
    return switching_on(rate, tau, tiny)[:2]


class KannistoFitter(LifetimeFitter):
    r"""Kannisto's logistic law, which is used to close life tables at the oldest ages.

    $$h(t) = \frac{a e^{bt}}{1 + a e^{bt}}$$

    The hazard levels off at one per unit of time, so the fit depends on the unit. It is meant for years.

    Examples
    --------
    >>> fit = lg.KannistoFitter().fit_life_table([80, 85, 90, 95], qx=[0.29, 0.45, 0.63, 0.79], widths=5)
    """

    a_: float
    b_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.3, 10), per_time=1),
    )
    _limits = (
        Limit("exponential", {"b_": 0}, lambda scale, tiny, time: (1 / (scale - 1), tiny / time)),
        Limit("threshold", {"a_": 0, "b_": inf}, _switching_on, fixed={"rate_": 1.0}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b = params
        at_birth = a / (1 + a)
        return np.log1p(np.expm1(t * b) * at_birth) / b
