"""The levels of a category, and how values are matched to those of a fit."""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .columns import Values
from .limits import MAX_LEVELS

#: A message lists no more levels than a reader would scan.
_LEVELS_SHOWN = 20
#: Labels such as 0, 1, 2 and "3+" are real categories. A larger share of numbers suggests a measurement.
_SHARE_OF_NUMBERS = 0.75
#: As spreadsheets write them, with any separators, currency or percent sign.
_NUMBER = re.compile(r"[-+$€£.,\s]*\d[\d\s'.,]*(e[-+]?\d+)?[%$€£]?", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\W*|#.*|n\W?[ad]|nan|none|null|missing|unknown", re.IGNORECASE)


class Groups(NamedTuple):
    """The distinct values in order, and each row's position among them."""

    levels: list[Hashable]
    codes: Array

    @classmethod
    def of(cls, values: pd.Series) -> "Groups":
        """A categorical keeps its own order, less the levels that do not occur. No value may be missing."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            codes, levels = values.array.codes, plain_levels(values.dtype.categories.tolist())
            order = np.flatnonzero(np.bincount(codes)).tolist()
        else:
            codes, distinct = pd.factorize(values.array if values.dtype.kind in "mM" else values.to_numpy())
            levels, order = plain_levels(distinct.tolist()), list(range(len(distinct)))
            with suppress(TypeError):  # Values with no order stay as they come.
                order = sorted(order, key=lambda code: (isinstance(levels[code], str), levels[code]))
        position = np.empty(len(levels), dtype=np.int32)
        position[order] = np.arange(len(order))
        return cls([levels[code] for code in order], position[codes])

    def positions_among(self, levels: list[Hashable], name: str, index: pd.Index) -> Array:
        """Each row's position among the levels of a fit. The number 3 may stand for the level "3", and the reverse."""
        if self.levels == levels:
            return self.codes
        exact = {level: position for position, level in enumerate(levels)}
        by_text = {_as_text(level): position for level, position in exact.items()}
        found = [exact.get(each, by_text.get(_as_text(each), -1)) for each in self.levels]
        positions = np.array(found, dtype=np.int32)[self.codes]
        if -1 in found:
            row = int(positions.argmin())
            raise ValueError(
                f"{name!r} has the category {self.levels[self.codes[row]]!r} at "
                f"{Values(name, positions, index).locate(row)}, which the fit did not see. "
                f"Use one of {shortened(levels)}."
            )
        return positions

    def look_like_numbers(self) -> bool:
        """Whether the levels are mostly numbers, leaving aside placeholders for a missing value."""
        texts = [str(level).strip() for level in self.levels[:MAX_LEVELS]]
        numbers = [bool(_NUMBER.fullmatch(text)) for text in texts if not _PLACEHOLDER.fullmatch(text)]
        return sum(numbers) > max(1, _SHARE_OF_NUMBERS * len(numbers))


def plain_levels(levels: Iterable[Hashable]) -> list[Hashable]:
    """Python's own numbers and text, which a file can hold."""
    return [
        str(level) if isinstance(level, pd.Interval) else level.item() if isinstance(level, np.generic) else level
        for level in levels
    ]


def shortened(items: Iterable[Hashable]) -> str:
    listed = list(items)
    more = len(listed) - _LEVELS_SHOWN
    return f"{listed[:_LEVELS_SHOWN]} and {more:,} more" if more > 0 else str(listed)


def _as_text(level: Hashable) -> str:
    return str(level).removesuffix(".0") if isinstance(level, float) else str(level)
