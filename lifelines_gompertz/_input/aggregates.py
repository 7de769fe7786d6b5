"""What an expression takes from other rows: aggregates are frozen at the fit, and anything else is detected."""

import ast
import re
from contextlib import suppress

import numpy as np
import pandas as pd

from .._typing import Array, Column
from .._warnings import warn
from .covariate_columns import CovariateColumns
from .expressions import Columns, Expression
from .interpreter import is_supported
from .limits import MAX_LEVELS
from .syntax import columns_read

#: An aggregate may be any code, so counted rows are really repeated. This many take 80 MB a column.
_MAX_REPEATED_ROWS = 10_000_000
#: Far above the rounding by which a row alone may differ from the same row among others.
_ROUNDING = 1e-9
#: These must follow the frame, as in ``np.ones(len(x))``.
_ROW_COUNT = re.compile(r"len\([^()]*(\([^()]*\))?\)|\S*\.(size|shape\[0\])")


class AggregateFreezer(ast.NodeTransformer):
    """Puts constants for parts such as ``age.mean()``, so that one row is predicted as it is among all."""

    def __init__(self, frame: CovariateColumns, counts: Array | None) -> None:
        self.frame, self.counts, self.has_frozen = frame, counts, False

    def visit(self, node: ast.AST) -> ast.AST:
        if not isinstance(node, ast.expr) or is_supported(node):
            return self.generic_visit(node)
        if not columns_read(node) or _ROW_COUNT.fullmatch(text := ast.unparse(node)):
            return node
        columns = self.frame.learn_types(node)
        if (literal := self._literal(node, columns)) is None:
            return self.generic_visit(node)
        if self.counts is not None:
            rows = _repeated_rows(self.counts, text)
            literal = self._literal(node, {name: column.take(rows) for name, column in columns.items()})
        self.has_frozen = True
        return node if literal is None else ast.parse(literal, mode="eval").body

    def _literal(self, node: ast.expr, columns: Columns) -> str | None:
        """The value as code, if it is a single one or a short list such as quantiles for knots."""
        with suppress(Exception):  # Any real fault is reported when the whole expression is computed.
            value = Expression("", node).learn(columns, None)
            is_quantiles = isinstance(node, ast.Call) and ast.unparse(node.func).endswith(".quantile")
            is_list = (isinstance(value, list | np.ndarray) or is_quantiles) and np.ndim(value) == 1
            if np.isscalar(value) or (is_list and len(self.frame.index) != len(value) <= MAX_LEVELS):
                literal = repr(np.asarray(value).tolist())
                ast.literal_eval(literal)  # NaN and dates have no literal.
                return f"np.array({literal})" if is_list and not isinstance(value, list) else literal
        return None


def _repeated_rows(counts: Array, aggregate: str) -> Array:
    if (counts % 1).any() or counts.sum() > _MAX_REPEATED_ROWS:
        warn(f"With these weights, {aggregate} is only approximate. Write its value in the formula, or use center().")
        counts = np.ceil(counts * _MAX_REPEATED_ROWS / counts.sum())
    return np.repeat(np.arange(len(counts)), counts.astype(int))


def depends_on_other_rows(expression: Expression, columns: Columns, values: Column) -> bool:
    """Try alone the first and last rows, and those with extreme values. Ranks and running sums show at once."""
    table = _as_table(values)
    order = pd.factorize(table[:, 0], sort=table.dtype != object)[0]
    for row in {0, len(table) - 1, int(order.argmin()), int(order.argmax())}:
        try:
            alone = _as_table(expression.values({name: column.iloc[[row]] for name, column in columns.items()}))
            same = alone == table[row] if table.dtype.kind != "f" else np.isclose(alone, table[row], _ROUNDING, 0, True)
        except Exception:  # The code needs more than one row.
            return True
        if not same.all():
            return True
    return False


def _as_table(values: Column) -> Array:
    values = getattr(values, "__wrapped__", values)
    return np.column_stack(list(values.values()) if isinstance(values, dict) else [np.asarray(values)])
