"""Reading Type II and progressive Type II life tests."""

import numpy as np

from .._typing import Array, Column
from .columns import Values, check_aligned, read_count, read_non_negative
from .observations import Observations


def read_type_ii(failures: Column, n: float) -> Observations:
    """The first failures, in any order, among ``n`` units."""
    times = read_non_negative(failures, "failures")
    check_aligned(times)
    return Observations.progressive(np.sort(times.array), type_ii_removals(n, len(times.array)))


def type_ii_removals(n: float, n_failures: int) -> Array:
    """Plain Type II censoring withdraws every survivor at the last failure."""
    n, n_failures = read_count(n, "n"), read_count(n_failures, "The number of failures")
    if n_failures > n:
        raise ValueError(f"There are more failures ({n_failures}) than units (n = {n}). Let n count every unit tested.")
    return np.append(np.zeros(n_failures - 1), n - n_failures)


def read_removals(removals: Column) -> Values:
    """How many survivors leave the test at each failure."""
    counts = read_non_negative(removals, "removals")
    check_aligned(counts)
    counts.refuse(counts.array % 1 != 0, "a fraction", "Give the whole number of units withdrawn at each failure")
    return counts


def read_progressive(failures: Column, removals: Column) -> Observations:
    """Failures in order, each with its removals."""
    times, counts = read_non_negative(failures, "failures"), read_removals(removals)
    check_aligned(times, counts)
    remedy = "Each removal belongs to its failure, so sort both by failure time"
    times.refuse(np.diff(times.array, prepend=0) < 0, "a time out of increasing order", remedy)
    return Observations.progressive(times.array, counts.array)
