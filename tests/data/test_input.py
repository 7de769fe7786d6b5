"""Data as people have it."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import lifelines_gompertz as lg

from ..support import data

T, E = data("meeker_escobar")
FORMS = {
    "list": lambda x: x.tolist(),
    "tuple": tuple,
    "integers": lambda x: x.astype(np.int16),
    "float32": lambda x: x.astype(np.float32),
    "indexed": lambda x: pd.Series(x, index=[f"unit {i % 7}" for i in range(len(x))]),
    "nullable": lambda x: pd.Series(x).astype("Int64"),
    "frame": pd.DataFrame,
    "strings": lambda x: [f" {value}" for value in x],
    "categories": lambda x: pd.Series(x, dtype="category"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_fit(form):
    assert lg.EGDFitter().fit(FORMS[form](T), FORMS[form](E)).params_.equals(lg.EGDFitter().fit(T, E == 1).params_)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"durations": [1, np.nan, 3]}, "missing value.*row 1.*drop"),
        ({"durations": pd.Series([1, 2, None], index=list("abc"), dtype="Int64")}, r"row 2 \(index 'c'\)"),
        ({"durations": [1, 2, np.inf]}, "infinite.*row 2.*censored"),
        ({"durations": [1, -2, 3]}, "negative.*row 1"),
        ({"durations": [1, 0, 3]}, "time zero at row 1.*interval"),
        ({"durations": ["1", "2,5", "3"]}, "'2,5'.*row 1"),
        ({"event_observed": [1, 2, 2]}, "row 1.*1/2 coding.*recode"),
        ({"event_observed": ["dead", "alive", "dead"]}, "'dead'.*row 0.*Code events"),
        ({"durations": pd.date_range("2020", periods=3)}, "dates.*Convert"),
        ({"durations": pd.to_timedelta([1, 2, 3], "D")}, "timedeltas.*Convert"),
        ({"event_observed": [1, 0]}, "3 rows but event_observed has 2"),
        ({"entry": [0, 2.5, 0]}, "entry after the exit time at row 1"),
        ({"entry": [1, 2, 3]}, "no time at risk"),
        ({"weights": [1, 1, -1]}, "weights has a negative value at row 2"),
        ({"durations": []}, "no rows"),
        ({"event_observed": [0, 0, 0]}, "no events"),
        ({"durations": np.ones((3, 2))}, "one column"),
        ({"alpha": 95}, "alpha"),
        ({"initial_point": [1, 2]}, "initial_point"),
    ],
)
def test_bad_input_is_named_and_spoils_nothing(egd, arguments, message):
    before = egd.summary
    with pytest.raises((ValueError, TypeError), match=message):
        egd.fit(**{"durations": [1, 2, 3], "label": "spoilt", **arguments})
    assert egd.summary.equals(before)
    assert (len(egd.durations), egd.label) == (50, "EGD_estimate")


@pytest.mark.parametrize(("fixed", "message"), [({"theta": 1}, "Did you mean theta_"), ({"c_": 0}, "out of range")])
def test_bad_fixed_values(fixed, message):
    with pytest.raises(ValueError, match=message):
        lg.EGDFitter(fixed=fixed)


def test_rows_that_say_nothing_are_harmless():
    padded = lg.EGDFitter().fit([*T, 0, 0, 1e9], [*E, 0, 1, 1], weights=[*np.ones(30), 1, 0, 0])
    assert_allclose(padded.params_, lg.EGDFitter().fit(T, E).params_)


def test_gompertz_allows_an_event_at_zero():
    fit = lg.GompertzFitter().fit([0, *T])
    assert fit.log_likelihood_ == pytest.approx(np.log(fit.a_) + fit.distribution_.logpdf(T).sum())


def test_the_fit_and_the_caller_share_no_data():
    durations = T.copy()
    fit = lg.EGDFitter().fit(durations, E)
    assert (durations == T).all()
    durations[:] = 0
    assert (fit.durations == T).all()
