from math import inf

import numpy as np

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gamma_generated, gompertz
from ._shared import gompertz_level, without_growth


def _level(b: Numeric, k: Numeric) -> Numeric:
    """Failures come where ``-log F0`` is near ``k``, so ``a`` must fall as ``exp(-k)``."""
    return gompertz_level(b) + k


def _near_normal(mean: Numeric, deviation: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    b = 1 / (deviation * tiny**0.5)
    return b / np.exp(b * mean + 1 / tiny), b, 1 / tiny


class GammaGeneratedGompertzFitter(LifetimeFitter):
    r"""The gamma-generated Gompertz model, in which $-\ln F_0(T)$ has a gamma distribution.

    $$S(t) = P\left(k, -\ln F_0(t)\right)$$

    where $F_0$ is the Gompertz distribution function with parameters $a$ and $b$. $P$ is the
    regularized lower incomplete gamma function. The model is Gompertz at $k = 1$. For gamma
    frailty, see ``GammaGompertzFitter``.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GammaGeneratedGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    k_: float

    _parameters = (
        Parameter("a_", (0.3, 15), per_time=1, anchor=(_level, "b_", "k_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("k_", (0.1, 10), null=1),
    )
    _limits = (
        Limit("normal", {"a_": 0, "k_": inf}, _near_normal),
        without_growth("gamma_generated_exponential"),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, k = params
        return gamma_generated(gompertz(t, a, b), k)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        # A valley hides the normal limit, where the mean is (log(b / a) - k) / b and the deviation sqrt(k) / b.
        deviation = np.maximum((last - first) / 4, 0.03)
        slopes = {k: np.sqrt(k) / deviation for k in (10.0, 100.0)}
        return [(b * np.exp(-k - b), b, k) for k, b in slopes.items()]
