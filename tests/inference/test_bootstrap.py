"""Bootstrap intervals, against exact laws and the delta method."""

import joblib
import numpy as np
import pytest
from lifelines import ExponentialFitter
from numpy.testing import assert_allclose
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference
from lifelines_gompertz._resampling import schemes

from ..support import data, trial

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]


def exponential_fitter():
    return lg.GompertzFitter(fixed={"b_": 0})


def test_a_type_ii_bootstrap_follows_the_exact_law():
    """Twice the time on test, times the rate, is chi-square on twice the failures."""
    fit = exponential_fitter().fit_type_ii(MCCOOL, 30)
    table = inference.bootstrap_intervals(fit, n_resamples=3999, interval="percentile", rng=0)
    assert_allclose(table.loc["a_", ["lower", "upper"]], 16 * fit.a_ / stats.chi2.ppf([0.975, 0.025], 16), rtol=0.05)
    table = inference.bootstrap_intervals(fit, n_resamples=499, rng=0)
    assert_allclose(table.loc["a_", ["lower", "upper"]], fit.a_ * stats.chi2.ppf([0.025, 0.975], 16) / 16, rtol=0.03)


@pytest.mark.parametrize("method", ["parametric", "cases"])
def test_bootstrap_and_delta_agree_in_a_large_sample(method):
    rng = np.random.default_rng(0)
    times, stops, entry = stats.gompertz(0.1).rvs(1500, rng), rng.uniform(1, 4, 1500), rng.uniform(0, 0.5, 1500)
    seen = times > entry
    fit = lg.GompertzFitter().fit(np.minimum(times, stops)[seen], (times < stops)[seen], entry=entry[seen])
    quantities = {"B10": lambda d: d.ppf(0.1), "survival": lambda d: d.sf([1, 2])}
    resampled = inference.bootstrap_intervals(
        fit, quantities, n_resamples=399 if method == "cases" else 49, method=method, rng=0
    )
    quick = inference.delta_intervals(fit, quantities)
    assert list(quick.index) == ["B10", "survival[0]", "survival[1]"]
    assert ((resampled - quick)[["lower", "upper"]].abs().max(axis=1) < 0.45 * quick.se).all()


def test_stress_strength_of_two_fits(aarset):
    fits = [ExponentialFitter().fit(aarset), exponential_fitter().fit(MCCOOL)]
    share = aarset.mean() / (aarset.mean() + MCCOOL.mean())
    row = inference.delta_intervals(fits, lg.reliability.stress_strength, scale="logit").iloc[0]
    assert (row.estimate, row.se) == approx((share, share * (1 - share) * np.sqrt(1 / 50 + 1 / 8)), rel=1e-5)
    row = inference.bootstrap_intervals(fits, lambda a, b: a.median() / (a.median() + b.median()), rng=0).iloc[0]
    odds = share / (1 - share) / stats.f.ppf([0.975, 0.025], 100, 16)
    assert_allclose([row.lower, row.upper], odds / (1 + odds), rtol=0.03)


def test_resamples_at_a_boundary_are_counted():
    table = inference.bootstrap_intervals(lg.EGDFitter().fit_type_ii(MCCOOL, 10), n_resamples=99, rng=0)
    assert (table.n_boundary > 20).all()


def test_resamples_keep_the_censoring_of_the_data():
    fit = lg.EGDFitter().fit(*data("meeker_escobar"))
    for rows in schemes.parametric(fit._solution).draw(20, np.random.default_rng(0)):
        assert (len(rows.lower), set(rows.lower[~rows.exact])) == (30, {300})


def test_a_penalized_bootstrap_shrinks_once():
    fit = lg.ProportionalHazardsFitter(penalizer=1.0).fit(trial(0), "time", "event", formula="arm + x")
    simulated, cases = (
        lg.inference.bootstrap_intervals(fit, n_resamples=199, method=method, interval="percentile", rng=0).loc[
            ["arm", "x"]
        ]
        for method in (None, "cases")
    )
    assert simulated.estimate.between(simulated.lower, simulated.upper).all()
    np.testing.assert_allclose(simulated[["lower", "upper"]], cases[["lower", "upper"]], atol=0.035)


def test_the_calibrated_interval_of_a_log_normal_quantile_is_the_exact_one():
    """In a complete sample, the pivot is a noncentral t."""
    logs = np.log(data("mccool")[0])
    fit = lg.get_fitter("log_normal")().fit(np.exp(logs))
    pivots = stats.nct.ppf([0.975, 0.025], 9, -stats.norm.ppf(0.1) * np.sqrt(10))
    exact = np.exp(logs.mean() - pivots * logs.std(ddof=1) / np.sqrt(10))
    table = inference.bootstrap_intervals(fit, {"B10": lambda d: d.ppf(0.1)}, n_resamples=499, rng=0)
    assert_allclose(table[["lower", "upper"]].iloc[0], exact, rtol=0.025)
    assert table.attrs["interval"] == "calibrated" and "calibrated" in repr(table.round())


def test_a_lower_limit_is_a_one_sided_bound_and_workers_change_nothing():
    fit = exponential_fitter().fit_type_ii(MCCOOL, 10)
    table = inference.bootstrap_intervals(fit, lambda d: d.median(), n_resamples=299, alpha=0.1, rng=1)
    assert table.lower.item() == approx(np.log(2) / fit.a_ * 16 / stats.chi2.ppf(0.95, 16), rel=0.02)
    with joblib.parallel_config(backend="threading"):
        again = inference.bootstrap_intervals(fit, lambda d: d.median(), n_resamples=299, alpha=0.1, rng=1, n_jobs=2)
    assert table.equals(again)


def test_cases_get_the_bca_interval_that_scipy_gives():
    times = np.random.default_rng(0).lognormal(0, 1, 100)
    table = inference.bootstrap_intervals(
        exponential_fitter().fit(times), lambda d: 1 / d.a_, n_resamples=3999, method="cases", rng=0
    )
    peer = stats.bootstrap((times,), np.mean, n_resamples=20_000, random_state=0).confidence_interval
    assert_allclose(table[["lower", "upper"]].iloc[0], peer, rtol=0.015)
    assert table.attrs["interval"] == "bca" and "BCa" in repr(table)


def test_a_doubtful_likelihood_is_not_calibrated():
    fit = lg.ProportionalHazardsFitter().fit(trial(0, 100), "time", "event", formula="arm", cluster_col="group")
    assert inference.bootstrap_intervals(fit, n_resamples=19, rng=0).attrs["interval"] == "bca"
    with pytest.raises(ValueError, match="robust errors"):
        inference.bootstrap_intervals(fit, interval="calibrated")
    with pytest.raises(ValueError, match="interval must be one of"):
        inference.bootstrap_intervals(fit, interval="normal")
