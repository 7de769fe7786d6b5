from math import inf

import numpy as np

from .._fitters.univariate import LifetimeFitter
from .._likelihood.family import KnownLimit
from .._likelihood.parameters import Parameter
from .._numerics.anchors import gompertz_level
from .._numerics.curve import Curve, gompertz
from .._numerics.positive import Positive, value_of
from .._numerics.transforms import gamma_generated
from .._typing import Array, Numeric
from ._approaches import Approach, without_growth


def _level(b: Array, k: Array) -> Array:
    """Failures come where ``-log F0`` is near ``k``, so ``a`` must fall as ``exp(-k)``."""
    return gompertz_level(b) + k


def _near_normal(mean: Array, deviation: Positive, tiny: Positive, time: Positive) -> Approach:
    b = 1 / (deviation * tiny**0.5)
    return b / Positive(value_of(b) * mean + value_of(1 / tiny)), b, 1 / tiny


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
        KnownLimit("normal", {"a_": 0, "k_": inf}, _near_normal),
        without_growth("gamma_generated_exponential"),
    )

    @staticmethod
    def _formula(params: Numeric, t: Curve) -> Curve:
        a, b, k = params
        return gamma_generated(gompertz(t, a, b), k)

    @staticmethod
    def _starts(first: Array, last: Array) -> list[Numeric]:
        # A valley hides the normal limit, where the mean is (log(b / a) - k) / b and the deviation sqrt(k) / b.
        deviation = np.maximum((last - first) / 4, 0.03)
        slopes = {k: np.sqrt(k) / deviation for k in (10.0, 100.0)}
        return [(b * np.exp(-k - b), b, k) for k, b in slopes.items()]
