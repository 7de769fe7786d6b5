"""From the text of a formula to its terms. formulaic reads the grammar, and never sees a quoted label."""

import ast
import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import ASTNode, Token

from .._warnings import warn

#: The information matrix grows with the square of this, and its inversion with the cube.
MAX_COLUMNS = 2_000
#: A label in backticks, or a string.
QUOTED = re.compile(r"""`(?P<label>[^`]*)`|(?:\b[rR])?(?:'(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+")""")


class Variable(NamedTuple):
    """A column or an expression, as a formula writes it."""

    #: What its coefficients are called. None for a number that only scales a term, as in ``2:age``.
    name: str | None
    expression: str


#: A product of variables. The intercept is the empty one.
Term = tuple[Variable, ...]
#: Terms in order, each under the set of its variables, since ``a:b`` is ``b:a``.
_Terms = dict[frozenset[Variable], Term]

_STAND_IN = re.compile(r"'_quoted_\d+_'|_quoted_\d+_")
_HINT = "Put backticks around a label that is a number or has a space"


def main_effects(names: Iterable[str]) -> list[Term]:
    return [(Variable(name, quote(name)),) for name in names]


def read_terms(formula: str, names: Collection[str]) -> list[Term]:
    """The terms but for the intercept, main effects first. ``names`` are those of the frame's columns."""
    try:
        terms, numbers = _parse(str(formula))
    except (FormulaicError, RecursionError, SyntaxError) as error:
        raise ValueError(f"The formula {formula!r} cannot be read: {error} ({_HINT}.)") from None
    for term in terms:
        if not _degree(term):
            raise ValueError(f"The formula {formula!r} has the bare number {term[0].expression} as a term. {_HINT}.")
    for number in numbers:
        if number in names and terms:
            warn(
                f"In the formula {formula!r}, {number} is read as a number and not as the column of that label. "
                f"Write `{number}`, in backticks, for the column."
            )
    return list(terms)


@lru_cache
def _parse(formula: str) -> tuple[tuple[Term, ...], tuple[str, ...]]:
    """The terms, and the bare numbers that are not exponents."""
    text, quoted = _hide_quoted(formula)
    terms = _expand(DefaultFormulaParser().get_ast(f"{text} + 1"), quoted)
    tokens = [Token("+"), *tokenize(text)]
    numbers = [
        token.token
        for before, token in zip(tokens, tokens[1:], strict=False)
        if token.kind is Token.Kind.VALUE and before.token not in ("**", "^")
    ]
    return tuple(sorted(filter(None, terms.values()), key=_degree)), tuple(dict.fromkeys(numbers))


def _degree(term: Term) -> int:
    return sum(variable.name is not None for variable in term)


def _hide_quoted(formula: str) -> tuple[str, dict[str, str]]:
    """Put stand-ins for labels and strings, whose brackets, quotes and digits formulaic would take for its own."""
    stand_ins: dict[str, str] = {}

    def hide(match: re.Match[str]) -> str:
        label, stand_in = match["label"], f"_quoted_{len(stand_ins)}_"
        if label is None:
            return stand_ins.setdefault(repr(ast.literal_eval(match[0])), repr(stand_in))
        return f" {stand_ins.setdefault(match[0], stand_in)} "

    return QUOTED.sub(hide, formula), {stand_in: text for text, stand_in in stand_ins.items()}


def _expand(node: ASTNode | Token | None, quoted: dict[str, str]) -> _Terms:
    # A long sum nests to the left, too deeply for recursion.
    steps = []
    while isinstance(node, ASTNode) and len(node.args) == 2:
        steps.append((node.operator.symbol, list(node.args)[1]))
        node = list(node.args)[0]
    if isinstance(node, Token):
        terms = _collect([_read_token(node, quoted)])
    elif node is not None and node.args:
        terms = {} if node.operator.symbol == "-" else _expand(list(node.args)[0], quoted)
    else:
        raise SyntaxError("name the columns, or give no formula to use them all")
    for symbol, right in reversed(steps):
        terms = _raise(terms, right) if symbol in ("**", "^") else _combine(terms, symbol, _expand(right, quoted))
    return terms


def _read_token(token: Token, quoted: dict[str, str]) -> Term:
    written = _STAND_IN.sub(lambda match: quoted.get(match[0], match[0]), token.token)
    if token.kind is Token.Kind.PYTHON:
        return (Variable(written, written),)
    if token.kind is Token.Kind.NAME:
        return main_effects([written.strip("`")])[0]
    if token.token in quoted:
        raise SyntaxError(f"write Q({quoted[token.token]}) for a column")
    return () if token.token == "1" else (Variable(None, token.token),)


def _combine(left: _Terms, symbol: str, right: _Terms) -> _Terms:
    match symbol:
        case "+":
            return left | {key: term for key, term in right.items() if key not in left}
        case "-":
            return {key: term for key, term in left.items() if key not in right}
        case ":":
            return _collect(one + other for one in left.values() for other in right.values())
        case "*":
            return _collect(chain(left.values(), right.values(), _combine(left, ":", right).values()))
        case "/":
            outer = tuple(chain(*left.values()))
            return _collect(chain(left.values(), (outer + inner for inner in right.values())))
        case "in":
            return _combine(right, "/", left)
    raise SyntaxError("give the covariates alone, as in 'age + sex'")


def _raise(terms: _Terms, exponent: ASTNode | Token) -> _Terms:
    if not (isinstance(exponent, Token) and exponent.token.isdecimal() and int(exponent.token)):
        raise SyntaxError("the exponent of a group of terms must be a positive whole number")
    power = terms
    for _ in range(min(int(exponent.token), len(terms)) - 1):
        power = _combine(power, ":", terms)
    return power


def _collect(terms: Iterable[Term]) -> _Terms:
    """Stop at the limit, since products of sums grow exponentially."""
    found: _Terms = {}
    for term in terms:
        found.setdefault(frozenset(term), tuple(dict.fromkeys(term)))
        if len(found) > MAX_COLUMNS + 1:
            check_width(len(found), name_of(found[frozenset(term)]))
    return found


def name_of(term: Term) -> str:
    return ":".join(variable.expression if variable.name is None else variable.name for variable in term)


def quote(name: str) -> str:
    """The expression for a column."""
    return f"Q({name!r})" if "`" in name else f"`{name}`"


def check_width(columns: int, term: str) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"The term {term!r} takes the design past the limit of {MAX_COLUMNS:,} columns. "
            "Use fewer terms, levels or knots."
        )
