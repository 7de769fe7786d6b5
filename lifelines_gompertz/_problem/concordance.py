"""Harrell's concordance with weights, which lifelines' has not."""

import numpy as np

from .._input.observations import Observations
from .._typing import Array


def concordance(rows: Observations, longevity: Array) -> float:
    """The share of comparable pairs in which the unit with the greater ``longevity`` lived longer. Ties count half."""
    if rows.censoring != "right":
        raise ValueError(f"The concordance is not defined under {rows.censoring} censoring.")
    # A unit censored at a failure's time outlived it. Two failures at one time are no pair.
    ends = 2 * np.unique(rows.lower, return_inverse=True)[1] + ~rows.exact
    ranks, failures, span = np.unique(longevity, return_inverse=True)[1], rows.weights * rows.exact, ends.max() + 1

    def outlived_by(groups: Array, weights: Array) -> Array:
        """For each row, the weight of the rows in its group that end later."""
        keys = groups * span + ends
        order = keys.argsort()
        before = np.append(0, weights[order].cumsum())
        return (
            before[np.searchsorted(keys[order], (groups + 1) * span)]
            - before[np.searchsorted(keys[order], keys, "right")]
        )

    if not (pairs := failures @ outlived_by(0 * ranks, rows.weights)):
        raise ValueError("No two rows can be compared, so there is no concordance.")
    agreeing = failures @ outlived_by(ranks, rows.weights) / 2
    # Two ranks differ first at one bit, where the greater has a one.
    for bit in range(int(ranks.max()).bit_length()):
        is_set = (ranks >> bit) & 1
        agreeing += (failures * (1 - is_set)) @ outlived_by(ranks >> (bit + 1), rows.weights * is_set)
    return float(agreeing / pairs)
