"""A covariate's origin changes nothing, or gets a message. Baselines with knots are the hard cases."""

import warnings

import lifelines
import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_gbsg2, load_rossi
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from pytest import approx

import lifelines_gompertz as lg

PH, AFT = lg.ProportionalHazardsFitter, lg.AcceleratedFailureTimeFitter
ROSSI, GBSG = load_rossi(), load_gbsg2().assign(years=lambda df: df.time / 365.25)


def sample():
    rng = np.random.default_rng(0)
    x, z = rng.normal(size=(2, 200))
    times = 10 * np.exp(0.4 * x) * rng.weibull(1.5 * np.exp(0.2 * z))
    return pd.DataFrame({"time": times.clip(max=20), "event": times < 20, "x": x, "z": z, "site": np.arange(200) % 2})


def fit_and_warnings(fitter, df, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        fit = fitter.fit(df, "time", "event", formula="x", **options)
    return fit, " ".join(str(each.message) for each in caught)


def steps(count):
    return lifelines.PiecewiseExponentialFitter(np.linspace(3, 15, count))


ABSORBING = [
    (PH, "gompertz", {}),
    (PH, "gompertz", {"ancillary": {"b_": "z"}}),
    (PH, "gompertz", {"ancillary": {"b_": "x"}, "strata": "site"}),
    (PH, "weibull", {}),
    (PH, "egd", {"ancillary": {"theta_": "z"}}),
    (PH, "gompertz_makeham", {}),
    (PH, steps(2), {}),
    (AFT, "gompertz", {"ancillary": {"b_": "z"}}),
    (AFT, "gompertz", {"ancillary": {"b_": "x + z"}}),
    (AFT, "gompertz", {"ancillary": {"b_": "z"}, "strata": "site"}),
    (AFT, "weibull", {"ancillary": {"rho_": "x + z"}}),
    (AFT, "gamma_gompertz", {"ancillary": {"b_": "z"}}),
    (AFT, "egd", {"ancillary": {"theta_": "z"}}),
]


@pytest.mark.parametrize(("kind", "model", "options"), ABSORBING)
def test_the_origin_changes_nothing(kind, model, options):
    df = sample()
    shifted = df.assign(x=df.x + 50, z=df.z - 30)
    fit, _ = fit_and_warnings(kind(model), df, **options)
    other, said = fit_and_warnings(kind(model), shifted, **options)
    assert "origin" not in said
    assert other.log_likelihood_ == approx(fit.log_likelihood_, abs=1e-5)
    curves = [
        each.predict_survival_function(rows[:5], times=[2, 8, 18]) for each, rows in ((fit, df), (other, shifted))
    ]
    assert_allclose(*curves, atol=1e-4)


@pytest.mark.parametrize(
    ("kind", "model", "options"),
    [
        (PH, "weibull", {"ancillary": {"rho_": "z"}}),
        (PH, "log_logistic", {}),
        (PH, lg.GompertzFitter(fixed={"a_": 0.05}), {}),
        (AFT, lg.GompertzFitter(fixed={"b_": 0.1}), {}),
        (AFT, lifelines.SplineFitter([1, 8, 19]), {}),
    ],
)
def test_an_origin_that_matters_is_named_if_it_is_outside_the_range(kind, model, options):
    df = sample()
    fit, silent = fit_and_warnings(kind(model), df, **options)
    other, said = fit_and_warnings(kind(model), df.assign(x=df.x + 4), **options)
    assert abs(other.log_likelihood_ - fit.log_likelihood_) > 1e-3
    assert "origin" not in silent
    assert "['x'] do not reach zero" in said


def test_a_calendar_year_beside_an_ancillary_formula():
    df = ROSSI.assign(age=ROSSI.age + 2000)
    fit = AFT("gompertz").fit(df, "week", "arrest", formula="age + prio", ancillary={"b_": "fin"})
    assert fit.log_likelihood_ == approx(-682.760, abs=1e-3)


def test_the_reported_steps_give_the_likelihood():
    """Every step takes up the shift, however late it comes."""
    df, edges = sample(), np.array([0, 3, 15, np.inf])
    fit, _ = fit_and_warnings(PH(steps(2)), df.assign(x=df.x + 5))
    *scales, coefficient = fit.params_
    rates = np.exp(coefficient * (df.x.to_numpy()[:, None] + 5)) / scales
    exposures = np.diff(np.minimum(df.time.to_numpy()[:, None], edges))
    at_exit = rates[np.arange(len(df)), np.searchsorted(edges, df.time) - 1]
    assert fit.log_likelihood_ == approx(np.log(at_exit) @ df.event - (rates * exposures).sum())


def test_a_coefficient_beside_a_ridge_keeps_its_standard_error():
    """Nobody enters young enough to set the spline's level. The Cox model has no such trouble."""
    df = GBSG.assign(exit=GBSG.age + GBSG.years)
    baseline = lifelines.SplineFitter(np.quantile(df.exit[df.cens == 1], np.linspace(0, 1, 4)))
    with pytest.warns(StatisticalWarning):
        fit = PH(baseline).fit(df, "exit", "cens", entry_col="age", formula="horTh")
    cox = lifelines.CoxPHFitter().fit(df, "exit", "cens", entry_col="age", formula="horTh")
    assert fit.summary["se(coef)"].iloc[-1] == approx(cox.standard_errors_.iloc[0], rel=0.05)


@pytest.mark.parametrize(("duration", "year"), [("years", 1), ("time", 365.25)])
def test_steps_under_a_time_scale(duration, year):
    baseline = lifelines.PiecewiseExponentialFitter([2 * year])
    with pytest.warns(StatisticalWarning, match="likelihood jumps") as caught:
        fit = AFT(baseline).fit(GBSG[::4], duration, "cens", formula="horTh")
    assert not any("->" in str(each.message) for each in caught)
    assert fit.summary["se(coef)"].isna().all()
