"""The diagnosis says what kind of maximum a fit is, and its standard errors hold."""

import warnings

import mpmath as mp
import numpy as np
import pytest
from lifelines import WeibullFitter
from lifelines.exceptions import StatisticalWarning
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg

from ..benchmarks.search import hard_sample
from ..support import PAPER_MODELS, covering, data


def test_standard_errors_match_a_high_precision_hessian(egd, aarset):
    def log_likelihood(rate, c, theta):
        return mp.fsum(
            mp.log(rate * theta) + c * t + (theta - 1) * mp.log(mp.expm1(c * t)) - rate / c * mp.expm1(c * t) ** theta
            for t in aarset
        )

    with mp.workdps(40):
        point, unit = [mp.mpf(value) for value in egd.params_], np.eye(3, dtype=int)
        hessian = np.array([[float(mp.diff(log_likelihood, point, (i + j).tolist())) for i in unit] for j in unit])
    assert egd.diagnosis_.status == "interior"
    assert_allclose(egd.variance_matrix_, np.linalg.inv(-hessian), rtol=1e-5)


@pytest.mark.parametrize("unit", [1e-3, 365, 86_400])
def test_standard_errors_convert_with_the_unit(egd, aarset, unit):
    columns = ["coef", "se(coef)"]
    converted = lg.EGDFitter().fit(aarset * unit).summary[columns].mul([unit, unit, 1], axis=0)
    assert_allclose(converted, egd.summary[columns], rtol=1e-5)


def test_egd_reaches_its_weibull_limit():
    durations = data("growth_hormone")[0]
    with pytest.warns(StatisticalWarning, match="weibull") as caught:
        fit = lg.EGDFitter().fit(durations)
    assert len(caught) == 1
    assert (fit.diagnosis_.status, fit.diagnosis_.limit) == ("boundary", "weibull")
    weibull = WeibullFitter().fit(durations, timeline=fit.timeline)
    assert fit.log_likelihood_ == pytest.approx(weibull.log_likelihood_, abs=1e-4)

    log_ratio = np.log(fit.timeline / weibull.lambda_)
    slopes = np.column_stack([np.full(len(log_ratio), -weibull.rho_ / weibull.lambda_), log_ratio])
    error = np.sqrt(np.einsum("ti,ij,tj->t", slopes, weibull.variance_matrix_, slopes))
    band = np.exp(-np.exp((weibull.rho_ * log_ratio)[:, None] + stats.norm.ppf([0.975, 0.025]) * error[:, None]))
    assert_allclose(fit.confidence_interval_survival_function_, band, atol=1e-4)


def test_an_interior_fit_is_silent(aarset):
    with warnings.catch_warnings(action="error"):
        assert lg.EGDFitter().fit(aarset).diagnosis_.parameters == ()


def test_a_ridge_is_unidentified(aarset):
    class Redundant(lg.LifetimeFitter):
        _fitted_parameter_names = ["a_", "b_", "rho_"]

        def _cumulative_hazard(self, params, times):
            return params[0] * params[1] * times ** params[2]

    fit, weibull = Redundant().fit(aarset), WeibullFitter().fit(aarset)
    assert (fit.diagnosis_.status, fit.diagnosis_.parameters) == ("unidentified", ("a_", "b_"))
    assert fit.summary.loc["rho_", "se(coef)"] == pytest.approx(weibull.summary.loc["rho_", "se(coef)"], rel=1e-3)


ONE_FAILURE_TIME = [([3], None), ([5] * 9, None), ([1, 2, 3, 4, 5], [0, 0, 1, 0, 0])]


@pytest.mark.parametrize(("name", "sample"), covering(["gompertz", *PAPER_MODELS], ONE_FAILURE_TIME))
def test_one_failure_time_is_never_interior(name, sample):
    assert lg.get_fitter(name)().fit(*sample).diagnosis_.status != "interior"


@pytest.mark.parametrize("unit", [1, 3])
def test_a_slide_along_a_very_narrow_valley_is_not_interior(unit):
    durations, events, entry = hard_sample(lg.EGWGDFitter, 8, largest=200)
    assert lg.EGWGDFitter().fit(durations * unit, events, entry=entry * unit).diagnosis_.status == "boundary"
