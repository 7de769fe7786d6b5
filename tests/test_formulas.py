"""Our reading of formulas, against formulaic's own, and the recipes that files hold."""

import copy
import json
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from lifelines_gompertz._input.covariates import Covariates


def random_frame(seed, rows=40):
    """Every level of each category occurs."""
    rng = np.random.default_rng(seed)

    def drawn(levels):
        return rng.permutation(np.resize(levels, rows))

    columns = {
        "x": rng.normal(size=rows) * 10.0 ** rng.integers(-1, 2),
        "the dose": rng.lognormal(size=rows),
        "n": rng.integers(1, 30, rows),
        "code": drawn([5, 1, 20]),
        "flag": drawn([True, False]),
        "town": drawn(["b", "a", "c d", "E"][: rng.integers(2, 5)]).astype(object),
        "stage": pd.Categorical(drawn(["lo", "mid", "hi"]), rng.permutation(["lo", "mid", "hi"]), ordered=True),
    }
    return pd.DataFrame(columns, index=rng.permutation(rows))


def written(patterns, *parts):
    return st.builds(str.format, st.sampled_from(patterns), *parts)


OPERATIONS = [
    "({} + {})",
    "({}-{})",
    "({} * {})",
    "({} / (1 + abs({})))",
    "np.maximum({}, {})",
    "np.where(flag, {}, {})",
]
FUNCTIONS = ["(-{})", "({} ** 2)", "({} % 3)", "({} // 2)", "np.tanh({})", "np.log1p(np.abs({}))", "center({})"]
TRANSFORMS = ["scale({})", "standardize({})", "scale({}, center=2, ddof=0)", "poly({}, 2)", "poly({}, 2, raw=True)"]
TRANSFORMS += ["bs({}, df=5)", "bs({}, df=3, degree=1, include_intercept=True)", "center(bs({}, df=4))"]
TRANSFORMS += ["cr({}, df=3)", "cc({}, df=3, constraints='center')", "bs(scale({}), knots=[0.1])", "scale(poly({}, 2))"]
CODINGS = ["", ", contr.sum", ", contr.helmert", ", contr.poly", ", Diff()", ", contr.SAS", ", spans_intercept=False"]
OTHERS = ["flag", "town", "stage", "I(~flag & (n > 9))", "I(stage >= 'mid')", 'C(town, Treatment("a"))', "{n + 1}"]
OTHERS += ["C(code, levels=[20, 1, 5])", "C(code, {'u': [1, 0, 2], 'v': [0, 1, 1]})", "C(code ** 2)", "n.clip(3, 9)"]

columns = st.sampled_from(["x", "`the dose`", "n"])
numbers = st.recursive(
    columns, lambda inner: written(OPERATIONS, inner, inner) | written(FUNCTIONS, inner), max_leaves=4
)
variables = st.one_of(
    columns,
    st.sampled_from(OTHERS),
    written(["I({})"], numbers),
    written(TRANSFORMS, columns),
    written(["C({}{})"], st.sampled_from(["code", "flag", "town", "stage"]), st.sampled_from(CODINGS)),
)
formulas = st.recursive(
    variables,
    lambda inner: written(["({} + {})", "({}*{})", "({}:{})", "({} / {})", "({} + {})**2"], inner, inner),
    max_leaves=4,
)


def assert_agrees_with_formulaic(formula, df):
    expected = Formula(f"{formula} + 1").get_model_matrix(df, context={}).iloc[:, 1:]
    covariates, matrix = Covariates.learn(df, formula)
    assert covariates.names == list(expected)
    assert_allclose(matrix, expected.to_numpy(float), rtol=1e-8, atol=1e-10 * np.abs(matrix).max(initial=1))
    return covariates, matrix


@settings(max_examples=150)
@given(written(["{} + {}", "{} - {}", "0 + {} + {}"], formulas, formulas), st.integers(0, 1000))
def test_generated_formulas_agree_with_formulaic(formula, seed):
    df = random_frame(seed)
    covariates, matrix = assert_agrees_with_formulaic(formula, df)
    if ".clip" not in formula:
        covariates = Covariates.from_document(json.loads(json.dumps(covariates.to_document())), covariates.names)
    for rows, subjects in [(slice(3, 6), df.iloc[3:6].astype(object)), ([7], df.iloc[7]), (slice(0), df.iloc[:0])]:
        assert_allclose(covariates.matrix(subjects), matrix[rows], atol=1e-10 * np.abs(matrix).max(initial=1))


@pytest.mark.parametrize(
    "formula",
    [
        "1",
        "x - 1",
        "town:stage:C(code)",
        "town:stage + x:town:C(flag)",
        "(x + n + town + stage) ** 3",
        "(x + n + town) ^ 2 - x:n",
        "x %in% town",
        "2:x + 0.5:n:flag",
        "I(C(code))",
        "np.log(`code`)",
        "hashed(town, levels=3)",
        "bs(x, df=5, lower_bound=-1, upper_bound=1, extrapolation='clip')",
        "cr(x, knots=[0])",
        "I(poly(x, 3)[:, 1])",
        "I(center(x).clip(0, 1))",
        "Q('the dose'):C(Q('code'))",
        "np.column_stack([x, n])",
        "town.str.upper()",
        "n.map(lambda x: x % 4)",
        "I(town + '.' + town)",
    ],
)
def test_rarer_formulas_agree_with_formulaic(formula):
    assert_agrees_with_formulaic(formula, random_frame(1))


@settings(max_examples=40)
@given(formulas, st.integers(0, 1000))
def test_counts_stand_for_repeated_rows(formula, seed):
    df = random_frame(seed)
    counts = np.random.default_rng(seed).integers(1, 6, len(df))
    (counted, matrix), (repeated, expected) = (
        Covariates.learn(df, formula, counts),
        Covariates.learn(df.loc[df.index.repeat(counts)], formula),
    )
    assert (counted.names, counted.typical) == (repeated.names, repeated.typical)
    assert_allclose(matrix.repeat(counts, axis=0), expected, rtol=1e-8, atol=1e-10 * np.abs(matrix).max(initial=1))


FRAME = random_frame(0)
SAVED = Covariates.learn(FRAME, "town * x + bs(n, df=4) + scale(x) + poly(n, 2) + cr(x, df=3) + I(stage > 'mid')")[0]
DOCUMENT = SAVED.to_document()


def paths(node, path=()):
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else []
    for key, child in items:
        yield (*path, key)
        yield from paths(child, (*path, key))


@settings(max_examples=400)
@given(
    st.sampled_from(list(paths(DOCUMENT))),
    st.sampled_from(["delete", None, True, -1, 10**400, 0.5, float("nan"), "", "x", [], {}, [[1.0]], {"0": []}]),
)
def test_a_mutated_recipe_works_or_raises_value_error(path, value):
    document = copy.deepcopy(DOCUMENT)
    parent = reduce(getitem, path[:-1], document)
    if value == "delete":
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    try:
        covariates = Covariates.from_document(document, SAVED.names)
        matrix = covariates.matrix(FRAME)
    except ValueError:
        return
    # The checksum guards the numbers. Whatever loads must still treat each row by itself.
    assert matrix.shape == (len(FRAME), len(SAVED.names))
    assert_allclose(covariates.matrix(FRAME[:2]), matrix[:2], atol=1e-12)


def one_factor(expression, *states, typical=None):
    design = {"factors": [{"expression": expression, "states": list(states), "levels": None}]}
    design["columns"] = [[{"factor": 0, "column": 0}]]
    document = {"formula": expression, "typical": {"x": 0.0, "town": "a"} if typical is None else typical}
    return Covariates.from_document(document | {"design": design}, ["column"])


SPLINE = {"lower_bound": -99, "upper_bound": 99, "knots": [-99] * 4 + [99] * 4}


@pytest.mark.parametrize(
    ("expression", "states", "message"),
    [
        ("x.sum()", [], "not a column, arithmetic"),
        ("np.log(x, x)", [], "not a column, arithmetic"),
        ("I(x + 9 ** 9 ** 9 ** 9)", [], "not finite"),
        ("I(town * 1000000000)", [], "arithmetic on text"),
        ("I('%01000000000d' % x)", [], "arithmetic on text"),
        ("I([[1], [2]] * [1, 2])", [], "different shapes"),
        ("I(poly(x, 1, raw=True) * x)", [{}], "different shapes"),
        ("np.array([x, x])", [], "only numbers"),
        ("poly(x, 1000000000, raw=True)", [{}], "limit of 100"),
        ("bs([1, 2, 3])", [SPLINE], "takes a column"),
        ("bs(bs(x))", [SPLINE, SPLINE], "takes one column"),
        ("bs(x)", [SPLINE | {"knots": list(range(5000))}], "limit of 2,000"),
        ("bs(x)", [{"lower_bound": -99, "upper_bound": 99}], "lacks what it learnt"),
        ("center(x)", [{"ddof": 1, "center": [[0], [1]], "scale": None}], "one centre"),
        ("-" * 300 + "x", [], "nested"),
        ("(" * 5000 + "x" + ")" * 5000, [], "nested"),
        ("x + " * 20_000 + "x", [], "longer than"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_saved_expression_cannot_run_code_or_grow(expression, states, message):
    with pytest.raises(ValueError, match=message):
        one_factor(expression, *states).matrix(FRAME)


def test_an_older_file_may_lack_a_typical_value():
    covariates = one_factor("I(Q('the dose') * 2 > 3)", typical={})
    assert covariates.factors == ["the dose"]
    assert_array_equal(covariates.matrix(FRAME).ravel(), FRAME["the dose"] > 1.5)


def test_an_older_file_takes_a_category_as_it_is_given():
    df = FRAME.astype({"code": pd.CategoricalDtype([20, 5, 1], ordered=True)})
    assert_array_equal(one_factor("I(code > 5)", typical={"code": 5}).matrix(df).ravel(), FRAME.code == 1)


@pytest.mark.parametrize("formula", ["n.clip(3, 9)", "pair"])
def test_only_plain_data_are_saved(formula):
    covariates = Covariates.learn(FRAME.assign(pair=list(zip(FRAME.flag, FRAME.town, strict=True))), formula)[0]
    with pytest.raises(ValueError, match="general code or categories"):
        covariates.to_document()
