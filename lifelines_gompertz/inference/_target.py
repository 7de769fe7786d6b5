"""What an interval is wanted for: the parameters of a fit, or any function of the distributions of several."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .._data.columns import check_alpha
from .._fitters.access import usable, view_of
from .._likelihood.parameters import from_links
from .._likelihood.problem import Problem
from .._typing import Array, Numeric
from .._warnings import withholding_warnings
from ._reported import Reported

Quantity: TypeAlias = Callable[..., Numeric] | Mapping[str, Callable[..., Numeric]] | None


class Target:
    def __init__(self, fit: Any, quantity: Quantity, alpha: float | None, purpose: str) -> None:
        fitters = list(fit) if isinstance(fit, list | tuple) else [fit]
        if not fitters or (quantity is None and len(fitters) != 1):
            raise ValueError("Give a quantity that takes one distribution for each of the fits.")
        views = {id(each): view_of(each) for each in fitters}
        self._views = [views[id(each)] for each in fitters]
        #: Views of one fit share a solution, and so its uncertainty.
        self.solutions = list(dict.fromkeys(usable(each.solution, purpose) for each in self._views))
        self.alpha = check_alpha(fitters[0].alpha if alpha is None else alpha)
        self.reported = Reported.of(*self._views[0])
        name = getattr(quantity, "__name__", "quantity").replace("<lambda>", "quantity")
        self.functions = quantity if quantity is None or isinstance(quantity, Mapping) else {name: quantity}
        if not all(map(callable, (self.functions or {}).values())):
            raise TypeError("A quantity is a function of a distribution, such as lambda d: d.ppf(0.1).")
        parts = self._parts([each.values for each in self.solutions])
        self.estimate = np.concatenate([np.empty(0), *parts.values()])
        self.labels = [
            name if len(part) == 1 else f"{name}[{i}]" for name, part in parts.items() for i in range(len(part))
        ]

    def at(self, values: Sequence[Array]) -> Array:
        """Given the values of each solution."""
        with withholding_warnings():
            return np.concatenate([np.empty(0), *self._parts(values).values()])

    def _parts(self, values: Sequence[Array]) -> dict[str, Array]:
        if self.functions is None:
            reported = self.reported
            found = reported.estimates if values[0] is reported.solution.values else reported.natural(values[0])
            return {reported.names[j]: found[j : j + 1] for j in np.flatnonzero(reported.is_free)}
        arguments = []
        for solution, subjects in self._views:
            own = values[self.solutions.index(solution)]
            arguments.append(Parameters(solution.problem, own) if subjects is None else subjects.distribution(own))
        return {name: np.ravel(function(*arguments)).astype(float) for name, function in self.functions.items()}


class Parameters:
    """What a quantity gets of a regression by itself: its parameters by name, and no distribution."""

    def __init__(self, problem: Problem, values: Array) -> None:
        self.parameters = dict(
            zip(problem.names, from_links(problem.parameters, problem.to_zero(values)).tolist(), strict=True)
        )

    def __getattr__(self, name: str) -> float:
        if name in vars(self).get("parameters", ()):
            return self.parameters[name]
        raise AttributeError(
            f"A regression has no {name} by itself, only its parameters, as in model.parameters['age']. For a "
            "subject's distribution, pass fit.given(rows)."
        )
