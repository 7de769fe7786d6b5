import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit, UnderLateEntry
from .._likelihood.parameters import Parameter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, expm1
from .._numerics.positive import Positive, log_of, value_of
from .._typing import Array, Numeric
from ._approaches import Approach


def _level(c: Array, theta: Array) -> Array:
    return theta * expm1_level(c) - np.log(c)


def _near_weibull(scale: Positive, shape: Positive, tiny: Positive, time: Positive) -> Approach:
    c = tiny / time
    return c / (c * scale) ** shape, c, shape


class EGDFitter(LifetimeFitter):
    r"""The extended Gompertz model of Eliwa et al. (2022).

    $$H(t) = \frac{\lambda}{c}\left(e^{ct} - 1\right)^\theta$$

    The hazard rises for $\theta \geq 1$ and is a bathtub below. It is Gompertz at
    $\theta = 1$, and tends to the Weibull as $c \to 0$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.EGDFitter().fit(data.duration, data.event)
    """

    lambda_: float
    c_: float
    theta_: float

    _parameters = (
        Parameter("lambda_", (0.2, 2), per_time=1, anchor=(_level, "c_", "theta_")),
        Parameter("c_", (0.1, 4), per_time=1),
        Parameter("theta_", (0.3, 4), null=1),
    )
    _limits = (KnownLimit("weibull", {"c_": 0}, _near_weibull),)

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        lambda_, c, theta = params
        return expm1(t * c) ** theta * lambda_ / c

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Array) -> Array:
        lambda_, c, theta = params
        return np.logaddexp(0.0, (np.log(cumulative) + log_of(c / lambda_)) / value_of(theta)) / value_of(c)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        # When units enter late, a large early hazard costs little, which makes a second mode.
        return [UnderLateEntry((15.0, 12.0, 0.04)), UnderLateEntry((15.0, 4.0, 0.025))]
