"""Ages as tables print them: numbers, labels such as "1-4" and "85+", or pandas intervals."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._typing import Array, Column
from .._warnings import warn
from .columns import Values, check_aligned, flatten, read_non_negative

_NUMBER = r"(\d+(?:\.\d+)?)"
_FILLER = re.compile(r"\b(?:aged?|ages|years?|yrs?|old|of)\b|(?<=\d)y(?:ears?|rs?)?\b")
_RANGE = re.compile(rf"{_NUMBER}\s*(?:[-‐‑‒–—−]+|to|through)\s*{_NUMBER}")
_BRACKETED = re.compile(rf"[\[(]{_NUMBER}\s*,\s*(\d+(?:\.\d+)?|inf)([\])])")
_BELOW = re.compile(rf"(?:<|under|less than|below)\s*{_NUMBER}")
_OPEN = re.compile(rf"(?:>=|≥)\s*{_NUMBER}|{_NUMBER}\s*(?:\+|plus|(?:and|or|&)\s*(?:over|older|above|more|up|\+))")
_TOTAL = re.compile(r"tot(?:al)?s?\b.*|all\b.*|sum")
# Widths such as 1/12, printed to a few digits, may overrun the next age by this share.
_ROUNDING = 1e-2


class AgeBands(NamedTuple):
    starts: Values
    #: Where the labels say that each band ends, or NaN for a bare number, which does not say.
    ends: Array


def read_ages(ages: Column) -> AgeBands:
    raw = flatten(ages, "ages")
    if raw.dtype.kind != "O" and raw.dtype.kind not in "US":
        return AgeBands(read_non_negative(ages, "ages"), np.full(len(raw), np.nan))
    index = ages.index if isinstance(ages, pd.Series | pd.DataFrame) else None
    starts, ends = Values("ages", np.empty(len(raw)), index), np.empty(len(raw))
    is_range = np.zeros(len(raw), dtype=bool)
    for row, label in enumerate(raw.tolist()):
        starts.array[row], ends[row], is_range[row] = _read_label(label, starts.locate(row))
    ends[is_range] += _counts_completed_years(starts.array[is_range], ends[is_range], starts.array)
    if all(isinstance(each, pd.Interval) and each.closed == "right" and each.left % 5 == 4 for each in raw):
        warn(
            f"The band {raw[0]} is taken to start at exact age {starts.array[0]:g}. If whole ages were grouped, it "
            "starts a year later: group them with pd.cut(..., right=False)."
        )
    return AgeBands(read_non_negative(pd.Series(starts.array, index), "ages"), ends)


def _counts_completed_years(firsts: Array, lasts: Array, starts: Array) -> Array:
    """The band 50-54 ends at 55, unless a band starts at 54. Where neither follows, it goes with most of the others."""
    meets, precedes = np.isin(lasts, starts) & (lasts > firsts), np.isin(lasts + 1, starts)
    by_default = precedes[~meets].sum() >= meets.sum() and not (lasts % 1).any()
    return ~meets & (precedes | by_default)


def _read_label(label: object, place: str) -> tuple[float, float, bool]:
    """The first and last age that a label mentions, and whether it is a range of completed years."""
    if isinstance(label, pd.Interval):
        return label.left, label.right, label.closed == "both"
    if pd.isna(label):
        return np.nan, np.nan, False
    text = _FILLER.sub("", str(label).lower()).strip()
    if found := _RANGE.fullmatch(text):
        return float(found[1]), float(found[2]), True
    if found := _BRACKETED.fullmatch(text):
        return float(found[1]), float(found[2]), text[0] + found[3] == "[]"
    if found := _BELOW.fullmatch(text):
        return 0.0, float(found[1]), False
    if found := _OPEN.fullmatch(text):
        return float(found[1] or found[2]), np.inf, False
    if _TOTAL.fullmatch(text):
        raise ValueError(f"ages has {label!r} at {place}, which is a total and not an age band. Drop that row.")
    try:
        return float(text), np.nan, False
    except ValueError:
        raise ValueError(
            f"ages has {label!r} at {place}, which is not an age. Write it like '0', '<1', '1-4' or '85+', or drop "
            "that row."
        ) from None


def read_widths(bands: AgeBands, widths: Column) -> Array:
    """From ``widths`` or the labels. Otherwise a band ends where the next starts, and the last is open."""
    starts, labelled = bands.starts, bands.ends - bands.starts.array
    order = starts.array.argsort(kind="stable")
    gaps = np.empty(len(order))
    gaps[order] = np.diff(starts.array[order], append=np.inf)
    remedy = "Each band may appear once. If two sexes, places or years are stacked, select one or add up their counts"
    starts.refuse(gaps == 0, "a repeated age", remedy)
    starts.refuse(labelled <= 0, "a band that ends before it starts", "Correct that label")
    if widths is None:
        lengths = np.where(np.isnan(labelled), gaps, labelled)
    else:
        column = np.full(len(order), widths) if np.ndim(widths) == 0 else widths
        given = read_non_negative(column, "widths", allow_infinite=True)
        check_aligned(starts, given)
        given.refuse(given.array == 0, "an empty band", "Give every band a positive width")
        # One width for all leaves a band that is labelled open as it is.
        lengths = np.where(np.isinf(labelled) & (np.ndim(widths) == 0), np.inf, given.array)
        contradicts = ~np.isnan(labelled) & ~np.isclose(lengths, labelled)
        given.refuse(contradicts, "a width that contradicts the label of its band", "Leave widths out")
    remedy = "Drop the row that sums up others, or correct the ages or widths"
    starts.refuse(lengths > gaps * (1 + _ROUNDING), "a band that overlaps the next", remedy)
    return lengths
