"""What a quantity gets in place of one distribution."""

import numpy as np

from .._distribution.arguments import as_floats
from .._distribution.subjects import Lifetimes, Subjects
from .._likelihood.parameters import from_links
from .._likelihood.problem import Problem
from .._typing import Array, Column


class Parameters:
    """What a quantity gets of a regression by itself: its parameters by name, and no distribution."""

    def __init__(self, problem: Problem, values: Array) -> None:
        natural = from_links(problem.parameters, problem.to_zero(values))
        self.parameters = dict(zip(problem.names, natural.tolist(), strict=True))

    def __getattr__(self, name: str) -> float:
        if name in vars(self).get("parameters", ()):
            return self.parameters[name]
        raise AttributeError(
            f"A regression has no {name} by itself, only its parameters, as in model.parameters['age']. For a "
            "subject's distribution, pass fit.given(rows)."
        )


class Many:
    """One subject's distribution at many values of the parameters, which take the last axis of each result.

    It has the methods that need no integral. A quantity that is made of those is a hundred times as quick on it.
    """

    def __init__(self, subjects: Subjects | None, values: Array) -> None:
        if subjects is None or len(subjects.kinds.shares) > 1:
            raise TypeError("Only one subject can be taken at many values at once.")
        one = subjects.kinds.subjects
        table = np.broadcast_arrays(*one.problem.row_values(values, one.matrix, one.strata))
        self._members = Lifetimes(one.problem.row_family, np.array(table)[..., 0])

    def cumulative_hazard(self, t: Column) -> Array:
        return np.exp(self._members.log_hazards(as_floats(t)[..., None])[0])

    def hazard(self, t: Column) -> Array:
        return np.exp(self._members.log_hazards(as_floats(t)[..., None])[1])

    def sf(self, t: Column) -> Array:
        return np.exp(-self.cumulative_hazard(t))

    def cdf(self, t: Column) -> Array:
        return -np.expm1(-self.cumulative_hazard(t))

    def ppf(self, q: Column) -> Array:
        return self._time_to_gain(-np.log1p(-as_floats(q)))

    def isf(self, q: Column) -> Array:
        return self._time_to_gain(-np.log(as_floats(q)))

    def median(self) -> Array:
        return self.ppf(0.5)

    def _time_to_gain(self, cumulative: Array) -> Array:
        return self._members.time_to_gain(cumulative[..., None], np.zeros(self._members.table.shape[1]))
