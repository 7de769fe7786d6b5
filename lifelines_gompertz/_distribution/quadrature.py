"""Integrals over time, on a mesh that follows the distribution.

SciPy's routines integrate one range at a time. These panels are shared by every requested time,
and the two ends are continued as power laws, which is also what detects divergence.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre, spherical_jn

from .._numerics.evaluation import EARLIEST, LATEST
from .._typing import Array
from .._warnings import quietly

OfTime: TypeAlias = Callable[[Array], Array]

_NODES, _WEIGHTS = roots_legendre(10)
# The relative error that is allowed in each panel, and the rounding error of a log per unit of its size.
_TOLERANCE, _ROUNDING = 1e-11, 1e-14
# Refinement gives up at these, so that a noisy integrand cannot exhaust time or memory.
_MAX_DEPTH, _MAX_PANELS = 60, 20_000
# Floats hardly resolve a panel of a smaller relative width.
_NARROWEST = 1e-13
# The mesh follows log H between these: from a failure in 1e20 to where survival underflows.
_LOG_FIRST_FAILURE, _LOG_LAST_SURVIVOR = -45.0, 7.0
# A panel of the mesh holds at most one part in so many of the probability.
_QUANTILES = 30
# An end's power of time is measured over this factor. A tail that decays more slowly than the second diverges.
_END_SPAN, _SLOWEST_DECAY = 1e10, 1e-10
# A log below this is too small to matter, and too large to show a slope.
_LOG_VANISHED = -1e15

# The Clenshaw-Curtis rule: its nodes, the map from values there to Chebyshev terms, and the integral of each even term.
_CHEBYSHEV_NODES = chebpts2(25)
_TO_CHEBYSHEV = np.linalg.inv(chebvander(_CHEBYSHEV_NODES, len(_CHEBYSHEV_NODES) - 1)).T
_EVEN_INTEGRALS = 2 / (1 - np.arange(0, len(_CHEBYSHEV_NODES), 2) ** 2)
# The first panels of an area end this far below its horizon in log time. They widen as they matter less.
_BELOW_HORIZON = np.array([30.0, 10.0, 3.5, 1.0])

_DEGREES = np.arange(16)
_FOURIER_NODES, _FOURIER_WEIGHTS = roots_legendre(len(_DEGREES))
_TO_LEGENDRE = legvander(_FOURIER_NODES, _DEGREES[-1]) * _FOURIER_WEIGHTS[:, None] * (_DEGREES + 0.5)
# The Fourier transform leaves out a tail of this probability.
_NEGLIGIBLE_TAIL = 1e-15
# Its absolute error stays near 1e-12 if each panel's last terms, and the error of its probability, are below these.
_NEGLIGIBLE_TERM, _NEGLIGIBLE_MASS = 1e-13, 1e-11


def build_mesh(log_cumulative_hazard: OfTime, end: float) -> Array:
    """Times so close that little probability, and little of ``log H``, lies between neighbours."""

    def progress(times: Array) -> Array:
        """It rises by 1 over the widest panel that is allowed. Panels shorten once ``H`` passes 1."""
        log_cumulative = log_cumulative_hazard(times).clip(_LOG_FIRST_FAILURE, _LOG_LAST_SURVIVOR)
        survival = np.exp(-np.exp(log_cumulative))
        return log_cumulative / 2 + np.maximum(log_cumulative, 0) - _QUANTILES * survival

    mesh = np.geomspace(EARLIEST, min(end, LATEST), 65)
    made = progress(mesh)
    while len(mesh) <= _MAX_PANELS:
        left, right = mesh[:-1], mesh[1:]
        is_coarse = (np.diff(made) > 1) & (right > left * (1 + _NARROWEST))
        if not is_coarse.any():
            break
        extra = _between(left[is_coarse], right[is_coarse], np.arange(1, 4) / 4).ravel()
        mesh, source = np.unique(np.append(mesh, extra), return_index=True)
        made = np.append(made, progress(extra))[source]
    return mesh


def subdivide(mesh: Array, parts: int) -> Array:
    """The mesh with each panel cut into so many, evenly in log time."""
    return np.append(_between(mesh[:-1], mesh[1:], np.arange(parts) / parts), mesh[-1])


def _between(left: Array, right: Array, fractions: Array) -> Array:
    """A row per panel, of the times at these fractions of its width in log time."""
    return left[:, None] * np.exp(np.log(right / left)[:, None] * fractions)


def log_integral(log_integrand: OfTime, mesh: Array) -> float:
    """The log of the integral over the whole support."""
    return float(_log_segments(log_integrand, mesh, np.empty(0), slice(None))[0])


def log_integrals_before(log_integrand: OfTime, mesh: Array, times: Array) -> Array:
    """The log of the integral from zero to each time."""
    cuts, position = np.unique(times, return_inverse=True)
    sums = _log_segments(log_integrand, mesh, cuts, slice(None, -1), np.logaddexp.accumulate)
    return sums[position].reshape(np.shape(times))


def log_integrals_after(log_integrand: OfTime, mesh: Array, times: Array) -> Array:
    """The log of the integral from each time to infinity."""
    cuts, position = np.unique(times, return_inverse=True)
    sums = _log_segments(log_integrand, mesh, cuts, slice(1, None), lambda x: np.logaddexp.accumulate(x[::-1])[::-1])
    return sums[position + 1].reshape(np.shape(times))


def log_integrals_between(log_integrand: OfTime, mesh: Array, times: Array) -> Array:
    """The log of the integral from each of these rising times to the next."""
    if len(times) < 2:
        return np.empty(0)
    return _log_segments(log_integrand, mesh, times, slice(1, -1))[1:-1]


@quietly
def _log_segments(
    log_integrand: OfTime, mesh: Array, cuts: Array, wanted: slice, accumulate: Callable[[Array], Array] = np.asarray
) -> Array:
    """The accumulated log integrals over the wanted segments into which the cuts divide time.

    A panel is halved until that changes it by a negligible part of its segment's accumulated sum.
    """
    is_wanted = np.zeros(len(cuts) + 1, dtype=bool)
    is_wanted[wanted] = True
    settled = np.full(len(is_wanted), -np.inf)
    first, last = np.searchsorted(cuts, 0, side="right"), np.searchsorted(cuts, np.inf)
    if is_wanted[first]:
        settled[first] = _log_beyond(log_integrand, mesh[0], _END_SPAN)
    if is_wanted[last] and mesh[-1] == LATEST:
        settled[last] = np.logaddexp(settled[last], _log_beyond(log_integrand, LATEST, 1 / _END_SPAN))

    edges = np.union1d(mesh, cuts.clip(mesh[0], mesh[-1]))
    segment = np.searchsorted(cuts, edges[:-1], side="right")
    left, right, segment = (each[is_wanted[segment]] for each in (edges[:-1], edges[1:], segment))
    coarse = _log_gauss(log_integrand, left, right)
    for _ in range(_MAX_DEPTH):
        middle = left * np.sqrt(right / left)
        halves = _log_gauss(log_integrand, np.append(left, middle), np.append(middle, right)).reshape(2, -1)
        fine = np.logaddexp(*halves)
        sums = settled.copy()
        np.logaddexp.at(sums, segment, fine)
        sums = accumulate(sums)

        log_error = np.maximum(coarse, fine) + np.log(-np.expm1(-np.abs(coarse - fine)))
        log_allowed = sums + np.log(_TOLERANCE + _ROUNDING * np.abs(sums))
        is_rough = log_error > log_allowed[segment]
        if not is_rough.any() or is_rough.sum() > _MAX_PANELS + 4 * len(cuts):
            break
        np.logaddexp.at(settled, segment[~is_rough], fine[~is_rough])
        left = np.append(left[is_rough], middle[is_rough])
        right = np.append(middle[is_rough], right[is_rough])
        segment = np.tile(segment[is_rough], 2)
        coarse = halves[:, is_rough].ravel()
    return sums


def _log_gauss(log_integrand: OfTime, left: Array, right: Array) -> Array:
    """The log of each panel's integral, by the Gauss-Legendre rule in log time."""
    times = _between(left, right, (_NODES + 1) / 2)
    logs = log_integrand(times) + np.log(times)
    peak = logs.max(axis=1)
    peak = np.where(np.isfinite(peak), peak, 0.0)
    half_width = np.log1p((right - left) / left) / 2
    return peak + np.log(np.exp(logs - peak[:, None]) @ _WEIGHTS) + np.log(half_width)


def _log_beyond(log_integrand: OfTime, edge: float, inward: float) -> float:
    """The log of the integral past an end of the mesh, where the integrand is a power of time or negligible."""
    times = np.array([edge, edge * inward])
    outer, inner = log_integrand(times) + np.log(times)
    if outer < _LOG_VANISHED:
        return -np.inf
    decay = (inner - outer) / np.log(_END_SPAN)
    return outer - np.log(decay) if decay > _SLOWEST_DECAY else np.inf


def areas_under(survival: OfTime, horizons: Array, kinks: Array) -> Array:
    """The area under a survival curve from zero to each of these rising, finite times after ``EARLIEST``.

    This needs no mesh, and a tenth of the points. The Clenshaw-Curtis rule takes in both ends of a panel, so no drop of
    a falling curve can hide between its nodes. A panel is halved, in log time, until its last terms are negligible.
    """
    cuts = np.log(horizons)
    first_edges = cuts[0] - _BELOW_HORIZON
    earliest = np.exp(first_edges[0])
    inner_kinks = kinks[(kinks > earliest) & (kinks < horizons[-1])]
    edges = np.unique(np.concatenate([first_edges, cuts, np.log(inner_kinks)]))
    left, right = edges[:-1], edges[1:]
    settled = np.zeros(len(cuts))
    for _ in range(_MAX_DEPTH):
        middle, half_width = (left + right) / 2, (right - left) / 2
        times = np.exp(middle[:, None] + half_width[:, None] * _CHEBYSHEV_NODES)
        terms = (half_width[:, None] * times * survival(times)) @ _TO_CHEBYSHEV
        panels = terms[:, ::2] @ _EVEN_INTEGRALS
        segment = np.searchsorted(cuts, right)
        areas = np.cumsum(settled + np.bincount(segment, panels, len(cuts)))

        is_rough = np.abs(terms[:, -3:]).max(axis=1) > _TOLERANCE * (earliest + areas[segment])
        if not is_rough.any() or is_rough.sum() > _MAX_PANELS:
            break
        settled += np.bincount(segment[~is_rough], panels[~is_rough], len(cuts))
        left = np.append(left[is_rough], middle[is_rough])
        right = np.append(middle[is_rough], right[is_rough])
    # The area before the first panel is at most its width, which matters only if the horizon is far beyond most lives.
    is_negligible = not earliest > max(_TOLERANCE * areas[0], EARLIEST)
    before = earliest if is_negligible else areas_under(survival, np.array([earliest]), kinks)
    return np.minimum(before + areas, horizons)


@quietly
def fourier_transform(pdf: OfTime, cdf: OfTime, mesh: Array) -> Callable[[float], complex]:
    """``E[exp(i s T)]`` as a function of ``s``.

    The density is expanded in Legendre polynomials panel by panel, and each polynomial's transform is
    a spherical Bessel function. So fast oscillation costs nothing.
    """
    failed = cdf(mesh)
    is_kept = (failed[1:] > _NEGLIGIBLE_TAIL) & (failed[:-1] < 1 - _NEGLIGIBLE_TAIL)
    mass_at_zero = failed[is_kept.argmax()]
    middle, half_width, coefficients = _legendre_panels(pdf, cdf, mesh[:-1][is_kept], mesh[1:][is_kept])

    def transform(frequency: float) -> complex:
        if frequency <= 0:
            return transform(-frequency).conjugate() if frequency else 1.0
        bessel = spherical_jn(_DEGREES, frequency * half_width[:, None])
        panels = (bessel * coefficients) @ (2 * 1j**_DEGREES)
        return mass_at_zero + np.exp(1j * frequency * middle) @ panels

    return transform


def _legendre_panels(pdf: OfTime, cdf: OfTime, left: Array, right: Array) -> list[Array]:
    """The middles, half widths and Legendre coefficients of panels, halved until the expansion matches the density."""
    middle, half_width = (left + right) / 2, (right - left) / 2
    panels = []
    while len(middle):
        densities = pdf(middle[:, None] + half_width[:, None] * _FOURIER_NODES)
        coefficients = half_width[:, None] * densities @ _TO_LEGENDRE
        mass = cdf(middle + half_width) - cdf(middle - half_width)
        is_rough = np.abs(coefficients[:, -2:]).max(axis=1) > _NEGLIGIBLE_TERM
        is_rough |= np.abs(2 * coefficients[:, 0] - mass) > _NEGLIGIBLE_MASS
        is_rough &= (half_width > _NARROWEST * middle) & (len(middle) < _MAX_PANELS)
        panels.append((middle[~is_rough], half_width[~is_rough], coefficients[~is_rough]))
        quarter = half_width[is_rough] / 2
        middle = np.append(middle[is_rough] - quarter, middle[is_rough] + quarter)
        half_width = np.tile(quarter, 2)
    return [np.concatenate(part) for part in zip(*panels, strict=True)]
