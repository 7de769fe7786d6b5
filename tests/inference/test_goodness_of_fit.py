"""Tests of fit, against the papers and SciPy."""

import numpy as np
import pytest
from lifelines import ExponentialFitter
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats

import lifelines_gompertz as lg
from lifelines_gompertz import inference
from lifelines_gompertz._data.distances import distances
from lifelines_gompertz._data.rows import Rows

from ..support import data

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]


def test_goodness_of_fit_matches_the_papers_and_scipy(egd, aarset):
    table = lg.goodness_of_fit(egd, n_resamples=199, rng=0)
    assert_allclose(table.statistic, [0.129, 1.658, 0.239, 1.480, 0.212], atol=1e-3)
    classical = stats.kstest(aarset, egd.distribution_.cdf)
    assert table.statistic["KS"] == approx(classical.statistic)
    assert table.statistic["CvM"] == approx(stats.cramervonmises(aarset, egd.distribution_.cdf).statistic)
    assert inference.ks_p_value_ignoring_estimation(egd) == approx(classical.pvalue)
    assert table.p["KS"] < 0.1 < classical.pvalue
    times, counts = np.unique(aarset, return_counts=True)
    assert_frame_equal(lg.goodness_of_fit(lg.EGDFitter().fit(times, weights=counts), n_resamples=199, rng=0), table)


def test_the_asymptotic_ks_p_value_is_kolmogorovs_series(aarset):
    fit, k = lg.GompertzFitter().fit(aarset), np.arange(1, 50)
    distance = stats.kstest(aarset, stats.gompertz(fit.a_ / fit.b_, scale=1 / fit.b_).cdf).statistic
    p_value = inference.ks_p_value_ignoring_estimation(fit, method="asymptotic")
    assert p_value == approx(2 * np.sum((-1) ** (k - 1) * np.exp(-2 * k**2 * len(aarset) * distance**2)))
    assert p_value == approx(0.1123, abs=5e-5)  # Table 3 of Abd El-Monsef and El-Awady (2021).
    with pytest.raises(ValueError, match="'exact' or 'asymptotic'"):
        inference.ks_p_value_ignoring_estimation(fit, method="asymp")


def test_the_bootstrap_p_value_matches_scipy():
    times = stats.weibull_min(1.15).rvs(40, random_state=1)
    peer = stats.goodness_of_fit(stats.expon, times, known_params={"loc": 0}, n_mc_samples=3999, rng=0)
    row = lg.goodness_of_fit(ExponentialFitter().fit(times), n_resamples=1999, rng=0).loc["AD"]
    assert (row.statistic, row.p) == (approx(peer.statistic), approx(peer.pvalue, abs=0.04))


def test_type_ii_statistic_is_that_of_pettitt_and_stephens():
    fit = lg.GompertzFitter().fit_type_ii(MCCOOL, 10)
    u, table = fit.distribution_.cdf(MCCOOL), lg.goodness_of_fit(fit, n_resamples=19, rng=0)
    expected = ((u - (np.arange(8) + 0.5) / 10) ** 2).sum() + 8 / 1200 + 10 / 3 * (u[-1] - 0.8) ** 3
    assert table.statistic["CvM"] == approx(expected)
    assert np.isnan(table.p["AD*"])
    assert "not defined" in table.note["AD*"]


def test_undefined_tests_say_so(aarset):
    table = lg.goodness_of_fit(lg.GompertzFitter().fit([0, *aarset]), n_resamples=9, rng=0)
    assert list(table.p.dropna().index) == ["KS", "CvM"]
    assert "very start" in table.note["AD"]
    with pytest.raises(ValueError, match="not defined.*interval"):
        lg.goodness_of_fit(lg.EGDFitter().fit_interval_censoring(aarset, aarset + 1))


def test_samples_of_different_sizes_have_their_own_distances_in_a_batch():
    times = [stats.expon.rvs(size=size, random_state=size) for size in (5, 30, 12)]
    samples = [*map(Rows.of, times), Rows.of(times[1].clip(max=1), times[1] < 1)]
    together = distances(np.asarray, samples)
    assert_allclose(together, [distances(np.asarray, [each])[0] for each in samples])
    assert_allclose(together[:3, 0], [stats.kstest(each, "expon").statistic for each in times])
