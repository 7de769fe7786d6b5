from math import inf

from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, exponentiated, gompertz
from ._shared import GOMPERTZ_THRESHOLD, delayed_gompertz, gompertz_level, late_rise, without_growth


class KumaraswamyGompertzFitter(LifetimeFitter):
    r"""The Kumaraswamy-Gompertz model.

    $$S(t) = \left(1 - F_0(t)^\alpha\right)^\beta$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.KumaraswamyGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    alpha_: float
    beta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("alpha_", (0.2, 20), null=1),
        Parameter("beta_", (0.1, 3), null=1),
    )
    _limits = (
        GOMPERTZ_THRESHOLD,
        without_growth("kumaraswamy_exponential"),
        Limit(
            "egd", {"a_": 0, "beta_": inf}, lambda rate, c, theta, tiny, _: (tiny * c, c, theta, rate / c / tiny**theta)
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, alpha, beta = params
        return exponentiated(gompertz(t, a, b), alpha) * beta

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [*(delayed_gompertz(first, b) for b in (0.3, 3.0, 8.0)), (*late_rise(last, 15), 0.1, 0.3)]
