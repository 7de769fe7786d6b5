"""From the text of a formula to its terms, and from those to blocks of columns. formulaic does the algebra."""

import ast
import re
from collections.abc import Collection, Iterable
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from formulaic import FactorValues, ModelSpec, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser, DefaultOperatorResolver
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import ASTNode, Factor, Operator, OrderedSet, Term, Token

from .._warnings import warn

#: The information matrix grows with the square of this, and its inversion with the cube.
MAX_COLUMNS = 2_000
#: formulaic lists all the products of two sums before it drops the repeats. This many take about a second.
_MAX_PRODUCTS = 100 * MAX_COLUMNS
#: A label in backticks, or a string.
QUOTED = re.compile(r"""`(?P<label>[^`]*)`|(?:\b[rR])?(?:'(?:\\.|[^'\\])*+'|"(?:\\.|[^"\\])*+")""")
_STAND_IN = re.compile(r"'_quoted_\d+_'|_quoted_\d+_")
_INTERACTION = DefaultOperatorResolver().operator_table[":"][0]
BACKTICKS_HINT = "Put backticks around a label that is a number or has a space"


class Variable(NamedTuple):
    """A column or an expression, as a formula writes it."""

    #: What its coefficients are called.
    name: str
    expression: str
    #: Whether it is a number that only scales a term, as in ``2:age``.
    is_number: bool = False

    @classmethod
    def of_column(cls, name: str) -> "Variable":
        return cls(name, f"Q({name!r})" if "`" in name else f"`{name}`")


#: A term, as the variables that it multiplies.
Product = tuple[Variable, ...]
#: The variables of a block of columns, each with whether it is reduced: coded by contrasts, with one column fewer.
Block = dict[Variable, bool]


def additive_formula(names: Iterable[str]) -> str:
    """The formula with a main effect for each of these columns."""
    return " + ".join(Variable.of_column(name).expression for name in names) or "1"


def read_terms(formula: str, names: Collection[str]) -> list[Product]:
    """The terms but for the intercept, main effects first. ``names`` are those of the frame's columns."""
    try:
        terms, numbers = _parse(str(formula))
    except (FormulaicError, RecursionError, SyntaxError) as error:
        raise ValueError(f"The formula {formula!r} cannot be read: {error} ({BACKTICKS_HINT}.)") from None
    if terms and _degree(terms[0]) == 0:
        number = terms[0][0].name
        raise ValueError(f"The formula {formula!r} has the bare number {number} as a term. {BACKTICKS_HINT}.")
    for number in numbers:
        if number in names and terms:
            warn(
                f"In the formula {formula!r}, {number} is read as a number and not as the column of that label. "
                f"Write `{number}`, in backticks, for the column."
            )
    return list(terms)


@lru_cache
def full_rank_blocks(terms: tuple[Product, ...], spanning: frozenset[Variable]) -> list[tuple[Product, Block]]:
    """The blocks that give each term its columns, with none that the intercept or an earlier term spans.

    ``spanning`` are the variables whose columns add up to a constant, as a category's do. The blocks are the
    structure of formulaic's ``ModelSpec``, which needs to know no more than that, and so is given no rows.
    """
    variables = {repr(each): each for term in terms for each in term}
    no_rows = {
        key: FactorValues(np.empty(0), kind="numerical", spans_intercept=each in spanning)
        for key, each in variables.items()
    }
    intercept = Term([Factor("1", eval_method="literal")])  # The baseline plays its part, even after "- 1".
    unscaled = [Term(Factor(repr(each)) for each in term if not each.is_number) for term in terms]
    formula = SimpleFormula([intercept, *unscaled], _ordering="none")
    matrix = ModelSpec(formula, output="numpy", na_action="ignore").get_model_matrix(pd.DataFrame(), no_rows)
    return [
        (term, {variables[each.factor.expr]: each.reduced for each in block.factors})
        for term, structure in zip(terms, matrix.model_spec.structure[1:], strict=True)
        for block in structure.scoped_terms
    ]


def check_width(columns: int, term: Product) -> None:
    if columns > MAX_COLUMNS:
        name = ":".join(variable.name for variable in term)
        raise ValueError(
            f"The term {name!r} takes the design past the limit of {MAX_COLUMNS:,} columns. "
            "Use fewer terms, levels or knots."
        )


@lru_cache
def _parse(formula: str) -> tuple[list[Product], list[str]]:
    """The terms in order of degree, and the bare numbers that are not exponents."""
    text, quoted = _hide_quoted(formula)
    tree = DefaultFormulaParser().get_ast(f"{text} + 1")
    terms = [_variables(term) for term in _expand(tree, quoted) if term.factors]
    numbers = [
        token.token
        for before, token in pairwise([Token("+"), *tokenize(text)])
        if token.kind is Token.Kind.VALUE and before.token not in ("**", "^")
    ]
    return sorted(terms, key=_degree), list(dict.fromkeys(numbers))


def _degree(term: Product) -> int:
    return sum(not variable.is_number for variable in term)


def _hide_quoted(formula: str) -> tuple[str, dict[str, str]]:
    """Put stand-ins for labels and strings, whose brackets, quotes and digits formulaic would take for its own."""
    stand_ins: dict[str, str] = {}

    def hide(match: re.Match[str]) -> str:
        stand_in = f"_quoted_{len(stand_ins)}_"
        if match["label"] is None:
            string = repr(ast.literal_eval(match[0]))
            return stand_ins.setdefault(string, repr(stand_in))
        return f" {stand_ins.setdefault(match[0], stand_in)} "

    return QUOTED.sub(hide, formula), {stand_in: text for text, stand_in in stand_ins.items()}


def _expand(node: ASTNode | Token | None, quoted: dict[str, str]) -> OrderedSet[Term]:
    """The terms of a syntax tree. formulaic's operators are applied one at a time, to check the size at each."""
    steps = []
    while isinstance(node, ASTNode) and node.operator.arity == 2:  # A long sum nests too deeply for recursion.
        operator = node.operator
        node, right = node.args
        steps.append((operator, right))
    if isinstance(node, Token):
        terms = OrderedSet([_read_token(node, quoted)])
    elif node is not None and node.args:
        terms = node.operator.to_terms(*(_expand(each, quoted) for each in node.args))
    else:
        raise SyntaxError("name the columns, or give no formula to use them all")
    for operator, right in reversed(steps):
        if operator.symbol in ("**", "^"):
            terms = _power(terms, right)
        else:
            terms = _apply(operator, terms, _expand(right, quoted))
    return terms


def _read_token(token: Token, quoted: dict[str, str]) -> Term:
    """The term of one variable, which its factor carries as metadata. The intercept has no factor."""
    written = _STAND_IN.sub(lambda match: quoted.get(match[0], match[0]), token.token)
    is_literal = token.kind is Token.Kind.VALUE
    if is_literal and token.token in quoted:
        raise SyntaxError(f"write Q({written}) for a column")
    if is_literal and written == "1":
        return Term([])
    is_column = token.kind is Token.Kind.NAME
    variable = Variable.of_column(written.strip("`")) if is_column else Variable(written, written, is_literal)
    return Term([Factor(repr(variable), metadata={"variable": variable})])


def _variables(term: Term) -> Product:
    return tuple(factor.metadata["variable"] for factor in term.factors)


def _power(terms: OrderedSet[Term], exponent: ASTNode | Token) -> OrderedSet[Term]:
    """Repeated interaction. formulaic's own power would first list every one of the n ** k products."""
    if not (isinstance(exponent, Token) and exponent.token.isdecimal() and int(exponent.token)):
        raise SyntaxError("the exponent of a group of terms must be a positive whole number")
    power = terms
    for _ in range(min(int(exponent.token), len(terms)) - 1):
        power = _apply(_INTERACTION, power, terms)
    return power


def _apply(operator: Operator, left: OrderedSet[Term], right: OrderedSet[Term]) -> OrderedSet[Term]:
    """The result of a binary operator. Products of sums grow exponentially, so one past the limit is refused."""
    if operator.structural:
        raise SyntaxError("give the covariates alone, as in 'age + sex'")
    if operator.symbol in ("+", "-"):
        return operator.to_terms(left, right)
    if operator.symbol in ("/", "in") and not (left and right):
        return left | right  # formulaic cannot nest within no terms, as in "(a - a) / b".
    if len(left) * len(right) > _MAX_PRODUCTS:
        check_width(len(left) * len(right), _variables(list(left)[-1] * list(right)[-1]))
    terms = operator.to_terms(left, right)
    if len(terms) > MAX_COLUMNS + 1:  # One may be the intercept.
        check_width(len(terms), _variables(list(terms)[MAX_COLUMNS + 1]))
    return terms
