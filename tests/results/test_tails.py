"""A boundary fit has the moments and the shape of its limit, and not those of a point near it."""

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
