"""A cured fraction around any family."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._typing import Array, Numeric
from ..hazards import complement
from .effects import Effect, cure_formula
from .family import Family, KnownLimit, Limit, UnderLateEntry
from .parameters import Parameter
from .symmetries import InterceptShift, find_intercept_shift

CURED = Parameter("cured_fraction_", (0.1, 0.9), upper=1)


def mixture_cure(base: Numeric, cured: Numeric) -> Numeric:
    """``S = cured + (1 - cured) S0``."""
    return complement(complement(base) + complement(-np.log(cured)))


def non_mixture_cure(base: Numeric, cured: Numeric) -> Numeric:
    """``S = cured ** F0``."""
    return np.expm1(-base) * np.log(cured)


def with_cure(base: Family, name: str, mixture: bool, make_fitter: Callable[[Family], Any]) -> Family:
    """``name`` is what the base is called as a limit. ``make_fitter`` wraps a family's fitter in the same way."""
    cure = mixture_cure if mixture else non_mixture_cure
    shift = None if mixture else find_intercept_shift(base, Effect.HAZARD)
    limits: list[Limit] = []
    if mixture or shift:
        limits.append(KnownLimit(name, {CURED.name: 0}, approach=partial(_to_no_cure, base, shift), family=base))
    for limit in base.limits:
        if isinstance(limit, KnownLimit):
            wrapped = with_cure(limit.family, limit.name, mixture, make_fitter)
            limit = replace(limit, approach=partial(_keeping_cure, limit.approach), family=wrapped)
        limits.append(limit)
    return replace(
        base,
        name=f"{'Mixture' if mixture else 'NonMixture'}Cure{base.name}",
        parameters=(CURED, *base.parameters),
        formula=partial(cure_formula, cure, base.formula),
        inverse=None,
        limits=tuple(limits),
        starts=base.starts and partial(_starts, base.starts),
        has_one_mode=False,
        uncured=base,
        cure=cure,
        make_fitter=partial(make_fitter, base),
    )


def _to_no_cure(base: Family, shift: InterceptShift | None, *arguments: Numeric) -> Sequence[Numeric]:
    *params, tiny, _ = arguments
    if shift is None:
        return tiny, *params
    # Without a mixture, H is -log(cured) F0. F0 is H0 where that is small, so one factor grows as the other shrinks.
    faint = shift(base.values_of(params), np.asarray(tiny.log)[..., None])
    return np.exp(-1 / tiny), *base.arguments(np.moveaxis(faint, -1, 0))


def _keeping_cure(approach: Callable[..., Sequence[Numeric]], cured: Numeric, *arguments: Numeric) -> Sequence[Numeric]:
    return cured, *approach(*arguments)


def _starts(starts: Callable[[Array, Array], Sequence[Sequence[Numeric]]], first: Array, last: Array) -> list[Any]:
    return [
        (UnderLateEntry if isinstance(each, UnderLateEntry) else tuple)((0.5, *each)) for each in starts(first, last)
    ]
