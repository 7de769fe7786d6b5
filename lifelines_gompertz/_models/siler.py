from .. import LifetimeFitter, Limit, Parameter
from ..hazards import Numeric, gompertz
from ._shared import gompertz_level, late_rise


def _infant_level(b1: Numeric) -> Numeric:
    return gompertz_level(-b1)


class SilerFitter(LifetimeFitter):
    r"""Siler's model of a whole life: infant, background and senescent mortality.

    $$h(t) = a_1 e^{-b_1 t} + c + a_2 e^{b_2 t}$$

    It tends to Gompertz-Makeham as $a_1 \to 0$.

    Examples
    --------
    >>> data = lg.datasets.load_aarset()
    >>> fit = lg.SilerFitter().fit(data.duration, data.event)
    """

    a1_: float
    b1_: float
    c_: float
    a2_: float
    b2_: float

    _parameters = (
        Parameter("a1_", (0.02, 0.7), per_time=1, anchor=(_infant_level, "b1_")),
        Parameter("b1_", (2, 100), per_time=1),
        Parameter("c_", (0.02, 1), per_time=1, closed=True),
        Parameter("a2_", (0.02, 2), per_time=1, anchor=(gompertz_level, "b2_")),
        Parameter("b2_", (0.5, 8), per_time=1),
    )
    _limits = (
        Limit("gompertz_makeham", {"a1_": 0}, lambda a, b, c, tiny, time: (tiny / time, 10 / time, c, a, b)),
        Limit("declining_makeham", {"a2_": 0}, lambda a, b, c, tiny, time: (a, b, c, tiny / time, 1 / time)),
        Limit("bi_gompertz", {"c_": 0}),
    )

    def _cumulative_hazard(self, params: Numeric, t: Numeric) -> Numeric:
        a1, b1, c, a2, b2 = params
        return gompertz(t, a1, -b1) + t * c + gompertz(t, a2, b2)

    @staticmethod
    def _starts(first: Numeric, last: Numeric) -> list[Numeric]:
        return [(3.0, b1, 0.5, *late_rise(last, rise)) for b1 in (5.0, 1 / first) for rise in (8, 40)]
