"""Checks on what users pass to distributions and their properties."""

from collections.abc import Callable

import numpy as np

from .._typing import Array, Column, Numeric, Seed
from .._warnings import warn


def as_floats(values: Column, name: str = "times") -> Array:
    raw = np.asarray(values)
    if raw.dtype.kind in "mM":
        raise TypeError(f"{name} must be numbers in the unit of the data, not dates or timedeltas.")
    return raw.astype(float, copy=False)


def as_probabilities(values: Column, name: str = "probability") -> Array:
    array = as_floats(values, name)
    outside = ~((array >= 0) & (array <= 1))
    if outside.any():
        raise ValueError(f"{name} must lie between 0 and 1, but {array[outside].flat[0]:g} does not.")
    return array


def as_times(values: Column) -> Array:
    array = as_floats(values)
    outside = ~(array >= 0)
    if outside.any():
        raise ValueError(f"Times must be zero or more, but {array[outside].flat[0]:g} is not.")
    return array


def as_order(order: float, *, whole: bool = False, positive: bool = False) -> float:
    is_number = isinstance(order, int | float | np.integer | np.floating)
    is_in_range = is_number and (0 < order < np.inf if positive else 0 <= order < np.inf)
    if not is_in_range or (whole and order % 1):
        kind = f"{'positive' if positive else 'non-negative'} {'whole' if whole else 'finite'} number"
        raise ValueError(f"The order must be a {kind}, not {order!r}.")
    return float(order)


def at_each(function: Callable[[float], complex], values: Array, dtype: type = float) -> Numeric:
    """A function of one number at each of these, in their shape."""
    results = [function(each) for each in values.ravel().tolist()]
    return np.array(results, dtype).reshape(values.shape)[()]


def undefined(quantity: str, reason: str, values: Numeric = np.nan, where: Numeric = True) -> Numeric:
    """Put NaN, with a warning, wherever a quantity has no value."""
    if np.any(where):
        warn(f"{quantity} is undefined, because {reason}.")
    return np.where(where, np.nan, values)[()]


def as_generator(seed: Seed) -> np.random.Generator:
    """Without a seed, draws follow ``np.random.seed``, as SciPy's do."""
    if seed is None or isinstance(seed, np.random.RandomState):
        return np.random.default_rng((seed or np.random).randint(2**32, size=4, dtype=np.uint32))
    return np.random.default_rng(seed)
