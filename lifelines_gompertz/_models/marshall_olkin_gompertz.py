from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz, marshall_olkin
from ._shared import gompertz_level, without_growth


class MarshallOlkinGompertzFitter(LifetimeFitter):
    r"""The Marshall-Olkin tilt of the Gompertz model.

    $$S(t) = \frac{p S_0(t)}{1 - (1 - p) S_0(t)}$$

    where $F_0 = 1 - S_0$ is the Gompertz distribution function with parameters $a$ and
    $b$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.MarshallOlkinGompertzFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    p_: float

    _parameters = (
        Parameter("a_", (0.1, 5), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.1, 5), per_time=1),
        Parameter("p_", (0.05, 50), null=1),
    )
    _limits = (
        without_growth("marshall_olkin_exponential"),
        Limit(
            "gamma_gompertz", {"a_": 0, "p_": 0}, lambda a, b, _, tiny, __: (a * tiny, b, tiny), fixed={"theta_": 1.0}
        ),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, p = params
        return marshall_olkin(gompertz(t, a, b), p)
