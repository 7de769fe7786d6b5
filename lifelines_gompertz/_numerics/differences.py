"""Gradients and Hessians by central differences along the Hessian's own axes.

Each step is sized by the curvature along its axis, so that stiff and flat directions are both
resolved. A whole stencil is one call of the function, which is what makes this fast in NumPy.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from .._typing import Array

# About the fourth root of the rounding error, which balances it against the error of a second difference.
_STEP_PER_UNIT_CURVATURE = 2e-4
# Along a flat axis, a longer step would reach into the curvature of the others.
_LONGEST_STEP = 1e-3
# Beyond about this distance from zero, a coordinate moves in proportion to its size.
_REMOTE = 5.0


class Axes(NamedTuple):
    """The principal curvatures of each Hessian in rising order, and their directions as rows."""

    curvature: Array
    directions: Array

    def take(self, chosen: Array) -> "Axes":
        return Axes(self.curvature[chosen], self.directions[chosen])


class Derivatives(NamedTuple):
    value: Array
    gradient: Array
    hessian: Array


class Stencil(NamedTuple):
    """Offsets from a point, and the weights that turn the rises there into a gradient and a flattened Hessian."""

    offsets: Array
    slope_weights: Array
    curvature_weights: Array


def magnitudes(points: Array) -> Array:
    """The length that counts as one along each coordinate: remote points move in proportion."""
    return 1 + np.abs(points) / _REMOTE


def principal_axes(points: Array, hessian: Array) -> Axes:
    unit = magnitudes(points)
    curvature, vectors = np.linalg.eigh(hessian * unit[:, :, None] * unit[:, None, :])
    return Axes(curvature, vectors.swapaxes(1, 2) * unit[:, None, :])


def step_lengths(curvature: Array) -> Array:
    return np.minimum(_STEP_PER_UNIT_CURVATURE / np.sqrt(np.abs(curvature) + 1e-300), _LONGEST_STEP)


@cache
def stencil(size: int, is_rough: bool = False) -> Stencil:
    """A rough one takes mixed derivatives from one side alone, which saves up to half of the points."""
    eye = np.eye(size)
    first, second = np.triu_indices(size, 1)
    half = np.concatenate([eye, eye[first] + eye[second]])
    curvature: Array = np.zeros((len(half), size, size))
    curvature[np.arange(size), np.arange(size), np.arange(size)] = 1
    for pair, (i, j) in enumerate(zip(first.tolist(), second.tolist(), strict=True), start=size):
        curvature[[pair, i, j], i, j] = curvature[[pair, i, j], j, i] = 0.5, -0.5, -0.5
    slope = np.concatenate([eye / 2, np.zeros((len(first), size))])
    ahead = behind = curvature.reshape(len(half), size * size)
    if is_rough:
        ahead, behind = ahead * (2 - eye.ravel()), ahead[:size] * eye.ravel()
    offsets = np.concatenate([np.zeros((1, size)), half, -half[: len(behind)]])
    return Stencil(offsets, np.concatenate([slope, -slope[: len(behind)]]), np.concatenate([ahead, behind]))


def steps_along(axes: Axes, stretch: float = 1.0) -> Array:
    return axes.directions * (stretch * step_lengths(axes.curvature))[:, :, None]


def from_stencil(values: Array, steps: Array, is_rough: bool = False) -> Derivatives:
    """From a function's values at ``point + stencil(size).offsets @ steps``."""
    count, size, _ = steps.shape
    weights, back = stencil(size, is_rough), np.linalg.inv(steps)
    rises = (values[:, 1:] - values[:, :1])[:, None]
    gradient = (back @ (rises @ weights.slope_weights).swapaxes(1, 2))[..., 0]
    hessian = back @ (rises @ weights.curvature_weights).reshape(count, size, size) @ back.swapaxes(1, 2)
    return Derivatives(values[:, 0], gradient, hessian)


def derivatives(
    function: Callable[[Array], Array], points: Array, axes: Axes, stretch: float = 1.0, is_rough: bool = False
) -> Derivatives:
    """The derivatives at each point, given roughly its principal axes."""
    steps = steps_along(axes, stretch)
    offsets = stencil(points.shape[1], is_rough).offsets
    return from_stencil(function(points[:, None] + offsets @ steps), steps, is_rough)
