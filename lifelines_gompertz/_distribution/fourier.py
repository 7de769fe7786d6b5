"""The Fourier transform of a density, at any frequency.

The density is expanded in Legendre polynomials panel by panel, and each polynomial's transform is
a spherical Bessel function. So fast oscillation costs nothing.
"""

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import roots_legendre, spherical_jn

from .._typing import Array
from .._warnings import quietly
from .distribution import Distribution

_DEGREES = np.arange(16)
_NODES, _WEIGHTS = roots_legendre(len(_DEGREES))
_TO_COEFFICIENTS = legvander(_NODES, _DEGREES[-1]) * _WEIGHTS[:, None] * (_DEGREES + 0.5)
_NEGLIGIBLE = 1e-15


@quietly
def fourier_transform(distribution: Distribution, frequencies: Array) -> Array:
    mesh = distribution._mesh
    kept = (distribution.cdf(mesh[1:]) > _NEGLIGIBLE) & (distribution.sf(mesh[:-1]) > _NEGLIGIBLE)
    half, middle = np.diff(mesh)[kept] / 2, (mesh[1:] + mesh[:-1])[kept] / 2
    before = distribution.cdf(mesh[:-1][kept][0])
    panels = []
    for depth in range(60):
        coefficients = half[:, None] * distribution.pdf(middle[:, None] + half[:, None] * _NODES) @ _TO_COEFFICIENTS
        mass = distribution.cdf(middle + half) - distribution.cdf(middle - half)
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
