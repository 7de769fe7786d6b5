from .. import LifetimeFitter, Parameter
from ..hazards import Numeric, exponentiated, gompertz
from ._shared import gompertz_level, late_rise, without_growth


class GeneralizedGompertzFitter(LifetimeFitter):
    r"""The generalized, or exponentiated, Gompertz model.

    $$F(t) = F_0(t)^\theta$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GeneralizedGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    theta_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("theta_", (0.2, 20), null=1),
    )
    _limits = (without_growth("generalized_exponential"),)

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, theta = params
        return exponentiated(gompertz(t, a, b), theta)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [(*late_rise(last, 15), 0.1)]
