"""From a formula for the cumulative hazard to ``H`` and the hazard, at any time.

A formula runs in one form of number, and again in a more careful one at the points where that has failed. Whether
a point is run again depends on that point alone.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from autograd.tracer import getval, isbox

from .._typing import Array, LogHazards, Numeric
from .._warnings import quietly
from .logs import Logs
from .number import Number, Parameters, anywhere
from .plain import SMALLEST, Plain
from .series import Series
from .special import where

#: Makes the cumulative hazard from the parameters and the time.
Formula: TypeAlias = Callable[[Sequence[Numeric], Numeric], Numeric]
#: The times that stand in for zero and infinity.
EARLIEST, LATEST = 1e-300, 1e250
#: The log of a cumulative hazard before it starts.
LOG_NOTHING = -1e4
# Floats are good enough until they magnify their rounding error this much. Beyond the second error, H is unknown.
_MAGNIFICATION, _UNKNOWN = 1e5, 1e-6
# A likelihood needs no relative precision from an H below the first. The second is an error that it cannot feel.
_SLIGHT, _SLIGHT_ERROR = 1e-4, 1e3
# In a series, a log H beyond this has come from an overflow.
_LOG_OVERFLOW = 600.0
# H is compared over this relative step, in which any smooth hazard is monotone.
_STEP = 1e-4
# Its growth may stray this far from what the hazard implies, relatively and absolutely.
_TOLERANCE, _ROUNDING = 1e-3, 1e-12


@quietly
def hazards_of(formula: Formula, params: Sequence[Numeric], times: Array, n_deaths: int) -> tuple[Array, Array]:
    """For a likelihood: ``H`` at every time, and ``log h`` at the first so many along the last axis."""
    found = in_floats(formula, params, times)
    cumulative, slope = found.value, found.slope
    if not found.varies or slope.shape != cumulative.shape:
        cumulative, slope, _ = map(np.array, np.broadcast_arrays(cumulative, slope if found.varies else 0.0, times))
    log_hazard = np.log(slope[..., :n_deaths] / times[..., :n_deaths])
    if found.error is None and math.isfinite(cumulative.sum() + log_hazard.sum()):
        return cumulative, log_hazard

    is_beyond_floats = ~np.isfinite(cumulative)
    has_cancelled = np.False_
    if found.error is not None:
        allowed = np.maximum(_MAGNIFICATION * (np.abs(cumulative) + np.abs(slope)), _SLIGHT_ERROR)
        has_cancelled = found.error > allowed
    if not math.isfinite(log_hazard.sum()):
        # A hazard may be negative, or zero before it starts. Otherwise it has overflowed or vanished.
        steepness = np.abs(slope[..., :n_deaths] / times[..., :n_deaths])
        has_started = cumulative[..., :n_deaths] != 0
        is_beyond_floats[..., :n_deaths] |= ~np.isfinite(steepness) | ((steepness == 0) & has_started)
    cumulative = np.where(cumulative < -_ROUNDING, np.nan, cumulative)
    in_logs = partial(log_hazards_of, slight=_SLIGHT)
    for evaluate, chosen in (in_logs, is_beyond_floats), (_in_series, has_cancelled & ~is_beyond_floats):
        if chosen.any():
            log_cumulative, again = _at(chosen, evaluate, formula, params, times)
            cumulative[chosen] = np.exp(log_cumulative)
            log_hazard[chosen[..., :n_deaths]] = again[np.flatnonzero(chosen) % chosen.shape[-1] < n_deaths]
    return cumulative, log_hazard


@quietly
def log_hazards_of(
    formula: Formula, params: Sequence[Numeric], times: Numeric, slight: float = 0.0
) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h`` at positive, finite times. Autograd may trace the parameters or the times.

    An ``H`` that is smaller than ``slight`` may have lost its digits.
    """
    found = _run(formula, params, time := Logs.time(times))
    logs = found.real_log, found.log_derivative(time)
    if not anywhere(found.is_lost) or isbox(logs[1]):
        return logs
    is_lost = found.is_lost & ~(np.abs(found.value) < slight)
    is_lost, log_cumulative, log_hazard = map(np.array, np.broadcast_arrays(is_lost, *logs))
    if not is_lost.any():
        return logs
    log_cumulative[is_lost], log_hazard[is_lost] = _at(is_lost, _in_series, formula, params, times)
    return log_cumulative, log_hazard


def in_floats(formula: Formula, params: Sequence[Numeric], times: Array) -> Plain:
    """``H`` in plain arithmetic. It is NaN wherever a step overflows or vanishes."""
    try:
        return _run(formula, params, Plain(times, times))
    except FloatingPointError:
        return Plain(np.full(np.broadcast_shapes(times.shape, *map(_shape, params)), np.nan))


def _in_series(formula: Formula, params: Sequence[Numeric], times: Array) -> tuple[Array, Array]:
    """The same, which are NaN where even a series has lost its digits."""
    time = Logs.time(times)
    series = _run(formula, params, Series.of(time))
    found = series.in_logs()
    log_cumulative, log_hazard = (
        np.where(found.log > _LOG_OVERFLOW, np.inf, np.where(series.relative_error < _UNKNOWN, each, np.nan))
        for each in (found.real_log, found.log_derivative(time))
    )
    return np.broadcast_to(log_cumulative, times.shape), np.broadcast_to(log_hazard, times.shape)


def _run(formula: Formula, params: Sequence[Numeric], time: Number) -> Numeric:
    return time.of(formula(Parameters(map(time.of, params)), time))


def _shape(x: Numeric) -> tuple[int, ...]:
    return np.shape(x.log if isinstance(x, Logs) else x)


def _at(chosen: Array, evaluate: Callable, formula: Formula, params: Sequence[Numeric], times: Array) -> Numeric:
    """Evaluate at the chosen points alone, as flat arrays."""

    def picked(x: Numeric) -> Numeric:
        if isinstance(x, Logs):
            return Logs(picked(x.log), sign=x.sign if isinstance(x.sign, int) else picked(x.sign))
        return np.broadcast_to(x, chosen.shape)[chosen]

    return evaluate(formula, [picked(each) for each in params], picked(times))


def grows_at_its_hazard(now: tuple[Array, Array], log_hazards: LogHazards, times: Array, is_strict: bool) -> Array:
    """Whether ``H`` grows as the hazard says, which it does not where plain arithmetic has lost its digits.

    ``now`` is ``log H`` and ``log h`` at the times. Unless the test is strict, a tiny ``H`` may be wrong.
    """
    later, cumulative = log_hazards(times * (1 + _STEP)), np.exp(now[0])
    gains = [np.exp(log_hazard) * times * _STEP for _, log_hazard in (now, later)]
    slack = _ROUNDING * (cumulative + SMALLEST if is_strict else 1.0)
    least, most = np.minimum(*gains) * (1 - _TOLERANCE) - slack, np.maximum(*gains) * (1 + _TOLERANCE) + slack
    growth = np.exp(later[0]) - cumulative
    return (growth >= least) & (growth <= most)


@quietly
def at_any_time(log_hazards: LogHazards, times: Numeric) -> tuple[Numeric, Numeric]:
    """``log H`` and ``log h``, with their limits at zero and infinity."""
    plain = getval(times)
    inside = (plain > 0) & (plain < np.inf)
    if np.all(inside):
        return log_hazards(times)
    log_cumulative, log_hazard = log_hazards(where(inside, times, 1.0))
    ends = [(plain < 0, -np.inf, -np.inf), (np.isnan(plain), np.nan, np.nan)]
    if anywhere(plain == 0):
        ends.append((plain == 0, -np.inf, _limits(log_hazards, 1e50 * EARLIEST, EARLIEST)[1]))
    if anywhere(plain == np.inf):
        cumulative, hazard = _limits(log_hazards, LATEST / 1e50, LATEST)
        # Two overflows that meet give NaN. The parameters are not at fault if other times have a value.
        has_overflowed = np.isnan(getval(cumulative)) & ~np.isnan(getval(log_cumulative))
        ends.append((plain == np.inf, where(has_overflowed, np.inf, cumulative), where(has_overflowed, np.inf, hazard)))
    for at_end, end_cumulative, end_hazard in ends:
        log_cumulative = where(at_end, end_cumulative, log_cumulative)
        log_hazard = where(at_end, end_hazard, log_hazard)
    return log_cumulative, log_hazard


def _limits(log_hazards: LogHazards, far: float, farther: float) -> list[Numeric]:
    """Whatever still moves over fifty decades is taken to move for ever."""
    return [
        where(last - first > 1e-7, np.inf, where(last - first < -1e-7, -np.inf, last))
        for first, last in zip(log_hazards(np.array(far)), log_hazards(np.array(farther)), strict=True)
    ]
