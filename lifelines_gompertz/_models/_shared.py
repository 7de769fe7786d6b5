"""The anchors, starts and limits that several models share. Like the models, they use only public names."""

from math import inf

import numpy as np

from .. import Limit
from ..hazards import Numeric, complement, gompertz

#: A hazard that switches on is given a start of this factor, so that it is fully on at the threshold.
HEAD_START: float = np.exp(20.0)
# Minus the log of F, where H is 1.
_AT_UNIT_HAZARD = complement(1.0)


# Anchors: the logs of common baselines at t = 1.


def gompertz_level(b: Numeric) -> Numeric:
    """``log((exp(b) - 1) / b)``."""
    size = -np.maximum(np.abs(b), 1e-300)
    return np.maximum(b, 0.0) + np.log(np.expm1(size) / size)


def expm1_level(c: Numeric) -> Numeric:
    """``log(exp(c) - 1)``."""
    return c + np.log(-np.expm1(-c))


def exponentiated_level(theta: Numeric) -> Numeric:
    """Minus the log of the ``H0`` at which ``F = F0 ** theta`` has a cumulative hazard of 1."""
    root = _AT_UNIT_HAZARD / theta
    return np.where(root > 40, root, -np.log(np.log1p(1 / np.expm1(root.clip(max=40)))))


def exponentiated_expm1_level(c: Numeric, theta: Numeric) -> Numeric:
    return expm1_level(c) + exponentiated_level(theta)


def exponentiated_slope(theta: Numeric) -> Numeric:
    """The log of the factor by which ``F0 ** theta`` steepens a cumulative hazard, there."""
    inner = gompertz_level(-_AT_UNIT_HAZARD / theta) - gompertz_level(-np.exp(-exponentiated_level(theta)))
    return inner + gompertz_level(-1.0) - gompertz_level(-_AT_UNIT_HAZARD)


# Starts for remote shapes, when a typical lifetime is 1.


def switch_on(first: Numeric) -> tuple[Numeric, Numeric, Numeric]:
    """A Gompertz hazard that switches on just before the first failure.

    Returns ``b``, ``b`` times the switching time, and the factor that slows ``H0`` to a mean life of 1.
    """
    first = first.clip(1e-3, 0.98)
    b = 8 / np.minimum(first, 1 - first)
    return b, b * first - 2, b * (1 - first)


def delayed_gompertz(first: Numeric, b: float) -> tuple[Numeric, ...]:
    """The ``a``, ``b``, ``alpha`` and ``beta`` that hold a Gompertz hazard back until the first failure."""
    first = first.clip(1e-3, 0.98)
    reached = switch_on(first)[1] + 2
    level = reached / np.expm1(b * first)
    return level * b, b, np.exp(reached - 2), 1 / (level * np.expm1(b) - reached)


def late_rise(last: Numeric, steepness: float) -> tuple[Numeric, Numeric]:
    """The ``a`` and ``b`` of a Gompertz hazard that matters only near the last failure."""
    return steepness / last * np.exp(-steepness), steepness / last


# Ways to approach a limit. ``Limit`` says what their arguments are.


def without_growth(name: str) -> Limit:
    """The limit of a model ``(a, b, *shapes)`` in which its Gompertz has become an exponential."""
    return Limit(name, {"b_": 0}, _slowly_growing)


def _slowly_growing(a: Numeric, *others: Numeric) -> tuple[Numeric, ...]:
    *shapes, tiny, time = others
    return a, tiny / time, *shapes


def switching_on(rate: Numeric, tau: Numeric, tiny: Numeric) -> tuple[Numeric, ...]:
    """The ``a``, ``b`` and ``theta`` of a gamma-Gompertz hazard that leaps from zero to ``rate`` at ``tau``."""
    b = 1 / (tiny * tau)
    return rate * HEAD_START / np.exp(1 / tiny), b, b / rate


def _held_back(a: Numeric, b: Numeric, tau: Numeric, tiny: Numeric, _: Numeric) -> tuple[Numeric, ...]:
    """A huge ``alpha`` holds a swift Gompertz back until ``tau``, and a tiny ``beta`` then slows it."""
    alpha = np.exp(gompertz(tau, a / tiny, b)) / HEAD_START
    return a / tiny, b, np.maximum(alpha, 1.0), tiny


GOMPERTZ_THRESHOLD: Limit = Limit("threshold_gompertz", {"alpha_": inf, "beta_": 0}, _held_back)
CONSTANT_THRESHOLD = Limit(
    "threshold",
    {"alpha_": inf, "beta_": 0},
    lambda rate, tau, tiny, _: (rate / tiny, np.exp(rate * tau / tiny) / HEAD_START, tiny),
)


def gwgd_near_weibull(scale: Numeric, shape: Numeric, tiny: Numeric, time: Numeric) -> tuple[Numeric, ...]:
    """The two powers of time share the Weibull's shape."""
    c = tiny / time ** (shape / 2)
    return 1 / (c * scale**shape), shape / 2, c, shape / 2
