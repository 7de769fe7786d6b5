from math import inf

import numpy as np

from .._estimation.model import Limit, Parameter
from .._fitter.base import LifetimeFitter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.transforms import gamma_frailty
from .._typing import Array, Numeric
from ._starts import switch_on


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
        Limit("threshold", {"a_": 0, "b_": inf}),
        Limit("gompertz", {"theta_": 0}),
        Limit("lomax", {"b_": 0}),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, theta = params
        return gamma_frailty(gompertz(t, a, b), theta)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        b, onset, theta = switch_on(first)
        a = b / theta * np.exp(-onset)
        return [(a, b, theta)]
