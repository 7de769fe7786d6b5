from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz
from ._shared import gompertz_level, late_rise


class GompertzMakehamFitter(LifetimeFitter):
    r"""The Gompertz-Makeham model: ageing plus a constant background hazard.

    $$h(t) = a e^{bt} + c$$

    It is Gompertz at $c = 0$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.GompertzMakehamFitter().fit(data.duration, data.event)
    """

    a_: float
    b_: float
    c_: float

    _parameters = (
        Parameter("a_", (0.02, 2), per_time=1, anchor=(gompertz_level, "b_")),
        Parameter("b_", (0.5, 8), per_time=1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
    )
    _limits = (
        Limit("exponential", {"b_": 0}, lambda scale, tiny, time: (0.5 / scale, tiny / time, 0.5 / scale)),
        Limit("exponential", {"a_": 0}),
        Limit("gompertz", {"c_": 0}, lambda a, b, tiny, time: (a, b, tiny / time)),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a, b, c = params
        return gompertz(t, a, b) + t * c

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [(*late_rise(last, 10), 0.7), (*late_rise(last, 40), 0.9)]
