"""Extending a formula in logs to every time: zero, infinity and beyond its support."""

import numpy as np
from autograd.tracer import getval

from .._typing import LogHazards, Numeric
from .special import where

#: The times that stand in for zero and infinity.
EARLIEST, LATEST = 1e-300, 1e250


def at_any_time(log_hazards: LogHazards, times: Numeric) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h``, with their limits at both ends and no floating-point warning."""
    plain = getval(times)
    with np.errstate(all="ignore"):
        inside = (plain > 0) & (plain < np.inf)
        if np.all(inside):
            return log_hazards(times)
        log_cumulative, log_hazard = log_hazards(where(inside, times, 1.0))
        ends = [(plain < 0, -np.inf, -np.inf), (np.isnan(plain), np.nan, np.nan)]
        if np.any(plain == 0):
            ends.append((plain == 0, -np.inf, _limits(log_hazards, 1e50 * EARLIEST, EARLIEST)[1]))
        if np.any(plain == np.inf):
            ends.append((plain == np.inf, *_limits(log_hazards, LATEST / 1e50, LATEST)))
        for at_end, end_cumulative, end_hazard in ends:
            log_cumulative, log_hazard = (
                where(at_end, end_cumulative, log_cumulative),
                where(at_end, end_hazard, log_hazard),
            )
        return log_cumulative, log_hazard


def _limits(log_hazards: LogHazards, far: float, farther: float) -> list[Numeric]:
    """Whatever still moves over fifty decades is taken to move for ever."""
    return [
        where(last - first > 1e-7, np.inf, where(last - first < -1e-7, -np.inf, last))
        for first, last in zip(log_hazards(np.array(far)), log_hazards(np.array(farther)), strict=True)
    ]
