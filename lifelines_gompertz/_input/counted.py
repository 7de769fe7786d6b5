"""Quantiles of rows that each count several units. They equal those of the repeated rows."""

import numpy as np

from .._typing import Array


def quantiles(values: Array, counts: Array, probabilities: Array) -> Array:
    """Interpolated, as by NumPy and pandas."""
    rank, fraction = np.divmod(probabilities * (counts.sum() - 1), 1)
    below, above = _at_rank(values, counts, np.array([rank, rank + 1]))
    return below + fraction * (above - below)


def lower_median(values: Array, counts: Array | None) -> Array:
    if counts is None:
        rank = (len(values) - 1) // 2
        return np.partition(values, rank)[rank]
    return _at_rank(values, counts, (counts.sum() - 1) // 2)


def _at_rank(values: Array, counts: Array, rank: Array) -> Array:
    order = values.argsort()
    return values[order.take(counts[order].cumsum().searchsorted(rank, side="right"), mode="clip")]
