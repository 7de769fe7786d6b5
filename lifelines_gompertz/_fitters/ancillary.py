"""The ways to ask for covariates on the baseline's own parameters."""

from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from .._data.frame_columns import as_pandas, as_rows
from .._formula.expansion import additive_formula
from .._likelihood.design import Design
from .._likelihood.effects import EFFECT
from .._likelihood.problem import Problem
from .._likelihood.symmetries import moved_by


def read_ancillary(ancillary: Any, formula: str | None, baseline: Problem) -> dict[str, str | None]:
    """The formula of each parameter. None stands for every column."""
    family, formulas = baseline.family, {EFFECT.name: formula}
    if ancillary is None or ancillary is False:
        return formulas
    if ancillary is True or isinstance(ancillary, str | pd.DataFrame):
        ancillary = dict.fromkeys(_shapes(baseline), ancillary if isinstance(ancillary, str) else True)
    if not isinstance(ancillary, Mapping):
        raise TypeError(
            f"ancillary must be True, a formula, or formulas by parameter, as in {{{family.names[-1]!r}: 'arm'}}."
        )
    for name, own in ancillary.items():
        if name not in family.names:
            hint = f" Did you mean {name}_?" if f"{name}_" in family.names else ""
            raise ValueError(
                f"In ancillary, {family.name} has no parameter {name!r}. Use one of {', '.join(family.names)}.{hint}"
            )
        if own is not True and not isinstance(own, str):
            raise TypeError(f"In ancillary, {name} needs a formula, or True for the main one, not {own!r}.")
    in_order = (name for name in family.names if name in ancillary)
    return formulas | {name: formula if ancillary[name] is True else ancillary[name] for name in in_order}


def location_of(baseline: Problem) -> str | None:
    """The parameter whose place the main formula takes: the first that the effect moves."""
    family = baseline.family.uncured or baseline.family
    shift = Problem(family, design=Design(baseline.design.effect)).intercept_shift
    return next(iter(moved_by(shift, family)), None)


def _shapes(baseline: Problem) -> list[str]:
    family = baseline.family.uncured or baseline.family
    location = location_of(baseline) or next((each.name for each in family.parameters if each.anchor), None)
    if not (shapes := [name for name in family.names if name != location and name not in baseline.fixed]):
        raise ValueError(f"{family.name} has no free shape parameter for ancillary to act on.")
    return shapes


def with_ancillary_columns(
    df: pd.DataFrame, ancillary: pd.DataFrame, formulas: dict[str, str | None], reserved: list[Hashable]
) -> tuple[pd.DataFrame, dict[str, str | None]]:
    """lifelines takes ancillary covariates as a second frame. Its new columns are for the shapes alone."""
    shapes = additive_formula(str(label) for label in ancillary if label not in reserved)
    others = (str(label) for label in df if label not in reserved and str(label) not in reserved)
    main = formulas[EFFECT.name] or additive_formula(others)
    return joined(df, ancillary), {name: main if name == EFFECT.name else shapes for name in formulas}


def joined(df: Any, ancillary: Any) -> Any:
    """The subjects, with any new columns of an ancillary frame. Rows are matched by their labels."""
    df, ancillary = as_pandas(df), as_pandas(ancillary)
    if ancillary is None:
        return df
    df, ancillary = as_rows(df), as_rows(ancillary)
    if not (isinstance(df, pd.DataFrame) and isinstance(ancillary, pd.DataFrame)):
        raise TypeError("Give the subjects and their ancillary covariates as two DataFrames.")
    if not df.index.equals(ancillary.index):
        if not (ancillary.index.is_unique and df.index.isin(ancillary.index).all()):
            raise ValueError("An ancillary frame needs the same index as df.")
        ancillary = ancillary.loc[df.index]
    return pd.concat([df, ancillary.loc[:, ~ancillary.columns.isin(df.columns)]], axis=1)
