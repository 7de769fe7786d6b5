"""Frames mean what they say: labels, dtypes, missing values, weights and limits, through the public fitters."""

import pickle
import tracemalloc
import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2, load_lung, load_rossi
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose

import lifelines_gompertz as lg
from lifelines_gompertz._data.frame_columns import column_of
from lifelines_gompertz._formula.covariates import Covariates

PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
ROSSI = load_rossi()[["week", "arrest", "age", "prio"]]
GBSG = load_gbsg2().assign(grade=lambda df: df.tgrade.map({"I": 1, "II": 2, "III": 3}))
NUMBERS = [1, 0, -1, 2.5, True, None, ("a", 1), pd.Timestamp("2020-01-01"), pd.Interval(0, 1)]
WORDS = ["1", "0", "Intercept", "class", "in", "C", "Q", "I", "np", "log", "center", "âge", "", " ", "."]
SIGNS = ["a b", "a.b", "a:b", "a`b", "`", "a'b", 'a"b', "a\\", "a\nb", "x[T.1]", "np.log(age)", "{x}", "a + b", "a)"]


def fit_rossi(df=ROSSI, formula=None, **options):
    return PH().fit(df, "week", "arrest", formula=formula, **options)


def fit_gbsg(formula, df=GBSG, kind=PH, **options):
    return kind().fit(df, "time", "cens", formula=formula, **options)


def medians(fit, df):
    return np.ravel(fit.predict_median(df))


def reloaded(fit, folder):
    fit.save(folder / "fit.json")
    return lg.load(folder / "fit.json")


@contextmanager
def no_warning():
    with warnings.catch_warnings(action="error"):
        yield


@contextmanager
def memory_below(megabytes):
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < megabytes * 1e6
    finally:
        tracemalloc.stop()


@pytest.fixture(scope="module")
def plain():
    return fit_rossi()


@pytest.mark.parametrize("label", NUMBERS + WORDS + SIGNS, ids=repr)
def test_any_label_is_a_covariate(label, plain, tmp_path):
    df = ROSSI.set_axis(pd.Index(["week", "arrest", "age", label], dtype=object, tupleize_cols=False), axis=1)
    fit = fit_rossi(df)
    assert list(fit.params_["beta_"].index) == ["age", str(label)]
    assert column_of(df, label).tolist() == ROSSI.prio.tolist()
    quoted = f"Q({str(label)!r})" if "`" in str(label) else f"`{label}`"
    for formula in (None, fit.formula, f"age + I({quoted} + 0)", f"age + Q({str(label)!r})"):
        fit = reloaded(fit_rossi(df, formula), tmp_path)
        assert_allclose(fit.params_, plain.params_, rtol=1e-6)
        assert_allclose(medians(fit, df.iloc[7]), medians(plain, ROSSI)[7], rtol=1e-6)


@pytest.mark.parametrize(("label", "term"), [("C", "I(C)"), ("np", "np.abs(np)"), ("p.rio", "abs(p.rio)"), (1, "Q(1)")])
def test_a_label_that_looks_like_code(label, term, plain, tmp_path):
    df = ROSSI.rename(columns={"prio": label})
    assert_allclose(medians(reloaded(fit_rossi(df, f"age + {term}"), tmp_path), df), medians(plain, ROSSI), rtol=1e-6)


def test_a_bare_number_that_is_also_a_label_gets_a_message():
    with pytest.warns(StatisticalWarning, match="Write `1`"):
        fit_rossi(ROSSI.rename(columns={"prio": 1}), "age + 1")
    with pytest.raises(ValueError, match="backticks"):
        fit_rossi(ROSSI.rename(columns={"prio": 2}), "age + 2")


@pytest.mark.parametrize("options", [{}, {"dtype": "uint8"}, {"dtype": "boolean"}, {"sparse": True}])
@pytest.mark.parametrize("groups", [GBSG.grade - 1, pd.cut(GBSG.age, [0, 45, 60, 99])], ids=["codes", "bands"])
def test_dummies_give_the_fit_of_their_category(groups, options):
    df = pd.concat([GBSG[["time", "cens"]], pd.get_dummies(groups, drop_first=True, **options)], axis=1)
    assert_allclose(fit_gbsg(None, df).params_, fit_gbsg("C(g)", GBSG.assign(g=groups)).params_, rtol=1e-6)


def test_names_that_coincide_stay_apart():
    df = GBSG.assign(**{"age:pnodes": GBSG.tsize})
    fit = fit_gbsg("`age:pnodes` + age:pnodes", df)
    assert fit.params_.index.is_unique
    assert_allclose(fit.params_, fit_gbsg("tsize + age:pnodes").params_)
    with pytest.raises(ValueError, match="'1' appears twice"):
        fit_rossi(ROSSI.rename(columns={"age": 1, "prio": "1"}))


GRADE_TYPES = [int, float, "int8", "Int64", "Float64", object, str, "string", "category"]
GRADE_TYPES += [pd.CategoricalDtype([3, 9, 1, 2]), pd.CategoricalDtype([3, 2, 1], ordered=True)]


@pytest.mark.parametrize("kind", [PH, AFT])
@pytest.mark.parametrize(
    "formula",
    [
        "grade",
        "grade + age.clip(35, 70)",
        "C(grade, contr.helmert) * horTh",
        "C(grade, Treatment(2)):age + menostat",
        "C(grade, levels=[2, 3, 1])",
        "I(grade > 1)",
        "grade.cat.codes.clip(0, 5)",
    ],
)
def test_a_category_is_coded_as_in_the_fit(kind, formula):
    df = GBSG.astype({"grade": pd.CategoricalDtype([2, 1, 3], ordered=True)})
    with no_warning():
        fit = pickle.loads(pickle.dumps(fit_gbsg(formula, df, kind)))
    rows = [GBSG.grade.eq(grade).idxmax() for grade in (3, 1, 2)]
    expected = medians(fit, df)[rows]
    assert len(set(expected)) > 1
    for dtype in GRADE_TYPES:
        subjects = GBSG.loc[rows].astype({"grade": dtype})
        assert_allclose(medians(fit, subjects), expected)
        assert_allclose(medians(fit, subjects.head(1)), expected[0])
        assert_allclose(medians(fit, subjects.iloc[0]), expected[0])
    with pytest.raises(ValueError, match="'grade' has the category 4 at row 1.*did not see"):
        fit.predict_median(GBSG.head(2).assign(grade=[1, 4]))


@pytest.mark.parametrize("formula", ["flag", "C(flag)", "I(~flag)", "flag:age"])
@pytest.mark.parametrize("dtype", [bool, "boolean", object])
def test_a_flag_may_come_back_as_a_number(formula, dtype, tmp_path):
    df = GBSG.assign(flag=GBSG.horTh == "yes")
    expected, fit = (
        medians(fit_gbsg(formula, df), df),
        reloaded(fit_gbsg(formula, df.astype({"flag": dtype})), tmp_path),
    )
    for other in (bool, "boolean", int, float, "category"):
        assert_allclose(medians(fit, df.astype({"flag": other})), expected)


def test_a_saved_fit_keeps_the_order_of_a_category(tmp_path):
    df = GBSG.astype({"tgrade": pd.CategoricalDtype(["III", "I", "II"], ordered=True)})
    fit = reloaded(fit_gbsg("I(tgrade > 'I')", df), tmp_path)
    assert_allclose(medians(fit, GBSG), medians(fit_gbsg("I(tgrade == 'II')"), GBSG))


@pytest.mark.parametrize("formula", ["g", "C(g)", "C(I(g))"])
@pytest.mark.parametrize(
    "levels",
    [
        pd.Index([1, "other", 1.5]),
        pd.Categorical(pd.to_datetime(["2020", "2019", "2021"])),
        pd.period_range("2020", periods=3, freq="Y"),
        pd.interval_range(0, 3),
    ],
    ids=["mixed", "dates", "periods", "intervals"],
)
def test_levels_may_be_of_any_type(formula, levels):
    df = GBSG.assign(g=levels[GBSG.grade - 1])
    fit, expected = fit_gbsg(formula, df), fit_gbsg("tgrade")
    assert_allclose(medians(fit, df.iloc[9]), medians(expected, GBSG)[9], rtol=1e-6)


def test_a_level_left_out_of_the_given_ones_is_refused():
    with pytest.raises(ValueError, match="category 'III'"):
        fit_gbsg("C(tgrade, levels=['II', 'I'])")


@pytest.mark.parametrize("dtype", ["int8", "int64", "Int8"])
def test_integers_do_not_overflow(dtype):
    fit = fit_gbsg("I(age ** 11) + age:pnodes", GBSG.astype({"age": dtype, "pnodes": dtype}))
    df = GBSG.assign(power=GBSG.age**11.0, product=GBSG.age * GBSG.pnodes)
    assert_allclose(fit.params_, fit_gbsg("power + product", df).params_, rtol=1e-6)


@pytest.mark.parametrize(
    ("term", "column"),
    [
        ("I(age - age.mean())", GBSG.age - GBSG.age.mean()),
        ("I((age - np.mean(age)) / np.std(age))", (GBSG.age - GBSG.age.mean()) / GBSG.age.std(ddof=0)),
        ("I(age > age.median())", GBSG.age > GBSG.age.median()),
        ("I(age / max(age) - age.sum() / len(age))", GBSG.age / GBSG.age.max() - GBSG.age.mean()),
        ("I(age - (-age).min() ** 2 / 100)", GBSG.age - GBSG.age.max() ** 2 / 100),
        ("I(age - age[horTh == 'no'].mean())", GBSG.age - GBSG.age[GBSG.horTh == "no"].mean()),
        ("I(tgrade == tgrade.mode()[0])", GBSG.tgrade == "II"),
        ("age.clip(upper=age.quantile(0.9))", GBSG.age.clip(upper=GBSG.age.quantile(0.9))),
        ("np.digitize(age, age.quantile([0.3, 0.6]))", np.digitize(GBSG.age, GBSG.age.quantile([0.3, 0.6]))),
        ("I(age * np.ones(len(age)))", GBSG.age),
    ],
)
def test_aggregates_keep_their_values_from_the_fit(term, column):
    with no_warning():
        fit = fit_gbsg(term)
    df = GBSG.assign(x=column)
    expected = medians(fit_gbsg("x", df), df)
    assert_allclose(medians(fit, GBSG[:3]), expected[:3], rtol=1e-6)
    assert_allclose(medians(fit, GBSG.iloc[9]), expected[9], rtol=1e-6)


@pytest.mark.parametrize("term", ["I(age - age.mean())", "bs(age, knots=np.quantile(age, [0.3, 0.6]))"])
def test_aggregates_are_saved(term, tmp_path):
    fit = fit_gbsg(term)
    assert_allclose(medians(reloaded(fit, tmp_path), GBSG[:2]), medians(fit, GBSG)[:2])


@pytest.mark.parametrize(
    "term",
    [
        "age.rank()",
        "np.cumsum(age)",
        "age.cummax()",
        "age.diff().fillna(0)",
        "age.groupby(tgrade).transform('mean')",
        "tgrade.astype('category').cat.codes.abs()",
        "C(age.rank(pct=True) > 0.5)",
        "age / len(age)",
    ],
)
def test_an_expression_that_depends_on_other_rows_warns(term):
    with pytest.warns(StatisticalWarning, match="depends on the other rows"):
        fit_gbsg(f"I({term})")


def test_a_missing_value_under_q_is_named():
    lung = load_lung().assign(status=lambda df: df.status == df.status.max())
    with pytest.raises(ValueError, match="'meal.cal' has a missing value at row 2.*46 more"):
        PH().fit(lung, "time", "status", formula="I(Q('meal.cal') > 900)")


@pytest.mark.parametrize("dtype", [float, "Int64", object, "category"])
@pytest.mark.parametrize(
    "term", ["a.b", "C(`a.b`)", "I(Q('a.b') == 2)", "I(a.b == 2)", "a.b.isin([1])", "age:np.where(`a.b` == 2, 1, 0)"]
)
def test_every_column_read_is_checked_for_missing_values(term, dtype):
    df = GBSG.assign(**{"a.b": GBSG.grade.astype(dtype)}, unread=np.nan).rename(index="p{}".format)
    holed = df.assign(**{"a.b": df["a.b"].where(df.index != "p5")})
    for action in (lambda df: fit_gbsg(term, df), fit_gbsg(term, df).predict_median):
        with pytest.raises(ValueError, match=r"'a.b' has a missing value at row 5 \(index 'p5'\)"):
            action(holed)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(tgrade.map({'II': 2, 'III': 3}))", "missing value at row"),
        ("np.log(progrec)", "not finite at row"),
        ("scale(np.log(progrec))", "not finite at row"),
        ("np.log(tgrade)", r"'np.log\(tgrade\)' cannot be computed"),
        ("weight", "'weight' is needed"),
        ("np.log(weight)", "'weight' is not defined. The columns are"),
        ("pnodes ~ age", "covariates alone"),
        ("age + (pnodes", "cannot be read"),
        ("C(tgrade, Treatment('IV'))", "'IV'.*not among"),
    ],
)
def test_a_faulty_formula_is_explained(formula, message):
    with pytest.raises(ValueError, match=message):
        fit_gbsg(formula)


@pytest.mark.parametrize("column", [pd.to_timedelta(ROSSI.prio, "D"), pd.to_datetime(ROSSI.prio, unit="D", utc=True)])
def test_dates_and_spans_are_refused(column):
    with pytest.raises(TypeError, match="'prio' holds (dates|timedeltas)"):
        fit_rossi(ROSSI.assign(prio=column))


@pytest.mark.parametrize("formula", [None, "prio", "I(prio > '2')"])
@pytest.mark.parametrize("pattern", ["{}", " {}.0 ", "{},5", "{},000.5", "${}", "{}%"])
def test_numbers_stored_as_text_get_a_message(formula, pattern):
    text = ROSSI.prio.clip(upper=5).map(pattern.format).where(ROSSI.index % 9 > 0, "n/a").astype("string")
    with pytest.warns(StatisticalWarning, match="'prio' holds numbers stored as text"):
        fit_rossi(ROSSI.assign(prio=text), formula)


def test_text_that_is_meant_gets_no_message(plain):
    df = ROSSI.assign(prio=ROSSI.prio.astype(str), few=ROSSI.prio.clip(upper=3).astype(str))
    with no_warning():
        fit_rossi(df, "C(few)")
        fit_rossi(df.astype({"few": "category"}), "few")
        fit_rossi(df.replace({"few": {"3": "3+"}}), "few")
        assert_allclose(fit_rossi(df, "age + prio.astype(float)").params_, plain.params_)
        assert_allclose(medians(plain, df), medians(plain, ROSSI))
    with pytest.raises(ValueError, match="'prio' has 'many', which is not a number, at row 0"):
        plain.predict_median(df.assign(prio="many"))
    with pytest.raises(ValueError, match="'few' held text"):
        fit_rossi(df, "I(few == '1')").predict_median(df.assign(few=1))


@pytest.mark.parametrize(
    "formula",
    [
        "bs(age, df=5) + tgrade",
        "poly(age, 3) + scale(tsize) + center(pnodes) + standardize(estrec)",
        "cr(age, df=3, constraints='center')",
        "I(age / age.std()) + I(tsize > np.quantile(tsize, 0.4))",
    ],
)
def test_counts_give_the_design_of_the_repeated_rows(formula):
    counts = (1 + 6 * (GBSG.tgrade == "III") + 2 * (GBSG.age > 60)).to_numpy()
    weighted = fit_gbsg(formula, GBSG.assign(w=counts), weights_col="w")
    repeated = fit_gbsg(formula, GBSG.loc[GBSG.index.repeat(counts)])
    assert_allclose(weighted.params_, repeated.params_, rtol=1e-4)
    assert_allclose(weighted.median_survival_time_, repeated.median_survival_time_, rtol=1e-5)


def test_counts_too_large_to_repeat():
    counts = GBSG.tsize.to_numpy() * 1e9
    expected = GBSG.age - np.average(GBSG.age, weights=counts)
    with no_warning():
        assert_allclose(Covariates.learn(GBSG, "center(age)", counts)[1].ravel(), expected)
    with pytest.warns(StatisticalWarning, match="only approximate"):
        assert_allclose(Covariates.learn(GBSG, "I(age - age.mean())", counts)[1].ravel(), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (None, "'serial' has 50,000 categories.*limit of 1,000"),
        ("C(x)", "limit of 1,000"),
        ("C(x + 1)", "limit of 1,000"),
        ("C(a) + C(b) + C(c)", "limit of 2,000"),
        ("C(a):C(b):C(c)", "limit of 2,000"),
        ("bs(x, df=1000000000)", "limit of 2,000"),
        ("bs(x, df=900):bs(a, df=900)", "limit of 2,000"),
        ("poly(x, 1000000000)", "limit of 100"),
        ("*".join(f"I(x + {j})" for j in range(40)), "limit of 2,000"),
        (":".join(f"C(x > {j})" for j in range(40)), "limit of 2,000"),
    ],
    ids=lambda text: str(text)[:30],
)
def test_a_design_past_the_limits_is_refused_before_it_is_allocated(formula, message):
    x = np.arange(50_000)
    df = pd.DataFrame({"t": x + 1.0, "serial": [f"S{i}" for i in x], "x": x, "a": x % 900, "b": x % 901, "c": x % 902})
    with memory_below(100), pytest.raises(ValueError, match=message):
        PH().fit(df, "t", formula=formula)


def test_the_limits_themselves_are_allowed():
    rows = np.arange(3000)
    df = pd.DataFrame({"a": rows % 1000, "b": rows // 3, "x": rows, "y": -rows, "z": rows % 7})
    assert Covariates.learn(df, "C(a) + C(b) + x + y")[1].shape == (3000, 2000)
    with pytest.raises(ValueError, match="'z' takes the design past"):
        Covariates.learn(df, "C(a) + C(b) + x + y + z")


def test_one_matrix_is_allocated():
    df = pd.DataFrame(np.random.default_rng(0).normal(size=(200_000, 10)))
    with memory_below(1.25 * df.to_numpy().nbytes / 1e6):
        matrix = Covariates.learn(df, None)[1]
    assert np.array_equal(matrix, df)


def test_the_frame_is_left_as_it_was():
    df = GBSG.astype({"age": float})
    before = df.copy()
    Covariates.learn(df, "np.log(age, age) + I(np.sqrt(age, age).max() * tsize) + tgrade")
    assert df.equals(before)
