"""Type II censoring, intervals and tests."""

import numpy as np
import pytest
from lifelines import ExponentialFitter, KaplanMeierFitter, WeibullFitter
from lifelines.datasets import load_multicenter_aids_cohort_study
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import optimize, stats

import lifelines_gompertz as lg
from lifelines_gompertz import censoring, inference
from lifelines_gompertz._data.nonparametric import Empirical
from lifelines_gompertz._resampling import schemes

from ..support import data, trial

approx = pytest.approx
MCCOOL = np.sort(data("mccool")[0])[:8]
UNIT_EXPONENTIAL = lg.GompertzFitter.distribution(a_=1, b_=0)


def exponential_fitter():
    return lg.GompertzFitter(fixed={"b_": 0})


def test_mccool():
    fit = lg.EGDFitter().fit_type_ii(MCCOOL[::-1], n=10)
    assert (-fit.log_likelihood_, fit.diagnosis_.limit) == (approx(42.254, abs=1e-3), "weibull")
    assert -lg.GompertzFitter().fit_type_ii(MCCOOL, 10).log_likelihood_ == approx(42.741, abs=1e-3)
    assert censoring.type_ii_log_likelihood(fit, MCCOOL, 10) == approx(fit.log_likelihood_)
    whole = censoring.type_ii_log_likelihood(fit, MCCOOL, 10, include_constant=True)
    assert whole - fit.log_likelihood_ == approx(14.411, abs=1e-3)


def test_progressive_type_ii():
    removals = np.array([2, 0, 1, 0, 0, 3, 0, 1])
    fit = exponential_fitter().fit_progressive_type_ii(MCCOOL, removals)
    assert fit.a_ == approx(8 / (MCCOOL @ (removals + 1)))
    whole = censoring.progressive_type_ii_log_likelihood(fit, MCCOOL, removals, include_constant=True)
    assert whole - fit.log_likelihood_ == approx(np.log(15 * 12 * 11 * 9 * 8 * 7 * 3 * 2))


def test_samplers():
    rng = np.random.default_rng(0)
    third = [censoring.sample_type_ii(UNIT_EXPONENTIAL, 10, 3, rng=rng)[-1] for _ in range(1000)]
    assert stats.kstest(UNIT_EXPONENTIAL.cdf(third), stats.beta(3, 8).cdf).pvalue > 0.01
    on_test = [
        censoring.sample_progressive_type_ii(UNIT_EXPONENTIAL, [4, 0, 2], rng=rng) @ [5, 1, 3] for _ in range(1000)
    ]
    assert stats.kstest(on_test, stats.gamma(3).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("fit_type_ii", ([1, 2, 3], 2), "more failures"),
        ("fit_progressive_type_ii", ([1, 2, 3], [0, -1, 0]), "negative"),
        ("fit_progressive_type_ii", ([1, 2, 3], [0, 1]), "same length"),
        ("fit_progressive_type_ii", ([2, 1, 3], [0, 1, 0]), "order"),
    ],
)
def test_bad_life_tests(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(lg.EGDFitter(), method)(*arguments)


def test_profile_intervals_against_a_closed_form_profile(aarset):
    def drop(b):
        a = b / np.expm1(b * aarset).mean()
        return 50 * np.log(a) + b * aarset.sum() - 50 - fit.log_likelihood_ + stats.chi2.ppf(0.95, 1) / 2

    fit = lg.GompertzFitter().fit(aarset)
    expected = [optimize.brentq(drop, fit.b_, end) for end in (1e-4, 0.1)]
    assert_allclose(inference.profile_intervals(fit).loc["b_"], expected, rtol=1e-4)
    assert_allclose(inference.profile_likelihood(fit, "b_", expected), fit.log_likelihood_ - 1.92073, atol=1e-4)


@pytest.mark.parametrize("unit", [1, 86_400])
def test_a_side_that_never_closes_is_the_bound(unit):
    durations = data("growth_hormone")[0] * unit
    fit = lg.EGDFitter().fit(durations)
    table = inference.profile_intervals(fit)
    assert (table.loc["c_", "lower"], table.loc["lambda_", "upper"]) == (0, np.inf)
    for name, side in [("c_", "upper"), ("lambda_", "lower"), ("theta_", "lower"), ("theta_", "upper")]:
        held = lg.EGDFitter(fixed={name: table.loc[name, side]}).fit(durations)
        assert fit.log_likelihood_ - held.log_likelihood_ == approx(1.92073, abs=1e-3)


def test_a_profile_between_two_bounds(aarset):
    fit = lg.TransmutedGompertzFitter().fit(aarset)
    lower = inference.profile_intervals(fit, "lambda_").lower.item()
    held = lg.TransmutedGompertzFitter(fixed={"lambda_": lower}).fit(aarset)
    assert fit.log_likelihood_ - held.log_likelihood_ == approx(1.92073, abs=1e-3)


def test_a_profile_that_levels_off_never_closes():
    """As c grows and theta shrinks, EGD tends to an extreme-value law that fits these data."""
    assert inference.profile_intervals(lg.EGDFitter().fit_type_ii(MCCOOL, 10), "c_").to_numpy().tolist() == [
        [0, np.inf]
    ]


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


@pytest.mark.parametrize(
    ("null", "alternative", "method"),
    [
        (lg.GompertzFitter(), lg.EGDFitter(), "chi-square"),
        (lg.EGDFitter(fixed={"theta_": 1}), lg.EGDFitter(), "chi-square"),
        (lg.GompertzFitter(), lg.TransmutedGompertzFitter(), "chi-square"),
        (ExponentialFitter(), lg.GompertzFitter(), "chi-square"),
        (WeibullFitter(), lg.EGDFitter(), "chi-square mixture"),
        (lg.GompertzFitter(), lg.GompertzMakehamFitter(), "chi-square mixture"),
        (lg.GompertzFitter(), lg.GammaGompertzFitter(), "chi-square mixture"),
        (ExponentialFitter(), lg.GompertzMakehamFitter(), "bootstrap"),
    ],
)
def test_likelihood_ratio(aarset, null, alternative, method):
    test = inference.likelihood_ratio_test(null.fit(aarset), alternative.fit(aarset), n_resamples=39, rng=0)
    gain = 2 * (alternative.log_likelihood_ - null.log_likelihood_)
    assert (test.method, test.statistic) == (method, approx(gain, abs=1e-4))
    tail = stats.chi2.sf(gain, 1)
    expected = {
        "chi-square": tail,
        "chi-square mixture": tail / 2 if gain > 1e-4 else 1,
        "bootstrap": 1 / (40 - test.n_failed),
    }
    assert test.p_value == approx(expected[method], rel=1e-3)


def test_likelihood_ratio_refusals(egd, aarset):
    with pytest.raises(ValueError, match="different data"):
        inference.likelihood_ratio_test(lg.GompertzFitter().fit(aarset[1:]), egd)
    with pytest.raises(ValueError, match="null comes first"):
        inference.likelihood_ratio_test(egd, lg.GompertzFitter().fit(aarset))
    with pytest.raises(ValueError, match="not nested"):
        inference.likelihood_ratio_test(WeibullFitter().fit(aarset), lg.RGoFitter().fit(aarset))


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


def test_empirical_curves_match_lifelines():
    cohort = load_multicenter_aids_cohort_study()
    peer = KaplanMeierFitter().fit(cohort["T"], cohort["D"], entry=cohort["W"])
    right = lg.GompertzFitter().fit(cohort["T"], cohort["D"], entry=cohort["W"])
    upper = cohort["T"].where(cohort["D"] == 1, np.inf)
    as_intervals = lg.GompertzFitter().fit_interval_censoring(cohort["T"], upper, entry=cohort["W"])
    for fit in (right, as_intervals):
        assert_allclose(Empirical.of(fit._solution.problem.data).at(cohort["T"]), peer.predict(cohort["T"]), atol=1e-5)


@pytest.mark.parametrize("role", ["strata", "frailty_col"])
def test_groups_are_nested_by_their_members_and_not_their_labels(role):
    df = trial(3, frailty=0.5).assign(one=lambda df: df.group % 6, other=lambda df: df.group // 10)

    def fit(formula, column, frame=df):
        return lg.ProportionalHazardsFitter().fit(frame, "time", "event", formula=formula, **{role: column})

    null = fit("1", "one")
    with pytest.raises(ValueError, match="not nested"):
        lg.inference.likelihood_ratio_test(null, fit("x", "other"))
    relabelled = fit("x", "one", df.assign(one=(9 - df.one).astype(str)))
    test = lg.inference.likelihood_ratio_test(null, relabelled)
    assert test.p_value == pytest.approx(stats.chi2.sf(2 * (relabelled.log_likelihood_ - null.log_likelihood_), 1))


def test_a_penalized_bootstrap_shrinks_once():
    fit = lg.ProportionalHazardsFitter(penalizer=1.0).fit(trial(0), "time", "event", formula="arm + x")
    simulated, cases = (
        lg.inference.bootstrap_intervals(fit, n_resamples=199, method=method, rng=0).loc[["arm", "x"]]
        for method in (None, "cases")
    )
    assert simulated.estimate.between(simulated.lower, simulated.upper).all()
    np.testing.assert_allclose(simulated[["lower", "upper"]], cases[["lower", "upper"]], atol=0.035)
