from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz, transmuted
from ._shared import gompertz_level, without_growth


class TransmutedGompertzFitter(LifetimeFitter):
    r"""The transmuted Gompertz model.

    $$S(t) = S_0(t)\left(1 - \lambda + \lambda S_0(t)\right), \qquad -1 \leq \lambda \leq 1$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.TransmutedGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    lambda_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("lambda_", (-0.9, 0.9), lower=-1, upper=1, closed=True),
    )
    _limits = (
        without_growth("transmuted_exponential"),
        Limit("gompertz", {"lambda_": 1}, lambda a, b, tiny, _: (a / 2, b, 1 - tiny)),
        Limit(
            "generalized_gompertz",
            {"lambda_": -1},
            lambda a, b, _, tiny, __: (a, b, tiny - 1),
            fixed={"theta_": 2.0},
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, lambda_ = params
        return transmuted(gompertz(t, a, b), lambda_)
