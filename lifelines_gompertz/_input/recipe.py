"""A design matrix as plain data: each column is a product of parts of factors."""

import itertools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._typing import Array
from .expressions import evaluate

#: ``factors`` lists expressions with their ``states`` and any ``levels``. ``columns`` lists, per design
#: column, its parts: a ``factor`` with the ``coding`` of its levels, or with one ``column`` of its values.
Recipe = dict[str, Any]


def write_recipe(spec: Any, df: pd.DataFrame) -> Recipe:
    """Restate formulaic's reading of a formula."""
    factors: dict[str, dict[str, Any]] = {}
    columns = []

    def parts(scoped: Any) -> list[dict[str, Any]]:
        factor = scoped.factor.factor
        expression = f"`{factor.expr}`" if factor.eval_method.value == "lookup" else factor.expr
        entry = factors.setdefault(expression, {"expression": expression, "states": [], "levels": None})
        position, values = list(factors).index(expression), evaluate(expression, df, entry["states"])
        if contrasts := spec.encoder_state[factor.expr][1].get("contrasts"):
            entry["levels"] = list(contrasts.levels)
            codings = np.transpose(np.asarray(contrasts.get_coding_matrix(reduced_rank=scoped.reduced)))
            return [{"factor": position, "coding": coding} for coding in codings]
        return [{"factor": position, "column": j} for j in range(scoped.reduced, _as_matrix(values).shape[1])]

    for term in spec.structure:
        for scoped_term in (each for each in term.scoped_terms if each.factors):
            columns += list(itertools.product(*map(parts, reversed(scoped_term.factors))))
    plain = json.dumps({"factors": list(factors.values()), "columns": columns}, default=_as_plain, allow_nan=False)
    return json.loads(plain)


def follow_recipe(recipe: Recipe, df: pd.DataFrame) -> Array:
    values = [_factor_values(factor, df) for factor in recipe["factors"]]
    matrix = np.ones((len(df), len(recipe["columns"])), order="F")
    for column, parts in zip(matrix.T, recipe["columns"], strict=True):
        for part in parts:
            found = values[part["factor"]]
            column *= np.array(part["coding"])[found] if "coding" in part else found[:, part["column"]]
    return matrix


def _factor_values(factor: Mapping[str, Any], df: pd.DataFrame) -> Array:
    """Numbers, or positions among the levels."""
    expression, name = factor["expression"], factor["expression"].strip("`")
    try:
        values = evaluate(expression, df, [_with_integer_keys(state) for state in factor["states"]])
        if factor["levels"] is None:
            return _as_matrix(values)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name!r} cannot be computed from these data: {error}") from None
    values = np.asarray(values, dtype=object)
    codes = pd.Index(factor["levels"], dtype=object).get_indexer(pd.Index(values, dtype=object))
    if (codes < 0).any():
        row = codes.argmin()
        raise ValueError(
            f"{name!r} has the category {values[row]!r} at row {row}, which the fit did not see. "
            f"Use one of {factor['levels']}."
        )
    return codes


def _as_matrix(values: Any) -> Array:
    values = getattr(values, "__wrapped__", values)
    columns = list(values.values()) if isinstance(values, Mapping) else [values]
    return np.column_stack([np.asarray(column, dtype=float) for column in columns])


def _as_plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray | np.generic):
        raise TypeError(f"{value!r} is neither a number nor text")
    return value.tolist()


def _with_integer_keys(state: Any) -> Any:
    """JSON turned them into text."""
    if not isinstance(state, dict):
        return state
    return {int(key) if key.isdigit() else key: _with_integer_keys(value) for key, value in state.items()}
