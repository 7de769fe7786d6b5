from math import inf

import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.transforms import gamma_frailty
from .._typing import Array, Numeric
from ._approaches import switching_on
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
        KnownLimit("threshold", {"a_": 0, "b_": inf}, lambda rate, tau, tiny, _: switching_on(rate, tau, tiny)),
        KnownLimit("gompertz", {"theta_": 0}, lambda a, b, tiny, _: (a, b, tiny)),
        KnownLimit("lomax", {"b_": 0}, lambda alpha, scale, tiny, time: (alpha / scale, tiny / time, 1 / alpha)),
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
