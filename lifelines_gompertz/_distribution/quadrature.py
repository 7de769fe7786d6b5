"""Integrals and turning points of positive functions of time, in logs, on a mesh that follows the distribution.

SciPy's routines integrate one range at a time. These panels are shared by every requested time,
and the two ends are continued as power laws, which is also what detects divergence.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre, spherical_jn

from .._numerics.ends_of_time import EARLIEST, LATEST
from .._typing import Array
from .._warnings import quietly

LogIntegrand = Callable[[Array], Array]

_NODES, _WEIGHTS = roots_legendre(10)
_TOLERANCE = 1e-11
_MAX_DEPTH, _MAX_NEW_PANELS = 60, 20_000


def build_mesh(log_cumulative_hazard: LogIntegrand, end: float) -> Array:
    """Times so close that little probability, and little of ``log H``, lies between neighbours."""

    def progress(times: Array) -> Array:
        log_cumulative = log_cumulative_hazard(times)
        return (
            np.clip(log_cumulative, -45, 7) / 2 + np.clip(log_cumulative, 0, 7) - 30 * np.exp(-np.exp(log_cumulative))
        )

    mesh = np.geomspace(EARLIEST, min(end, LATEST), 65)
    made = progress(mesh)
    for _ in range(30):
        coarse = (np.diff(made) > 1) & (mesh[1:] > mesh[:-1] * (1 + 1e-13))
        if not coarse.any() or len(mesh) > _MAX_NEW_PANELS:
            break
        extra = _between(mesh[:-1][coarse], mesh[1:][coarse], np.arange(1, 4) / 4).ravel()
        mesh, first = np.unique(np.append(mesh, extra), return_index=True)
        made = np.append(made, progress(extra))[first]
    return mesh


def subdivide(mesh: Array, parts: int) -> Array:
    return np.append(_between(mesh[:-1], mesh[1:], np.arange(parts) / parts), mesh[-1])


def log_integral(log_integrand: LogIntegrand, mesh: Array) -> float:
    """The log of the integral over the whole support."""
    return float(_log_segments(log_integrand, mesh, np.empty(0), slice(None), lambda sums: sums)[0])


def log_integrals_before(log_integrand: LogIntegrand, mesh: Array, times: Array) -> Array:
    """The log of the integral from zero to each time."""
    cuts, position = np.unique(times, return_inverse=True)
    sums = _log_segments(log_integrand, mesh, cuts, slice(None, -1), np.logaddexp.accumulate)
    return sums[position].reshape(np.shape(times))


def log_integrals_after(log_integrand: LogIntegrand, mesh: Array, times: Array) -> Array:
    """The log of the integral from each time to infinity."""
    cuts, position = np.unique(times, return_inverse=True)
    sums = _log_segments(log_integrand, mesh, cuts, slice(1, None), lambda x: np.logaddexp.accumulate(x[::-1])[::-1])
    return sums[position + 1].reshape(np.shape(times))


def log_integrals_between(log_integrand: LogIntegrand, mesh: Array, times: Array) -> Array:
    """The log of the integral from each of these rising times to the next."""
    return (
        _log_segments(log_integrand, mesh, times, slice(1, -1), lambda sums: sums)[1:-1]
        if len(times) > 1
        else np.empty(0)
    )


@quietly
def _log_segments(
    log_integrand: LogIntegrand, mesh: Array, cuts: Array, wanted: slice, accumulate: Callable[[Array], Array]
) -> Array:
    """Accumulated integrals over the wanted segments between cuts, each refined against its own sum."""
    edges = np.union1d(mesh, cuts.clip(mesh[0], mesh[-1]))
    needed = np.zeros(len(cuts) + 1, dtype=bool)
    needed[wanted] = True
    done = np.full(len(needed), -np.inf)
    ends = [(np.searchsorted(cuts, 0, side="right"), mesh[0], 1e10)]
    if mesh[-1] == LATEST:
        ends.append((np.searchsorted(cuts, np.inf), LATEST, 1e-10))
    for segment, edge, inward in ends:
        if needed[segment]:
            done[segment] = np.logaddexp(done[segment], _log_beyond(log_integrand, edge, inward))

    owner = np.searchsorted(cuts, edges[:-1], side="right")
    left, right, owner = (each[needed[owner]] for each in (edges[:-1], edges[1:], owner))
    whole = _log_gauss(log_integrand, left, right)
    for _ in range(_MAX_DEPTH):
        middle = left * np.sqrt(right / left)
        halves = _log_gauss(log_integrand, np.append(left, middle), np.append(middle, right)).reshape(2, -1)
        finer = np.logaddexp(*halves)
        sums = done.copy()
        np.logaddexp.at(sums, owner, finer)
        sums = accumulate(sums)
        error = np.maximum(whole, finer) + np.log(-np.expm1(-np.abs(whole - finer)))
        # A large log carries rounding error that no refinement removes.
        allowed = sums + np.log(_TOLERANCE + 1e-14 * np.abs(sums))
        split = error > allowed[owner]
        if not split.any() or split.sum() > _MAX_NEW_PANELS + 4 * len(cuts):
            break
        np.logaddexp.at(done, owner[~split], finer[~split])
        left, right = np.append(left[split], middle[split]), np.append(middle[split], right[split])
        owner, whole = np.tile(owner[split], 2), halves[:, split].ravel()
    return sums


def _between(left: Array, right: Array, fractions: Array) -> Array:
    return left[:, None] * np.exp(np.log(right / left)[:, None] * fractions)


def _log_gauss(log_integrand: LogIntegrand, left: Array, right: Array) -> Array:
    times = _between(left, right, (_NODES + 1) / 2)
    logs = log_integrand(times) + np.log(times)
    peak = np.nan_to_num(logs.max(axis=1), posinf=0.0, neginf=0.0)
    return peak + np.log(np.exp(logs - peak[:, None]) @ _WEIGHTS) + np.log(np.log1p((right - left) / left) / 2)


def _log_beyond(log_integrand: LogIntegrand, edge: float, inward: float) -> float:
    """The integral past the last time, where the integrand is a power of time or negligible."""
    times = np.array([edge, edge * inward])
    outer, inner = log_integrand(times) + np.log(times)
    if outer < -1e15:  # Too small to matter, and too large a log to show a slope.
        return -np.inf
    decay = (inner - outer) / abs(np.log(inward))
    return outer - np.log(decay) if decay > 1e-10 else np.inf


_DEGREES = np.arange(16)
_FOURIER_NODES, _FOURIER_WEIGHTS = roots_legendre(len(_DEGREES))
_TO_COEFFICIENTS = legvander(_FOURIER_NODES, _DEGREES[-1]) * _FOURIER_WEIGHTS[:, None] * (_DEGREES + 0.5)
_NEGLIGIBLE = 1e-15


@quietly
def fourier_transform(pdf: LogIntegrand, cdf: LogIntegrand, mesh: Array, frequencies: Array) -> Array:
    kept = (cdf(mesh[1:]) > _NEGLIGIBLE) & (cdf(mesh[:-1]) < 1 - _NEGLIGIBLE)
    half, middle = np.diff(mesh)[kept] / 2, (mesh[1:] + mesh[:-1])[kept] / 2
    before = cdf(mesh[:-1][kept][0])
    panels = []
    for depth in range(60):
        coefficients = half[:, None] * pdf(middle[:, None] + half[:, None] * _FOURIER_NODES) @ _TO_COEFFICIENTS
        mass = cdf(middle + half) - cdf(middle - half)
        error = np.maximum(np.abs(coefficients[:, -2:]).max(axis=1), np.abs(2 * coefficients[:, 0] - mass) / 100)
        rough = (error > 1e-13) & (half > 1e-13 * middle) & (depth < 59) & (len(half) < 20_000)
        panels.append((middle[~rough], half[~rough], coefficients[~rough]))
        half = np.tile(half[rough] / 2, 2)
        middle = np.tile(middle[rough], 2) + half * np.repeat([-1, 1], rough.sum())
        if not len(half):
            break
    middle, half, coefficients = (np.concatenate(part) for part in zip(*panels, strict=True))

    def at(frequency: float) -> complex:
        bessel = spherical_jn(_DEGREES, abs(frequency) * half[:, None])
        value = before + np.exp(1j * abs(frequency) * middle) @ (bessel * coefficients) @ (2 * 1j**_DEGREES)
        return 1.0 if frequency == 0 else value if frequency > 0 else np.conj(value)

    return np.vectorize(at, otypes=[complex])(frequencies)
