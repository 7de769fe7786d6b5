"""The levels of a category, and how values are matched to those of a fit."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array
from .._warnings import warn
from .columns import Values

#: A column with more distinct values is an identifier or a measurement, not a category.
MAX_LEVELS = 1_000
#: A message lists no more levels than a reader would scan.
_LEVELS_SHOWN = 20
#: Labels such as 0, 1, 2 and "3+" are real categories. A larger share of numbers suggests a measurement.
_SHARE_OF_NUMBERS = 0.75
#: As spreadsheets write them, with any separators, currency or percent sign.
_NUMBER = re.compile(r"[-+$€£.,\s]*\d[\d\s'.,]*(e[-+]?\d+)?[%$€£]?", re.IGNORECASE)
_PLACEHOLDER = re.compile(r"\W*|#.*|n\W?[ad]|nan|none|null|missing|unknown", re.IGNORECASE)
_DECIMAL = re.compile(r"-?\d+\.\d+")
_SPACES = re.compile(r"[\s\u200b\u2060\ufeff]+")  # The last three have no width.
#: Spaces and full stops, but for one that parts two numbers ("1 12", "1.5") or is a decimal point (".5").
_IDLE_MARKS = re.compile(r"(?<!\d) | (?!\d)|\.(?!\d)|(?<=[^\W\d])\.")


class Groups(NamedTuple):
    """The distinct values in order, and each row's position among them.

    Every category gets its codes here: the factors of a formula, strata, clusters and frailty groups.
    """

    levels: list[Hashable]
    codes: Array

    @classmethod
    def of(cls, values: pd.Series) -> "Groups":
        """The sorted values. A categorical keeps its own order, less the levels that do not occur.

        A missing value has the code -1.
        """
        try:
            codes, distinct = pd.factorize(values, sort=True)
        except TypeError:  # Values with no order stay as they come.
            codes, distinct = pd.factorize(values)
        levels = distinct.tolist()
        return cls(levels if values.dtype.kind in "biuf" else plain_levels(levels), codes)

    @classmethod
    def crossed(cls, columns: Sequence["Groups"]) -> "Groups":
        """The combinations that occur. Each level is a tuple, with a level of every column."""
        table = np.column_stack([each.codes for each in columns])
        combinations, codes = np.unique(table, axis=0, return_inverse=True)
        levels = [tuple(each.levels[code] for each, code in zip(columns, row, strict=True)) for row in combinations]
        return cls(list(levels), codes.ravel())

    def level_at(self, row: int | np.integer) -> Hashable:
        return self.levels[self.codes[row]]

    def written_as(self, fitted: Iterable[Hashable]) -> "Groups":
        """With each level as a fit has it. The number 3 may stand for the level "3" or "3.0", and "3" for 3."""
        exact = {level: level for level in fitted}
        by_text = {as_text(level): level for level in exact}
        by_number: dict[Hashable, Hashable] = {
            float(level): level for level in exact if isinstance(level, str) and _DECIMAL.fullmatch(level)
        }

        def counterpart(level: Hashable) -> Hashable:
            if level in exact:
                return exact[level]
            return by_text.get(as_text(level), by_number.get(level, level))

        return Groups([counterpart(level) for level in self.levels], self.codes)

    def positions(self, levels: Sequence[Hashable]) -> Array:
        """Each row's position among other levels, or -1 if its own is not there."""
        position = {level: number for number, level in enumerate(levels)}
        return np.array([position.get(level, -1) for level in self.levels], dtype=int)[self.codes]

    def positions_among(self, levels: list[Hashable], name: str, index: pd.Index) -> Array:
        """Each row's position among the levels of a fit. A level that the fit did not see is refused."""
        if self.levels == levels:
            return self.codes
        positions = self.written_as(levels).positions(levels)
        if (positions < 0).any():
            row = int(positions.argmin())
            raise ValueError(
                f"{name!r} has the category {self.level_at(row)!r} at "
                f"{Values(name, positions, index).locate(row)}, which the fit did not see. "
                f"Use one of {shortened(levels)}."
            )
        return positions

    def look_like_numbers(self) -> bool:
        """Whether the levels are mostly numbers, leaving aside placeholders for a missing value."""
        texts = [str(level).strip() for level in self.levels[:MAX_LEVELS]]
        numbers = [bool(_NUMBER.fullmatch(text)) for text in texts if not _PLACEHOLDER.fullmatch(text)]
        return sum(numbers) > max(1, _SHARE_OF_NUMBERS * len(numbers))


def warn_of_spellings(levels: Sequence[Hashable], name: Hashable) -> None:
    """Name the levels that differ only in case, spaces, full stops, Unicode form, or being text or a number."""
    if not any(isinstance(level, str) for level in levels):
        return
    spellings = defaultdict(list)
    for level in levels:
        spellings[_bare_spelling(level)].append(level)
    if alike := [tuple(each) for each in spellings.values() if len(each) > 1]:
        warn(
            f"{name!r} has levels that are spelt almost alike, and are taken as different groups: {shortened(alike)}. "
            "If they mean the same, give them one spelling."
        )


def _bare_spelling(level: Hashable) -> str:
    text = unicodedata.normalize("NFKC", as_text(level)).casefold()
    return _IDLE_MARKS.sub("", _SPACES.sub(" ", text))


def plain_levels(levels: Iterable[Hashable]) -> list[Hashable]:
    """Python's own numbers and text, which a file can hold."""
    return [level if type(level) is str else _plain_level(level) for level in levels]


def _plain_level(level: Hashable) -> Hashable:
    if isinstance(level, np.generic):
        return level.item()
    if isinstance(level, Decimal | Fraction):
        is_whole = math.isfinite(level) and level == int(level)
        return int(level) if is_whole else float(level)
    return str(level) if isinstance(level, pd.Interval) else level


def check_plain(values: Iterable[object]) -> None:
    """Refuse a value that a file cannot hold."""
    for value in values:
        if not isinstance(value, str | int | float):
            raise ValueError(f"The value {value!r} is neither text nor a number.")


def check_plain_levels(levels: list[Hashable]) -> None:
    check_plain(levels)
    if not isinstance(levels, list) or len(set(levels)) < len(levels):
        raise ValueError("The levels of a category are not a list of distinct values.")


def shortened(items: Iterable[Hashable]) -> str:
    listed = list(items)
    more = len(listed) - _LEVELS_SHOWN
    return f"{listed[:_LEVELS_SHOWN]} and {more:,} more" if more > 0 else str(listed)


def as_text(level: Hashable) -> str:
    """A whole number has no decimals, since a row of a frame turns integers into floats."""
    return str(int(level)) if isinstance(level, float) and level.is_integer() else str(level)


def check_levels(levels: int, name: str) -> None:
    if levels > MAX_LEVELS:
        raise ValueError(
            f"{name!r} has {levels:,} categories, more than the limit of {MAX_LEVELS:,}. Leave it out if it is an "
            "identifier, or give it as numbers if it is a measurement."
        )
