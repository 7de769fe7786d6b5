import numpy as np

from .._estimation.model import Limit, Parameter
from .._fitter.base import LifetimeFitter
from .._numerics.anchors import expm1_level
from .._numerics.curve import Curve, expm1
from .._typing import Array, Numeric


def _level(c: Array, theta: Array) -> Array:
    return theta * expm1_level(c) - np.log(c)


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
    _limits = (Limit("weibull", {"c_": 0}),)
    # When units enter late, a large early hazard costs little, which makes a second mode.
    _late_entry_starts = ((15.0, 12.0, 0.04), (15.0, 4.0, 0.025))

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        lambda_, c, theta = params
        return expm1(t * c) ** theta * lambda_ / c

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, hazard_sum: Array) -> Array:
        lambda_, c, theta = params
        return np.logaddexp(0.0, (np.log(hazard_sum) + np.log(c) - np.log(lambda_)) / theta) / c
