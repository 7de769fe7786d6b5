"""Background mortality and right truncation, each against a likelihood that is written out here."""

import numpy as np
import pytest
from lifelines.exceptions import StatisticalWarning

import lifelines_gompertz as lg

from ..benchmarks import coverage
from ..support import assert_is_the_maximum, gompertz_cumulative, trial

PH = lg.ProportionalHazardsFitter


def test_background_mortality():
    df = coverage.with_background(0, 500)

    def log_likelihood(p):
        rate = np.exp(p[0] + p[2] * df.arm + p[3] * df.x)
        return (
            df.event * np.log(df.rate + rate * np.exp(p[1] * df.time)) - gompertz_cumulative(rate, p[1], df.time)
        ).sum()

    fit = PH().fit(df, "time", "event", formula="arm + x", background_col="rate")
    assert_is_the_maximum(fit, log_likelihood, [-2, 0.2, 0, 0], [1, 2, 3])
    alone = lg.GompertzFitter().fit(df.time, df.event, background=df.rate)
    assert_is_the_maximum(alone, lambda p: log_likelihood([*p, 0, 0]), [-2, 0.2], [1])
    with pytest.warns(StatisticalWarning, match="per unit of the times"):
        lg.GompertzFitter().fit(df.time * 365, df.event, background=df.rate)


@pytest.mark.parametrize("unit", [1, 365])
def test_a_window_of_entry_and_truncation(unit):
    df = coverage.in_window(0, 1000)

    def log_likelihood(p):
        rate = np.exp(p[0] + p[2] * df.arm + p[3] * df.x)
        entered, left, bound = (np.exp(-gompertz_cumulative(rate, p[1], df[t])) for t in ("entry", "time", "latest"))
        return np.log(rate * np.exp(p[1] * df.time) * left / (entered - bound) / unit).sum()

    scaled = df.assign(**{name: df[name] * unit for name in ("entry", "time", "latest")})
    fit = PH().fit(scaled, "time", formula="arm + x", entry_col="entry", right_truncation_col="latest")
    assert_is_the_maximum(fit, log_likelihood, [-2, 0.2, 0, 0], [2, 3])


def test_an_early_window_cannot_identify_the_level():
    times = lg.GompertzFitter.distribution(a_=1e-5, b_=0.1).rvs(100_000, 0)
    with pytest.warns(StatisticalWarning, match="cannot identify the level"):
        lg.GompertzFitter().fit(times[times < 40], right_truncation=40)


DF = trial(0, 40).assign(rate=0.01, latest=20.0)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({"rate": [0.1] * 39 + [-1]}, {"background_col": "rate"}, "rate.*negative.*39"),
        ({"rate": [0.1] * 39 + [np.nan]}, {"background_col": "rate"}, "rate.*missing.*39"),
        ({"event": True, "latest": [20] * 39 + [1e-9]}, {"right_truncation_col": "latest"}, "before the time.*39"),
        ({"event": [True] * 39 + [False]}, {"right_truncation_col": "latest"}, "censored row.*39"),
        ({"group": 1}, {"frailty_col": "group"}, "one group only"),
        ({"event": True}, {"background_col": "rate", "right_truncation_col": "latest"}, "cannot be combined"),
        ({}, {"frailty_col": "group", "background_col": "rate"}, "frailty"),
        ({}, {"frailty_col": "group", "strata": "arm"}, "frailty"),
    ],
)
def test_bad_input_is_named(changes, options, message):
    with pytest.raises(ValueError, match=message):
        PH().fit(DF.assign(**changes), "time", "event", formula="x", **options)
