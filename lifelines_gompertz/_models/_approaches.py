"""Ways to approach a limit that several models share. ``KnownLimit`` says what their arguments are."""

from math import inf
from typing import TypeAlias

import numpy as np

from .._likelihood.family import KnownLimit
from .._numerics.curve import Curve, gompertz
from .._numerics.positive import Positive, value_of
from .._typing import Numeric

Approach: TypeAlias = tuple[Numeric, ...]

#: A hazard that switches on is given a start of this factor, so that it is fully on at the threshold.
HEAD_START = Positive(20.0)


def without_growth(name: str) -> KnownLimit:
    """The limit of a model ``(a, b, *shapes)`` in which its Gompertz has become an exponential."""
    return KnownLimit(name, {"b_": 0}, _slowly_growing)


def _slowly_growing(a: Positive, *others: Numeric) -> Approach:
    *shapes, tiny, time = others
    return a, tiny / time, *shapes


def switching_on(rate: Positive, tau: Positive, tiny: Positive) -> Approach:
    """The ``a``, ``b`` and ``theta`` of a gamma-Gompertz hazard that leaps from zero to ``rate`` at ``tau``."""
    b = 1 / (tiny * tau)
    return rate * HEAD_START / Positive(value_of(1 / tiny)), b, b / rate


def _held_back(a: Positive, b: Numeric, tau: Positive, tiny: Positive, _: Positive) -> Approach:
    """A huge ``alpha`` holds a swift Gompertz back until ``tau``, and a tiny ``beta`` then slows it."""
    reached = gompertz(Curve(tau.log), a / tiny, b).value
    return a / tiny, b, Positive(np.maximum(reached - HEAD_START.log, 0.0)), tiny


GOMPERTZ_THRESHOLD = KnownLimit("threshold_gompertz", {"alpha_": inf, "beta_": 0}, _held_back)
CONSTANT_THRESHOLD = KnownLimit(
    "threshold",
    {"alpha_": inf, "beta_": 0},
    lambda rate, tau, tiny, _: (rate / tiny, Positive(value_of(rate * tau / tiny)) / HEAD_START, tiny),
)


def gwgd_near_weibull(scale: Positive, shape: Positive, tiny: Positive, time: Positive) -> Approach:
    """The two powers of time share the Weibull's shape."""
    c = tiny / time ** (shape / 2)
    return 1 / (c * scale**shape), shape / 2, c, shape / 2
