"""A column's dtype and the labels of its groups change nothing, and a level that is spelt two ways is named."""

import warnings
from decimal import Decimal
from fractions import Fraction
from functools import cache

import numpy as np
import pandas as pd
import pytest
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

from ..support import covering, trial

TRIAL = trial(0, n=160, frailty=0.5)
CODES = np.random.default_rng(0).integers(0, 4, len(TRIAL))
ROLES = {
    "covariate": {"formula": "x + g"},
    "category": {"formula": "x + C(g)"},
    "ancillary": {"formula": "x", "ancillary": {"b_": "g"}},
    "stratum": {"formula": "x", "strata": "g"},
    "cluster": {"formula": "x", "cluster_col": "g"},
    "frailty": {"formula": "x", "frailty_col": "g"},
}


def frame(levels):
    """The trial, with four groups under these labels."""
    return TRIAL.assign(g=pd.Series(levels).iloc[CODES].array)


def fit(df, **options):
    return lg.ProportionalHazardsFitter().fit(df, "time", "event", **options)


def messages(df, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit(df, **options)
    return [str(each.message) for each in caught if "spelt" in str(each.message)]


def reloaded(fitted, folder):
    fitted.save(folder / "fit.json")
    return lg.load(folder / "fit.json")


def objects(*kinds):
    """Convert the values to these types in turn."""
    return lambda column: pd.Series([kinds[row % len(kinds)](v) for row, v in enumerate(column.tolist())], dtype=object)


def arrow(convert):
    def converted(column):
        pa = pytest.importorskip("pyarrow")
        return pd.Series(pd.arrays.ArrowExtensionArray(convert(pa, column.tolist())))

    return converted


def retyped(df, dtype):
    return df.assign(g=df.g.astype(dtype) if isinstance(dtype, str) else dtype(df.g))


DECIMAL = arrow(lambda pa, values: pa.array(map(Decimal, values), pa.decimal128(9, 3)))
DICTIONARY = arrow(lambda pa, values: pa.array(values).dictionary_encode())
ARROW = arrow(lambda pa, values: pa.array(values))
ANY_NUMBER = [objects(Decimal), objects(Fraction), objects(Decimal, float, Fraction, np.float32), DECIMAL, DICTIONARY]
DTYPES = {
    "whole": ([0, 20, 100, 120], [*ANY_NUMBER, ARROW, "int8", "uint8", "uint64", "Int8", "UInt16", "Sparse[int]"]),
    "real": ([0, 0.5, 2, 10.25], [*ANY_NUMBER, ARROW, "float16", "float32", "Float32", "Float64", "Sparse[float]"]),
    "flag": ([False, True, True, False], [ARROW, "boolean", "object", "Sparse[bool]", objects(bool, np.bool_)]),
    "text": (["b", "a", "d", "c"], [ARROW, DICTIONARY, "string", "category", "Sparse[object]", objects(str, np.str_)]),
}
ARITHMETIC = {"formula": "I(g * g - g) + x:I(-g) + I(g > g.mean())"}
EXPRESSIONS = {
    "whole": ARITHMETIC,
    "real": ARITHMETIC,
    "flag": {"formula": "I(~g)"},
    "text": {"formula": "I(g == 'b')"},
}


def dtype_cases():
    """Every dtype in an expression and in one of the roles, and every role with each kind of value."""
    for kind, (levels, dtypes) in DTYPES.items():
        yield pytest.param(levels, dtypes, EXPRESSIONS[kind], id=f"{kind} expression")
        pairs = covering(ROLES, dtypes)
        for role, options in ROLES.items():
            yield pytest.param(levels, [dtype for each, dtype in pairs if each == role], options, id=f"{kind} {role}")


@pytest.mark.parametrize(("levels", "dtypes", "options"), list(dtype_cases()))
def test_a_dtype_changes_nothing(levels, dtypes, options, tmp_path):
    df = frame(levels)
    expected = fit(df, **options)
    medians = expected.predict_median(df[:8])
    names = [name.replace(".0]", "]") for _, name in expected.params_.index]
    for dtype in dtypes:
        other = retyped(df, dtype)
        found = fit(other, **options)
        assert [name.replace(".0]", "]") for _, name in found.params_.index] == names
        assert_allclose(found.summary, expected.summary, rtol=1e-6)
        assert_allclose(expected.predict_median(other[:8]), medians)
        assert_allclose(expected.predict_median(other.astype(object).iloc[5]), medians[5])
        assert_allclose(expected.score(other), expected.score(df))
        assert_allclose(reloaded(found, tmp_path).predict_median(df[:8]), medians, rtol=1e-6)


@pytest.mark.parametrize("role", ROLES)
@pytest.mark.parametrize("dtype", [objects(Decimal), "Float64", "Sparse[float]", ARROW, DICTIONARY])
def test_a_missing_value_is_refused_in_any_dtype(role, dtype):
    with pytest.raises(ValueError, match="'g' has a missing value"):
        fit(retyped(frame([1, 2, 3, np.nan]), dtype), **ROLES[role])


def test_an_ordered_dictionary_keeps_its_order():
    df = frame(pd.Categorical(["low", "mid", "high", "top"], ["low", "mid", "high", "top"], ordered=True))
    other = retyped(df, arrow(lambda pa, _: pa.array(df.g)))
    for formula in ("g", "I(g > 'mid')"):
        pd.testing.assert_series_equal(fit(other, formula=formula).params_, fit(df, formula=formula).params_)


LABELS = {
    "reversed": ["d", "c", "b", "a"],
    "own order": pd.Categorical(list("abcd"), list("cxadb")),
    "number and text": [1, "1", 2.5, "2.5"],
    "commas": ["a, b", "a", "b", ", "],
    "brackets": ["a]", "[a", "a_[a]", "]["],
    "quotes": ["a", "'a'", '"a"', ""],
    "parameters": ["a_", "b_", "x", "b_:x"],
    "long identifiers": [Decimal(10**25 + each) for each in range(4)],
    "infinite": [-np.inf, 0.1, 1e300, np.inf],
    "dates": pd.date_range("2020", periods=4, tz="UTC"),
    "bands": pd.interval_range(0, 20, 4),
    "pairs": [(1, "a"), (1, "b"), (2, "a"), (0, "z")],
}


@cache
def fit_with_plain_labels(role):
    return fit(frame(range(4)), **ROLES[role])


@pytest.mark.parametrize(("labels", "role"), covering(LABELS, ["stratum"]) + covering(LABELS, ["cluster", "frailty"]))
def test_the_labels_of_groups_change_nothing(labels, role, tmp_path):
    plain, df = frame(range(4)), frame(LABELS[labels])
    expected, found = fit_with_plain_labels(role), fit(df, **ROLES[role])
    assert found.params_.index.is_unique
    assert_allclose(found.log_likelihood_, expected.log_likelihood_)
    assert_allclose(found.summary.loc["beta_"], expected.summary.loc["beta_"], rtol=1e-4)
    assert_allclose(
        np.sort(found.median_survival_time_, None), np.sort(expected.median_survival_time_, None), rtol=1e-5
    )
    loaded = reloaded(found, tmp_path)
    for row in np.unique(CODES, return_index=True)[1]:
        assert_allclose(loaded.predict_median(df.loc[[row]]), expected.predict_median(plain.loc[[row]]), rtol=1e-5)


def test_strata_whose_joined_labels_coincide_stay_apart():
    df = frame(["a, b", "a", "a", "a, b"]).assign(h=np.array(["c", "b, c", "c", "b, c"])[CODES])
    found, expected = fit(df, formula="x", strata=["g", "h"]), fit(frame(range(4)), **ROLES["stratum"])
    assert ("baseline", "a_['a, b', 'c']") in found.params_.index
    assert_allclose(found.predict_median(df), expected.predict_median(frame(range(4))), rtol=1e-5)


def test_a_number_finds_the_stratum_that_was_written_with_decimals():
    written = frame(["1.50", "1.1", "1.10", "2.0"])
    fitted = fit(written, **ROLES["stratum"])
    assert_allclose(fitted.predict_median(frame([Decimal("1.50"), 1.1, "1.10", 2])), fitted.predict_median(written))
    with pytest.raises(ValueError, match="no stratum where g is 1.5,"):
        fitted.predict_median(written.assign(g="1.5"))


SPELLINGS = [
    ("no", "No"),
    ("no", " no "),
    ("New York", "New  York"),
    ("New York", "New\u00a0York"),
    ("New York", "NewYork"),
    ("arm", "arm\u200b"),
    ("U.S.", "US"),
    ("No. 1", "no.1"),
    ("1.5", "1.5."),
    ("caf\u00e9", "cafe\u0301"),
    ("A1", "\uff21\uff11"),
    ("STRASSE", "stra\u00dfe"),
    (1, "1"),
]


@pytest.mark.parametrize(
    ("pair", "options"),
    [(pair, ROLES["covariate"]) for pair in SPELLINGS]
    + [(("no", "No "), options) for options in ROLES.values()]
    + [(("no", "No "), {"formula": each}) for each in ("g + C(g):x - g:x - g", "I(g == 'no')", "g.str.strip()")],
    ids=ascii,
)
def test_a_level_spelt_two_ways_is_named_once(pair, options):
    (message,) = messages(frame([*pair, "other", "rest"]), **options)
    assert repr(pair[0]) in message
    assert repr(pair[1]).strip("' ") in message
    assert "other" not in message


@pytest.mark.parametrize(
    "levels", [["1.5", "15", ".15", "0.15"], ["1 12", "11 2", "1.1.2", "112"], ["A+", "A-", "A", "\u00c4"]]
)
def test_levels_that_really_differ_get_no_warning(levels):
    assert not messages(frame(levels), **ROLES["category"])


def test_spellings_that_are_tidied_or_unused_get_no_warning():
    df = frame(["no", "No ", "yes", "other"])
    assert not messages(df, formula="I(g.str.strip().str.lower())")
    assert not messages(df, formula="x")
    assert not messages(df.astype({"g": "category"})[df.g != "No "], formula="g")


def test_the_warning_stays_short_with_many_clusters():
    df = TRIAL.assign(g=[f"{'pP'[row % 2]}{row // 2}" for row in range(len(TRIAL))])
    with pytest.warns(StatisticalWarning, match=r"\('P0', 'p0'\).* and 60 more"):
        fit(df, **ROLES["cluster"])
