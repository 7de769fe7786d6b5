"""Gradients and Hessians by central differences along the Hessian's own axes.

Each step is sized by the curvature along its axis, so that stiff and flat directions are both
resolved. A whole stencil is one call of the function, which is what makes this fast in NumPy.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from .._typing import Array

_STEP_PER_UNIT_CURVATURE = 2e-4
_LONGEST_STEP = 1e-3


def magnitudes(points: Array) -> Array:
    """The length that counts as one along each coordinate: remote points move in proportion."""
    return 1 + np.abs(points) / 5


def principal_axes(points: Array, hessian: Array) -> tuple[Array, Array]:
    """Curvatures in rising order, and their directions as rows."""
    unit = magnitudes(points)
    curvature, vectors = np.linalg.eigh(hessian * unit[:, :, None] * unit[:, None, :])
    return curvature, vectors.swapaxes(1, 2) * unit[:, None, :]


def step_lengths(curvature: Array) -> Array:
    return np.minimum(_STEP_PER_UNIT_CURVATURE / np.sqrt(np.abs(curvature) + 1e-300), _LONGEST_STEP)


@cache
def stencil(size: int) -> tuple[Array, Array, Array]:
    """Offsets, and the weights that turn values there into a gradient and a flattened Hessian."""
    eye = np.eye(size)
    first, second = np.triu_indices(size, 1)
    half = np.concatenate([eye, eye[first] + eye[second]])
    curvature: Array = np.zeros((len(half), size, size))
    curvature[np.arange(size), np.arange(size), np.arange(size)] = 1
    for pair, (i, j) in enumerate(zip(first.tolist(), second.tolist(), strict=True), start=size):
        curvature[[pair, i, j], i, j] = curvature[[pair, i, j], j, i] = 0.5, -0.5, -0.5
    slope = np.concatenate([eye / 2, np.zeros((len(first), size))])
    curvature = curvature.reshape(len(half), -1)
    offsets = np.concatenate([np.zeros((1, size)), half, -half])
    return offsets, np.concatenate([slope, -slope]), np.concatenate([curvature, curvature])


def derivatives(
    function: Callable[[Array], Array], points: Array, curvature: Array, axes: Array, stretch: float = 1.0
) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian at each point, given roughly its principal axes."""
    count, size = points.shape
    offsets, slope_weights, curvature_weights = stencil(size)
    steps = axes * (stretch * step_lengths(curvature))[:, :, None]
    values = function(points[:, None] + offsets @ steps)
    rises = (values[:, 1:] - values[:, :1])[:, None]
    back = np.linalg.inv(steps)
    gradient = (back @ (rises @ slope_weights).swapaxes(1, 2))[..., 0]
    hessian = back @ (rises @ curvature_weights).reshape(count, size, size) @ back.swapaxes(1, 2)
    return values[:, 0], gradient, hessian


def slopes(function: Callable[[Array], Array], points: Array, curvature: Array, axes: Array) -> Array:
    """The slope along each axis."""
    lengths = step_lengths(curvature)
    steps = axes * lengths[:, :, None]
    values = function(points[:, None] + np.concatenate([steps, -steps], axis=1))
    size = points.shape[1]
    return (values[:, :size] - values[:, size:]) / (2 * lengths)
