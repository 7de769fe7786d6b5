"""How a linear predictor acts on a baseline."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np

from .._estimation.fit import ordinary_values
from .._estimation.model import Model
from .._typing import Array, LogHazards, Numeric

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

    @np.errstate(all="ignore")
    def absorbed(self, model: Model, powers: Array, values: Array, eta: Numeric) -> Array:
        """The baseline's parameters with a constant ``eta`` taken into them."""
        if self.accelerates:
            exponents = [model.names.index(each.per_time_of or each.name) for each in model.parameters]
            powers = powers * np.where([bool(each.per_time_of) for each in model.parameters], values[..., exponents], 1)
        return values * np.exp(powers * eta)

    @np.errstate(all="ignore")
    def powers(self, model: Model, fixed: Mapping[str, float]) -> Array | None:
        """The power of ``exp(eta)`` that each parameter takes up, if the family is closed under the link.

        Then covariates can be centred without changing the model, which keeps the search well scaled.
        """
        size, times = len(model.names), np.array([0.3, 0.8, 1.5])
        if self.accelerates:
            candidates = np.array([[-each.per_time for each in model.parameters]])
        else:
            candidates = np.array(list(itertools.product([0, 1, -1] if size <= _MOST_SEARCHED else [0], repeat=size)))
        candidates = candidates[~candidates[:, [fixed.get(name, 0) != 0 for name in model.names]].any(axis=1)]
        if not len(candidates):
            return None
        holds = np.ones(len(candidates), dtype=bool)
        for values in ordinary_values(model, fixed, 3):
            wanted = self.log_hazards(partial(model.log_hazards, values), 0.3, times)[0]
            moved = self.absorbed(model, candidates, values, 0.3)
            holds &= (np.abs(model.log_hazards(moved.T[..., None], times)[0] - wanted) < 1e-9).all(axis=1)
        return candidates[holds.argmax()] if holds.any() else None
