"""A boundary fit has the moments and the shape of its limit, and not those of a point near it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from lifelines.datasets import load_kidney_transplant, load_leukemia
from scipy.special import gamma

import lifelines_gompertz as lg

pytestmark = pytest.mark.filterwarnings("ignore::lifelines.exceptions.StatisticalWarning")


@pytest.fixture(scope="module")
def uncured():
    rng = np.random.default_rng(5)
    lifetimes, stops = 100 * rng.weibull(1.4, 80), rng.uniform(30, 200, 80)
    return pd.DataFrame({"t": np.minimum(lifetimes, stops), "e": lifetimes <= stops, "x": np.arange(80) % 2})


@pytest.mark.parametrize("mixture", [True, False])
def test_with_no_cure_the_mean_is_finite(uncured, mixture, tmp_path):
    fit = lg.CureFitter("weibull", mixture).fit(uncured.t, uncured.e)
    scale, shape = lg.get_fitter("weibull")().fit(uncured.t, uncured.e).params_
    fit.save(tmp_path / "fit.json")
    for each in fit, lg.load(tmp_path / "fit.json"):
        assert each.distribution_.mean() == pytest.approx(scale * gamma(1 + 1 / shape), rel=1e-6)
        assert lg.reliability.cure_fraction(each) == 0
        assert list(each.distribution_.parameters) == ["cured_fraction_", "lambda_", "rho_"]


def test_so_are_those_of_a_regression(uncured):
    fit = lg.ProportionalHazardsFitter(lg.CureFitter("weibull")).fit(uncured, "t", "e")
    scale, shape, effect = lg.ProportionalHazardsFitter("weibull").fit(uncured, "t", "e").params_
    means = scale * np.exp(-effect * np.arange(2) / shape) * gamma(1 + 1 / shape)
    assert fit.predict_expectation(uncured.head(2)).to_numpy() == pytest.approx(means, rel=1e-6)
    assert fit.given(uncured).mean() == pytest.approx(means.mean(), rel=1e-6)


def test_a_heavy_tailed_limit_has_no_mean():
    data = load_kidney_transplant()
    fit = lg.MarshallOlkinExponentialFitter().fit(data.time, data.death)
    assert fit.diagnosis_.limit == "log_logistic"
    assert fit.distribution_.mean() == np.inf


def test_the_hazard_of_an_exponential_limit_is_constant():
    data = load_leukemia()
    fit = lg.GompertzMakehamFitter().fit(data.t, data.status)
    assert (fit.diagnosis_.limit, lg.reliability.hazard_shape(fit).shape) == ("exponential", "constant")


def test_a_mean_that_is_infinite_beside_the_fit_has_no_profile(uncured):
    fit = lg.CureFitter("weibull", mixture=False).fit(uncured.t, uncured.e)
    with pytest.raises(ValueError, match="just beside it"):
        lg.inference.profile_intervals(fit, {"mean": lambda model: model.mean()})


def test_a_copy_of_the_model_also_ends_with_no_cure(uncured):
    fit = pickle.loads(pickle.dumps(lg.CureFitter("weibull"))).fit(uncured.t, uncured.e)
    assert fit.cured_fraction_ < 1e-300
    assert fit.distribution_.mean() == pytest.approx(fit.simplified().distribution_.mean(), rel=1e-6)


def frail_groups(n):
    rng = np.random.default_rng(3)
    x, group = rng.normal(2, 1, n), np.arange(n) % 40
    frailty = rng.gamma(1 / 0.6, 0.6, 40)[group]
    cumulative = rng.exponential(size=n) / np.exp(0.5 * (x - 2)) / frailty
    return pd.DataFrame({"t": 10 * np.log1p(5 * cumulative), "x": x, "group": group})


def test_under_a_frailty_the_tail_is_still_the_limits():
    frail = frail_groups(200)
    fit = lg.ProportionalHazardsFitter("gamma_gompertz").fit(frail, "t", frailty_col="group")
    limit = lg.ProportionalHazardsFitter("gompertz").fit(frail, "t", frailty_col="group")
    assert fit.diagnosis_.limit == "gompertz"
    found, expected = (each.predict_expectation(frail.head(2)).to_numpy() for each in (fit, limit))
    assert found == pytest.approx(expected, rel=1e-5)


@pytest.mark.slow
def test_a_profile_starts_at_the_end_of_the_range_that_the_estimate_is_at():
    frail = frail_groups(120)
    fit = lg.ProportionalHazardsFitter(lg.CureFitter("gompertz")).fit(frail, "t", frailty_col="group")
    subject = fit.given(pd.Series({"x": 3.0}))
    table = lg.inference.profile_intervals(subject, {"cured": lambda model: model.cured_fraction_})
    assert table.lower["cured"] == 0 < table.upper["cured"] < 1


def test_the_interval_of_a_mean_holds_that_of_the_limit():
    lifetimes = 10 * np.random.default_rng(3).exponential(size=60) ** (-1 / 0.75)
    fit = lg.MarshallOlkinWeibullFitter().fit(lifetimes)
    own, limiting = (
        lg.inference.delta_intervals(each, {"mean": lambda model: model.mean()}) for each in (fit, fit.simplified())
    )
    assert own.lower["mean"] <= limiting.lower["mean"] * (1 + 1e-6)
    assert own.upper["mean"] >= limiting.upper["mean"] * (1 - 1e-6)
