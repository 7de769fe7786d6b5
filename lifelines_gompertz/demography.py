"""Life tables and the summaries that demographers draw from them.

``model`` is a distribution, a fitted model or a regression's prediction. Pass any of these functions to
``inference.delta_intervals`` for an interval.
"""

from functools import partial

import numpy as np
import pandas as pd

from ._data.ages import read_ages, read_widths
from ._data.columns import check_aligned, read_non_negative
from ._data.reading_tables import check_published
from ._distribution.arguments import as_times, at_each, undefined
from ._distribution.derived import log_increase, mean_life_lost, mean_remaining_lives
from ._distribution.distribution import (
    Distribution,
    fine_grid,
    hazard_jumps,
    inverse_cumulative_hazard,
    log_hazards,
    mesh_of,
    warn_before_first_age,
)
from ._distribution.quadrature import log_integrals_between
from ._fitters.access import as_distribution
from ._numerics.roots import turning_points
from ._typing import Array, Column, ModelLike, Numeric
from ._warnings import quietly, warn
from .reliability import residual_life

__all__ = ["doubling_time", "from_rates", "keyfitz_entropy", "life_disparity", "life_table", "modal_age"]

# Ageing is measured where H passes these values: from the first deaths to the end of floating point.
_AGEING_RANGE = np.geomspace(1e-4, 700, 40)
# The relative step of the difference that gives the slope of the log hazard.
_STEP = 1e-3
# A first slope this many times the next is no steady rate of ageing.
_STEEPER = 1.05
# A band follows another if it starts within this share of a width of its end, since published ages are rounded.
_ADJOINING = 0.01


@quietly
def life_table(model: ModelLike, ages: Column, radix: float = 100_000) -> pd.DataFrame:
    """The life table of a model, with exact person-years. The last band is open.

    Parameters
    ----------
    model : distribution or fitted model
    ages : array-like
        The age at which each band starts, or labels as for ``fit_life_table``.
    radix : float
        The number alive at the first age.

    Returns
    -------
    DataFrame
        By age: the central death rate ``mx``, the probability of dying ``qx``, the survivors ``lx``, the
        deaths ``dx``, the time lived in the band ``Lx`` and from it on ``Tx``, and the expectation of life ``ex``.
    """
    if not 0 < radix < np.inf:
        raise ValueError(f"radix must be a positive number, not {radix!r}.")
    distribution, bands = as_distribution(model), read_ages(ages)
    check_aligned(bands.starts)
    read_widths(bands, None)
    starts = np.sort(bands.starts.array)
    warn_before_first_age(distribution, starts)
    cumulative = distribution.cumulative_hazard(starts)
    alive = radix * np.exp(cumulative[0] - cumulative)
    expectation = mean_remaining_lives(distribution, starts)

    # The probability of dying in each band, and the time lived in it, of one who starts it.
    log_rises = log_increase(partial(log_hazards, distribution), starts[:-1], np.diff(starts))[0]
    last_rise = distribution.cumulative_hazard(np.inf) - cumulative[-1]
    dying = -np.expm1(-np.append(np.exp(log_rises), last_rise))
    log_areas = log_integrals_between(distribution.logsf, mesh_of(distribution), starts)
    lived = np.append(np.exp(log_areas + cumulative[:-1]), expectation[-1])
    # Where nobody outlives a band, the time lived in it is all that remains.
    lived = np.where(dying < 1, lived, expectation)

    columns = {"mx": dying / lived, "qx": dying, "lx": alive, "dx": alive * dying, "Lx": alive * lived}
    return pd.DataFrame(columns | {"Tx": alive * expectation, "ex": expectation}, pd.Index(starts, name="age"))


def from_rates(ages: Column, mx: Column) -> Distribution:
    """The distribution whose hazard is a published death rate in each band.

    Parameters
    ----------
    ages : array-like
        As for ``fit_life_table``. Each rate holds until the next band starts, and the last for ever.
        Nobody dies before the first age.
    mx : array-like
        Deaths per person and unit of age.

    Returns
    -------
    Distribution
    """
    bands, rates = read_ages(ages), read_non_negative(mx, "mx")
    check_aligned(bands.starts, rates)
    order = bands.starts.array.argsort()
    widths = read_widths(bands, None)
    check_published(rates, bands.starts.array, widths)
    ends = bands.starts.array + widths
    is_followed = (np.abs(ends[:, None] - bands.starts.array) < _ADJOINING * widths[:, None]).any(axis=1)
    bands.starts.refuse(~is_followed & (ends < ends.max()), "a band with a gap after it", "Give a rate for every age")
    if not rates.array[order[-1]]:
        warn("The last rate is zero, so those who reach that band never die. If it is an empty cell, drop that row.")
    starts = np.append(0.0, bands.starts.array[order])
    hazards = np.append(0.0, rates.array[order])
    description = f"death rates of {len(order)} bands from age {starts[1]:g}"
    return Distribution(partial(_stepwise, starts, hazards), description, jumps=starts, first_age=starts[1])


def _stepwise(starts: Array, hazards: Array, times: Array) -> tuple[Array, Array]:
    """``log H`` and ``log h`` of a hazard that is constant in each band."""
    at_starts = np.append(0, np.cumsum(hazards[:-1] * np.diff(starts)))
    band = np.searchsorted(starts, times, side="right") - 1
    cumulative = at_starts[band] + hazards[band] * (times - starts[band])
    return np.log(cumulative), np.log(hazards[band])


@quietly
def doubling_time(model: ModelLike, age: Column = None) -> Numeric:
    """The mortality doubling time: log 2 over the slope of the log hazard.

    Parameters
    ----------
    model : distribution or fitted model
    age : float or array-like, optional
        By default, wherever that slope is steepest. For the Gompertz, Makeham, Siler and Kannisto laws
        that gives ``log(2) / b``, to a few digits.

    Returns
    -------
    float or ndarray
        Infinite if the hazard does not rise.
    """
    at = partial(_doubling_time, as_distribution(model))
    return at(None) if age is None else at_each(at, as_times(age))


def _doubling_time(distribution: Distribution, age: float | None) -> float:
    if age is None:
        ages = inverse_cumulative_hazard(distribution, _AGEING_RANGE)
    else:
        ages = np.maximum(age + _STEP * max(age, _STEP) * np.array([-1, 1]), 0)
    ages = ages[np.isfinite(ages)]
    slopes = np.diff(log_hazards(distribution, ages)[1]) / np.diff(ages)
    # A power of time, as the Weibull's hazard is, rises the faster the earlier one looks.
    is_steepest_at_birth = len(slopes) > 1 and slopes.argmax() == 0 and slopes[0] > _STEEPER * abs(slopes[1])
    if is_steepest_at_birth or len(hazard_jumps(distribution)) > 1:
        return undefined("The doubling time", "this hazard has no steady rate of ageing: give a smooth law and an age")
    steepest = np.nanmax(slopes, initial=0.0)
    return float(np.log(2) / steepest) if steepest > 0 else np.inf


@quietly
def modal_age(model: ModelLike) -> float:
    """The commonest age at death, leaving aside any peak at birth.

    Parameters
    ----------
    model : distribution or fitted model

    Returns
    -------
    float
        Zero if deaths only become rarer with age.
    """
    distribution = as_distribution(model)
    first, turns = turning_points(distribution.logpdf, fine_grid(distribution))
    peaks = np.array(turns[1::2] if first < 0 else turns[::2])
    return float(peaks[distribution.logpdf(peaks).argmax()]) if len(peaks) else distribution.mode()


def life_disparity(model: ModelLike, age: Column = 0.0) -> Numeric:
    """The mean expectation of life that is lost at death, known as e-dagger.

    Parameters
    ----------
    model : distribution or fitted model
    age : float or array-like
        Counts only those who reach it.

    Returns
    -------
    float or ndarray
    """
    return at_each(lambda each: mean_life_lost(residual_life(model, each)), as_times(age))


def keyfitz_entropy(model: ModelLike, age: Column = 0.0) -> Numeric:
    """Life disparity over the expectation of life: by what share that falls, per share that every death rate rises.

    Parameters
    ----------
    model : distribution or fitted model
    age : float or array-like
        Counts only those who reach it.

    Returns
    -------
    float or ndarray
    """
    return at_each(lambda each: _keyfitz_entropy(residual_life(model, each)), as_times(age))


def _keyfitz_entropy(remaining: Distribution) -> float:
    if remaining.mean() == np.inf:
        return undefined("Keyfitz's entropy", "the expectation of life is infinite")
    return mean_life_lost(remaining) / remaining.mean()
