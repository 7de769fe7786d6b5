"""Computing an expression without running it as code.

A saved fit may come from anyone. So its expressions are walked, never compiled, and can reach only the
columns of the data and the functions listed here. No operation gives a result larger than its operands.
"""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import partial

import numpy as np
import pandas as pd

from .._data.frame_columns import are_whole
from .._typing import Column
from .stateful import STATEFUL

Function = Callable[..., Column]


def _in_floats(function: Function, *operands: Column) -> Column:
    """Compute in floats: integers would wrap around in silence, and text would be repeated to any length."""
    arrays = [np.asarray(operand) for operand in operands]
    if any(array.size and array.dtype.kind not in "biuf" for array in arrays):
        raise TypeError("it does arithmetic on text")
    result = function(*(array.astype(float) for array in arrays))
    dtype = np.result_type(*arrays)
    return result.astype(dtype) if dtype.kind in "biu" and are_whole(result) else result


_OPERATORS: dict[type, Function] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: partial(_in_floats, np.multiply),
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: partial(_in_floats, np.mod),
    ast.Pow: partial(_in_floats, np.power),
    ast.BitAnd: operator.and_,
    ast.BitOr: operator.or_,
    ast.USub: operator.neg,
    ast.Invert: operator.invert,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}
_UNARY = "abs array ceil cos exp expm1 floor log log10 log1p log2 sin sqrt tanh"
#: By name and number of arguments. NumPy would overwrite a further argument with the result.
_FUNCTIONS: dict[tuple[str, int], Function] = {
    **{(f"np.{name}", 1): getattr(np, name) for name in _UNARY.split()},
    **{(name, 1): getattr(np, name) for name in ("abs", "exp", "log", "log10", "log2")},
    ("np.square", 1): partial(_in_floats, np.square),
    ("np.power", 2): _OPERATORS[ast.Pow],
    ("np.maximum", 2): np.maximum,
    ("np.minimum", 2): np.minimum,
    ("np.clip", 3): np.clip,
    ("np.where", 3): np.where,
}


def is_supported(node: ast.expr) -> bool:
    """Whether the interpreter can compute it. Anything else is general code, which can be fitted but not saved."""
    operands = _operands(node)
    return operands is not None and all(map(is_supported, operands))


def interpret(node: ast.expr, columns: Mapping[str, pd.Series], transform: Callable[[str], Function]) -> Column:
    """The values of a supported expression. ``transform`` is asked for each stateful call, outermost first."""
    values = (interpret(operand, columns, transform) for operand in _operands(node) or [])
    match node:
        case ast.Constant(value):
            return value
        case ast.UnaryOp(op) | ast.BinOp(op=op) | ast.Compare(ops=[op]):
            return _row_by_row(_OPERATORS[type(op)], *values)
        case ast.Call(ast.Name("Q"), [ast.Constant(str(name))]):
            return columns[name]
        case ast.Call(ast.Name("I" | "C")):
            return next(values)
        case ast.Call(ast.Name(name), args, keywords) if name in STATEFUL:
            function = transform(name)
            data, *options = [next(values) for _ in args]
            if not isinstance(data, dict) and len(data) not in map(len, columns.values()):
                raise ValueError(f"{name} takes a column")
            return function(data, *options, **{str(keyword.arg): next(values) for keyword in keywords})
        case ast.Call(called, args):
            return _row_by_row(_FUNCTIONS[ast.unparse(called), len(args)], *values)
    return [_constant(item) for item in values]


def _operands(node: ast.expr) -> list[ast.expr] | None:
    """What a step is computed from, or None if the step is general code."""
    match node:
        case ast.Constant() | ast.Call(ast.Name("Q"), [ast.Constant(str())], []):
            return []
        case ast.List(items) | ast.Tuple(items):
            return items
        case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
            return [operand]
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
            return [left, right]
        case ast.Call(ast.Name("I"), [inner], []) | ast.Call(ast.Name("C"), [inner, *_]):  # Levels are coded apart.
            return [inner]
        case ast.Call(ast.Name(name), args, keywords) if name in STATEFUL:
            return [*args, *(keyword.value for keyword in keywords)]
        case ast.Call(function, args, []) if (ast.unparse(function), len(args)) in _FUNCTIONS:
            return args
    return None


def _constant(item: Column) -> Column:
    if not isinstance(item, int | float | list | np.number):
        raise TypeError("a list may hold only numbers")
    return item


def _row_by_row(function: Function, *operands: Column) -> Column:
    """Apply a function to operands of one shape: broadcasting would pair every row with every other."""
    if len({np.shape(operand) for operand in operands} - {()}) > 1:
        raise ValueError("it combines values of different shapes")
    return function(*(getattr(operand, "__wrapped__", operand) for operand in operands))
