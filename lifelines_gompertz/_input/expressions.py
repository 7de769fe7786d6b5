"""Reading the expressions of a formula without running them as code.

A saved fit may come from anyone. So its expressions are walked, never compiled, and can reach
only the columns of the data and the functions listed here.
"""

import ast
import operator
import re
from typing import Any

import numpy as np
import pandas as pd
from formulaic.transforms import TRANSFORMS

_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: np.multiply,
    ast.Div: operator.truediv,
    ast.FloorDiv: operator.floordiv,
    ast.Mod: np.mod,
    ast.Pow: np.float_power,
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
_NUMPY = "abs ceil clip cos exp expm1 floor log log10 log1p log2 maximum minimum power sin sqrt square tanh where"
_FUNCTIONS = (
    {f"np.{name}": getattr(np, name) for name in _NUMPY.split()}
    | {name: getattr(np, name) for name in ("abs", "exp", "log", "log10", "log2")}
    | {"I": lambda value: value}
)
#: These learn from the data of the fit, and keep what they learnt in a state.
_STATEFUL = ("bs", "cc", "center", "cr", "cs", "poly", "scale", "standardize")


def evaluate(expression: str, df: pd.DataFrame, states: list[dict[Any, Any]]) -> Any:
    """The values of an expression. ``states`` has one entry per stateful call, and is filled in if empty."""
    calls = iter(range(len(expression)))

    def walk(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value):
                return value
            case ast.Name(name) | ast.Call(ast.Name("Q"), [ast.Constant(str(name))]) if name in df:
                return df[name]
            case ast.List(items) | ast.Tuple(items):
                return [walk(item) for item in items]
            case ast.UnaryOp(op, operand) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](walk(operand))
            case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in _OPERATORS:
                return _OPERATORS[type(op)](walk(left), walk(right))
            case ast.Call(ast.Name("C"), [values, *_]):  # The coding of the levels is stored apart.
                return walk(values)
            case ast.Call(function, args, []) if ast.unparse(function) in _FUNCTIONS:
                return _FUNCTIONS[ast.unparse(function)](*map(walk, args))
            case ast.Call(ast.Name(name), args, keywords) if name in _STATEFUL:
                if (position := next(calls)) == len(states):
                    states.append({})
                options = {str(keyword.arg): walk(keyword.value) for keyword in keywords}
                return TRANSFORMS[name](*map(walk, args), **options, _state=states[position])
        raise ValueError(f"{ast.unparse(node)!r} is not a column, arithmetic or a supported function")

    return walk(ast.parse(re.sub("`([^`]*)`", lambda quoted: f"Q({quoted[1]!r})", expression), mode="eval").body)
