"""Fits of formulas, against formulaic's own matrices, and the designs that files hold."""

import copy
import hashlib
import json
from functools import reduce
from operator import getitem

import numpy as np
import pandas as pd
import pytest
from formulaic import Formula
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import lifelines_gompertz as lg


def random_frame(seed, rows=150):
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
        "time": rng.exponential(size=rows),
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


def fitted(formula, df, **options):
    """The penalty lets columns be collinear."""
    return lg.ProportionalHazardsFitter("exponential", penalizer=0.1).fit(df, "time", formula=formula, **options)


def linear_predictor(fit, subjects):
    """The design matrix times the coefficients. The baseline's cumulative hazard is 1 at its mean."""
    return np.log(fit.predict_cumulative_hazard(subjects, times=[fit.params_.iloc[0]]).to_numpy()[0])


def formulaic_matrix(formula, df):
    return Formula(f"{formula} + 1").get_model_matrix(df, context={}).iloc[:, 1:].astype(float)


def has_constant_column(matrix):
    return (matrix.max() - matrix.min() <= 1e-13 * matrix.abs().max()).any()


def assert_agrees(fit, subjects, matrix):
    coefficients = fit.params_.droplevel(0).iloc[1:]
    assert list(coefficients.index) == list(matrix)
    assert_allclose(linear_predictor(fit, subjects), matrix @ coefficients, atol=1e-9)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("formulas") / "fit.json"


@pytest.mark.slow
@settings(max_examples=60)
@given(written(["{} + {}", "{} - {}", "0 + {} + {}"], formulas, formulas), st.integers(0, 1000))
def test_generated_formulas_agree_with_formulaic(path, formula, seed):
    df = random_frame(seed)
    matrix = formulaic_matrix(formula, df)
    if has_constant_column(matrix):
        with pytest.raises(ValueError, match="is constant"):
            fitted(formula, df)
        return
    fit = fitted(formula, df)
    assert_agrees(fit, df, matrix)
    if ".clip" not in formula:
        fit.save(path)
        fit = lg.load(path)
    assert_agrees(fit, df.iloc[3:6].astype(object), matrix.iloc[3:6])
    assert_agrees(fit, df.iloc[7], matrix.iloc[[7]])
    assert_agrees(fit, df.iloc[:0], matrix.iloc[:0])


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
        "(x + n + flag) ** 4",
        "I(C(code))",
        "np.log(`code`)",
        "hashed(n, levels=3)",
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
    df = random_frame(1, rows=600)
    assert_agrees(fitted(formula, df), df, formulaic_matrix(formula, df))


@pytest.mark.parametrize("formula", ["(x - x) / n", "n %in% (x - x)"])
def test_nesting_within_no_terms_changes_nothing(formula):
    assert_agrees(fitted(formula, FRAME), FRAME, FRAME[["n"]])


def test_a_product_of_long_sums_is_refused_before_it_is_expanded():
    sums = [" + ".join(f"{letter}{j}" for j in range(1000)) for letter in "ab"]
    with pytest.raises(ValueError, match="limit of 2,000"):
        fitted("({}) * ({})".format(*sums), FRAME)


@settings(max_examples=30)
@given(formulas, st.integers(0, 1000))
def test_counts_stand_for_repeated_rows(formula, seed):
    df = random_frame(seed).assign(count=np.random.default_rng(seed).integers(1, 6, 150))
    repeated = df.loc[df.index.repeat(df["count"])].reset_index(drop=True)
    matrix = formulaic_matrix(formula, repeated)
    assume(not has_constant_column(matrix))
    assert_agrees(fitted(formula, df, weights_col="count"), repeated, matrix)


FRAME = random_frame(0)


def document_of(formula, path):
    fitted(formula, FRAME).save(path)
    return json.loads(path.read_text())


def formula_in(document):
    return document["regression"]["formulas"][0]


def loaded(document, path):
    """Open an edited file, whose checksum has been made to match."""
    content = {key: value for key, value in document.items() if key != "sha256"}
    checksum = hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
    path.write_text(json.dumps(content | {"sha256": checksum}))
    return lg.load(path)


@pytest.fixture(scope="module")
def every_kind_of_term(path):
    return document_of("town * x + bs(n, df=4) + scale(x) + poly(n, 2) + cr(x, df=3) + I(stage > 'mid')", path)


def paths(node, path=()):
    items = node.items() if isinstance(node, dict) else enumerate(node) if isinstance(node, list) else []
    for key, child in items:
        yield (*path, key)
        yield from paths(child, (*path, key))


@settings(max_examples=250)
@given(
    st.data(),
    st.sampled_from(["delete", None, True, -1, 10**400, 0.5, float("nan"), "", "x", [], {}, [[1.0]], {"0": []}]),
)
def test_a_mutated_design_works_or_raises_value_error(every_kind_of_term, path, data, value):
    document = copy.deepcopy(every_kind_of_term)
    *parents, key = data.draw(st.sampled_from(list(paths(formula_in(document)))))
    parent = reduce(getitem, parents, formula_in(document))
    if value == "delete":
        del parent[key]
    else:
        parent[key] = value
    try:
        fit = loaded(document, path)
        among_all = fit.predict_cumulative_hazard(FRAME, times=[1])
    except ValueError:
        return
    # The checksum guards the numbers. Whatever loads must still treat each row by itself.
    assert among_all.shape == (1, len(FRAME))
    assert_allclose(fit.predict_cumulative_hazard(FRAME[:2], times=[1]), among_all.iloc[:, :2])


def with_expression(path, expression, states=(), typical=None):
    """A saved fit of one column, which is changed to this expression. As in older files, no types are recorded."""
    document = document_of("x", path)
    factors = [{"expression": expression, "states": list(states), "levels": None}]
    formula_in(document)["design"] = {"factors": factors, "columns": [[{"factor": 0, "column": 0}]]}
    formula_in(document)["typical"] = {"x": 0.0, "town": "a"} if typical is None else typical
    return loaded(document, path)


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
def test_a_saved_expression_cannot_run_code_or_grow(expression, states, message, path):
    with pytest.raises(ValueError, match=message):
        with_expression(path, expression, states).predict_median(FRAME)


def test_an_older_file_may_lack_a_typical_value(path):
    fit = with_expression(path, "I(Q('the dose') * 2 > 3)", typical={})
    assert_agrees(fit, FRAME, pd.DataFrame({"x": FRAME["the dose"] > 1.5}, dtype=float))


def test_an_older_file_takes_a_category_as_it_is_given(path):
    df = FRAME.astype({"code": pd.CategoricalDtype([20, 5, 1], ordered=True)})
    fit = with_expression(path, "I(code > 5)", typical={"code": 5})
    assert_agrees(fit, df, pd.DataFrame({"x": FRAME.code == 1}, dtype=float))


@pytest.mark.parametrize("formula", ["n.clip(3, 9)", "pair"])
def test_only_plain_data_are_saved(formula, path):
    fit = fitted(formula, FRAME.assign(pair=list(zip(FRAME.flag, FRAME.town, strict=True))))
    with pytest.raises(ValueError, match="general code or categories"):
        fit.save(path)
