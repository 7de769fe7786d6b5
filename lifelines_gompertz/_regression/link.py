"""How a linear predictor acts on a baseline."""

import itertools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._estimation.coordinates import ordinary_values
from .._estimation.model import Model
from .._typing import Array, LogHazards, Numeric
from .._warnings import quietly

_MOST_SEARCHED = 7


@dataclass(frozen=True)
class Link:
    """``H(t) = exp(eta) H0(t)`` for proportional hazards, or ``H0(t exp(-eta))`` for accelerated time."""

    accelerates: bool

    def log_hazards(self, baseline: LogHazards, eta: Numeric, times: Array) -> tuple[Array, Array]:
        if self.accelerates:
            log_sum, log_rate = baseline(times * np.exp(-eta))
            return log_sum, log_rate - eta
        log_sum, log_rate = baseline(times)
        return log_sum + eta, log_rate + eta

    @quietly
    def absorber(self, model: Model, fixed: Mapping[str, float]) -> Callable[[Array, Numeric], Array] | None:
        """How the parameters take up a constant ``eta``, if the family is closed under the link.

        Then covariates can be centred without changing the model, which keeps the search well scaled.
        """
        times, trials = np.array([0.3, 0.8, 1.5]), ordinary_values(model, fixed, 3)
        held = [name in fixed for name in model.names]
        wanted = [self.log_hazards(partial(model.log_hazards, values), 0.3, times)[0] for values in trials]
        for move, rules in self._candidates(model):
            holds = np.ones(len(rules), dtype=bool)
            for values, target in zip(trials, wanted, strict=True):
                moved = move(rules, values, 0.3)
                holds &= (np.abs(model.log_hazards(moved.T[..., None], times)[0] - target) < 1e-9).all(axis=1)
                holds &= (moved == values)[:, held].all(axis=1)
            if holds.any():
                return partial(move, rules[holds.argmax()])
        return None

    def _candidates(self, model: Model) -> Iterator[tuple[Callable[[Array, Array, Numeric], Array], Array]]:
        """Kinds of move, each with rows of coefficients to try."""
        size = len(model.names)
        singles = np.vstack([np.eye(size), -np.eye(size)])
        if self.accelerates:
            yield partial(_in_new_unit, model), np.array([[-each.per_time for each in model.parameters]])
        elif size <= _MOST_SEARCHED:
            yield _scaled, np.array(list(itertools.product([0, 1, -1], repeat=size)))
        yield _shifted, singles
        for column in range(size):
            yield partial(_scaled_by_root, column), singles


def _scaled(powers: Array, values: Array, eta: Numeric) -> Array:
    return values * np.exp(powers * eta)


def _shifted(signs: Array, values: Array, eta: Numeric) -> Array:
    return values + signs * eta


def _scaled_by_root(column: int, powers: Array, values: Array, eta: Numeric) -> Array:
    """As the Weibull's scale is, by the root that its shape gives."""
    return _scaled(powers / values[..., column, None], values, eta)


def _in_new_unit(model: Model, powers: Array, values: Array, eta: Numeric) -> Array:
    exponents = values[..., [model.names.index(each.per_time_of or each.name) for each in model.parameters]]
    return _scaled(powers * np.where([bool(each.per_time_of) for each in model.parameters], exponents, 1), values, eta)
