from math import inf

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, expm1, log1p
from .._numerics.positive import Positive, log_of, value_of
from .._numerics.special import softplus
from .._typing import Numeric
from ._approaches import Approach, switching_on


def _switching_on(rate: Positive, tau: Positive, tiny: Positive, _: Positive) -> Approach:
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
        KnownLimit("exponential", {"b_": 0}, lambda scale, tiny, time: (1 / (value_of(scale) - 1), tiny / time)),
        KnownLimit("threshold", {"a_": 0, "b_": inf}, _switching_on, fixed={"rate_": 1.0}),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b = params
        at_birth = Positive(-softplus(-log_of(a)))
        return log1p(expm1(t * b) * at_birth) / b
