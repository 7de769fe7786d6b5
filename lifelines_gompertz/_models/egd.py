import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric
from ._shared import expm1_level


def _level(c: Numeric, theta: Numeric) -> Numeric:
    return theta * expm1_level(c) - np.log(c)


def _near_weibull(scale: Numeric, shape: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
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
    _limits = (Limit("weibull", {"c_": 0}, _near_weibull),)
    # When units enter late, a large early hazard costs little, which makes a second mode.
    _late_entry_starts = ((15.0, 12.0, 0.04), (15.0, 4.0, 0.025))

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        lambda_, c, theta = params
        return lambda_ / c * np.expm1(c * t) ** theta

    @staticmethod
    def _inverse_cumulative_hazard(params: Numeric, cumulative: Numeric) -> Numeric:
        lambda_, c, theta = params
        return np.log1p((cumulative * c / lambda_) ** (1 / theta)) / c
