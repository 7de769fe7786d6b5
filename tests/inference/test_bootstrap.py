"""Bootstrap intervals, against exact laws and the delta method."""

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
    table = inference.bootstrap_intervals(fit, n_resamples=3999, rng=0)
    assert_allclose(table.loc["a_", ["lower", "upper"]], 16 * fit.a_ / stats.chi2.ppf([0.975, 0.025], 16), rtol=0.05)


@pytest.mark.parametrize("method", ["parametric", "cases"])
def test_bootstrap_and_delta_agree_in_a_large_sample(method):
    rng = np.random.default_rng(0)
    times, stops, entry = stats.gompertz(0.1).rvs(1500, rng), rng.uniform(1, 4, 1500), rng.uniform(0, 0.5, 1500)
    seen = times > entry
    fit = lg.GompertzFitter().fit(np.minimum(times, stops)[seen], (times < stops)[seen], entry=entry[seen])
    quantities = {"B10": lambda d: d.ppf(0.1), "survival": lambda d: d.sf([1, 2])}
    resampled = inference.bootstrap_intervals(fit, quantities, n_resamples=399, method=method, rng=0)
    quick = inference.delta_intervals(fit, quantities)
    assert list(quick.index) == ["B10", "survival[0]", "survival[1]"]
    assert ((resampled - quick)[["lower", "upper"]].abs().max(axis=1) < 0.45 * quick.se).all()


def test_stress_strength_of_two_fits(aarset):
    fits = [ExponentialFitter().fit(aarset), exponential_fitter().fit(MCCOOL)]
    share = aarset.mean() / (aarset.mean() + MCCOOL.mean())
    row = inference.delta_intervals(fits, lg.reliability.stress_strength, scale="logit").iloc[0]
    assert (row.estimate, row.se) == approx((share, share * (1 - share) * np.sqrt(1 / 50 + 1 / 8)), rel=1e-5)
    row = inference.bootstrap_intervals(fits, lg.reliability.stress_strength, n_resamples=199, rng=0).iloc[0]
    odds = share / (1 - share) * stats.f.ppf([0.025, 0.975], 100, 16)
    assert_allclose([row.lower, row.upper], odds / (1 + odds), rtol=0.2)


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
        lg.inference.bootstrap_intervals(fit, n_resamples=199, method=method, rng=0).loc[["arm", "x"]]
        for method in (None, "cases")
    )
    assert simulated.estimate.between(simulated.lower, simulated.upper).all()
    np.testing.assert_allclose(simulated[["lower", "upper"]], cases[["lower", "upper"]], atol=0.035)
